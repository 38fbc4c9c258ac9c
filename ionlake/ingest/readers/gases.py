"""The reader of a user's own fragment patterns: a table with a row for each gas and mass."""

from collections.abc import Iterator, Sequence

import polars as pl

from ionlake.definitions.gases.patterns import LIBRARY_UNCERTAINTY, PATTERNS, spelled
from ionlake.definitions.gases.tables import OWN_PATTERNS
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem, refuse_if_larger

_NAMES = {
    "species": ("species", "gas", "formula"),
    "mass_per_charge": ("mass_per_charge", "mass", "mz", "m_z", "m/z"),
    "response": ("response", "relative_response", "rel_response", "relative_intensity"),
}
_OPTIONAL = ("uncertainty", "instrument", "taken_from")  # as in an export of `gas_patterns`
_INSTRUMENTS = ["inms", "gcms", "gpms"]
_MAX_BYTES = 2**24


def recognises(source: Source) -> bool:
    return len(source.data) == 1 and source.label is None and has_header(source.head, _is_header)


def read(source: Source) -> RawProduct:
    name = plain_stem(source.path)
    product = RawProduct(name, (), identity=name.lower())  # an edited table replaces the old one
    product.parts = _parts(source, product)
    return product


def _is_header(names: Sequence[str]) -> bool:
    return all(set(spellings) & set(names) for spellings in _NAMES.values())


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    refuse_if_larger(source.path, _MAX_BYTES)
    text = read_delimited(source.path, _is_header)
    if not text.cells.height:
        raise InputError(source.path, "it holds no row of a fragment pattern")
    used = [next(name for name in each if name in text.names) for each in _NAMES.values()]
    for name in text.names:
        if name not in (*used, *_OPTIONAL):
            text.findings.add("not a column of a fragment pattern, and left out", name)
    rows = _checked_rows(text, *used)
    pattern = ("instrument", "species")
    repeated = rows.select(~pl.struct(*pattern, "mass_per_charge").is_first_distinct())
    text.refuse(used[1], repeated.to_series(), "is given twice for this gas")
    top = rows.select(pl.col("response").max().over(pattern)).to_series()
    text.refuse(used[0], top == 0, "has no peak above 0")
    for name in rows["species"].unique(maintain_order=True):
        if name not in PATTERNS:
            text.findings.add(f"{name} is no built-in gas; `species` must name it", used[0])
    product.warnings += text.warnings
    rows = rows.with_columns(
        response=pl.col("response") / top,
        uncertainty=pl.col("uncertainty").max().over(pattern).fill_null(LIBRARY_UNCERTAINTY),
    )
    yield {OWN_PATTERNS.name: rows.filter(pl.col("response") > 0)}


def _checked_rows(text: TextTable, species: str, mass: str, response: str) -> pl.DataFrame:
    absent = (name for name in _OPTIONAL if name not in text.names)
    text.cells = text.cells.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    is_formula = text.cells[species].str.contains(r"^[\p{L}\p{N}()_-]+$").fill_null(False)
    text.refuse(species, ~is_formula, "must name a gas by its formula, such as CH4")
    masses, responses, uncertainty = map(text.numbers, (mass, response, "uncertainty"))
    text.refuse(mass, ((masses < 1) | (masses % 1 != 0)).fill_null(True), "must be a whole mass")
    text.refuse(response, (responses < 0).fill_null(True), "must be a number, 0 or more")
    beyond = ~uncertainty.is_between(0, 1).fill_null(True)
    text.refuse("uncertainty", beyond, "must be from 0 to 1, such as 0.1 for 10%")
    instrument = text.cells["instrument"].str.to_lowercase()
    unknown = ~instrument.is_in(_INSTRUMENTS).fill_null(True)
    text.refuse("instrument", unknown, f"must be one of {', '.join(_INSTRUMENTS)}, or empty")
    return pl.DataFrame(
        {
            "species": [spelled(name) for name in text.cells[species]],
            "mass_per_charge": masses,
            "response": responses,
            "uncertainty": uncertainty,
            "instrument": instrument,
        }
    )
