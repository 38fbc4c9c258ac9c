"""Packs: Parquet files that hold the rows of many small files of one partition, end to end.

Each member stays a file of its product in the catalog. The pack's footer keeps the members' own
footers, so a member can be written out again as it was.
"""

import io
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import IO

import polars as pl
from polars.io.plugins import register_io_source

from ionlake.definitions.columns import PRODUCT, Table
from ionlake.definitions.types import polars_schema
from ionlake.lake.footer import (
    MEMBERS_KEY,
    RECORD_KEY,
    MemberFooter,
    members_in,
    members_text,
    read_intact,
)
from ionlake.lake.format import FORMAT_VERSION
from ionlake.lake.records import FileRecord, Repacked, span_of
from ionlake.lake.writer import write_file

# Our choices, which bound the memory that a pack of any size takes to write.
_BATCH_ROWS = 16_384
_ROW_GROUP_ROWS = 65_536


@dataclass(frozen=True)
class PackJob:
    """Files of one folder, packs or not, whose members are to be stored anew."""

    root: Path
    staging: Path
    table: Table
    sources: list[tuple[FileRecord, list[FileRecord]]]  # each with its members, in row order
    apart: frozenset[str] = field(default_factory=frozenset)  # these products get their own files


def repack(job: PackJob) -> Repacked:
    """Stages one pack of all members but those `apart`, and a file for each of those."""
    result = Repacked([source.path for source, _ in job.sources])
    table = job.table.as_of(max(source.format for source, _ in job.sources))
    kept: list[tuple[FileRecord, MemberFooter]] = []
    contents: list[tuple[bytes, int]] = []
    for source, files in job.sources:
        content = read_intact(job.root / source.path, source.checksum)
        members = list(zip(files, members_in(content), strict=True))
        kept += [pair for pair in members if pair[0].product not in job.apart]
        contents.append((content, source.rows))
        leaving = {file.path for file in files if file.product in job.apart}
        for file, staged in _own_files(job.staging, table, content, members, leaving):
            result.files.append(file)
            result.paths[file.path] = staged
    if kept:
        rows_kept = _streamed(table, contents, job.apart)
        _write_pack(job.staging, table, rows_kept, kept, result)
    return result


def _streamed(
    table: Table, contents: Sequence[tuple[bytes, int]], left_out: Collection[str]
) -> pl.LazyFrame:
    """The rows of these files but for some products. polars' own scan would hold most at once."""
    schema = polars_schema(table.stored_columns)

    def batches(wanted: list[str] | None, *_: object) -> Iterator[pl.DataFrame]:
        names = wanted or list(schema)
        for rows in _in_batches(contents, list(dict.fromkeys([*names, PRODUCT.name]))):
            kept = rows.filter(~rows[PRODUCT.name].is_in(sorted(left_out))) if left_out else rows
            yield kept.select(names)

    return register_io_source(batches, schema=schema)


def _in_batches(contents: Iterable[tuple[bytes, int]], names: list[str]) -> Iterator[pl.DataFrame]:
    """The rows of these files, each given with its row count, a few thousand at a time."""
    import pyarrow.parquet as pq

    for is_large, files in groupby(contents, key=lambda file: file[1] > _BATCH_ROWS):
        small: list[IO[bytes]] = []
        waiting = 0
        for content, rows in files:
            if is_large:
                reader = pq.ParquetFile(io.BytesIO(content), pre_buffer=False)
                batches = reader.iter_batches(_BATCH_ROWS, columns=names, use_threads=False)
                yield from map(pl.DataFrame, batches)
                continue
            small.append(io.BytesIO(content))
            waiting += rows
            if waiting >= _BATCH_ROWS:
                yield pl.scan_parquet(small, hive_partitioning=False).select(names).collect()
                small, waiting = [], 0
        if small:
            yield pl.scan_parquet(small, hive_partitioning=False).select(names).collect()


def extracted(
    root: Path,
    staging: Path,
    table: Table,
    pack: FileRecord,
    files: Sequence[FileRecord],
    paths: Collection[str],
) -> Iterator[tuple[FileRecord, Path]]:
    """Stages a file of its own for each of the pack's `files` that has one of these paths."""
    content = read_intact(root / pack.path, pack.checksum)
    members = list(zip(files, members_in(content), strict=True))
    return _own_files(staging, table.as_of(pack.format), content, members, paths)


def _own_files(
    staging: Path,
    table: Table,
    content: bytes,
    members: Sequence[tuple[FileRecord, MemberFooter]],
    paths: Collection[str],
) -> Iterator[tuple[FileRecord, Path]]:
    """Stages the members with these paths, reading a row group's worth at a time."""
    block, block_start = pl.DataFrame(), 0
    for file, member in members:
        if file.path in paths:
            if file.first_row + file.rows > block_start + block.height or not block.width:
                block_start, count = file.first_row, max(file.rows, _ROW_GROUP_ROWS)
                block = pl.scan_parquet(io.BytesIO(content)).slice(block_start, count).collect()
            rows = block.slice(file.first_row - block_start, file.rows)
            stored, staged = write_file(staging, table, rows, file, member.as_footer())
            yield stored.unpacked(), staged


def _write_pack(
    staging: Path,
    table: Table,
    rows: pl.LazyFrame,
    members: Sequence[tuple[FileRecord, MemberFooter]],
    result: Repacked,
) -> None:
    """Stages the pack and adds it, with its members' new records, to `result`."""
    files = [file for file, _ in members]
    footers = members_text([member._replace(content=file.content) for file, member in members])
    # Named for its content, a pack never replaces another under a reader's hands.
    name = f"{files[0].product}@pack-{sha256(footers.encode()).hexdigest()[:8]}.parquet"
    path, count = f"{files[0].folder}/{name}", sum(file.rows for file in files)
    start, stop = span_of(files) or (None, None)
    pack = FileRecord(path, "", 0, count, start, stop, format=table.since)
    record = json.dumps({"format": FORMAT_VERSION, "file": pack.for_footer()})
    footer = {RECORD_KEY: record, MEMBERS_KEY: footers}
    result.pack, result.paths[path] = write_file(
        staging, table, rows, pack, footer, row_group_rows=_ROW_GROUP_ROWS
    )
    result.files += result.pack.holding(files)
