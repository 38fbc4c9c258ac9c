"""The ratio of the two counters, fitted where counter 1 still rises with the flux.

Past its peak counter 1 falls back through the same readings, at three or more times the flux. Such
rows can outnumber the sound ones, so the fit seeks the highest ratio that the rows bear out.
The thresholds are our own choice.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.runs import Index, Mask

_TRIAL_RATIOS = (8.0, 4.0, 2.0, 1.0, 0.5)  # times the setting
_MAX_ROUNDS = 10
_RISING_SLACK = 1.5  # counter 2 may lie so many times above the fit in a sound row, noise aside
_SIGMA = 3.0
_FEWEST_COUNTS = 50  # of counter 2, for a fit that clearly contradicts the ratio it replaces
_BENT = 0.25  # the faint and the bright rows of a sound fit agree better than this
_SUSPECT = 0.85  # times the setting; the falling side gives less for any true ratio up to 8,500


class Ratios(NamedTuple):
    """Counter 1 over counter 2 for each row, and its relative error: infinite if it is assumed."""

    value: Floats
    error: Floats


@dataclass(frozen=True)
class Counter2:
    """The counts of counter 2 in some rows, and the part of them expected from radiation."""

    counts: Floats
    radiation: Floats
    channel: Index  # one number for each mass and mode

    @property
    def signal(self) -> Floats:
        return self.counts - self.radiation

    def exceeds(self, expected: Floats, sigma: float) -> Mask:
        """The rows whose signal lies `sigma` standard deviations above `expected`."""
        return self.signal > expected + sigma * np.sqrt(expected + self.radiation)

    def beside(self, marked: Mask) -> Mask:
        """The rows whose previous or next sample of the same channel is marked."""
        order = np.argsort(self.channel, kind="stable")
        same, sorted_marks = np.diff(self.channel[order]) == 0, marked[order]
        beside = np.zeros(len(order), bool)
        beside[order[1:]] = same & sorted_marks[:-1]
        beside[order[:-1]] |= same & sorted_marks[1:]
        return beside


def fit_ratios(true_c1: Floats, counter2: Counter2, mass: Floats, c: InmsConstants) -> Ratios:
    """The ratio for each row: that of all masses together, or its mass's own if that clearly
    differs, or the setting if the rows allow no fit. `true_c1` is NaN in rows not to be fitted."""
    sound = _rising_rows(true_c1, counter2, c.counter_ratio)
    species = np.unique(mass, return_inverse=True)[1]
    sum1, sum2, variance = (
        np.bincount(species, np.where(sound, values, 0))
        for values in (true_c1, counter2.signal, counter2.counts)
    )
    all1, all2, all_variance = sum1.sum(), sum2.sum(), variance.sum()
    expected = all1 / c.counter_ratio
    contradicts = abs(all2 - expected) > c.saturation_sigma * np.sqrt(expected)
    enough = min(c.counter_ratio_min_counts, _FEWEST_COUNTS if contradicts else np.inf)
    fitted = (true_c1[sound], counter2.signal[sound], counter2.counts[sound])
    if all2 < enough or _may_be_falling(*fitted, c.counter_ratio):
        return Ratios(np.full(len(mass), c.counter_ratio), np.full(len(mass), np.inf))
    # What a mass would count at the common ratio varies less, the larger its share of the fit.
    spread = np.sqrt(variance * (1 - sum1 / all1))
    differs = (np.abs(sum2 - sum1 * all2 / all1) > _SIGMA * spread) & (sum2 >= _FEWEST_COUNTS)
    counted = np.where(differs, sum2, all2)
    value = np.where(differs, sum1, all1) / counted
    error = np.sqrt(np.where(differs, variance, all_variance)) / counted
    return Ratios(value[species], error[species])


def _rising_rows(true_c1: Floats, counter2: Counter2, setting: float) -> Mask:
    """The rows on the rising side of counter 1, found by lowering the ratio until it settles."""
    known = ~np.isnan(true_c1 + counter2.counts)
    sound = known
    for trial in _TRIAL_RATIOS:
        ratio, counted = setting * trial, 0.0
        for _ in range(_MAX_ROUNDS):
            falling = counter2.exceeds(_RISING_SLACK * true_c1 / ratio, _SIGMA)
            # A falling row can pass by chance, but hardly with both of its neighbours.
            sound = known & ~falling & ~counter2.beside(falling)
            before, counted = counted, counter2.signal[sound].sum()
            if counted <= 0 or counted == before:
                break
            ratio = true_c1[sound].sum() / counted
        if counted >= _FEWEST_COUNTS:
            break
    return sound


def _may_be_falling(true_c1: Floats, signal: Floats, counts: Floats, setting: float) -> bool:
    """Whether a fit's rows look like the falling side: the fainter ones give a clearly lower ratio,
    or the ratio is low and counter 2 is not seen to rise with counter 1."""
    faint = true_c1 < true_c1.mean()

    def excess(share: float) -> tuple[float, float]:
        """Of counter 2 in the faint rows over a share of the whole, and its counting error."""
        noise = np.sqrt(share * (1 - share) * counts.sum())
        return signal[faint].sum() - share * signal.sum(), noise

    share = true_c1[faint].sum() / true_c1.sum()
    bend, noise = excess(share)
    if bend > max(_SIGMA * noise, _BENT * share * (1 - share) * signal.sum()):
        return True
    over_level, noise = excess(float(faint.mean()))
    return bool(true_c1.sum() < _SUSPECT * setting * signal.sum() and over_level >= -_SIGMA * noise)
