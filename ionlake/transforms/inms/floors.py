"""The background of each time window: the floor that its quiet channels share.

All thresholds are our own choice.

1. Windows follow the clock, and a sliver is joined to the window beside it. In each, channels
   (mass and mode) more than 3 sigma above the pooled rate are dropped until none is. The rest give
   the floor. A window with under 200 counts is pooled with up to three on each side that agree
   with it.
2. At low altitude, or where most channels were dropped, the floor is only an upper limit. It is
   lowered to the rate at masses 5 to 11 if that is clearly less. The floor of quieter times
   replaces it, unless it is lower and well measured, or counter 2 shows that radiation has risen.
   Without quieter times, it is at most what counter 2 allows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import Mask

POOLED_WINDOWS = 3  # on each side, for a window with too few counts of its own
NEARLY_NONE = 1e-9  # counts; stands in for zero under a division

_LOUD = 4.5  # log-likelihood ratio at which a channel leaves the floor; 3 sigma
_MIN_QUIET_CHANNELS = 4
_ENOUGH_COUNTS = 200  # a 7% error
_SIGMA = 3.0
_RISE_SIGMA = 4.0  # of counter 2, whose rate in calm times is itself uncertain
_RISE_SLACK = 1.25  # for the same reason, counter 1 may have risen so much more than counter 2
_MOST_C1_PER_C2 = 4.0  # under radiation alone; 1.9 in a real file of 2005-048
_LEAST_C1_PER_C2 = 1500  # for gas and ions; about half the real ratio
_DIM_COUNTS = 10  # a period; such a channel gives counter 2 next to no signal


def surprise(counts: NDArray[Any], expected: NDArray[Any]) -> NDArray[Any]:
    """Poisson log-likelihood ratio of an excess; 0 where there is none."""
    expected = np.maximum(expected, NEARLY_NONE)
    counts = np.maximum(counts, expected)
    ratio: NDArray[Any] = counts * np.log(counts / expected) - (counts - expected)
    return ratio


def window_floors(
    counted: Floats, counted2: Floats, exposure: Floats, empty: Mask, low: Mask, place: Floats
) -> Floats:
    """The background per period in each window; NaN where nothing shows it.

    `counted`, `counted2` and `exposure` hold each counter's counts and the periods, by window and
    channel. `empty` marks the channels of masses that nothing has, and `low` the windows in an
    atmosphere. `place` is the middle of each window, in window lengths.
    """
    quiet = _quiet_channels(counted, exposure)
    counts, periods = (counted * quiet).sum(axis=1), (exposure * quiet).sum(axis=1)
    known = quiet.sum(axis=1) >= _MIN_QUIET_CHANNELS
    # Where most masses carry signal, or may, the floor is only an upper limit.
    busy = low | (2 * quiet.sum(axis=1) < (exposure > 0).sum(axis=1))
    # Weak signal in every other channel can pass for a floor; the empty masses show it.
    stray, watched = counted[:, empty].sum(axis=1), exposure[:, empty].sum(axis=1)
    expected = counts / np.maximum(periods, 1) * watched
    too_high = busy & (stray + 2 * np.sqrt(expected) < expected)
    counts, periods = np.where(too_high, stray, counts), np.where(too_high, watched, periods)

    calm = known & ~busy
    if not calm.any():
        floor = _pooled(counts, periods, place, known & (watched > 0))
        return np.minimum(floor, _most_radiation(counted, counted2, exposure))
    floor = _pooled(counts, periods, place, calm)
    if calm.all():
        return floor
    from_calm = np.interp(place, place[calm], floor[calm])
    excess = (counts - from_calm * periods) / np.sqrt(np.maximum(from_calm * periods, 1))
    rise = _radiation_rise(
        (counted2 * quiet).sum(axis=1), (exposure * quiet).sum(axis=1), place, calm
    )
    # An upper limit below the calm rate replaces it if it is clearly lower, or better measured.
    better = periods > 2 * np.interp(place, place[calm], periods[calm])
    lower = excess < np.where(better, 0, -_SIGMA)
    own = known & ~calm & (lower | ((excess > _SIGMA) & (rise > 1)))
    most: Floats = np.where(own, _RISE_SLACK * rise, 1) * from_calm
    return np.fmin(_pooled(counts, periods, place, own), most)


def _most_radiation(counted: Floats, counted2: Floats, exposure: Floats) -> Floats:
    """The highest background that counter 2 allows in each window; infinite if it saw none."""
    dim = counted < _DIM_COUNTS * exposure
    counts2, periods = (counted2 * dim).sum(axis=1), (exposure * dim).sum(axis=1)
    most = (counts2 + _SIGMA * np.sqrt(counts2 + 1)) / np.maximum(periods, 1)
    signal = (counted * dim).sum() / _LEAST_C1_PER_C2
    sees_radiation = counts2.sum() > signal + _SIGMA * np.sqrt(signal)
    return np.where((periods > 0) & sees_radiation, _MOST_C1_PER_C2 * most, np.inf)


def _radiation_rise(counts2: Floats, periods: Floats, place: Floats, calm: Mask) -> Floats:
    """By how many times counter 2 is clearly above its rate in calm times; else 1.

    Counter 2 counts radiation about half as well as counter 1, but weak signal not at all.
    """
    rate = _pooled(counts2, periods, place, calm)
    expected = np.maximum(np.interp(place, place[calm], rate[calm]) * periods, 1)
    return np.where(counts2 > expected + _RISE_SIGMA * np.sqrt(expected), counts2 / expected, 1)


def _quiet_channels(counted: Floats, exposure: Floats) -> Mask:
    """For each window, the channels that do not stand out above their pooled rate."""
    quiet = exposure > 0
    while True:
        floor = (counted * quiet).sum(axis=1) / np.maximum((exposure * quiet).sum(axis=1), 1)
        loud = quiet & (surprise(counted, floor[:, None] * exposure) > _LOUD)
        if not loud.any():
            return quiet
        quiet &= ~loud


def _pooled(counts: Floats, periods: Floats, place: Floats, used: Mask) -> Floats:
    """Counts per period in the `used` windows, NaN in the others. A window with few counts is
    pooled with its neighbours, unless they clearly differ from it."""
    all_counts, all_periods = counts.copy(), periods.copy()
    windows = np.flatnonzero(used)
    for reach in range(1, POOLED_WINDOWS + 1):
        wanting = all_counts < _ENOUGH_COUNTS
        if not wanting[windows].any():
            break
        one, other = windows[:-reach], windows[reach:]
        both, share = counts[one] + counts[other], periods[one] / (periods[one] + periods[other])
        noise = np.sqrt(both * share * (1 - share))
        alike = np.abs(counts[one] - share * both) <= _SIGMA * noise + 1
        alike &= place[other] - place[one] < 2 * POOLED_WINDOWS + 1  # as across an atmosphere
        for taker, giver in ((one, other), (other, one)):
            all_counts[taker] += counts[giver] * (alike & wanting[taker])
            all_periods[taker] += periods[giver] * (alike & wanting[taker])
    # To have seen no count does not show that there is no background.
    return np.where(used, np.maximum(all_counts, 0.5) / np.maximum(all_periods, 1), np.nan)
