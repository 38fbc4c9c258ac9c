"""Dead time of a paralysable counter: measured = true * exp(-true * dead time)."""

import numpy as np
from numpy.typing import ArrayLike

from ionlake.definitions.arrays import Floats

_SERIES_LIMIT = 1e-4  # below it, four terms of the series reach double precision


def true_rate_hz(measured_hz: ArrayLike, dead_time_s: float) -> Floats:
    """The lower of the two true rates that give `measured_hz`: -W0(-measured * dead) / dead.

    INMS ion users' guide, eq. 8. At 32.6 ns, 643,004 Hz measured is 656,923 Hz true.
    NaN above 1 / (e * dead time), which no true rate can produce.
    """
    measured = np.asarray(measured_hz, dtype=np.float64)
    load = np.atleast_1d(measured * dead_time_s)
    gain = 1 + load * (1 + load * (1.5 + load * (8 / 3)))
    busy = load > _SERIES_LIMIT
    if busy.any():
        gain[busy] = _negated_lambert_w(load[busy]) / load[busy]
    return measured * gain.reshape(measured.shape)


def _negated_lambert_w(load: Floats) -> Floats:
    """Solves y * exp(-y) = load by Halley's method; importing scipy costs more than an ingest."""
    with np.errstate(invalid="ignore", divide="ignore"):
        p = np.sqrt(2 * (1 - np.e * load))
        y = np.where(load < 0.25, load * (1 + load * (1 + 1.5 * load)), 1 - p + p * p / 3)
        for _ in range(4):
            miss = y - load * np.exp(y)
            step = miss / ((1 - y) + (2 - y) * miss / (2 * (1 - y)))
            y = np.where(p == 0, 1.0, y - step)
    return y
