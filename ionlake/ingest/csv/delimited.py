"""Any CSV as people save it, cut into sections of rows under one header.

`read_delimited` gives a whole file as text columns. `sections` streams one that is large, or joined
from files of different layouts.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.header import (
    MAX_COLUMNS,
    MAX_TITLE_LINES,
    Header,
    HeaderTest,
    find_header,
    header_of,
    is_blank,
    is_data,
)
from ionlake.ingest.csv.index import without_index
from ionlake.ingest.csv.section import Section
from ionlake.ingest.text.decoding import refuse_if_larger, text_blocks
from ionlake.ingest.text.findings import Findings

BLOCK_BYTES = 16 * 2**20
_SMALL_BLOCK_BYTES = 2**20  # splitting a block as text takes many times its size
MAX_WHOLE_FILE_BYTES = 2**30  # of text, for tables that are not streamed

_HEADER_BYTES = 2**18


def has_header(head: str, is_header: HeaderTest) -> bool:
    """Whether the start of a file, as `read_head` gives it, holds such a header."""
    lines = head.split("\n")
    # A title past the limit is followed too, so that the file is refused for what it is.
    lines[MAX_TITLE_LINES:] = takewhile(lambda line: not is_data(line), lines[MAX_TITLE_LINES:])
    return any(header_of(line, is_header) for line in lines)


def read_delimited(path: Path, is_header: HeaderTest) -> TextTable:
    """The rows under the first line that `is_header` accepts. The header may recur."""
    return _joined(list(_tables(path, is_header)))


def read_converted(
    path: Path, is_header: HeaderTest, convert: Callable[[TextTable], pl.DataFrame]
) -> TextTable:
    """`read_delimited`, with what `convert` makes of the table in the place of its cells.

    Text takes several times the memory of numbers, so each block is converted as it is read,
    unless the meaning or the type of its cells may depend on other blocks.
    """
    with suppress(InputError):  # the whole columns may settle it, and if not it is raised again
        done: list[TextTable] = []
        for table in _tables(path, is_header):
            if table.needs_whole_columns:
                break
            done.append(replace(table, cells=convert(table)))
            if done[-1].cells.schema != done[0].cells.schema:
                break
        else:
            return _joined(done)
    table = read_delimited(path, is_header)
    return replace(table, cells=convert(table))


def _tables(path: Path, is_header: HeaderTest) -> Iterator[TextTable]:
    """The text of each section. All share one `Findings`."""
    refuse_if_larger(path, MAX_WHOLE_FILE_BYTES)
    findings, units = Findings(), dict[str, str]()
    for section in sections(path, is_header, findings, min(BLOCK_BYTES, _SMALL_BLOCK_BYTES)):
        table = section.table(findings)
        for name, unit in table.units.items():
            if unit != units.setdefault(name, unit):
                cause = f"a later header changes the unit from {units[name]!r} to {unit!r}"
                raise InputError(path, cause, section.header_line, name)
        table.note_if_unended(section.rows)
        yield table


def _joined(tables: list[TextTable]) -> TextTable:
    return replace(
        tables[0],
        cells=pl.concat([table.cells for table in tables], how="diagonal"),
        units={name: unit for table in tables for name, unit in table.units.items()},
        lines=pl.concat([table.lines for table in tables]),
    )


def sections(
    path: Path, is_header: HeaderTest, findings: Findings, block_bytes: int | None = None
) -> Iterator[Section]:
    """At least one section; a new one starts at each header and after each block of bytes."""
    held: Section | None = None
    blocks = without_index(text_blocks(path, block_bytes or BLOCK_BYTES, findings), is_header)
    for section, is_new_header in _open_sections(path, is_header, blocks):
        if held and (section.rows or is_new_header):
            yield replace(held, closed=is_new_header)
        if section.rows or is_new_header:
            held = section
    if held:
        yield held


def _open_sections(
    path: Path, is_header: HeaderTest, blocks: Iterator[bytes]
) -> Iterator[tuple[Section, bool]]:
    header: Header | None = None
    title, unread, header_line, line = b"", b"", 1, 1
    block: bytes | None = next(blocks)
    while block is not None:
        following = next(blocks, None)
        block, unread, start = unread + block, b"", 0
        at_header = header is None or _next_header(block, 0, header, is_header, 1) == 0
        while start < len(block) or header is None:
            if at_header:
                lines = block[start : start + _HEADER_BYTES].split(b"\n", MAX_TITLE_LINES + 8)
                if following is not None and len(lines) <= 8 and start + _HEADER_BYTES > len(block):
                    unread = block[start:]  # the header's other rows may be in the next block
                    break
                found = find_header([each.decode(errors="ignore") for each in lines], is_header)
                if found is None:
                    raise _no_header(path, block)
                if header is None:
                    title = b"".join(each + b"\n" for each in lines[: found[1]])
                header, header_line, rows = found[0], line + found[1], found[2]
                if len(header.names) > MAX_COLUMNS:
                    cause = (
                        f"its {len(header.names):,} columns are past the limit of {MAX_COLUMNS:,}"
                    )
                    raise InputError(path, cause, header_line)
                start += sum(len(each) + 1 for each in lines[:rows])
                line += rows
            assert header is not None
            stop = _next_header(block, start, header, is_header, len(block))
            text = block[start:stop]
            yield Section(path, header, header_line, text.removesuffix(title), line), at_header
            line += text.count(b"\n")
            start, at_header = stop, True
        block = following


def _next_header(block: bytes, start: int, header: Header, is_header: HeaderTest, end: int) -> int:
    """Where the next header line that begins before `end` starts; else the length of the block."""
    name = next(name for name in header.written if name).encode()
    nearest = len(block)
    end = block.find(b"\n", end - 1) + 1 or len(block)
    for spelling in {name, name.lower(), name.upper()}:
        position = start
        while (hit := block.find(spelling, position, min(end, nearest))) >= 0:
            begin = block.rfind(b"\n", 0, hit) + 1
            position = block.find(b"\n", hit) + 1 or len(block)
            if header_of(block[begin:position].decode().rstrip("\n"), is_header):
                nearest = begin
    return nearest


def _no_header(path: Path, block: bytes) -> InputError:
    if is_blank(block[:_HEADER_BYTES].decode(errors="ignore")):
        return InputError(path, "the file is empty")
    cause = f"no row of column names in its first {MAX_TITLE_LINES} lines, the limit for a title"
    return InputError(path, cause)
