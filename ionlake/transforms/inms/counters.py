"""The true count rate from the two counters.

Counter 1 peaks and then falls to zero as the flux grows, so only counter 2 can tell a collapsed
counter from a quiet one. Counter 2 also counts radiation, which is no sign of saturation.

Below the limit, a row is still saturated if counter 2 puts it over twice the limit and lies 5
sigma above what counter 1 implies. Beside a saturated sample of the same mass, 3 sigma over the
limit is enough. Radiation is the median of counter 2 in nearby rows of other masses.
Saturation comes on over several samples, so a lone spike in counter 2 is radiation too.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.dead_time import true_rate_hz
from ionlake.transforms.inms.counter_ratio import Counter2, fit_ratios
from ionlake.transforms.inms.runs import Index, Mask

# These shape the estimates and are all our own choice.
_NEIGHBOURS = np.arange(-32, 33, 4)  # rows that sample about one pass through a mass table
_STEADY_ROWS = 1000  # on each side; about half a minute, over which radiation is averaged
_MANY_MASSES = 9  # among the neighbours; so many cannot all saturate at once
_RADIATION_RATIO = (1.0, 4.0)  # counter 1 over counter 2 under radiation alone (real: 1.9)
_COLLAPSE_FROM = 2.0  # times the limit; the real counter 1 peaks at 2.3 and falls only beyond
_FIT_FROM = 0.1  # of the saturation limit; below, counter 2 has too little signal to fit
_IDLE_C2_COUNTS = 0.02  # signal per period under which counter 2 sees radiation alone
_NEIGHBOUR_SIGMA = 3.0  # evidence needed beside a saturated sample of the same mass
_SPIKE_RISE = 4.0  # counter 2 in a spike over that in the samples of its mass around it
_RATIO_SLACK = 2.0  # counter 2 is looked at from the limit over this many times the setting


@dataclass(frozen=True)
class Rates:
    rate_hz: Floats
    error_hz: Floats  # Poisson, on the counts that the rate came from; one count if there are none
    saturated: Mask
    high: Mask
    ratio: Floats  # counter 1 over counter 2, where the rate came from counter 2
    ratio_error: Floats  # relative; infinite where the ratio is the setting, NaN if none is used
    spike: Mask  # counter 2 alone would pass for saturation, but only in this sample of the mass


def count_rates(
    c1: Floats,
    c2: Floats,
    periods: Floats,
    mass: Floats,
    c: InmsConstants,
    channel: NDArray[np.int16] | None = None,
) -> Rates:
    """The rate of each row, from counter 2 where counter 1 is saturated. Rows are in time order.

    `channel` tells apart the samples of one mass in different modes.
    """
    c1_each, c2_each = c1 / periods, c2 / periods
    rate_hz = true_rate_hz(c1_each / c.integration_period_s, c.dead_time_s)
    error_hz = np.maximum(rate_hz, 1 / c.integration_period_s / periods)  # at least one count
    error_hz /= np.sqrt(np.maximum(c1, 1))
    spike = np.zeros(len(c1), bool)
    # No true rate gives more than 1 / (e * dead time), whatever the limit is set to.
    saturated = (c1_each > c.saturation_counts) | (np.isnan(rate_hz) & ~np.isnan(c1_each))
    limit, (used_ratio, ratio_error) = _true_limit(c), np.full((2, len(c1)), np.nan)
    bright = c1_each > _FIT_FROM * c.saturation_counts
    suspects = np.flatnonzero(bright | (c2_each > limit / (c.counter_ratio * _RATIO_SLACK)))
    if len(suspects):
        n = periods[suspects]
        idle = rate_hz < _IDLE_C2_COUNTS * c.counter_ratio / c.integration_period_s
        steady = _steady_radiation(c2, periods, idle, suspects) * n
        burst = _nearby_radiation(c1_each, c2_each, mass, suspects, np.unique(mass[saturated])) * n
        # The median of a few rows is coarse, so it counts only where it stands clear of the mean.
        radiation = np.where(burst > steady + np.sqrt(steady) + 1, burst, steady)
        channels = mass if channel is None else channel
        numbered = np.unique(channels[suspects], return_inverse=True)[1]
        counter2 = Counter2(c2[suspects], radiation, numbered)
        over = saturated[suspects]
        true_c1 = np.where(over, np.nan, rate_hz[suspects] * c.integration_period_s * n)
        fittable = np.where(bright[suspects], true_c1, np.nan)
        ratio, error = fit_ratios(fittable, counter2, mass[suspects], c)
        at_limit = limit * n / ratio
        collapsed = counter2.exceeds(np.fmin(true_c1 / ratio, at_limit), c.saturation_sigma)
        # An assumed ratio may be half the true one, which would hide the start of the collapse.
        collapse_from = _COLLAPSE_FROM / np.where(
            np.isinf(error) & bright[suspects], _RATIO_SLACK, 1
        )
        over |= collapsed & (counter2.signal > collapse_from * at_limit)
        # Just past its peak counter 1 still looks plausible, so neighbours lower the bar.
        over |= counter2.exceeds(at_limit, _NEIGHBOUR_SIGMA) & counter2.beside(over)
        spike[suspects[over]] = _lone_spikes(c1_each, c2_each, channels, suspects[over])
        over &= saturated[suspects] | ~spike[suspects]
        rows, signal = suspects[over], counter2.signal[over]
        signal = np.where(signal > 0, signal, np.nan)
        saturated[rows] = True
        used_ratio[rows] = np.where(np.isnan(signal), np.nan, ratio[over])
        ratio_error[rows] = np.where(np.isnan(signal), np.nan, error[over])
        measured_hz = signal / (n[over] * c.integration_period_s)
        rate_hz[rows] = ratio[over] * true_rate_hz(measured_hz, c.dead_time_s)
        error_hz[rows] = rate_hz[rows] * np.sqrt(c2[rows]) / signal
    high = (c1_each > c.high_counts) | saturated
    return Rates(rate_hz, error_hz, saturated, high, used_ratio, ratio_error, spike)


def _lone_spikes(c1_each: Floats, c2_each: Floats, channel: NDArray[Any], rows: Index) -> Mask:
    """Whether counter 2 in each of `rows` is far above all but one of the four samples around it
    in its channel. In a channel's first or last sample, counter 1 must show the radiation too."""
    lone = np.zeros(len(rows), bool)
    for number in np.unique(channel[rows]):
        samples, ours = np.flatnonzero(channel == number), channel[rows] == number
        if len(samples) < 3:
            continue
        own, place = rows[ours], np.searchsorted(samples, rows[ours])
        series = np.pad(c2_each[samples], 2, constant_values=-np.inf)
        second_highest = np.sort(series[place[:, None] + [0, 1, 3, 4]], axis=1)[:, -2]
        inner = (place > 0) & (place < len(samples) - 1)
        as_radiation = c1_each[own] >= _RADIATION_RATIO[0] * c2_each[own]
        lone[ours] = (c2_each[own] > _SPIKE_RISE * second_highest) & (inner | as_radiation)
    return lone


