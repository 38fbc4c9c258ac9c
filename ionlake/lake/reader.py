"""Reads columns back from a lake file."""

import io
from collections.abc import Sequence

import polars as pl

from ionlake.lake.columns import Table
from ionlake.lake.records import FileRecord
from ionlake.lake.types import polars_schema


def read_columns(
    content: bytes, file: FileRecord, table: Table, names: Sequence[str]
) -> pl.DataFrame:
    """The named columns, with partition keys restored from the path and newer columns null."""
    absent = [column.name for column in table.stored_columns if column.since > file.format]
    stored = [name for name in names if name not in (*table.partitions, *absent)]
    rows = pl.read_parquet(io.BytesIO(content), columns=stored or [0])
    if len(stored) == len(names):
        return rows
    types = polars_schema(table.columns)
    keys = {
        name: pl.lit(value, pl.String).str.to_date()
        if types[name] == pl.Date
        else pl.lit(value).cast(types[name])
        for name, value in (file.partition | dict.fromkeys(absent)).items()
    }
    return rows.with_columns(**keys).select(names)


def no_rows(table: Table, names: Sequence[str]) -> pl.DataFrame:
    types = polars_schema(table.columns)
    return pl.DataFrame(schema={name: types[name] for name in names})
