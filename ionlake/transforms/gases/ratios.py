"""Mixing ratios and isotope ratios from the amplitudes of a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gases.patterns import Pattern
from ionlake.transforms.gases.fit import DETECTION_SIGMAS, Fit, Flags, fit_gases
from ionlake.transforms.gases.spectrum import Spectrum

NO_SENSITIVITY = "no measured sensitivity"
HEAVY_MASS = {"N2": 29.0, "CH4": 17.0}  # the peak of the molecule with one heavy atom
_ISOTOPE_FLOOR = 0.005  # our choice: neighbouring masses of one gas share most of their errors
_MOST_UNWEIGHED = 0.2  # of the signal, in gases that a sum of abundances has to leave out
_MOST_UNDETECTED = 0.5  # of a sum of abundances: what the gases that are not detected may add to it
_MAIN_GASES = 3  # each target's list begins with so many gases that a sum should not lack


class Sensitivity(NamedTuple):
    """The signal at a gas's major peak for a unit of abundance."""

    value: float
    relative_err: float
    source: str


class Abundance(NamedTuple):
    """What a spectrum says of one gas. NaN is a value that it does not give."""

    species: str
    mixing_ratio: float
    mixing_ratio_err: float
    upper_limit: bool
    problem: str | None
    amount: float  # in the unit that the sensitivities imply
    amount_err: float
    signal_ratio: float
    signal_ratio_err: float
    sensitivity_from: str | None


class Measured(NamedTuple):
    """A ratio with its error; NaN if there is none, and then `problem` says why."""

    value: float
    error: float
    problem: str | None = None


def abundances(
    fit: Fit, sensitivities: Mapping[str, Sensitivity], relative_to: str | None = None
) -> list[Abundance]:
    """Each gas over `relative_to`, or over the sum of the detected gases with a sensitivity."""
    gases = np.array(fit.gases)
    each = [sensitivities.get(gas, Sensitivity(np.nan, 0, "")) for gas in fit.gases]
    per_signal = 1 / np.array([sensitivity.value for sensitivity in each])
    relative_err = np.array([sensitivity.relative_err for sensitivity in each])
    weighed = ~np.isnan(per_signal)
    present = fit.detected | (~fit.known & (fit.amplitude > 0))
    summed = gases == relative_to if relative_to else present & weighed
    trouble, usable = _denominator_problem(fit, summed, weighed, present, relative_to)

    per_signal[~weighed] = 0
    amount = np.where(fit.detected, fit.amplitude, fit.limit * (1 + relative_err)) * per_signal
    covariance = fit.covariance * np.outer(per_signal, per_signal)
    covariance += np.diag((fit.amplitude * per_signal * relative_err) ** 2)
    fitted = fit.amplitude * per_signal
    total, ratio_err = _over(fitted, covariance, summed & usable)
    if not relative_to:
        # The sum lacks the gases that were not detected, and each may be there up to its limit.
        limits = np.where(present, 0, np.nan_to_num(amount))
        lacking_err = np.sqrt((fitted**2 + np.diag(covariance))[limits > 0].sum())
        ratio_err = np.hypot(ratio_err, fitted * lacking_err / total**2)
        if not trouble and limits.sum() > _MOST_UNDETECTED * total:
            trouble = f"the sum lacks {gases[limits.argmax()]}, whose upper limit is high"
    strongest = np.arange(len(gases)) == fit.amplitude.argmax()
    base = (gases == relative_to if relative_to else strongest) & present
    base_signal, signal_err = _over(fit.amplitude, fit.covariance, base)

    measured = ~np.isnan(fit.limit)
    given = np.where(weighed & measured, 1, np.nan)
    rows = []
    for at, gas in enumerate(fit.gases):
        lacking = NO_SENSITIVITY if measured[at] and not weighed[at] else None
        own = "; ".join(filter(None, (lacking, fit.problems[at]))) or None
        signal = fit.amplitude[at] if fit.detected[at] else fit.limit[at]
        rows.append(
            Abundance(
                gas,
                amount[at] / total * given[at],
                ratio_err[at] * given[at],
                not fit.detected[at],
                own if lacking or not trouble or (own and usable) else trouble,
                amount[at] * given[at],
                np.sqrt(covariance[at, at]) * given[at],
                signal / base_signal,
                signal_err[at] if measured[at] else np.nan,
                each[at].source or None,
            )
        )
    return rows