@lru_cache
def _true_limit(c: InmsConstants) -> float:
    """The saturation limit in true counts per period."""
    true_hz = float(true_rate_hz(c.saturation_counts / c.integration_period_s, c.dead_time_s))
    return (1 / c.dead_time_s if np.isnan(true_hz) else true_hz) * c.integration_period_s


def _steady_radiation(c2: Floats, periods: Floats, idle: Mask, rows: Index) -> Floats:
    """The mean of counter 2 per period in the `idle` rows around each of `rows`; 0 if none."""
    idle = idle.copy()
    idle[rows] = False
    start = max(rows[0] - _STEADY_ROWS, 0)
    near = slice(start, rows[-1] + _STEADY_ROWS)
    used = start + np.flatnonzero(idle[near] & ~np.isnan(c2[near]))
    first, last = np.searchsorted(used, [rows - _STEADY_ROWS, rows + _STEADY_ROWS])
    counts, exposure = (np.append(0, np.cumsum(values[used])) for values in (c2, periods))
    mean: Floats = (counts[last] - counts[first]) / np.maximum(exposure[last] - exposure[first], 1)
    return mean


def _nearby_radiation(
    c1_each: Floats, c2_each: Floats, mass: Floats, rows: Index, saturating: Floats
) -> Floats:
    """The median of counter 2 per period around each row, where it cannot be that row's signal."""
    reach = _NEIGHBOURS[-1]
    centre = np.maximum(np.minimum(rows, len(mass) - 1 - reach), reach)
    near = (centre[:, None] + _NEIGHBOURS) % len(mass)
    # The median is 0 unless most neighbours have a count, which is rare.
    busy = (c2_each > 0)[near].sum(axis=1) > len(_NEIGHBOURS) // 2
    median, near, rows = np.zeros(len(rows)), near[busy], rows[busy]
    c1, c2, masses = c1_each[near], c2_each[near], mass[near]
    many = (np.diff(np.sort(masses, axis=1), axis=1) > 0).sum(axis=1) + 1 >= _MANY_MASSES
    # Among few masses only the ratio speaks for radiation, and a collapse passes through it too.
    alike = (c1 >= _RADIATION_RATIO[0] * c2) & (c1 <= _RADIATION_RATIO[1] * c2)
    alike &= ~np.isin(masses, saturating)
    seen = np.where(np.where(many[:, None], masses != mass[rows, None], alike), c2, 0.0)
    median[busy] = np.sort(np.nan_to_num(seen), axis=1)[:, len(_NEIGHBOURS) // 2]
    return median
