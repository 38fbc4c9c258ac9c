"""Sums, smoothing and significance of sparse counts.

Nothing in this package calls BLAS (`@`, `dot`, `convolve`, `linalg`): the last bits of its sums
depend on its number of threads, and stored bytes must not. `einsum` does its own arithmetic.
"""

import numpy as np

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

TINY = 1e-300  # keeps a divisor from zero
HALF_EVENT = 0.5  # added where nothing was seen, which does not prove a rate of zero
_BACKGROUND_STARTS = 30  # that one step should have counted in the scans that are averaged
_WIDEST_REACH = 500  # scans


def exceeds(measured: Floats, expected: Floats, constants: FipsConstants) -> Flags:
    """Where counts lie too far above their expectation for chance."""
    margin = constants.excess_sigmas * np.sqrt(expected) + constants.excess_events
    return np.asarray(measured > expected + margin)


def group_sum(group: Ints, values: Floats | Ints | Flags) -> Floats:
    """For each value, the sum over its group."""
    return np.asarray(np.bincount(group, values)[group], np.float64)


def running_sum(values: Floats | Flags, reach: int, axis: int = 0) -> Floats:
    """The sum of each value and `reach` neighbours on either side."""
    totals, at = np.insert(np.cumsum(values * 1.0, axis), 0, 0, axis), np.arange(values.shape[axis])
    after, before = (totals.take(at + end, axis, mode="clip") for end in (reach + 1, -reach))
    return np.asarray(after - before)


def scans_to_average(start: Floats, live: Floats, constants: FipsConstants) -> int:
    """How many scans before and after each one it takes to measure the counters' background.

    Burst scans need many. A choice of scans made on a handful of counts would favour those that
    hold no event by chance, and the background would come out too low.
    """
    level = np.quantile(start.mean(axis=0)[live.any(axis=0)], 0.1)
    needed = min(_BACKGROUND_STARTS / (2 * level + TINY), _WIDEST_REACH)
    return max(constants.nearby_scans, int(needed))


def smooth_rate(counts: Floats, exposure: Floats, constants: FipsConstants) -> Floats:
    """Counts per exposure in each bin: sharp across a peak, even over a sparse floor.

    A flat rate is corrected under ever narrower kernels, each time by the ratio of the events
    found to those expected. `kernel_events` are added to both, so few events change little.
    """
    rate = np.full(len(counts), (counts.sum() + HALF_EVENT) / (exposure.sum() + TINY))
    reach = constants.widest_kernel
    while reach:
        found, expected = (
            running_sum(running_sum(each, reach), reach) / (2 * reach + 1) + constants.kernel_events
            for each in (counts, rate * exposure)
        )
        rate *= found / expected
        reach = reach * 2 // 3
    return np.asarray(rate * (counts.sum() + HALF_EVENT) / ((rate * exposure).sum() + TINY))
