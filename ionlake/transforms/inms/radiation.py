"""Bursts of radiation, seen in counter 2.

Penetrating particles give counter 2 about half the counts that they give counter 1, while gas and
ions give it one in thousands. A burst is a row, a second or a few seconds in which counter 2 counts
far more than the signal in counter 1 and the usual radiation of those minutes explain. All
thresholds are our own choice.
"""

from typing import NamedTuple

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.runs import Mask, Times, changes, clock_slots

_C1_PER_C2 = 2.0  # under radiation alone; 1.9 in a real file of 2005-048
_SIGMA = 6.0
_RISE = 2.0  # a burst is at least this many times what is expected, so a drift is no burst
_SPANS_S = (1, 9)  # over which counter 2 is summed
_DIM_COUNTS = 300  # of counter 1 in a period; brighter rows would hide a burst in their own noise
_SPOILS = 0.1  # the share of a row's counts from which a burst matters to it


class Bursts(NamedTuple):
    during: Mask  # the row lies in a burst
    spoilt: Mask  # and the burst gives a notable share of its counts


def find_bursts(
    time_us: Times, c1: Floats, c2: Floats, periods: Floats, saturated: Mask, c: InmsConstants
) -> Bursts:
    """The rows that bursts touch. Rows are in time order."""
    dim = ((c1 < _DIM_COUNTS * periods) | (c1 < 10 * c2)) & ~saturated & (c2 * periods >= 0)
    starts, seconds = clock_slots(time_us, 1_000_000)
    sizes = np.diff(starts, append=len(time_us))
    dim_rows = np.stack([c2, c1, periods], dtype=np.float32)
    dim_rows[:, np.flatnonzero(~dim)] = 0
    counts, signal, exposure = np.add.reduceat(dim_rows, starts, axis=1).astype(np.float64)
    usual = _usual_rate(seconds, counts, exposure, c.background_window_s)
    expected = usual * exposure + signal / c.counter_ratio
    # A spike in one row says nothing of the other rows of its second.
    shared = counts - np.maximum.reduceat(dim_rows[0], starts)
    rate = np.zeros(len(starts))  # that the burst adds to counter 2, per period
    for span in _SPANS_S:
        seen, explained = _summed(shared, span), _summed(expected, span)
        if (found := _stands_out(seen, explained)).any():
            # A long sum must not spread a short burst that has been found already.
            found &= _summed(rate, span) == 0
            rate[found] = ((seen - explained) / np.maximum(_summed(exposure, span), 1))[found]
    rows = np.flatnonzero((c2 > _SIGMA) & ~saturated)
    own = np.repeat(usual, sizes)[rows] * periods[rows]
    own += c1[rows] / c.counter_ratio
    spikes = _stands_out(c2[rows], own)
    if not (rate.any() or spikes.any()):
        return Bursts(*np.zeros((2, len(time_us)), bool))
    # A burst may begin in the second before and end in the one after.
    adjoins = np.diff(seconds) == 1
    beside = np.append(0, rate[:-1] * adjoins), np.append(rate[1:] * adjoins, 0)
    excess = np.repeat(np.max([rate, *beside], axis=0), sizes) * periods
    excess[rows[spikes]] = (c2[rows] - own)[spikes]
    return Bursts(excess > 0, excess > _SPOILS * np.where(saturated, c2, c1 / _C1_PER_C2))


def _usual_rate(second: Times, counts: Floats, exposure: Floats, window_s: float) -> Floats:
    """For each second, the median of counter 2 per period in its window of the clock, but at
    most the mean of those in the windows next to it: a long burst can fill its own window."""
    window = second // max(round(window_s), 1)
    rate = np.where(exposure > 0, counts / np.maximum(exposure, 1), np.inf)
    starts = np.flatnonzero(changes(window))
    middle = starts + np.add.reduceat(exposure > 0, starts, dtype=np.intp) // 2
    median = rate[np.lexsort((rate, window))][middle]
    median[np.isinf(median)] = np.nan
    adjoins = np.where(np.diff(window[starts]) == 1, 1, np.nan)
    before, after = (
        np.append(np.nan, median[:-1] * adjoins),
        np.append(median[1:] * adjoins, np.nan),
    )
    beside = (np.fmin(before, after) + np.fmax(before, after)) / 2  # or the one that is known
    return np.repeat(np.nan_to_num(np.fmin(median, beside)), np.diff(starts, append=len(rate)))


def _summed(values: Floats, span: int) -> Floats:
    """The sum of the `span` values centred on each."""
    return np.convolve(values, np.ones(span))[span // 2 :][: len(values)]


def _stands_out(counts: Floats, expected: Floats) -> Mask:
    return counts > _RISE * expected + _SIGMA * np.sqrt(expected + 1)
