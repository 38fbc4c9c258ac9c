"""Dead time up to and past the counter's peak, beyond which a higher rate gives fewer counts.

With the load x = true rate * dead time, the counter gives x * exp(-x), which peaks at x = 1.
Loads of 0.406 and 2 read the same, and only a reference tells which it is.
"""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.dead_time import true_rate_hz
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import WRAP, Flags
from ionlake.transforms.gcms.unwrap import Unwrapped


def dead_time_gain(channel: Channel, found: Unwrapped, references: Floats) -> tuple[Floats, Flags]:
    """True over measured counts, and the samples near or past the peak.

    With no dead time set the gain is 1, but a mass that turns back is still marked.
    """
    constants, counts = channel.constants, (channel.root + WRAP * found.added) ** 2
    per_count = constants.dead_time_s / constants.integration_period_s
    if not per_count and not found.turns_back:
        return np.ones_like(counts), np.zeros(len(counts), dtype=bool)
    measured = counts * (per_count or 1 / (np.exp(1) * counts.max()))
    load = true_rate_hz(measured, 1.0)
    noise = 2 * constants.significant_sigmas * channel.noise / np.sqrt(counts + 1)
    load[np.isnan(load) & (measured * np.exp(1) < 1 + noise)] = 1.0
    saturated = ~(load < constants.saturated_load)
    busy = np.flatnonzero(~(load < constants.busy_load))
    for spell in np.split(busy, np.flatnonzero(np.diff(busy) > 1) + 1) if len(busy) else ():
        past, tracked = _past_the_peak(measured[spell], references[spell], constants)
        upper = spell[past & (load[spell] < 1)]
        load[upper], saturated[upper] = _upper_load(measured[upper]), True
        if not tracked:  # whatever follows a visit to the peak may lie on either side of it
            saturated[spell] = np.cumsum(saturated[spell]) > 0
        if not per_count and not past.any():
            saturated[spell] = False
    return np.exp(load * (per_count > 0)), saturated


def _past_the_peak(
    measured: Floats, references: Floats, constants: GcmsConstants
) -> tuple[Flags, bool]:
    """Marks the samples whose load is above 1, if it is proportional to the best reference mass.

    Also says whether any reference fits. One that fits about as well below the peak is preferred.
    """
    counts = references.T**2 + 1
    top_loads = np.geomspace(constants.busy_load, constants.highest_load, 100)[:, None, None]
    tolerance = constants.branch_misfit
    loads = (top_loads * counts / counts.max(axis=1, keepdims=True)).reshape(-1, len(measured))
    if not len(loads):
        return measured < 0, False
    misfit = np.abs(np.log(loads / measured) - loads).mean(axis=1)
    misfit += tolerance / 10 * (loads.max(axis=1) > 1) + tolerance * (loads.min(axis=1) > 1)
    tracked = bool(misfit.min() < tolerance)
    return (loads[misfit.argmin()] > 1) & tracked, tracked


def _upper_load(measured: Floats) -> Floats:
    """The x above 1 with x * exp(-x) = `measured`, by Newton's method from above."""
    load = -2 * np.log(measured)
    for _ in range(30):
        load -= (load - np.log(load / measured)) / (1 - 1 / load)
    return load
