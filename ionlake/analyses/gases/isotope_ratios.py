"""The rows of `isotopes`."""

import math
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from ionlake.analyses.gases.galileo import steps_in
from ionlake.analyses.gases.observation import Observation, Patterns
from ionlake.analyses.gases.results import Names, result_table, tasks
from ionlake.analyses.gases.selection import Selection
from ionlake.definitions.gases.tables import ISOTOPE_COLUMNS
from ionlake.definitions.gpms import sequence
from ionlake.definitions.open_lake import OpenLake
from ionlake.transforms.gases.ratios import HEAVY_MASS, Measured, heavy_over_light
from ionlake.transforms.gpms import descent

Row = dict[str, Any]

_NO_DEUTERIUM = "no CH3D, which adds 4 D/H to 13C/12C"
# For each gas: the ratio's name, and how many atoms of the element a molecule has.
_RATIOS = {"N2": ("14N/15N", 2), "CH4": ("12C/13C", 1)}


def isotope_table(lake: OpenLake, chosen: Selection, without: Names) -> pa.Table:
    """The result of `isotopes`."""
    rows: list[Row] = []
    for observation, patterns, _ in tasks(lake, chosen, None, without):
        if chosen.instrument != "gpms":
            rows += _light_over_heavy(observation, patterns, chosen.instrument == "inms")
        elif observation.place["inlet"] == 1 and "CH4" in patterns:
            carbon = descent.carbon_ratio(observation.spectrum, patterns)
            rows.append(
                _row(observation.place, "13C/12C", "CH4", carbon, f"no NH3; {_NO_DEUTERIUM}")
            )
    if chosen.instrument == "gpms" and not chosen.period:
        rows += _whole_descent(lake, chosen)
    return result_table(rows, ISOTOPE_COLUMNS, chosen.instrument)


def _row(place: Any, name: str, gas: str, ratio: Measured, assumes: str | None) -> Row:
    values = {"ratio": ratio.value, "ratio_err": ratio.error, "problem": ratio.problem}
    return {**place, "isotopes": name, "species": gas, **values, "assumes": assumes}


def _light_over_heavy(observation: Observation, patterns: Patterns, rammed: bool) -> Iterator[Row]:
    """14N/15N and 12C/13C. If `rammed`, the source's gain grows as the square root of the mass."""
    for gas, (name, atoms) in _RATIOS.items():
        if gas not in patterns:
            continue
        heavy_mass = HEAVY_MASS[gas]
        signal = heavy_over_light(observation.spectrum, patterns, gas)
        ratio = atoms * (math.sqrt(heavy_mass / (heavy_mass - 1)) if rammed else 1) / signal.value
        problem = observation.doubt(heavy_mass - 1) or observation.doubt(heavy_mass)
        measured = Measured(ratio, ratio * signal.error / signal.value, signal.problem or problem)
        absent = "CO" if gas == "N2" else "NH3"
        assumed = [f"no {absent}"] * (absent not in patterns) + [_NO_DEUTERIUM] * (gas == "CH4")
        yield _row(observation.place, name, gas, measured, "; ".join(assumed) or None)


def _whole_descent(lake: OpenLake, chosen: Selection) -> Iterator[Row]:
    """The ratios of Galileo that each rest on one phase of the descent, and so have no bins."""
    steps = steps_in(lake, chosen)

    def place(first_and_last: tuple[int, int], inlet: int | None = None) -> Row:
        means = descent.between(steps, first_and_last).select("time", "pressure_hpa").mean()
        # A cell is analysed long after it was filled, so the pressure then is not the sample's.
        return {**means.row(0, named=True), "inlet": inlet} | (
            {} if inlet else {"pressure_hpa": None}
        )

    helium = descent.helium_ratio(steps)
    yield _row(place(sequence.RARE_GAS_STEPS), "3He/4He", "He", helium, "equal sensitivities")
    hydrogen = descent.hydrogen_ratio(steps, helium)
    yield _row(place(sequence.INLET_STEPS[1], 1), "D/H", "H2", hydrogen, "equal sensitivities")
    for mass in (129, 132):
        share = descent.xenon_share(steps, mass)
        yield _row(
            place(sequence.ENRICHMENT_STEPS), f"{mass}Xe/Xe", "Xe", share, "equal sensitivities"
        )
