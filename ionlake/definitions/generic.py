"""Tables of no known instrument, and the names of their views."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table

ADDED_TIME = "Time of the row, UTC, from"  # starts the meaning of a `time` that ionlake adds

_NAME_LENGTH, _OBJECT_LENGTH, _HASH_LENGTH = 60, 24, 8
_READABLE_LENGTH = 120
_NO_DATA_SET = "labels that name no data set"
_MEANING = re.compile(rf"(.*?) of (?:the data set (.*)|{_NO_DATA_SET})\.", re.DOTALL)


def generic_table(data_set: str, kind: str, columns: Sequence[Column]) -> Table:
    """The table for one layout of an object in a data set."""
    origin = f"the data set {data_set}" if data_set else _NO_DATA_SET
    return Table(_layout_name(data_set, kind, columns), f"{kind} of {origin}.", (*columns, PRODUCT))


def readable_name(table: Table) -> str | None:
    """The view that holds all layouts of the table's data set and object; None for other tables."""
    if (origin := _origin(table)) is None:
        return None
    data_set, kind = (_identifier(each, _READABLE_LENGTH) for each in origin)
    return _joined(data_set, kind or "table")


def former_name(table: Table) -> str | None:
    """The table in which format 1 put a product of this layout if it found no times in it."""
    origin, columns = _origin(table), table.columns[:-1]
    if origin is None or all(column.type != TIME.type for column in columns):
        return None
    as_text = [
        replace(c, name="archive_time" if c.name == TIME.name else c.name, type="VARCHAR")
        if c.type == TIME.type
        else c
        for c in columns
        if not is_added_time(c)
    ]
    return _layout_name(*origin, as_text)


def is_added_time(column: Column) -> bool:
    """Whether this is a `time` that ionlake added, not a column of the archive."""
    return column.name == TIME.name and column.meaning.startswith(ADDED_TIME)


def _origin(table: Table) -> tuple[str, str] | None:
    """A general table's data set and object, which format 1 kept only in its description."""
    described = _MEANING.fullmatch(table.meaning)
    if described is None or table.group or not re.search(r"_[0-9a-f]{8}$", table.name):
        return None
    return described[2] or "", described[1]


def _layout_name(data_set: str, kind: str, columns: Sequence[Column]) -> str:
    """The hash keeps layouts apart, and apart from every built-in view."""
    described = [data_set, kind, [(column.name, column.type, column.unit) for column in columns]]
    digest = hashlib.sha256(json.dumps(described).encode()).hexdigest()[:_HASH_LENGTH]
    ending = f"{_identifier(kind, _OBJECT_LENGTH) or 'table'}_{digest}"
    return _joined(_identifier(data_set, _NAME_LENGTH - len(ending) - 3), ending)


def _joined(start: str, ending: str) -> str:
    return f"{'d_' if start[:1].isdigit() else ''}{start or 'pds3'}_{ending}"


def _identifier(text: str, length: int) -> str:
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:length].rstrip("_")
