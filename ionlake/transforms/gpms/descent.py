"""Spectra and isotope ratios from the steps of the Galileo probe's descent."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ionlake.definitions.gases.patterns import Pattern
from ionlake.definitions.gpms import sequence
from ionlake.transforms.gases.ratios import Measured, heavy_over_light
from ionlake.transforms.gases.spectrum import Rows, Samples, Spectrum

_LONGEST_GAP_S = 300.0  # H2 and He are sampled at least every 200 s
_XENON_MASSES = (128, 129, 130, 131, 132, 134, 136)  # 124 and 126 hold 0.2%, under the background
_MASSES_BESIDE_XENON = (125, 127, 133, 135, 137)
_NOT_SAMPLED = Measured(np.nan, np.nan, "its masses were not sampled")


def usable_steps(descent: pl.DataFrame) -> pl.DataFrame:
    """The good steps at 75 eV and whole masses. At mass 1 a quadrupole passes other ions too."""
    mass = pl.col("mass_per_charge")
    chosen = descent.filter("good", pl.col("electron_energy_ev") == 75, mass % 1 == 0, mass >= 2)
    return chosen.drop_nulls("time").sort("time")


def between(steps: pl.DataFrame, first_and_last: tuple[int, int]) -> pl.DataFrame:
    return steps.filter(pl.col("step").is_between(*first_and_last))


def samples_of(steps: pl.DataFrame) -> Samples:
    """The steps as samples, in counts per second."""
    ones, rate = np.ones(steps.height), steps["count_rate_hz"].to_numpy()
    per_count = rate.sum() / steps["corrected_counts"].sum() if rate.any() else 1
    return Samples(
        steps["time"].dt.epoch("us").to_numpy() / 1e6,
        steps["mass_per_charge"].to_numpy(),
        rate,
        steps["count_rate_err_hz"].to_numpy(),
        ones * per_count,
        ones * _LONGEST_GAP_S,
        ones,
    )


def every_row(samples: Samples) -> Rows:
    return np.arange(len(samples.mass))


def background_before(steps: pl.DataFrame, inlet: int) -> Spectrum | None:
    """The spectrum of the closed instrument just before the inlet opened."""
    samples = samples_of(between(steps, sequence.BACKGROUND_STEPS[inlet]))
    return samples.plain_spectrum(every_row(samples)) if len(samples.mass) else None


def carbon_ratio(spectrum: Spectrum, patterns: Mapping[str, Pattern]) -> Measured:
    """13C/12C in CH4 at inlet 1, above the clouds, where mass 17 is taken to hold no NH3."""
    return heavy_over_light(spectrum, {g: p for g, p in patterns.items() if g != "NH3"}, "CH4")


def helium_ratio(steps: pl.DataFrame) -> Measured:
    """3He/4He in the rare gas cell, where a getter has removed the HD of mass 3."""
    samples = samples_of(between(steps, sequence.RARE_GAS_STEPS))
    if not {3, 4} <= set(samples.mass.tolist()):
        return _NOT_SAMPLED
    spectrum = samples.plain_spectrum(every_row(samples))
    pair = np.searchsorted(spectrum.mass, (3, 4))
    if (spectrum.signal[pair] <= 0).any():
        return Measured(np.nan, np.nan, "it was not detected")
    ratio = spectrum.signal[pair[0]] / spectrum.signal[pair[1]]
    return Measured(ratio, ratio * np.hypot(*(spectrum.error[pair] / spectrum.signal[pair])))


def hydrogen_ratio(steps: pl.DataFrame, helium: Measured) -> Measured:
    """D/H at inlet 1. Mass 3 is HD, 3He, and H3+, which grows as the square of the pressure.

    (mass 3 - 3He) / mass 2 = 2 D/H + b * mass 2
    """
    samples = samples_of(between(steps, sequence.INLET_STEPS[1]))
    if np.isnan(helium.value) or not {2, 3, 4} <= set(samples.mass.tolist()):
        return _NOT_SAMPLED
    rows = (samples.mass == 3) & (samples.level(2) > 0) & (samples.level(4) > 0)
    if rows.sum() < 4:
        return _NOT_SAMPLED
    hydrogen, helium_4 = samples.level(2)[rows], samples.level(4)[rows]
    weight = hydrogen / np.maximum(samples.error, samples.one_count)[rows]
    rest = (samples.signal[rows] - helium.value * helium_4) / hydrogen
    line, covariance = np.polyfit(hydrogen, rest, 1, w=weight, cov="unscaled")
    scatter = (((rest - np.polyval(line, hydrogen)) * weight) ** 2).sum() / (rows.sum() - 2)
    from_helium = helium.error * np.polyfit(hydrogen, helium_4 / hydrogen, 1, w=weight)[1]
    error = np.sqrt(covariance[1, 1] * max(scatter, 1) + from_helium**2)
    return Measured(line[1] / 2, error / 2, None if line[1] > 3 * error else "HD was not detected")


def xenon_share(steps: pl.DataFrame, mass: int) -> Measured:
    """One isotope's share of the xenon from the first enrichment cell."""
    samples = samples_of(between(steps, sequence.ENRICHMENT_STEPS))
    if not {*_XENON_MASSES, *_MASSES_BESIDE_XENON} <= set(samples.mass.tolist()):
        return _NOT_SAMPLED
    # The cell's output rises steadily, so the scatter is not noise and only counting errors apply.
    means = {
        each: samples.signal[samples.mass == each]
        for each in (*_XENON_MASSES, *_MASSES_BESIDE_XENON)
    }
    floor = np.mean([means[each].mean() for each in _MASSES_BESIDE_XENON])
    net = np.array([means[each].mean() - floor for each in _XENON_MASSES])
    variance = np.array([means[each].mean() / len(means[each]) for each in _XENON_MASSES])
    variance *= samples.one_count[0]
    if net.sum() <= 3 * np.sqrt(variance.sum()):
        return Measured(np.nan, np.nan, "it was not detected")
    own = np.array(_XENON_MASSES) == mass
    share = net[own].sum() / net.sum()
    return Measured(share, np.sqrt((own - share) ** 2 @ variance) / net.sum())
