"""PDS3 tables of no known instrument: one lake table for each data set, object and layout."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.labels import read_product
from ionlake.ingest.names import unique_names
from ionlake.ingest.pds3 import Label, has_tables, structure_files
from ionlake.ingest.pds3.block import NOT_GIVEN
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.times import AmbiguousDateError, parse_times
from ionlake.lake.columns import PRODUCT, TIME, Column, Table
from ionlake.lake.types import POLARS_TYPES, polars_type

if TYPE_CHECKING:
    import pyarrow as pa

_LAKE_TYPES = {dtype: name for name, dtype in POLARS_TYPES.items()} | {
    pl.UInt8(): "SMALLINT",
    pl.UInt16(): "INTEGER",
    pl.UInt32(): "BIGINT",
    pl.UInt64(): "DECIMAL(20,0)",
}
# Names of columns that may date a row, best first; and of those that date the file instead.
_TIME_NAMES = (
    r"^(archive_)?time$",
    r"utc|scet|event|observation|mid",
    r"start",
    r"time|date|epoch",
)
_BOOKKEEPING = re.compile(r"creat|releas|receiv|process|publi|generat|modif|deliver|(^|_)ert($|_)")
_NAME_LENGTH, _OBJECT_LENGTH, _HASH_LENGTH = 60, 24, 8


def recognises(source: Source) -> bool:
    return source.label is not None and has_tables(source.label)


def read(source: Source) -> RawProduct:
    label = source.label
    if label is None:
        raise InputError(source.path, "it has no PDS3 or PDS4 label")
    formats = structure_files(label)
    meaning = hashlib.sha256(label.text.encode(errors="replace"))
    for path in formats:
        meaning.update(path.read_bytes())
    version = re.findall(r"\d{1,6}", label.get("PRODUCT_VERSION_ID") or "")
    major, minor = map(int, [*version, "0", "0"][:2])
    raw = RawProduct(
        name=label.stem,
        parts=(),
        identity=_identity(label),
        version=major * 1000 + min(minor, 999),
        qualifier=meaning.hexdigest(),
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
    frame = pl.DataFrame(
        each.cast(polars_type(column.type)).alias(column.name)
        for each, column in zip(series, columns, strict=True)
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
        frame, columns = _with_time(*lake_frame(table))
        if kinds.count(kind) > 1:  # they may share a lake table, and must stay distinguishable
            key = unique_names([*frame.columns, "object"])[-1]
            frame = frame.with_columns(pl.Series(key, [name]).new_from_index(0, frame.height))
            columns += (Column(key, "VARCHAR", "", "Which of the label's objects holds the row."),)
        layout = _layout(_data_set(label), kind, columns)
        raw.layouts[layout.name] = layout
        frames.setdefault(layout.name, []).append(frame)
    yield {name: pl.concat(each) for name, each in frames.items()}


def _with_time(
    frame: pl.DataFrame, columns: tuple[Column, ...]
) -> tuple[pl.DataFrame, tuple[Column, ...]]:
    """`time` repeats the column that dates the rows, which may be CHARACTER in the archive."""
    if TIME.name in frame.columns:
        return frame, columns

    def rank(column: Column) -> int:
        matches = (n for n, pattern in enumerate(_TIME_NAMES) if re.search(pattern, column.name))
        return next(matches, len(_TIME_NAMES))

    for column in sorted(columns, key=rank):
        times = None
        if column.type == TIME.type:
            times = frame[column.name]
        elif column.type == "VARCHAR" and re.search(r"time|utc|scet|date|epoch", column.name):
            times = _as_times(frame[column.name])
        if times is not None and not _BOOKKEEPING.search(column.name):
            time = replace(TIME, meaning=f"Time of the row, UTC, from `{column.name}`.")
            return frame.insert_column(0, times.alias(TIME.name)), (time, *columns)
    return frame, columns


def _as_times(text: pl.Series) -> pl.Series | None:
    """None unless every cell is a time or says that it has none."""
    text = text.fill_null("")
    try:
        times = parse_times(text)["time"]
    except AmbiguousDateError:
        return None
    absent = text.str.to_uppercase().is_in(NOT_GIVEN)
    return times if (times.is_not_null() | absent).all() else None


def _layout(data_set: str, kind: str, columns: tuple[Column, ...]) -> Table:
    """The hash keeps layouts apart, and apart from every built-in view."""
    described = [data_set, kind, [(column.name, column.type, column.unit) for column in columns]]
    digest = hashlib.sha256(json.dumps(described).encode()).hexdigest()[:_HASH_LENGTH]
    ending = f"{_identifier(kind, _OBJECT_LENGTH) or 'table'}_{digest}"
    start = _identifier(data_set, _NAME_LENGTH - len(ending) - 3) or "pds3"
    name = f"{'d_' if start[0].isdigit() else ''}{start}_{ending}"
    origin = f"the data set {data_set}" if data_set else "labels that name no data set"
    return Table(name, f"{kind} of {origin}.", (*columns, PRODUCT))


def _identifier(text: str, length: int) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:length].rstrip("_")


def _data_set(label: Label) -> str:
    """FILE blocks may hold the keyword in place of the label's top level."""
    given = (block.get("DATA_SET_ID") for block in (label.root, *label.root.children))
    return next((each.upper() for each in given if each and each.upper() not in NOT_GIVEN), "")


def _identity(label: Label) -> str | None:
    """No one keyword is unique in real archives, so an edition must agree in all of these.

    A label that lacks any of them replaces only the product that was read from the same path.
    """
    if (identifier := label.get("LOGICAL_IDENTIFIER")) and label.get("PRODUCT_ID"):
        return identifier.upper()  # of PDS4, which makes it unique
    keys = [_data_set(label), label.get("PRODUCT_ID") or "", label.get("START_TIME") or ""]
    if any(key.upper() in NOT_GIVEN for key in keys):
        return None
    path = label.path.resolve()
    return "|".join([*keys, path.parent.name, path.name]).upper()
