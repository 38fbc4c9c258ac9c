"""Tables for the columns of a file that its instrument's own table has no place for."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table
from ionlake.definitions.types import POLARS_TYPES

_TYPE_NAMES = {dtype: name for name, dtype in POLARS_TYPES.items()}


def side_table(
    group: str,
    meaning: str,
    columns: Sequence[Column],
    rows: pl.DataFrame,
    partitions: Sequence[Column] = (),
) -> Table:
    """Files of one layout share a table. A column without a type takes the one it has in `rows`."""
    typed = [replace(c, type=c.type or _TYPE_NAMES[rows[c.name].dtype]) for c in columns]
    layout = repr([(column.name, column.type, column.unit) for column in typed])
    return Table(
        f"{group}_{hashlib.sha256(layout.encode()).hexdigest()[:8]}",
        meaning,
        (TIME, PRODUCT, *typed, *partitions),
        partitions=tuple(column.name for column in partitions),
        group=group,
    )
