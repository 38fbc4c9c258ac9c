"""A user's model: a table of ion densities by altitude, or of the neutrals to compute them from."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ionlake.errors import InputError, as_input_error
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.readers.plasma.quantities import unit_key
from ionlake.ingest.text.decoding import read_head
from ionlake.ingest.text.findings import counted


class _Quantity(NamedTuple):
    word: str
    names: str  # a pattern
    factors: Mapping[str, float]  # to the first of these units, as `unit_key` spells them


_QUANTITIES = {
    "altitude_km": _Quantity(
        "altitude", "alt(?:itude)?(?:_t)?|height|z", {"km": 1, "m": 1e-3, "cm": 1e-5}
    ),
    "mass": _Quantity(
        "mass",
        "(?:ion_)?mass(?:_per_charge|_charge|_number)?|m_?[zq]|m",
        dict.fromkeys(("da", "dalton", "daltons", "amu", "u", "amue", "amuq", "dae", "mz"), 1),
    ),
    "density": _Quantity(
        "density",
        "(?:(?:ion|number|model|mean)_)*dens(?:ity)?|n_?i?|model",
        {"cm3": 1, "cc": 1, "m3": 1e-6},
    ),
}
_UNIT_ENDING = r"(?:per_|1_)?(?:[ck]?m_?3|cc)|k?m|cm|ft|da|amu|u|kg"
_ION_NAMES = ("species", "ion", "formula", "name")
_ADVICE = "a model needs the columns altitude_km, mass and density_cm3"


def read_ion_model(path: Path) -> tuple[pl.DataFrame, list[str]]:
    """The rows by rising altitude, and the warnings.

    The columns are `ion`, `altitude_km`, `mass`, `density` in cm^-3, and as in the output of
    `model`, `leg` ('' for both) and `problem` ('' for none).
    """
    text = _read(path, _is_header, _ADVICE)
    rows = pl.DataFrame({name: _values(text, each) for name, each in _QUANTITIES.items()})
    species = [text.cells[name] for name in _ION_NAMES if name in text.names]
    leg, problem = (
        text.cells.get_column(
            name, default=pl.Series([""] * rows.height, dtype=pl.String)
        ).fill_null("")
        for name in ("leg", "problem")
    )
    leg = leg.str.to_lowercase()
    if "leg" in text.names:
        text.refuse("leg", ~leg.is_in(["", "inbound", "outbound"]), "must be inbound or outbound")
    rows = rows.with_columns(*species, line=text.lines, leg=leg, problem=problem)
    rows = rows.drop_nulls(list(_QUANTITIES))
    if rows.is_empty():
        raise InputError(path, "has no row with an altitude, a mass and a density")
    if lacking := text.cells.height - rows.height:
        text.findings.add(f"{counted(lacking, 'row')} left out for an empty cell")
    rows = rows.with_columns(ion=pl.struct("mass", *(each.name for each in species)).rank("dense"))
    again = rows.filter(~pl.struct("ion", "leg", "altitude_km").is_first_distinct())
    if again.height:
        row = again.row(0, named=True)
        cause = (
            f"mass {row['mass']:g} is given twice at {row['altitude_km']:g} km; name ions of one "
            "mass in a column `species`, and give each run of a model its own file"
        )
        raise InputError(path, cause, row["line"])
    return rows.select("ion", *_QUANTITIES, "leg", "problem").sort("altitude_km"), text.warnings


def read_neutral_profiles(
    path: Path, gases: Collection[str]
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], list[str]]:
    """For those `gases` that have a column: rising altitudes and densities. And the warnings."""
    altitude, density = _QUANTITIES["altitude_km"], _QUANTITIES["density"]
    columns = {
        gas: density._replace(
            word=f"density of {gas}", names=rf"(?:n_)?{re.escape(gas.lower())}(?:_density)?"
        )
        for gas in sorted(gases)
    }

    def named(names: Sequence[str], *quantities: _Quantity) -> list[str]:
        return [name for name in names if any(_match(name, each) for each in quantities)]

    def is_header(names: Sequence[str]) -> bool:
        return bool(named(names, altitude) and named(names, *columns.values()))

    text = _read(path, is_header, "it needs altitude_km, and a column for each gas such as N2")
    km, (km_name, *_) = _values(text, altitude), named(text.names, altitude)
    text.refuse(km_name, km.is_not_null() & ~km.is_first_distinct(), "is given twice")
    for name in sorted(set(text.names) - set(named(text.names, altitude, *columns.values()))):
        text.findings.add("no gas that an ion reacts with, and left out", name)
    profiles = {}
    for gas, quantity in columns.items():
        for name in named(text.names, quantity)[:1]:
            rows = pl.DataFrame({"km": km, "cm3": _values(text, quantity)})
            text.refuse(name, (rows["cm3"] == 0).fill_null(False), "is 0; leave it empty")
            text.refuse(name, rows["km"].is_null() & rows["cm3"].is_not_null(), "has no altitude")
            rows = rows.drop_nulls().sort("km")
            if not rows["km"].is_between(500, 3000).any():  # as when 1.100 was meant as 1100
                raise InputError(path, "it has no density between 500 and 3000 km", column=name)
            if rows["cm3"].le(1).all():
                raise InputError(path, "it must hold densities in cm^-3, not ratios", column=name)
            profiles[gas] = rows["km"].to_numpy(), rows["cm3"].to_numpy()
    return profiles, text.warnings


def _read(path: Path, is_header: Callable[[Sequence[str]], bool], advice: str) -> TextTable:
    try:
        head = read_head(path)
        if head.strip() and not has_header(head, is_header):
            raise InputError(path, f"no row of column names was found; {advice}")
        return read_delimited(path, is_header)
    except OSError as error:
        raise as_input_error(path, error) from None


def _is_header(names: Sequence[str]) -> bool:
    """Whether the names include an altitude, a mass and a density."""
    return all(any(_match(name, each) for name in names) for each in _QUANTITIES.values())


def _match(name: str, quantity: _Quantity) -> re.Match[str] | None:
    """Matches a column's name to a quantity. Group 1 is the unit that the name ends in, if any."""
    plain = re.sub(r"[^a-z0-9]+", "_", name.replace("\N{SUPERSCRIPT THREE}", "3")).strip("_")
    # The last digit is the number that a repeated name has gained.
    return re.fullmatch(rf"(?:{quantity.names})(?:_({_UNIT_ENDING}))?(?:_\d)?", plain)


def _values(text: TextTable, quantity: _Quantity) -> pl.Series:
    """The quantity's column in our unit. An unknown unit or a negative value is refused."""
    found = {name: match for name in text.names if (match := _match(name, quantity))}
    if len(found) > 1 and (telling := [n for n in found if n not in ("m", "n", "z", "model")]):
        found = {name: found[name] for name in telling}  # z may be a charge, n a row number
    if len(found) > 1:
        raise InputError(text.path, f"the {quantity.word} could be any of {', '.join(found)}")
    ((name, match),) = found.items()
    units = [unit for unit in (match[1], text.units.get(name)) if unit and unit_key(unit)]
    factors = {quantity.factors.get(unit_key(unit.replace("_", " "))) for unit in units} or {1}
    factor = factors.pop()
    if factors or factor is None:
        known = ", ".join(list(quantity.factors)[:3])
        cause = f"its unit, {' and '.join(units)}, must be one of {known}"
        raise InputError(text.path, cause, column=name)
    values = text.numbers(name)
    text.refuse(name, (values < 0).fill_null(False), "is negative; leave an unknown value empty")
    return values * factor
