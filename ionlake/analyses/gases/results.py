"""The rows of `gases`, and the steps that it shares with `isotopes` and its plot."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa

from ionlake.analyses.gases.observation import Observation, Patterns, patterns_in
from ionlake.analyses.gases.selection import Selection
from ionlake.definitions.columns import Column
from ionlake.definitions.gases.patterns import known_gas
from ionlake.definitions.gases.tables import GAS_COLUMNS
from ionlake.definitions.gases.targets import gases_at
from ionlake.definitions.open_lake import OpenLake
from ionlake.definitions.types import polars_schema
from ionlake.errors import UsageError
from ionlake.transforms.gases.fit import Fit
from ionlake.transforms.gases.ratios import abundances

Names = str | Sequence[str] | None

_SOURCES = {"inms": "cassini", "gcms": "huygens", "gpms": "galileo"}
_ONLY_FOR = {
    "flyby": ("inms",),
    "leg": ("inms",),
    "density_cm3": ("inms",),
    "density_err_cm3": ("inms",),
    "inlet": ("gcms", "gpms"),
    "pressure_hpa": ("gcms", "gpms"),
    "altitude_km": ("inms", "gcms"),
    "mean_altitude_km": ("inms", "gcms"),
}
_MOST_MASSES_NAMED = 8


class Task(NamedTuple):
    """An observation, the patterns to fit to it, and the gases that the user named."""

    observation: Observation
    patterns: Patterns
    named: list[str]


def tasks(
    lake: OpenLake, chosen: Selection, species: Names, without: Names, also: str | None = None
) -> Iterator[Task]:
    """A task for each observation of the selection. `also` is one more gas to fit."""
    known = patterns_in(lake, chosen.instrument)
    named, absent, extra = (_gases(typed, known) for typed in (species, without, also))
    if both := [gas for gas in (*named, *extra) if gas in absent]:
        raise UsageError(f"{both[0]} cannot both be fitted and be taken as absent")
    source = import_module(f"ionlake.analyses.gases.{_SOURCES[chosen.instrument]}")
    for each in source.observations(lake, chosen, known):
        if not (patterns := each.patterns(known, [*named, *extra], absent)):
            raise UsageError("no gas is left to fit")
        yield Task(each, patterns, named)


def _gases(typed: Names, known: Patterns) -> list[str]:
    """The gases of a name, a list of names, or names between commas, each once."""
    words = [typed] if isinstance(typed, str) else typed or []
    names = (name for word in words for name in str(word).split(",") if name.strip())
    return list(dict.fromkeys(known_gas(name, known) for name in names))


def gas_table(
    lake: OpenLake, chosen: Selection, species: Names, relative_to: str | None, without: Names
) -> pa.Table:
    """The result of `gases`."""
    rows, unexplained = [], []
    for observation, patterns, named in tasks(lake, chosen, species, without, relative_to):
        fit = observation.fit(patterns)
        reference = known_gas(relative_to, patterns) if relative_to else None
        found = {row.species: row for row in abundances(fit, observation.sensitivities, reference)}
        usual = [gas for gas in patterns if gas in (*gases_at(observation.target), reference)]
        for row in (found[gas] for gas in named or usual):
            density = {"density_cm3": row.amount, "density_err_cm3": row.amount_err}
            rows.append({**observation.place, **row._asdict(), **density})
        unexplained.append(_unexplained(observation, fit))
    _note_unexplained(unexplained)
    return result_table(rows, GAS_COLUMNS, chosen.instrument)


def _unexplained(observation: Observation, fit: Fit) -> dict[float, float]:
    """The masses that the gases do not account for, each with its share of the whole signal."""
    mass, signal, _ = observation.spectrum
    shares = fit.residual[fit.unexplained] / abs(signal).sum()
    return dict(zip(mass[fit.unexplained].tolist(), shares.tolist(), strict=True))


def _note_unexplained(by_observation: Sequence[Mapping[float, float]]) -> None:
    """Tells of a gas that is missing from the fit, if it has over 1% of some spectrum's signal."""
    masses = sorted({mass for each in by_observation for mass in each if each[mass] > 0.01})
    if masses:
        logging.getLogger("ionlake").warning(
            "none of the fitted gases explains the signal at mass %s; `plot gases` shows it, "
            "and `species` adds a gas",
            ", ".join(f"{mass:g}" for mass in masses[:_MOST_MASSES_NAMED]),
        )


def result_table(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[Column], instrument: str
) -> pa.Table:
    """The rows in those of the columns that apply to the instrument. NaN becomes null."""
    own = [each for each in columns if instrument in _ONLY_FOR.get(each.name, (instrument,))]
    rows = [{**row, "good": row["problem"] is None} for row in rows]
    values = {each.name: [row.get(each.name) for row in rows] for each in own}
    return pl.DataFrame(values, polars_schema(own), strict=False).fill_nan(None).to_arrow()
