"""A mean spectrum from samples that were taken one mass at a time, while the density changed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.physics import EMPTY_MASSES_DA
from ionlake.transforms.gases.fit import DETECTION_SIGMAS

Rows = NDArray[np.intp]

_CANDIDATES = 3  # so many of the strongest masses are tried as the reference mass
_FEWEST_FOR_SCATTER = 5
# The root of a small count understates how much higher the true mean may be. With this many added,
# n + 3 sigma is near Poisson's own limit: 6.0 against 6.6 for no counts, 21 against 24 for ten.
_ADDED_COUNTS = 4


class Spectrum(NamedTuple):
    """The mean signal at each mass, in rising order of mass, and its error."""

    mass: Floats
    signal: Floats
    error: Floats


@dataclass
class Samples:
    """Signals less background, in order of time."""

    seconds: Floats
    mass: Floats
    signal: Floats
    error: Floats  # from counting; 0 where there were no counts
    one_count: Floats  # the signal that one count makes
    longest_gap_s: Floats  # over which the reference mass may be interpolated to this sample
    periods: Floats  # integration periods in the sample, which is its weight
    _levels: dict[float, Floats] = field(default_factory=dict)

    def level(self, mass: float) -> Floats:
        """The signal of one mass at the time of every sample; NaN in a gap or beyond its ends."""
        if mass not in self._levels:
            own = self.mass == mass
            seconds, signal = self.seconds[own], self.signal[own]
            later = np.searchsorted(seconds, self.seconds).clip(max=len(seconds) - 1)
            earlier = (later - 1).clip(min=0)
            level = np.interp(self.seconds, seconds, signal, np.nan, np.nan)
            # Densities change exponentially, but the logarithm of a weak signal is biased.
            strong = signal > 10 * np.maximum(self.error[own], self.one_count[own])
            curved = np.exp(np.interp(self.seconds, seconds, np.log(np.where(strong, signal, 1))))
            level = np.where(strong[earlier] & strong[later] & ~np.isnan(level), curved, level)
            level[seconds[later] - seconds[earlier] > self.longest_gap_s] = np.nan
            self._levels[mass] = np.where(own, self.signal, level)
        return self._levels[mass]

    def mean_spectrum(self, rows: Rows) -> tuple[Spectrum, Rows]:
        """The mean spectrum of these rows, and those of them that it rests on.

        The sum of each mass is divided by the sum of a reference mass at the same moments, so that
        it does not matter when it was sampled. The reference is the strongest mass that is known at
        most of the samples. Where no mass stands clear of the noise, plain means are taken.
        """
        plain = self.plain_spectrum(rows)
        for mass in plain.mass[np.argsort(-plain.signal)[:_CANDIDATES]]:
            own = rows[self.mass[rows] == mass]
            clear = DETECTION_SIGMAS * np.median(np.maximum(self.error[own], self.one_count[own]))
            if self.signal[own].max() <= clear:  # most bins of a flyby hold only noise
                continue
            level = self.level(mass)
            covered = rows[~np.isnan(level[rows])]
            if 2 * len(covered) > len(rows) and level[covered].mean() > clear:
                shape = level[covered] / np.average(level[covered], weights=self.periods[covered])
                return _less_floor(self._spectrum(covered, shape)), covered
        return _less_floor(plain), rows

    def plain_spectrum(self, rows: Rows) -> Spectrum:
        """The mean of each mass, with no allowance for a change of density."""
        return self._spectrum(rows, np.ones(len(rows)))

    def _spectrum(self, rows: Rows, shape: Floats) -> Spectrum:
        """`shape` is the density at each of the rows over the mean density."""
        order = np.argsort(self.mass[rows], kind="stable")
        rows, shape = rows[order], shape[order]
        masses, starts, counts = np.unique(self.mass[rows], return_index=True, return_counts=True)
        weight = self.periods[rows]

        def total(values: Floats) -> Floats:
            return np.add.reduceat(values, starts)

        exposure = total(weight * shape)
        seen = exposure > 0
        exposure[~seen] = 1
        signal = total(weight * self.signal[rows]) / exposure
        variance = total((weight * self.error[rows]) ** 2)
        variance += _ADDED_COUNTS * total((weight * self.one_count[rows]) ** 2) / counts
        # Scatter beyond counting shows in the differences of neighbours, which no trend inflates.
        miss = weight * (self.signal[rows] - np.repeat(signal, counts) * shape)
        steps = np.diff(miss, prepend=0)
        steps[starts] = 0
        scatter = total(steps**2) * counts / (2 * np.maximum(counts - 1, 1))
        # By chance the scatter exceeds the counting variance by about this factor.
        real = (counts >= _FEWEST_FOR_SCATTER) & (scatter > variance * (1 + 2 / np.sqrt(counts)))
        error = np.sqrt(np.where(real, scatter, variance)) / exposure
        return Spectrum(masses[seen], signal[seen], error[seen])


def _less_floor(spectrum: Spectrum) -> Spectrum:
    """The spectrum less any background that its empty masses still show, give or take half."""
    mass, signal, error = spectrum
    empty = (mass >= EMPTY_MASSES_DA[0]) & (mass <= EMPTY_MASSES_DA[1])
    if empty.sum() < 3:  # the median must outvote a doubly charged ion
        return spectrum
    floor = np.median(signal[empty])
    if abs(floor) < 2 * np.median(error[empty]) / np.sqrt(empty.sum()):
        return spectrum
    return Spectrum(mass, signal - floor, np.hypot(error, floor / 2))
