"""Each published ratio of Jupiter, measured again from the counts."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from ionlake.definitions.gases.patterns import PATTERNS
from ionlake.definitions.gases.targets import gases_at
from ionlake.definitions.gpms.published import PUBLISHED, Published
from ionlake.transforms.gases.fit import fit_gases
from ionlake.transforms.gases.ratios import Abundance, Measured, abundances, less_background
from ionlake.transforms.gases.spectrum import Spectrum
from ionlake.transforms.gpms import descent
from ionlake.transforms.gpms.laboratory import LaboratorySensitivity, at_inlet

# The laboratory's noble gases are terrestrial, so its patterns give each isotope's share. Peaks
# near half the isotope's mass are doubly charged ions.
_ISOTOPES = {"20Ne": ("Ne", 20), "84Kr": ("Kr", 84), "132Xe": ("Xe", 132)}
_NOT_SAMPLED = Measured(np.nan, np.nan, "no step that samples the atmosphere alone lies there")

Bars = tuple[float, float] | None


def comparison_rows(
    rows: pl.DataFrame, found: Sequence[LaboratorySensitivity]
) -> list[tuple[Any, ...]]:
    """The rows of `gpms_ratios`."""
    steps = descent.usable_steps(rows)
    patterns = {gas: PATTERNS[gas] for gas in gases_at("JUPITER")}

    @cache
    def spectrum(inlet: int, bars: Bars) -> Spectrum | None:
        own = steps.filter(pl.col("inlet") == inlet)
        inside = (own["pressure_hpa"] / 1000).is_between(*bars or (0, np.inf))
        chosen = np.flatnonzero(inside.fill_null(bars is None).to_numpy())
        return descent.samples_of(own).mean_spectrum(chosen)[0] if len(chosen) else None

    @cache
    def gases(inlet: int, bars: Bars) -> dict[str, Abundance]:
        if (measured := spectrum(inlet, bars)) is None:
            return {}
        fit = fit_gases(*measured, patterns)
        if background := descent.background_before(steps, inlet):
            fit = less_background(fit, fit_gases(*background, patterns))
        return {each.species: each for each in abundances(fit, at_inlet(found, inlet), "H2")}

    def to_hydrogen(entry: Published) -> tuple[Measured, bool]:
        name = entry.ratio.partition("/")[0]
        gas, mass = _ISOTOPES.get(name, (name, None))
        if (row := gases(entry.inlet, entry.bars).get(gas)) is None:
            return _NOT_SAMPLED, False
        peaks = PATTERNS[gas].peaks
        share = 1 / sum(peaks[each] for each in peaks if each > 0.6 * mass) if mass else 1
        value = Measured(row.mixing_ratio * share, row.mixing_ratio_err * share, row.problem)
        return value, row.upper_limit and not np.isnan(row.mixing_ratio)

    helium = descent.helium_ratio(steps)
    hydrogen = descent.hydrogen_ratio(steps, helium)
    upper = spectrum(1, None)
    isotopes = {
        "13C/12C": descent.carbon_ratio(upper, patterns) if upper else _NOT_SAMPLED,
        "3He/4He": helium,
        "D/H": hydrogen,
        "(D+3He)/H": _with_helium_3(hydrogen, helium, to_hydrogen(PUBLISHED[0])[0]),
        "129Xe/Xe": descent.xenon_share(steps, 129),
        "132Xe/Xe": descent.xenon_share(steps, 132),
    }
    table = []
    for number, entry in enumerate(PUBLISHED):
        ours, limit = (
            (isotopes[entry.ratio], False) if entry.ratio in isotopes else to_hydrogen(entry)
        )
        theirs = (entry.value, entry.error, entry.upper_limit)
        values = (float(ours.value), float(ours.error), limit)
        table.append((number, entry.ratio, entry.inlet, *values, *theirs, ours.problem))
    return table


def _with_helium_3(deuterium: Measured, helium_3: Measured, helium: Measured) -> Measured:
    """(D + 3He)/H from D/H, 3He/4He and He/H2."""
    share = helium_3.value * helium.value / 2
    share_err = np.hypot(helium_3.error * helium.value, helium_3.value * helium.error) / 2
    problem = helium.problem or helium_3.problem or deuterium.problem
    return Measured(deuterium.value + share, np.hypot(deuterium.error, share_err), problem)