def _denominator_problem(
    fit: Fit, summed: Flags, weighed: Flags, present: Flags, relative_to: str | None
) -> tuple[str | None, bool]:
    """What is wrong with the gas or the sum that ratios refer to, and whether it gives any."""
    if relative_to:
        at = fit.gases.index(relative_to)
        if not weighed[at]:
            return f"{NO_SENSITIVITY} for {relative_to}", False
        if not fit.detected[at]:
            how = "measured" if np.isnan(fit.limit[at]) else "detected"
            return f"{relative_to} was not {how}", False
        return fit.problems[at] and f"{relative_to}: {fit.problems[at]}", True
    if not summed.any():
        return "no gas with a sensitivity was detected", False
    if weighed.sum() < 2:
        return f"{NO_SENSITIVITY} for any other gas", False
    if (unmeasured := np.isnan(fit.limit[:_MAIN_GASES])).any():
        # Without the first and chief gas, there are no ratios at all.
        gas = fit.gases[unmeasured.argmax()]
        return f"the sum lacks {gas}, which was not measured", not unmeasured[0]
    chief = int(np.where(summed, fit.amplitude, 0).argmax())
    if fit.problems[chief]:
        return f"{fit.gases[chief]}: {fit.problems[chief]}", True
    left_out = present & ~weighed
    if fit.amplitude[left_out].sum() > _MOST_UNWEIGHED * fit.amplitude[present].sum():
        names = ", ".join(np.array(fit.gases)[left_out])
        return f"the sum lacks {names}, with {NO_SENSITIVITY}", True
    return None, True


def _over(values: Floats, covariance: Floats, summed: Flags) -> tuple[float, Floats]:
    """The sum of some of the values, and the error of each value over that sum. NaN for no sum."""
    total = float(values[summed].sum()) or np.nan
    slope = (np.eye(len(values)) - np.outer(values / total, summed)) / total
    return total, np.sqrt(np.abs(((slope @ covariance) * slope).sum(axis=1)))


def less_background(fit: Fit, background: Fit) -> Fit:
    """The fit less the gas that was in the instrument before, with half of that as an error."""
    left = np.where(background.known, background.amplitude, 0)
    amplitude, doubt = (fit.amplitude - left).clip(min=0), left / 2
    return replace(
        fit,
        amplitude=amplitude,
        covariance=fit.covariance + np.diag(doubt**2),
        detected=fit.detected & (amplitude > DETECTION_SIGMAS * doubt),
    )


def with_measured_nitrogen(
    patterns: Mapping[str, Pattern], spectrum: Spectrum
) -> Mapping[str, Pattern]:
    """The patterns with N2's masses 29 and 30 as this spectrum of an N2 atmosphere implies them.

    Titan's N2 has more 15N than the Earth's, and its mass 30 would otherwise pass for C2H6.
    """
    signal = dict(zip(spectrum.mass.tolist(), spectrum.signal.tolist(), strict=True))
    light, heavy = signal.get(28, 0), signal.get(29, 0)
    if "N2" not in patterns or not 0.004 * light < heavy < 0.03 * light:
        return patterns
    peaks = {**patterns["N2"].peaks, 29.0: heavy / light, 30.0: (heavy / light / 2) ** 2}
    return {**patterns, "N2": replace(patterns["N2"], peaks=peaks)}


def heavy_over_light(spectrum: Spectrum, patterns: Mapping[str, Pattern], gas: str) -> Measured:
    """The signal of N2 or CH4 with one heavy atom over that with none, both fitted as gases."""
    heavy_mass, whole = HEAVY_MASS[gas], patterns[gas]
    light = {mass: response for mass, response in whole.peaks.items() if mass < heavy_mass}
    if gas == "N2":  # either atom may carry the charge
        atom = light.get(14, 0) / 2
        heavy = {29.0: 1.0, 14.0: atom, 15.0: atom, 30.0: whole.peaks.get(29, 0) / 4}
    else:
        heavy = {mass + 1: response for mass, response in light.items() if mass >= 12}
    if not {heavy_mass - 1, heavy_mass} <= set(spectrum.mass.tolist()):
        return Measured(np.nan, np.nan, f"mass {heavy_mass - 1:g} or {heavy_mass:g} is missing")
    name = f"heavy {gas}"
    split = {**patterns, gas: replace(whole, peaks=light), name: replace(whole, peaks=heavy)}
    fit = fit_gases(*spectrum, split, _ISOTOPE_FLOOR)
    pair = [fit.gases.index(gas), fit.gases.index(name)]
    problem = next((f"{fit.gases[at]} {fit.problems[at]}" for at in pair if fit.problems[at]), None)
    if not fit.detected[pair].all():
        absent = fit.gases[pair[int(fit.detected[pair[0]])]]
        return Measured(np.nan, np.nan, problem or f"{absent} was not detected")
    total, error = _over(fit.amplitude, fit.covariance, np.array(fit.gases) == gas)
    return Measured(fit.amplitude[pair[1]] / total, error[pair[1]], problem)
