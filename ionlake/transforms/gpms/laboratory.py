"""The Galileo probe's sensitivity to each gas, relative to H2, from its scans of known mixtures."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ionlake.definitions.gases.patterns import Pattern, spelled
from ionlake.definitions.gases.targets import gases_at
from ionlake.transforms.gases.fit import fit_gases
from ionlake.transforms.gases.ratios import Sensitivity
from ionlake.transforms.gases.spectrum import Spectrum

_INGREDIENT = re.compile(r"~?\s*(\d+(?:\.\d+)?)\s*(%|ppm)\s*(\w+)")
_UNITS = {"%": 1e-2, "ppm": 1e-6}


class LaboratorySensitivity(NamedTuple):
    """A row of `gpms_sensitivities`."""

    inlet: int
    species: str
    sensitivity: float
    error: float
    blank: float
    scans: str


class _Run(NamedTuple):
    """One laboratory table: each gas's abundance and fitted signal, both over that of H2."""

    product: str
    inlet: int
    abundance: dict[str, float]
    signal: dict[str, float]  # of the detected gases
    relative_err: dict[str, float]  # of that signal, which is large if it drifted between scans


def ratios_to_hydrogen(mixture: str) -> dict[str, float] | None:
    """The gases of "H2 + 10% He + 147ppm Ne" over H2; None unless H2 carries known amounts."""
    carrier, *others = (term.strip() for term in mixture.split("+"))
    matches = [match for term in others if (match := _INGREDIENT.fullmatch(term))]
    shares = {spelled(match[3]): float(match[1]) * _UNITS[match[2]] for match in matches}
    hydrogen = 1 - sum(shares.values())
    if carrier != "H2" or len(matches) < len(others) or hydrogen <= 0:
        return None
    return {gas: share / hydrogen for gas, share in shares.items() if share > 0}


def laboratory_sensitivities(
    scans: pl.DataFrame, patterns: Mapping[str, Pattern], least_uncertainty: float
) -> list[LaboratorySensitivity]:
    """For each inlet and gas, the median over the tables whose label gives its amount in H2.

    The instrument makes some gases itself, above all CH4. The tables without a gas show how much:
    that is the blank. It varies from table to table, so it is added to the error, not subtracted.
    """
    runs, found = list(_runs(scans, patterns)), []
    for inlet in sorted({run.inlet for run in runs}):
        own = [run for run in runs if run.inlet == inlet]
        for gas in patterns:
            if not (given := [run for run in own if gas in run.abundance and gas in run.signal]):
                continue
            values = np.array([run.signal[gas] / run.abundance[gas] for run in given])
            blanks = [run.signal.get(gas, 0) for run in own if gas not in run.abundance] or [0]
            blank = float(np.median(blanks) / np.median([run.signal[gas] for run in given]))
            spread = np.log(values).std(ddof=1) if len(values) > 1 else 0
            noise = min(run.relative_err[gas] for run in given)
            value = float(np.median(values))
            error = value * float(np.hypot(max(spread, noise, least_uncertainty), blank))
            names = ", ".join(run.product for run in given)
            found.append(LaboratorySensitivity(inlet, gas, value, error, blank, names))
    return found


def at_inlet(found: Sequence[LaboratorySensitivity], inlet: int) -> dict[str, Sensitivity]:
    """The sensitivities of one inlet. That of H2 is 1, and 36Ar takes that of 40Ar."""
    chosen = {"H2": Sensitivity(1, 0, "the reference gas")}
    for each in (each for each in found if each.inlet == inlet):
        source = f"qualitative laboratory scans: {each.scans}"
        chosen[each.species] = Sensitivity(each.sensitivity, each.error / each.sensitivity, source)
    return chosen | ({"36Ar": chosen["Ar"]} if "Ar" in chosen else {})


def _runs(scans: pl.DataFrame, patterns: Mapping[str, Pattern]) -> Iterator[_Run]:
    usable = scans.drop_nulls("corrected_counts").filter(
        pl.col("electron_energy_ev") == 75, pl.col("mass_per_charge") >= 2
    )
    for (product, inlet, mixture), rows in usable.sort("product").group_by(
        "product", "inlet", "mixture", maintain_order=True
    ):
        abundance = ratios_to_hydrogen(mixture)
        if abundance is None or rows["background"].all():
            continue
        # A peak that a gas of the mixture explains is not offered to another.
        taken = {patterns[gas].major_mass for gas in abundance if gas in patterns}
        others = [gas for gas in gases_at("JUPITER") if patterns[gas].major_mass not in taken]
        gases = {gas: patterns[gas] for gas in (*others, *abundance) if gas in patterns}
        fit = fit_gases(*_net_spectrum(rows), gases)
        seen = {gas: at for at, gas in enumerate(fit.gases) if fit.detected[at]}
        if "H2" in seen:
            signal = {
                gas: fit.amplitude[at] / fit.amplitude[seen["H2"]] for gas, at in seen.items()
            }
            errors = {gas: fit.error[at] / fit.amplitude[at] for gas, at in seen.items()}
            yield _Run(product, inlet, abundance, signal, errors)


def _net_spectrum(rows: pl.DataFrame) -> Spectrum:
    """The mean sample scan less the mean background, with the error of their scatter."""

    def mean_and_variance(counts: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        return counts.mean(), pl.max_horizontal(counts.var(), counts.mean(), 1) / counts.len()

    counts, background = pl.col("corrected_counts"), pl.col("background")
    sample, sample_variance = mean_and_variance(counts.filter(~background))
    empty, empty_variance = mean_and_variance(counts.filter(background))
    net = rows.group_by("mass_per_charge").agg(
        signal=sample - empty.fill_null(0),
        error=(
            sample_variance + pl.when(background.any()).then(empty_variance).otherwise(0)
        ).sqrt(),
    )
    return Spectrum(*net.drop_nulls("signal").sort("mass_per_charge").to_numpy().T)
