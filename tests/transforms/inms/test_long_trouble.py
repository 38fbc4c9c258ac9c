"""Charging and radiation that last longer than the time in which they are judged."""

import numpy as np
import pytest

from ionlake.definitions.inms.quality import Quality
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms import charging
from ionlake.transforms.inms.radiation import find_bursts


def test_after_a_lapse_even_a_well_tuned_row_is_in_doubt():
    """Mass 28 is tuned for -0.7 V, so -0.5 and -0.9 V give it nearly the same density."""
    energy_ev, lens_v = np.full(2, 5.83), np.full(2, -54.2 - 0.86 * 6.03)
    measured, neighbour_v = np.array([True, False]), np.full(2, -0.9)
    doubts = charging.doubts(
        np.full(2, -0.5), measured, (neighbour_v,), energy_ev, lens_v, InmsConstants()
    )
    assert dict(doubts)[Quality.UNCERTAIN_POTENTIAL].tolist() == [False, True]


@pytest.mark.parametrize("burst_counts", [0, 8])
def test_a_burst_that_fills_most_of_its_window_is_found(burst_counts):
    seconds = np.arange(0, 600, 0.034)
    during = (seconds > 340) & (seconds < 560)
    counts = 0.1 + burst_counts * during
    c1, c2 = np.random.default_rng(0).poisson([counts, counts / 2]).astype(float)
    time_us, periods = (1e6 * seconds).astype(np.int64), np.ones(len(seconds))
    found = find_bursts(time_us, c1, c2, periods, periods == 0, InmsConstants()).spoilt
    assert found[during].mean() == pytest.approx(min(burst_counts, 1), abs=0.01)
    assert found[~during].mean() < 0.02
