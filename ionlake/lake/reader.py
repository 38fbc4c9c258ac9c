"""Reads columns back from a lake file."""

import io
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import IO

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.definitions.types import polars_schema
from ionlake.lake.footer import checksum_on_disk, read_intact
from ionlake.lake.records import FileRecord


def read_rows(root: Path, file: FileRecord, table: Table, names: Sequence[str]) -> pl.DataFrame:
    """`read_columns` of a file of the lake, packed or not, once its checksum is found right."""
    if not file.pack:
        return read_columns(io.BytesIO(read_intact(root / file.path)), file, table, names)
    if not checksum_on_disk(root / file.pack, remember=True):
        read_intact(root / file.pack)  # says what is wrong with it
    with (root / file.pack).open("rb") as pack:
        return read_columns(pack, file, table, names)


def read_columns(
    holder: IO[bytes], file: FileRecord, table: Table, names: Sequence[str]
) -> pl.DataFrame:
    """The named columns, with partition keys restored from the path and newer columns null."""
    absent = [column.name for column in table.stored_columns if column.since > file.format]
    stored = [name for name in names if name not in (*table.partitions, *absent)]
    scan = pl.scan_parquet(holder, hive_partitioning=False).select(stored or pl.first())
    rows = (scan.slice(file.first_row, file.rows) if file.pack else scan).collect()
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
    """These columns of the table, empty."""
    return _empty(table)[list(names)]


@lru_cache(maxsize=64)
def _empty(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=polars_schema(table.columns))
