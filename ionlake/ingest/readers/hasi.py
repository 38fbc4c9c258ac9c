"""The reader of HASI's pressure and temperature tables, with or without their labels.

The tables have no header, so their fields are taken by position and checked against what Titan
allows. A table with a label is also stored as the label describes it, like any other PDS table.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from ionlake.definitions.gcms.tables import T0
from ionlake.definitions.hasi import HASI, PRODUCTS
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.header import is_blank, is_data, split_line
from ionlake.ingest.readers import generic
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import refuse_if_larger, text_blocks

Part = dict[str, pl.DataFrame]

_FIELDS = {
    PRODUCTS["PPI"]: ("time", "sensor", "total_pressure", "pressure", "altitude", "speed"),
    PRODUCTS["TEM"]: ("time", "altitude", "temperature", "temperature_error", "sensor"),
}
# A row as archived, by which a renamed file is known.
_ROWS = {
    PRODUCTS["PPI"]: re.compile(r'^ *\d+;"P\d\d"(; *[\d.]+){4} *$', re.MULTILINE),
    PRODUCTS["TEM"]: re.compile(r'^ *\d+(; *[\d.]+){3};"FINE\d" *$', re.MULTILINE),
}
# A spreadsheet that expects commas takes a whole row for one cell, and saves it in quotes.
_ONE_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')
# Wide limits of our own, in the archive's units. They catch another unit or order of fields.
_LIMITS = {
    "time": (1e4, 2e7, "ms from T0"),
    "altitude": (-100, 2e5, "m"),
    "pressure": (100, 2e5, "Pa"),
    "temperature": (50, 250, "K"),
    "temperature_error": (0, 20, "K"),
}
_ALOFT_UNTIL_MS, _ALOFT_ABOVE_M = 8e6, 1000  # the probe was then still about 4 km up
_MAX_BYTES = 2**24  # the archive's tables have about 100 kB


def recognises(source: Source) -> bool:
    return _product_name(source) is not None


def read(source: Source) -> RawProduct:
    name = _product_name(source)
    if name is None:
        raise InputError(source.path, "it is neither HASI's pressure nor its temperature table")
    product = generic.read(source) if source.label else RawProduct(name, ())
    product.name = product.identity = name
    # A copy without a label must not replace one with, whose general view would go with it.
    product.version += bool(source.label) and not source.simulated
    product.parts = _parts(source.path, _FIELDS[name], product, product.parts)
    return product


def _product_name(source: Source) -> str | None:
    if len(source.data) != 1:
        return None
    file_name = source.path.name.upper()
    is_table = source.label or re.search(r"\.(TAB|CSV|TSV|TXT)(\.GZ)?$", file_name)
    for name, row in _ROWS.items():
        if (is_table and file_name.startswith(name)) or (
            not source.label and row.search(source.head[:1000])
        ):
            return name
    return None


def _parts(
    path: Path, fields: tuple[str, ...], product: RawProduct, as_labelled: Iterable[Part]
) -> Iterator[Part]:
    text = _cells(path, fields)
    part = {HASI.name: _measurements(text)}
    product.warnings += text.warnings
    try:
        for tables in as_labelled:
            part |= tables
    except InputError as error:
        product.warnings.append(f"read by position only, as its label does not fit: {error}")
    yield part


def _cells(path: Path, fields: tuple[str, ...]) -> TextTable:
    """The rows as text. Lines above the first row, such as a header that a user added, are left."""
    refuse_if_larger(path, _MAX_BYTES)
    table = TextTable(path, pl.DataFrame(), {}, pl.Series())
    lines = b"".join(text_blocks(path, _MAX_BYTES, table.findings)).decode().split("\n")
    rows: dict[int, list[str | None]] = {}
    for number, line in enumerate(lines, start=1):
        if is_blank(line) or line.startswith("#"):
            continue
        if _ONE_QUOTED_CELL.fullmatch(line):
            line = line[1:-1].replace('""', '"')
        if not rows:
            table.separator = next((mark for mark in ";\t|," if mark in line), " ")
        cells = split_line(line.strip().rstrip(table.separator), table.separator)
        if not rows and sum(map(is_data, cells)) < 2:
            continue
        if len(cells) != len(fields):
            cause = f"it has {len(cells)} fields, where HASI has {len(fields)}: {', '.join(fields)}"
            raise InputError(path, cause, number)
        rows[number] = [cell or None for cell in cells]
    if not rows:
        raise InputError(path, "it holds no row of a HASI table")
    cells_by_row = pl.DataFrame(list(rows.values()), dict.fromkeys(fields, pl.String), orient="row")
    return replace(table, cells=cells_by_row, lines=pl.Series(list(rows)))


def _measurements(text: TextTable) -> pl.DataFrame:
    values = pl.DataFrame(text.numbers(name) for name in _LIMITS if name in text.names)
    text.refuse("time", values["time"].is_null(), "is not a time, in ms from T0")
    for column in values:
        low, high, unit = _LIMITS[column.name]
        cause = f"is outside {low:,.0f} to {high:,.0f} {unit}; keep the archive's units and order"
        text.refuse(column.name, ~column.is_between(low, high), cause)
    too_low = (values["time"] < _ALOFT_UNTIL_MS) & (values["altitude"] < _ALOFT_ABOVE_M)
    text.refuse("altitude", too_low, "is too low for that time; the altitude must be in metres")
    conflicts = values["time"].is_first_distinct() != values.to_struct().is_first_distinct()
    text.refuse("time", conflicts, "recurs with other values")

    def given(name: str) -> pl.Expr:
        return pl.col(name) if name in values.columns else pl.lit(None, pl.Float64)

    return values.select(
        time=pl.lit(T0) + pl.duration(microseconds=(pl.col("time") * 1000).round()),
        seconds_from_t0=(pl.col("time") / 1000).round(9),
        sensor=text.cells["sensor"],
        altitude_km=(pl.col("altitude") / 1000).round(9),
        pressure_hpa=(given("pressure") / 100).round(9),
        temperature_k=given("temperature"),
        temperature_err_k=given("temperature_error"),
    )
