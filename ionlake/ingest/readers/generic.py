"""PDS tables of no known instrument: one lake table for each data set, object and layout."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column
from ionlake.definitions.generic import ADDED_TIME, generic_table
from ionlake.definitions.types import POLARS_TYPES, polars_type
from ionlake.errors import InputError
from ionlake.ingest.files import editions
from ionlake.ingest.labels import read_product
from ionlake.ingest.pds3 import Label, has_tables, structure_files
from ionlake.ingest.readers.row_time import datings, row_times
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.findings import Findings
from ionlake.ingest.text.names import unique_names

if TYPE_CHECKING:
    import pyarrow as pa

_LAKE_TYPES = {dtype: name for name, dtype in POLARS_TYPES.items()} | {
    pl.UInt8(): "SMALLINT",
    pl.UInt16(): "INTEGER",
    pl.UInt32(): "BIGINT",
    pl.UInt64(): "DECIMAL(20,0)",
}


def recognises(source: Source) -> bool:
    return source.label is not None and has_tables(source.label)


def read(source: Source) -> RawProduct:
    label = source.label
    if label is None:
        raise InputError(source.path, "it has no PDS3 or PDS4 label")
    return read_labelled(label, source)


def read_labelled(label: Label, source: Source) -> RawProduct:
    """The product of a label, with every table that it describes."""
    formats = structure_files(label)
    version = editions.version(label)
    raw = RawProduct(
        name=label.stem,
        parts=(),
        # Without a version, only the folder tells a correction from a namesake.
        identity=editions.identity(label, with_folder=not version),
        version=version,
        qualifier=editions.label_digest(label, formats),
        archived_sha256=editions.archived_sha256(label, source.data),
        former_identity=editions.identity(label, with_folder=True),
        former_qualifiers=[editions.label_digest(label, formats, end) for end in (None, b"\n")],
        also_read=formats,
    )
    raw.parts = _parts(label, raw)
    return raw


def lake_frame(table: "pa.Table") -> tuple[pl.DataFrame, tuple[Column, ...]]:
    """A PDS3 table with unique lower-case names and the lake's types, and its definitions.

    The lake's own columns keep their names: PRODUCT becomes `archive_product`, and a TIME that is
    not a timestamp becomes `archive_time`.
    """
    numbered = table.rename_columns([str(index) for index in range(table.num_columns)])
    series = pl.DataFrame(numbered).get_columns()
    types = [_lake_type(each.dtype) for each in series]
    names = unique_names(map(_lake_name, table.column_names, types))
    columns = []
    for field, name, type_name in zip(table.schema, names, types, strict=True):
        notes = {key.decode(): value.decode() for key, value in (field.metadata or {}).items()}
        meaning = notes.get("description") or f"{field.name}, which the label does not describe."
        if "scaling_factor" in notes:
            meaning += f" Stored value * {notes['scaling_factor']} + {notes['offset']}."
        unit = "" if type_name == TIME.type else notes.get("unit", "")
        columns.append(Column(name, type_name, unit, meaning))
    # A list, because polars takes a generator for rows, a thousand at a time.
    frame = pl.DataFrame(
        [
            each.cast(polars_type(column.type)).alias(column.name)
            for each, column in zip(series, columns, strict=True)
        ]
    )
    return frame, tuple(columns)


def _lake_type(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.List):
        return _lake_type(pl.Series(dtype=dtype.inner).dtype) + "[]"
    return _LAKE_TYPES[dtype]


def _lake_name(name: str, type_name: str) -> str:
    name = name.lower()
    if name == "*" or name.startswith("^"):  # polars would take it for a pattern
        name = f"_{name}"
    reserved = name == PRODUCT.name or (name == TIME.name and type_name != TIME.type)
    return f"archive_{name}" if reserved else name


def _parts(label: Label, raw: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    product = read_product(label)
    if not product.tables:
        raise InputError(label.path, "; ".join(product.failures))
    raw.warnings += product.warnings
    raw.failures += product.failures
    frames: dict[str, list[pl.DataFrame]] = {}
    kinds = [table.schema.metadata[b"object"].decode() for table in product.tables.values()]
    for (name, table), kind in zip(product.tables.items(), kinds, strict=True):
        findings = Findings()
        frame, columns = _dated(*lake_frame(table), findings)
        raw.warnings += [f"{name}: {message}" for message in findings.messages()]
        if kinds.count(kind) > 1:  # they may share a lake table, and must stay distinguishable
            key = unique_names([*frame.columns, "object"])[-1]
            frame = frame.with_columns(pl.Series(key, [name]).new_from_index(0, frame.height))
            columns += (Column(key, "VARCHAR", "", "Which of the label's objects holds the row."),)
        layout = generic_table(editions.data_set(label), kind, columns)
        raw.layouts[layout.name] = layout
        frames.setdefault(layout.name, []).append(frame)
    yield {name: pl.concat(each) for name, each in frames.items()}


def _dated(
    frame: pl.DataFrame, columns: tuple[Column, ...], findings: Findings
) -> tuple[pl.DataFrame, tuple[Column, ...]]:
    """The table with `time` as its first column, if it has none and its columns can give one."""
    ways = datings(frame.schema, {column.name: column.meaning for column in columns})
    if TIME.name in frame.columns or not ways:
        return frame, columns
    others = f" (if that holds none, from {' or '.join(map(str, ways[1:]))})" * (len(ways) > 1)
    time = replace(TIME, meaning=f"{ADDED_TIME} {ways[0]}{others}.")
    return frame.insert_column(0, row_times(frame, ways, findings)), (time, *columns)
