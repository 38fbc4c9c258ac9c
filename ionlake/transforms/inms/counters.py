"""The true count rate from the two counters.

Counter 1 peaks and then falls to zero as the flux grows, so only counter 2 can tell a collapsed
counter from a quiet one. Counter 2 also counts radiation, which is no sign of saturation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.calibration.inms import InmsConstants
from ionlake.transforms.dead_time import Floats, true_rate_hz

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

# These shape the estimates and are all our own choice.
_NEIGHBOURS = np.arange(-32, 33, 4)  # rows that sample about one pass through a mass table
_MANY_MASSES = 9  # among the neighbours; so many cannot all saturate at once
_RADIATION_RATIO = (1.0, 4.0)  # counter 1 over counter 2 under radiation alone (real: 1.9)
_COLLAPSE_FROM = 2.0  # times the limit; the real counter 1 peaks at 2.3 and falls only beyond
_FEWEST_FIT_COUNTS = 50  # of counter 2, for a fit that clearly contradicts the setting
_FIT_FROM = 0.1  # of the saturation limit; below, counter 2 has too little signal to fit
_IDLE_C2_COUNTS = 0.02  # signal per period under which counter 2 sees radiation alone
_NEIGHBOUR_SIGMA = 3.0  # evidence needed beside a saturated sample of the same mass
_RATIO_SLACK = 2.0  # how far the true ratio may lie under the setting and still be fitted


@dataclass(frozen=True)
class Rates:
    rate_hz: Floats
    relative_error: Floats  # Poisson, on the counts that the rate came from
    saturated: Mask
    high: Mask
    ratio: Floats  # counter 1 over counter 2, where the rate came from counter 2


def count_rates(c1: Floats, c2: Floats, periods: Floats, mass: Floats, c: InmsConstants) -> Rates:
    c1_each, c2_each = c1 / periods, c2 / periods
    rate_hz = true_rate_hz(c1_each / c.integration_period_s, c.dead_time_s)
    relative_error = 1 / np.sqrt(np.maximum(c1, 1))
    # No true rate gives more than 1 / (e * dead time), whatever the limit is set to.
    saturated = (c1_each > c.saturation_counts) | (np.isnan(rate_hz) & ~np.isnan(c1_each))
    true_each = rate_hz * c.integration_period_s
    limit, used_ratio = _true_limit(c), np.full(len(c1), np.nan)
    suspects = np.flatnonzero(
        (c1_each > _FIT_FROM * c.saturation_counts)
        | (c2_each * c.counter_ratio * _RATIO_SLACK > limit)
    )
    if len(suspects):
        idle = (true_each < _IDLE_C2_COUNTS * c.counter_ratio) & ~np.isnan(c2)
        idle[suspects] = False
        steady = c2[idle].sum() / periods[idle].sum() if idle.any() else 0.0
        nearby = _nearby_radiation(c1_each, c2_each, mass, suspects, mass[saturated])
        radiation = np.maximum(steady, nearby)
        n = periods[suspects]
        counter2 = _Counter2(c2[suspects], radiation * n, c)
        unsaturated = np.where(saturated, np.nan, true_each)[suspects]
        fittable = np.where(
            c1_each[suspects] > _FIT_FROM * c.saturation_counts, unsaturated, np.nan
        )
        ratio = counter2.ratios(fittable * n, mass[suspects])
        collapsed = counter2.exceeds(np.nan_to_num(unsaturated, nan=limit) * n / ratio)
        over = saturated[suspects] | (
            collapsed & (counter2.signal > _COLLAPSE_FROM * limit * n / ratio)
        )
        # Just past its peak counter 1 still looks plausible, so neighbours lower the bar.
        likely = counter2.exceeds(limit * n / ratio, _NEIGHBOUR_SIGMA)
        over |= likely & _beside(over, mass[suspects])
        rows, signal = suspects[over], counter2.signal[over]
        signal = np.where(signal > 0, signal, np.nan)
        saturated[rows] = True
        used_ratio[rows] = np.where(np.isnan(signal), np.nan, ratio[over])
        measured_hz = signal / (n[over] * c.integration_period_s)
        rate_hz[rows] = ratio[over] * true_rate_hz(measured_hz, c.dead_time_s)
        relative_error[rows] = np.sqrt(c2[rows]) / signal
    high = (c1_each > c.high_counts) | saturated
    return Rates(rate_hz, relative_error, saturated, high, used_ratio)


def _true_limit(c: InmsConstants) -> float:
    """The saturation limit in true counts per period."""
    true_hz = float(true_rate_hz(c.saturation_counts / c.integration_period_s, c.dead_time_s))
    return (1 / c.dead_time_s if np.isnan(true_hz) else true_hz) * c.integration_period_s


def _beside(marked: Mask, mass: Floats) -> Mask:
    """Rows whose previous or next sample of the same mass is marked."""
    order = np.argsort(mass, kind="stable")
    same, sorted_marks = np.diff(mass[order]) == 0, marked[order]
    beside = np.zeros(len(mass), bool)
    beside[order[1:]] = same & sorted_marks[:-1]
    beside[order[:-1]] |= same & sorted_marks[1:]
    return beside


def _nearby_radiation(
    c1_each: Floats, c2_each: Floats, mass: Floats, rows: Index, saturating: Floats
) -> Floats:
    """Counter 2 per period around each row, where it cannot be that row's signal."""
    near = (rows[:, None] + _NEIGHBOURS) % len(mass)
    c1, c2, masses = c1_each[near], c2_each[near], mass[near]
    many = (np.diff(np.sort(masses, axis=1), axis=1) > 0).sum(axis=1) + 1 >= _MANY_MASSES
    # Among few masses only the ratio speaks for radiation, and a collapse passes through it too.
    alike = (c1 >= _RADIATION_RATIO[0] * c2) & (c1 <= _RADIATION_RATIO[1] * c2)
    alike &= ~np.isin(masses, saturating)
    seen = np.where(np.where(many[:, None], masses != mass[rows, None], alike), c2, 0.0)
    return np.sort(np.nan_to_num(seen), axis=1)[:, len(_NEIGHBOURS) // 2]


@dataclass(frozen=True)
class _Counter2:
    counts: Floats
    radiation: Floats
    constants: InmsConstants

    @property
    def signal(self) -> Floats:
        return self.counts - self.radiation

    def exceeds(self, expected: Floats, sigma: float | None = None) -> Mask:
        spread = np.sqrt(expected + self.radiation)
        return self.signal > expected + (sigma or self.constants.saturation_sigma) * spread

    def ratios(self, true_c1: Floats, mass: Floats) -> Floats:
        """Counter 1 over counter 2 for each row: fitted for its mass, else for all, else set."""
        c = self.constants
        channel = np.unique(mass, return_inverse=True)[1]
        known = ~np.isnan(true_c1 + self.counts)
        ratio = np.full(len(mass), c.counter_ratio / _RATIO_SLACK)
        for _ in range(2):  # the second pass drops collapsing rows that the slack let in
            sound = known & ~self.exceeds(true_c1 / ratio)
            sum1 = np.bincount(channel, np.where(sound, true_c1, 0))
            sum2 = np.bincount(channel, np.where(sound, self.signal, 0))
            enough = c.counter_ratio_min_counts
            counted, expected = sum2.sum(), sum1.sum() / c.counter_ratio
            contradicts = abs(counted - expected) > c.saturation_sigma * np.sqrt(expected)
            fits = counted >= (min(enough, _FEWEST_FIT_COUNTS) if contradicts else enough)
            pooled = sum1.sum() / counted if fits else c.counter_ratio
            ratio = np.where(sum2 >= enough, sum1 / np.maximum(sum2, enough), pooled)[channel]
        return ratio
