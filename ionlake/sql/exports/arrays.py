"""A result as plain numpy arrays, which is all that netCDF, CDF, FITS and their like can hold.

Every column becomes booleans, integers, floats, times or text, with a mask for its nulls. A list
gains a dimension. Where that would lose something, a second column keeps it.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ionlake.sql.definitions import identifier
from ionlake.sql.output import Rows, columns_of
from ionlake.sql.results import Notes
from ionlake.sql.session import Relation

# By DuckDB's name. FITS and VOTable have neither signed bytes nor unsigned integers.
_PLAIN_TYPES = {
    **dict.fromkeys(("tinyint", "utinyint", "smallint"), "SMALLINT"),
    **dict.fromkeys(("usmallint", "integer"), "INTEGER"),
    **dict.fromkeys(("uinteger", "bigint"), "BIGINT"),
    **dict.fromkeys(("ubigint", "hugeint", "uhugeint"), "DECIMAL(38,0)"),
    **dict.fromkeys(("date", "timestamp", "timestamp_s", "timestamp_ms"), "TIMESTAMP"),
    "timestamp_ns": "TIMESTAMP",
    "timestamp with time zone": "TIMESTAMPTZ",
    "boolean": "BOOLEAN",
    "float": "FLOAT",
    "double": "DOUBLE",
}
_YEARS_1_TO_9999 = np.datetime64("0001-01-01", "us"), np.datetime64("10000-01-01", "us")


@dataclass(frozen=True)
class Array:
    """One column. `values` and `nulls` have the same shape, with the rows first."""

    name: str
    unit: str
    meaning: str
    values: NDArray[Any]
    nulls: NDArray[np.bool_]

    @property
    def kind(self) -> str:
        """numpy's letter: b for booleans, i, f, M for times, or U for text."""
        return self.values.dtype.kind

    def as_integers(self) -> "Array":
        """Booleans as 0 and 1, for a format whose booleans cannot be null."""
        return replace(self, values=self.values.astype(np.int16))

    def as_iso_text(self) -> "Array":
        """Times as ISO 8601 text, for a format that has no type for them."""
        text = np.datetime_as_string(self.values, "us").astype("U26")
        return replace(self, values=np.where(self.nulls, "", text))

    def unused_integer(self) -> Any:
        """The lowest value of its type that it does not hold, to stand for null."""
        lowest, held = np.iinfo(self.values.dtype).min, self.values[~self.nulls]
        while (held == lowest).any():
            lowest += 1
        return self.values.dtype.type(lowest)

    def filled(self, fill: Any) -> NDArray[Any]:
        """The values, with `fill` for each null."""
        return np.where(self.nulls, fill, self.values).astype(self.values.dtype)


def arrays_of(rows: Rows, notes: Notes) -> list[Array]:
    """Runs the query if it has not run yet."""
    durations = set()

    def plain(relation: Relation) -> Relation:
        selected = []
        for (at, name, kind), full in zip(columns_of(relation), relation.types, strict=True):
            if kind == "interval":
                durations.add(name)
            selected.append(f"{_plain_value(at, full)} AS {identifier(name)}")
        return relation.project(", ".join(selected))

    table = rows(plain).to_arrow_table()
    arrays: list[Array] = []
    for column, chunks in zip(notes.about(table.column_names), table.columns, strict=True):
        unit = "s" if column.name in durations else column.unit
        arrays += _arrays(column.name, unit, column.meaning, chunks.combine_chunks())
    own = [array for array in arrays if array.name in table.column_names]
    return renamed(own + [a for a in arrays if not any(a is each for each in own)], str)


def renamed(arrays: Sequence[Array], allowed: Callable[[str], str]) -> list[Array]:
    """The arrays under names that a format allows, and that differ in more than letter case."""
    taken: set[str] = set()
    # Names that need no change are given out first, so that each keeps its own.
    order = sorted(range(len(arrays)), key=lambda n: allowed(arrays[n].name) != arrays[n].name)
    names = {n: unused_name(allowed(arrays[n].name), taken) for n in order}
    return [replace(array, name=names[number]) for number, array in enumerate(arrays)]


