"""Writes a copy's tables, laid out so that a query needs few bytes and few requests.

Small files are packed. Row groups are small, so that a filter skips most of a file. In a wide table
the columns that the views use most come first, so that one request gets them all.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.lake.footer import MEMBERS_KEY, RECORD_KEY, MemberFooter, members_text
from ionlake.lake.format import FORMAT_VERSION
from ionlake.lake.records import FileRecord, span_of
from ionlake.lake.writer import write_file
from ionlake.published.members import Member
from ionlake.sql.definitions import Definition, in_dependency_order

# Our choices, measured with benchmarks/published.py. Each row group adds to the footer, which every
# query of the file downloads.
_GROUP_ROWS = 4096
_MOST_GROUPS = 32
_SMALL_ROWS = 50_000
_PACK_ROWS = 250_000
_PACK_MEMBERS = 1000
_WIDE_COLUMNS = 32
_ZSTD_LEVEL = 6  # a copy is written once; higher levels gain under 2% more

_FOLDERS = re.compile(r"(?<![^\s'\"(=])(?:[A-Za-z]:|~)?[/\\](?:[^/\\\s]+[/\\])+")


def in_reading_order(tables: Iterable[Table], known: Mapping[str, Definition]) -> dict[str, Table]:
    """Each table by name. A wide one has its columns ordered by how many views use them."""
    closures = [in_dependency_order([name], known) for name in known]
    used = [frozenset().union(*(each.uses for each in closure)) for closure in closures]
    ordered = {}
    for table in tables:
        is_wide = len(table.columns) > _WIDE_COLUMNS
        views = Counter(word for words in used if is_wide and table.name in words for word in words)
        columns = sorted(table.columns, key=lambda column: -views[column.name])
        ordered[table.name] = replace(table, columns=tuple(columns))
    return ordered


def planned_files(files: Iterable[FileRecord]) -> list[list[FileRecord]]:
    """The members of each file of the copy. The order stays as it is."""
    groups: list[list[FileRecord]] = []
    rows = 0
    for file in files:
        last = groups[-1] if groups else []
        joins = (
            last
            and last[0].folder == file.folder
            and max(last[0].rows, file.rows) < _SMALL_ROWS
            and rows + file.rows <= _PACK_ROWS
            and len(last) < _PACK_MEMBERS
        )
        rows = rows + file.rows if joins else file.rows
        if joins:
            last.append(file)
        else:
            groups.append([file])
    return groups


def write_members(
    root: Path, table: Table, members: list[Member], sources: Mapping[str, list[Path]]
) -> tuple[FileRecord, list[FileRecord]]:
    """Writes one file of the copy. Returns its record, and those of its members."""
    files = [member.file for member in members]
    path = files[0].path if len(files) == 1 else f"{files[0].path[:-8]}@pack.parquet"
    start, stop = span_of(files) or (None, None)
    pack = FileRecord(path, "", 0, sum(file.rows for file in files), start, stop)
    footers = [_public_footer(member, sources[member.file.product]) for member in members]
    # With no path in its record, no part of a copy passes for a lake that has lost its catalog.
    record = {"format": FORMAT_VERSION, "file": pack.for_footer() | {"path": ""}}
    texts = {RECORD_KEY: json.dumps(record), MEMBERS_KEY: members_text(footers)}
    rows = pl.concat([member.rows for member in members]).rechunk()
    group_rows = max(_GROUP_ROWS, -(-pack.rows // _MOST_GROUPS))
    pack, staged = write_file(root, table, rows, pack, texts, None, group_rows, _ZSTD_LEVEL)
    staged.replace(root / path)
    return pack, list(_with_own_sizes(pack.holding(files), files))


def _with_own_sizes(held: Iterable[FileRecord], files: list[FileRecord]) -> Iterator[FileRecord]:
    """Gives the members their sizes in the lake, so that the copy's `products` is the same."""
    return (replace(new, size=old.size) for new, old in zip(held, files, strict=True))


def _public_footer(member: Member, sources: list[Path]) -> MemberFooter:
    record = json.loads(member.footer.record)
    record["product"] = without_local_paths(record["product"], sources)
    return MemberFooter(json.dumps(record), member.footer.label, member.file.content)


def without_local_paths(product: Mapping[str, Any], sources: list[Path]) -> dict[str, Any]:
    """A product's fields with no folder of this machine, given the paths that it was read from."""

    def public(message: str) -> str:
        for folder in (source.parent for source in sources if source.parent.name):
            # Its name may hold spaces, at which the pattern below would stop.
            message = message.replace(str(folder / "_")[:-1], "").replace(str(folder), "its folder")
        return _FOLDERS.sub("", message)

    fields = dict(product)
    for key in fields.keys() & {"read_warnings", "read_failures", "derive_warnings"}:
        fields[key] = [public(message) for message in fields[key]]
    if address := fields.get("address"):
        # A query string can hold a token.
        is_public = address.startswith(("http://", "https://"))
        fields["address"] = re.sub(r"\?[^#]*", "", address) if is_public else None
    return fields
