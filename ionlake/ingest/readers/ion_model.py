"""A user's model: a table with a row for each altitude and ion, and the density there."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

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
    """`ion`, `altitude_km`, `mass` and `density` in cm^-3, by rising altitude; and the warnings."""
    try:
        head = read_head(path)
        if head.strip() and not has_header(head, _is_header):
            raise InputError(path, f"no row of column names was found; {_ADVICE}")
        text = read_delimited(path, _is_header)
    except OSError as error:
        raise as_input_error(path, error) from None
    rows = pl.DataFrame({name: _values(text, each) for name, each in _QUANTITIES.items()})
    species = [text.cells[name] for name in _ION_NAMES if name in text.names]
    rows = rows.with_columns(*species, line=text.lines).drop_nulls(list(_QUANTITIES))
    if rows.is_empty():
        raise InputError(path, "has no row with an altitude, a mass and a density")
    if lacking := text.cells.height - rows.height:
        text.findings.add(f"{counted(lacking, 'row')} left out for an empty cell")
    rows = rows.with_columns(ion=pl.struct("mass", *(each.name for each in species)).rank("dense"))
    again = rows.filter(~pl.struct("ion", "altitude_km").is_first_distinct())
    if again.height:
        row = again.row(0, named=True)
        cause = (
            f"mass {row['mass']:g} is given twice at {row['altitude_km']:g} km; name ions of one "
            "mass in a column `species`, and give each run of a model its own file"
        )
        raise InputError(path, cause, row["line"])
    return rows.select("ion", *_QUANTITIES).sort("altitude_km"), text.warnings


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
