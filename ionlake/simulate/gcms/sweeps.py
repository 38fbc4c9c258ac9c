"""Simulated sweeps: gases to counts, and counts to what the counter and the archive report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

PERIOD_S = 0.004592
SAMPLES = 142

# Counts at each mass per count at the strongest. They look like the named gases but are made up.
NITROGEN = {28: 1.0, 14: 0.07, 29: 0.011}
METHANE = {16: 1.0, 15: 0.82, 14: 0.09, 13: 0.045, 12: 0.014, 17: 0.012}
HYDROGEN = {2: 1.0, 3: 0.004}
ARGON = {40: 1.0, 20: 0.12}
CARBON_DIOXIDE = {44: 1.0, 28: 0.08, 16: 0.07, 22: 0.015, 45: 0.012}
ETHANE = {28: 1.0, 27: 0.33, 30: 0.26, 26: 0.23, 29: 0.21, 15: 0.04, 25: 0.035}
BENZENE = {78: 1.0, 77: 0.25, 52: 0.19, 51: 0.2, 50: 0.17, 39: 0.12, 79: 0.065}
WATER = {18: 1.0, 17: 0.22}

# A gas's pattern, whose ratios may vary with the sweep, and its strongest mass's counts per sweep.
Gas = tuple[Mapping[int, float | Floats], Floats]


@dataclass(frozen=True)
class Sweeps:
    """Every array has a row per sweep."""

    seconds: Floats  # from T0
    masses: Floats  # 142 per sweep
    counts: Integers  # 142 samples, then 15 totals: the truth

    def __getitem__(self, rows: Flags | Integers | slice) -> "Sweeps":
        return replace(
            self, seconds=self.seconds[rows], masses=self.masses[rows], counts=self.counts[rows]
        )

    @property
    def roots(self) -> Integers:
        return np.sqrt(self.counts).astype(np.int64)

    @property
    def overflows(self) -> Integers:
        return self.roots // 128

    @property
    def codes(self) -> Integers:
        """Stage 1."""
        return np.where(self.counts < 128, self.counts, 128 + self.roots % 128)

    @property
    def kept_counts(self) -> Integers:
        """The counts after the rounding of the root: the best that any correction can recover."""
        return np.where(self.counts < 128, self.counts, self.roots**2)

    @property
    def settled(self) -> Flags:
        """False for a sample that the next one repeats, while an oscillator settles."""
        settled = np.ones(self.counts.shape, dtype=bool)
        settled[:, : SAMPLES - 1] = np.diff(self.masses) > 0
        return settled

    def rates_hz(self, corrected: Flags | bool = True) -> Floats:
        """Stage 2, with the overflows left in where `corrected` is false."""
        left = np.where(self.counts < 128, self.counts, (self.roots % 128) ** 2)
        return np.round(np.where(corrected, self.kept_counts, left) / PERIOD_S, 1)


def sweep_masses(start: float, step: float) -> list[float]:
    """The first sample is taken twice, and so is the first at mass 20."""
    masses = [start, start]
    while len(masses) < SAMPLES:
        mass = masses[-1] + step
        masses += [mass, mass] if mass == 20 else [mass]
    return masses[:SAMPLES]


def measure(
    seconds: Floats,
    gases: Sequence[Gas],
    rng: np.random.Generator,
    *,
    starts: Sequence[int] = (2,),
    step: float = 1.0,
    ion_source: int = 1,
    flicker: float = 0.0,
    peak_width: float = 0.22,
    dead_time_s: float = 0.0,
) -> Sweeps:
    """Poisson counts of the gases, in sweeps that take their first mass from `starts` in turn.

    `flicker` is the relative noise of each sample beyond counting noise.
    """
    ladders = np.array([sweep_masses(start, step) for start in starts], dtype=np.float64)
    masses = ladders[np.arange(len(seconds)) % len(starts)]
    nominal = np.floor(masses + 0.5).astype(np.int64)
    spectrum = np.zeros((len(seconds), max(int(nominal.max()) + 1, SAMPLES)))
    for pattern, amount in gases:
        for mass, ratio in pattern.items():
            spectrum[:, mass] += amount * ratio
    shape = np.exp(-0.5 * ((masses - nominal) / peak_width) ** 2)
    totals = np.zeros((len(seconds), 15))
    totals[:, 3 * ion_source - 3 : 3 * ion_source] = 0.6 * spectrum.sum(axis=1, keepdims=True)
    mean = np.hstack([0.6 + shape * np.take_along_axis(spectrum, nominal, axis=1), totals])
    if flicker:
        mean *= rng.lognormal(0, flicker, mean.shape)
    sweeps = Sweeps(seconds, masses, rng.poisson(mean * np.exp(-mean * dead_time_s / PERIOD_S)))
    unsettled = ~sweeps.settled
    sweeps.counts[unsettled] = rng.integers(0, 9000, unsettled.sum())
    return sweeps


def sweep_seconds(count: int, start_s: float = 60.0, every_s: float = 1.875) -> Floats:
    """On the instrument's clock, which ticks 64 times a second."""
    ticks: Floats = np.rint((start_s + every_s * np.arange(count)) * 64)
    return ticks / 64


def gc_peak(seconds: Floats, centre_s: float, width_s: float, height: float) -> Floats:
    return height * np.exp(-0.5 * ((seconds - centre_s) / width_s) ** 2)
