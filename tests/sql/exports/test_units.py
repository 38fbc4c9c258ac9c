"""Every unit that ionlake gives out parses in astropy, and means what its source meant."""

from dataclasses import fields

import pytest
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st

import ionlake
from ionlake.definitions.columns import Column
from ionlake.definitions.units import standard_unit, vo_unit, with_standard_unit
from ionlake.instruments import INSTRUMENTS

# Spellings from real PDS labels and from released lakes.
MEANT = {
    "KM/SEC": u.km / u.s,
    "M/S^2": u.m / u.s**2,
    "METERS/SECOND/SECOND": u.m / u.s**2,
    "KILOMETER PER SECOND": u.km / u.s,
    "KM**3/S**2/KG**2": u.km**3 / u.s**2 / u.kg**2,
    "CM**-2 * S**-1 * SR**-1 * eV**-1": 1 / (u.cm**2 * u.s * u.sr * u.eV),
    "1/(cm**3*s)": 1 / (u.cm**3 * u.s),
    "eV/(Da (km/s)^2)": u.eV / u.u / (u.km / u.s) ** 2,
    "cm-3": u.cm**-3,
    "SQUARE METER": u.m**2,
    "VOLT SECOND": u.V * u.s,
    "MILLIBARS": u.hPa,
    "MICROVOLTS": u.uV,
    "\N{MICRO SIGN}s": u.us,
    "ELECTRON VOLTS": u.eV,
    "CELSIUS DEGREE": u.deg_C,
    "degree celcius": u.deg_C,
    "DEGREES KELVIN": u.K,
    "DEGREES NORTH": u.deg,
    "ARC-MINUTES": u.arcmin,
    "AMU PER ELEMENTARY CHARGE": u.u,
    "Counts per Integration": u.count,
    "counts": u.count,
    "counts/s": u.count / u.s,
    "Da/e": u.u,
    "keV/e": u.keV,
    "channel": u.chan,
}


def all_units(lake):
    """Each unit as it is written in the source, before any translation, with its owner."""
    with lake._session() as session:
        for definition in session.definitions.values():
            yield from ((c.unit, f"{definition.name}.{c.name}") for c in definition.columns)
    for name, analysis in ionlake.analysis_kinds().items():
        yield from ((column.unit, f"{name}.{column.name}") for column in analysis.columns)
    for name, instrument in INSTRUMENTS.items():
        for field in fields(instrument.constants) if instrument.constants else ():
            yield field.metadata["unit"], f"{name}.{field.name}"


def test_every_unit_of_a_column_or_a_setting_parses(lake):
    """`columns` and `calibration` are made from these. The second test keeps exports whole."""
    found = dict(all_units(lake))
    assert {"cm^-3", "km/s", "V/eV"} <= found.keys()
    parsed = {unit: u.Unit(unit, parse_strict="silent") for unit in found}
    assert [(x, found[x]) for x in found if isinstance(parsed[x], u.UnrecognizedUnit)] == []
    assert [(unit, found[unit]) for unit in found if standard_unit(unit) != unit] == []


@pytest.mark.parametrize("text", MEANT)
def test_a_label_unit_is_translated(text):
    assert u.Unit(standard_unit(text)) == u.Unit(vo_unit(text)) == u.Unit(MEANT[text])


@pytest.mark.parametrize(
    "text", ["MS", "MV", "S/M", "C", "DEGREES F", "second/256", "1/cm2 s", "10**3 KM", "km/", "(km"]
)
def test_a_doubtful_unit_moves_to_the_meaning(text):
    column = with_standard_unit(Column("a", "DOUBLE", text, "A value."))
    assert (column.unit, column.meaning) == ("", f"A value. Unit as given: {text}.")


def test_not_applicable_is_not_newtons_per_ampere():
    assert with_standard_unit(Column("a", "DOUBLE", "N/A", "")) == Column("a", "DOUBLE", "", "")


PIECES = [
    "km",
    "s",
    "cm",
    "eV",
    "count",
    "K",
    " ",
    "/",
    "(",
    ")",
    "^",
    "**",
    "-",
    "2",
    "1",
    ".",
    "*",
]


@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_a_translation_parses_and_agrees_with_astropy(text):
    ours = u.Unit(standard_unit(text))
    theirs = u.Unit(text, parse_strict="silent")
    assert not standard_unit(text) or isinstance(theirs, u.UnrecognizedUnit) or ours == theirs


def test_real_labels_give_units_that_parse(lake, real):
    lake.ingest([real / "pds4/cas_mag_rtn", real / "galileo"], check=False)
    layouts = [table for (table,) in lake.sql("select unnest(tables) from products").fetchall()]
    with lake._session() as session:
        found = {row[3] for table in set(layouts) for row in session.column_rows(table)}
    assert u.nT in {u.Unit(unit) for unit in found}
