"""Finds products that hold the same measurements.

`ingest` never lets that happen, but a catalog restored from the files of two copies can: a removed
product comes back beside the one that took its place.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.lake.reader import read_columns
from ionlake.lake.records import FileRecord


def shared_measurements(
    files: Iterable[FileRecord], tables: Mapping[str, Table], locate: Callable[[str], Path]
) -> Counter[tuple[str, str]]:
    """How many measurements each pair of products shares. It reads files that overlap in time."""

    @lru_cache(maxsize=8)
    def keys(file: FileRecord) -> pl.DataFrame:
        with locate(file.pack or file.path).open("rb") as holder:
            return read_columns(
                holder, file, tables[file.table], tables[file.table].measurement_key
            )

    shared: Counter[tuple[str, str]] = Counter()
    earlier: list[FileRecord] = []
    keyed = (f for f in files if f.rows and f.table in tables and tables[f.table].measurement_key)
    for file in sorted(keyed, key=lambda each: (each.table, each.span)):
        earlier = [each for each in earlier if each.table == file.table and each.touches(file.span)]
        for other in (each for each in earlier if each.product != file.product):
            # A missing or damaged file is reported as that.
            with suppress(OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
                both = keys(file).join(keys(other), keys(file).columns, "semi", nulls_equal=True)
                first, second = sorted((file.product, other.product))
                shared[first, second] += both.height
        earlier.append(file)
    return +shared