def unused_name(wanted: str, taken: set[str]) -> str:
    """The name, with a number if it is among those taken in small letters. It is added to them."""
    name, number = wanted, 1
    while name.lower() in taken:
        name, number = f"{wanted}_{number}", number + 1
    taken.add(name.lower())
    return name


def ascii_text(text: str) -> str:
    """The text with a backslash escape for each character that is not printable ASCII."""
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)


def _plain_value(value: str, kind: Any) -> str:
    """SQL for the value in a plain type, or in lists of one. Anything nested otherwise is JSON."""
    if kind.id == "interval":
        return f"epoch({value})"
    depth = 0
    while kind.id in ("list", "array"):
        kind, depth = kind.children[0][1], depth + 1
    if kind.id in ("struct", "map", "union"):
        return f"to_json({value})::VARCHAR"
    plain = _PLAIN_TYPES.get(kind.id, "VARCHAR")
    if kind.id == "decimal":
        plain = "DOUBLE" if dict(kind.children)["scale"] else "DECIMAL(38,0)"
    return f"{value}::{plain}{'[]' * depth}"


def _arrays(name: str, unit: str, meaning: str, column: Any) -> Iterator[Array]:
    """The column's array, and those that keep what it cannot."""
    try:
        values, nulls = _padded(column)
    except ValueError:
        yield from _arrays(name, "", meaning, as_json(column.to_pylist()))
        return
    yield Array(name, unit, meaning, values, nulls)
    if values.ndim > 1:
        lengths, missing = _padded(pc.list_value_length(column))
        if (lengths != values.shape[1]).any():
            about = f"Number of items in `{name}`, which is padded with nulls."
            yield Array(f"{name}_length", "", about, lengths, missing)
    elif values.dtype.kind == "U" and nulls.any() and (values[~nulls] == "").any():
        about = f"`{name}` is null rather than empty."
        yield Array(f"{name}_is_null", "", about, nulls, np.zeros_like(nulls))


def as_json(values: Sequence[Any]) -> Any:
    """An Arrow array of each value's JSON."""
    texts = [None if v is None else json.dumps(v, default=str, ensure_ascii=False) for v in values]
    return pa.array(texts, pa.string())


def _padded(column: Any, may_be_ragged: bool = True) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Values and nulls, with short lists padded. Lists in lists must be equal in length."""
    if not hasattr(column.type, "value_type"):
        return _scalars(column)
    lengths = pc.list_value_length(column).fill_null(0).to_numpy()
    width = int(lengths.max(initial=1))
    if not may_be_ragged and (lengths != width).any():
        raise ValueError("its inner lists differ in length")
    items, item_nulls = _padded(column.flatten(), may_be_ragged=False)
    shape = (len(column), width, *items.shape[1:])
    values, nulls = np.zeros(shape, items.dtype), np.ones(shape, bool)
    held = np.arange(width) < lengths[:, None]
    values[held], nulls[held] = items, item_nulls
    return values, nulls


def _scalars(column: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    nulls = column.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_decimal(column.type):
        try:
            column = column.cast(pa.int64())
        except pa.ArrowInvalid:  # digits are all that can hold it exactly
            column = column.cast(pa.string())
    if pa.types.is_timestamp(column.type):
        times = column.cast(pa.int64()).fill_null(0).to_numpy().astype("datetime64[us]")
        beyond = ~((times >= _YEARS_1_TO_9999[0]) & (times < _YEARS_1_TO_9999[1]))  # 'infinity'
        return np.where(beyond, np.datetime64(0, "us"), times), nulls | beyond
    if "string" in str(column.type):
        return np.array(column.fill_null("").to_pylist(), str), nulls
    zero = pa.scalar(0).cast(column.type)
    return np.array(column.fill_null(zero).to_numpy(zero_copy_only=False)), nulls
