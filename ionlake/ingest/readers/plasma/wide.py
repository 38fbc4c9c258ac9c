"""Plasma tables as they come, a column per quantity: from a CSV file or through a PDS3 label."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import read_converted
from ionlake.ingest.csv.header import find_header
from ionlake.ingest.labels import read_product
from ionlake.ingest.pds3 import Label
from ionlake.ingest.pds3.objects import table_objects
from ionlake.ingest.pds3.structure import Structures
from ionlake.ingest.readers.plasma.long_form import Measured, WideTable
from ionlake.ingest.readers.plasma.origin import (
    INSTRUMENT_KEYWORDS,
    PRODUCT_KEYWORDS,
    may_be_ours,
    refuse_if_foreign,
    said,
)
from ionlake.ingest.readers.plasma.quantities import is_plasma_header, match_column, time_column
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.findings import Conflict, Findings
from ionlake.ingest.text.names import frame_names
from ionlake.ingest.text.utc import UTC

_INSTRUMENT_COLUMNS = ("instrument", "instrument_id", "source", "sensor")
_ORIGIN_COLUMNS = ("mission", "spacecraft", "host", "target", *_INSTRUMENT_COLUMNS)
_STATED_FILL = re.compile(
    r"(?:fill|missing)[\w ]{0,12}?\s*(?:[=:]|\bis)\s*([+-]?\d+\.?\d*(?:e[+-]?\d+)?)", re.IGNORECASE
)


def is_plasma_label(label: Label) -> bool:
    """Whether the label describes a timed plasma quantity that may be Cassini's."""
    if not may_be_ours(label):
        return False
    structures = Structures(label.path)
    for table in table_objects(label):
        with suppress(Conflict, InputError):  # the general reader reports what is wrong
            fields = structures.expanded(table.block, Findings()).children
            names = {(field.get("NAME") or "").lower(): field.get("DATA_TYPE") for field in fields}
            timed = any((kind or "").upper() == "TIME" for kind in names.values())
            named = time_column(names)
            timed |= named is not None and (names[named] or "").upper() in ("CHARACTER", "DATE")
            if timed and any(map(match_column, names)):
                return True
    return False


def read_csv_table(source: Source, product: RawProduct) -> WideTable:
    """The table of a file with a header and no label."""
    table = read_converted(source.path, is_plasma_header, _typed)
    rows, lines = table.cells, source.head.split("\n")
    title = "\n".join(lines[: found[1]]) if (found := find_header(lines, is_plasma_header)) else ""
    telling = rows.select(pl.selectors.by_name(*_ORIGIN_COLUMNS, require_all=False).cast(pl.String))
    in_cells = [cell for column in telling for cell in column.drop_nulls().unique()[:100]]
    refuse_if_foreign(source.path, title, [" ".join([source.path.name, *rows.columns]), *in_cells])
    others = rows.columns[1:]
    kept_as = frame_names(others, (TIME.name, PRODUCT.name))
    columns = [
        Column(new, "", table.units[old], "A column of the source table.")
        for old, new in zip(others, kept_as, strict=True)
    ]
    rows.columns = [TIME.name, *kept_as]
    product.warnings.extend(table.warnings)
    fills = [float(fill) for fill in _STATED_FILL.findall(title)]
    return _wide(rows, columns, [title, source.path.name], fills)


def _typed(text: TextTable) -> pl.DataFrame:
    """The times, then the other columns as numbers or text."""
    time_name = time_column(text.names)
    assert time_name is not None  # the header was chosen for having one
    if time_name != "date" and "date" in text.names:
        _join_date(text, time_name)
    time, others = text.times(time_name), [name for name in text.names if name != time_name]
    return pl.DataFrame(
        [time, *(text.numbers(n) if match_column(n) else text.inferred(n) for n in others)]
    )


def read_labelled_tables(label: Label, path: Path, product: RawProduct) -> list[WideTable]:
    """Each table of a label. `path` is the file to name in errors."""
    from ionlake.ingest.readers.generic import lake_frame

    read = read_product(label)
    if not read.tables:
        raise InputError(path, "; ".join(read.failures))
    product.warnings.extend(read.warnings)
    product.failures.extend(read.failures)
    evidence = [said(label, INSTRUMENT_KEYWORDS), said(label, PRODUCT_KEYWORDS)]
    evidence += [said(label, ("DESCRIPTION", "NOTE")), label.path.name]
    tables = []
    for table in read.tables.values():
        rows, described = lake_frame(table)
        stamps = [name for name, dtype in rows.schema.items() if dtype == UTC]
        time_name = time_column(stamps) or next(iter(stamps), None) or time_column(rows.columns)
        time = pl.Series(TIME.name, [None] * rows.height, UTC)
        if time_name in stamps:
            time = rows[time_name]
        elif time_name and rows[time_name].dtype == pl.String:
            unknown_lines = pl.Series([None] * rows.height, dtype=pl.Int64)
            time = TextTable(path, rows, {}, unknown_lines).times(time_name)
        else:
            time_name = None
        others = [column for column in described if column.name != time_name]
        names = frame_names((column.name for column in others), (TIME.name, PRODUCT.name))
        rows = pl.DataFrame(
            [time.alias(TIME.name)]
            + [rows[column.name].alias(name) for column, name in zip(others, names, strict=True)]
        )
        columns = [replace(column, name=name) for column, name in zip(others, names, strict=True)]
        tables.append(_wide(rows, columns, evidence, []))
    return tables


def _join_date(text: TextTable, time_name: str) -> None:
    """A spreadsheet may have the date in one column and the time of day in another."""
    if text.cells[time_name].str.contains(r"^\d\d?:\d\d").all():
        joined = pl.concat_str("date", time_name, separator=" ").alias(time_name)
        text.cells = text.cells.with_columns(joined).drop("date")


def _wide(
    rows: pl.DataFrame, columns: list[Column], evidence: list[str], fills: list[float]
) -> WideTable:
    texts = [column for column in rows if column.dtype == pl.String]
    by_row = [column for column in texts if column.name in _INSTRUMENT_COLUMNS]
    measured = [
        Measured(column, match, [*by_row, column.meaning, *evidence], fills)
        for column in columns
        if (match := match_column(column.name))
    ]
    return WideTable(rows, columns, measured)
