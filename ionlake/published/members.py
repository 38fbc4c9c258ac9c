"""Reads products' files back out of an ordinary or a published lake, packed or not."""

import io
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import polars as pl

from ionlake.errors import LakeError
from ionlake.lake.footer import MemberFooter, members_in, read_intact
from ionlake.lake.records import FileRecord
from ionlake.lake.snapshot import Snapshot
from ionlake.lake.writer import ROW_GROUP_ROWS
from ionlake.published.catalog import PublishedSnapshot


class Member(NamedTuple):
    """One file of a product."""

    file: FileRecord
    footer: MemberFooter
    rows: pl.DataFrame


def in_stored_order(files: Iterable[FileRecord]) -> list[FileRecord]:
    """By folder and then by time, with the members of a pack together."""
    by_holder: dict[str, list[FileRecord]] = {}
    for file in sorted(files, key=lambda file: (file.folder, file.start or 0, file.path)):
        by_holder.setdefault(file.pack or file.path, []).append(file)
    return [f for own in by_holder.values() for f in sorted(own, key=lambda file: file.position)]


def members(lake: Snapshot, files: Iterable[FileRecord]) -> Iterator[Member]:
    """The files, which must be `in_stored_order`, each once its checksum is found right."""
    for path, own in groupby(files, key=lambda file: file.pack or file.path):
        inside = list(own)
        if isinstance(lake, PublishedSnapshot):
            content = lake.reader.whole(path)
        else:
            checksum = lake.catalog.holder_of(inside[0]).checksum
            content = read_intact(lake.folder.root / lake.locate(path), checksum)
        try:
            yield from _members_of(content, inside)
        except (LookupError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
            raise LakeError(f"{path} is not as ionlake writes it ({error})") from None


def _members_of(content: bytes, files: list[FileRecord]) -> Iterator[Member]:
    """Decodes many small members at a time, but never a whole large pack."""
    footers, scan = members_in(content), pl.scan_parquet(io.BytesIO(content))
    block, start = None, 0
    for file in files:
        if block is None or file.first_row + file.rows > start + block.height:
            start = file.first_row
            block = scan.slice(start, max(file.rows, ROW_GROUP_ROWS)).collect()
        rows = block.slice(file.first_row - start, file.rows)
        if rows.height != file.rows:
            raise ValueError(f"it lacks rows of {file.product}")
        yield Member(file, footers[file.position], rows)
