"""The lines of an ASCII table: which are rows, and which are headers, footers or padding."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ionlake.ingest.pds3.arrays import Bytes, Positions
from ionlake.ingest.pds3.ascii_values import ABSENT_PATTERN, REAL_PATTERN
from ionlake.ingest.pds3.columns import Column
from ionlake.ingest.pds3.date_time import TIME_PATTERN
from ionlake.ingest.pds3.findings import Findings, counted, excerpt
from ionlake.ingest.pds3.layout import Layout
from ionlake.ingest.pds3.records import CR, LF, line_ends

MOST_HEADER_LINES = 50
_VALUE = re.compile(f"{REAL_PATTERN}|{TIME_PATTERN}".encode())
_ABSENT = re.compile(ABSENT_PATTERN.encode())
# The text of a column's first cell in a line.
CellReader = Callable[[bytes], list[bytes]]


@dataclass(frozen=True)
class Lines:
    data: Bytes
    bounds: Positions  # line i, with its line end, is data[bounds[i]:bounds[i + 1]]
    skipped: int = 0  # lines before the first, for messages

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def line(self, index: int) -> bytes:
        index %= len(self)
        return self.data[self.bounds[index] : self.bounds[index + 1]].tobytes()

    def between(self, first: int, stop: int) -> "Lines":
        return Lines(self.data, self.bounds[first : stop + 1], self.skipped + first)

    @property
    def lengths(self) -> Positions:
        return np.diff(self.bounds)

    @property
    def text(self) -> Bytes:
        return self.data[self.bounds[0] : self.bounds[-1]]


def split_lines(data: Bytes) -> Lines:
    if data[:3].tobytes() == b"\xef\xbb\xbf":
        data = data[3:]
    ends = line_ends(data)
    if len(ends) == 0 and CR in data:
        data = np.where(data == CR, np.uint8(LF), data)
        ends = line_ends(data)
    last = ends[-1] if len(ends) else 0
    unended = [len(data)] if data[last:].max(initial=0) > ord(" ") else []
    return Lines(data, np.concatenate([[0], ends, unended]).astype(np.intp))


def data_lines(
    lines: Lines, layout: Layout, cells: CellReader, ends_file: bool, findings: Findings
) -> Lines:
    """`lines` without those that are evidently not rows."""
    rows = layout.rows
    if len(lines) != rows:
        lines = _without_blank_lines(lines, rows)
    if len(lines) == 0:
        return lines
    # A row from the second half shows which cells hold numbers or times.
    model = cells(lines.line(min((len(lines) + MOST_HEADER_LINES) // 2, len(lines) - 1)))
    if rows and len(lines) > rows and not any(map(_VALUE.fullmatch, model)):
        model = cells(lines.line(rows - 1))
    typed = [
        index
        for index, column in enumerate(layout.columns)
        if column.type.kind not in ("text", "spare")
        and (_VALUE.fullmatch(model[index]) or (len(lines) == 1 and rows == 0))
    ]

    def is_prose(line: bytes, surplus: bool) -> bool:
        found = cells(line)
        held = [found[i] for i in typed if not _is_absent(found[i], layout.columns[i])]
        words = sum(not _VALUE.fullmatch(cell) and not cell[:1].isdigit() for cell in held)
        if surplus:
            return words > 0 or (bool(typed) and not held and not _VALUE.search(line))
        return 2 * words > max(len(held), 2)

    first = 0
    while first < min(len(lines), MOST_HEADER_LINES):
        line, surplus = lines.line(first), rows is not None and len(lines) - first > rows
        if not _names_columns(line, layout) and not (
            is_prose(line, surplus) and _is_mostly_words(line)
        ):
            break
        first += 1
    if first:
        findings.add(f"skipped {counted(first, 'header line')}: {excerpt(lines.line(0))}")
    stop = len(lines)
    if rows is not None and stop - first > rows and not ends_file:
        findings.add(f"{counted(stop - first - rows, 'line')} after the last of ROWS not read")
        stop = first + rows
    footer = stop
    while rows is not None and footer > max(first + rows, stop - MOST_HEADER_LINES):
        line = lines.line(footer - 1)
        if line.strip() != b"END" and not (is_prose(line, True) and _is_mostly_words(line)):
            break
        footer -= 1
    if footer < stop:
        skipped = counted(stop - footer, "line")
        findings.add(f"skipped {skipped} after the table: {excerpt(lines.line(footer))}")
    return lines.between(first, footer)


def _without_blank_lines(lines: Lines, rows: int | None) -> Lines:
    if len(lines) == 0:
        return lines
    filled = np.maximum.reduceat(lines.text, lines.bounds[:-1] - lines.bounds[0]) > ord(" ")
    kept = np.flatnonzero(filled)
    if len(kept) == 0:
        return lines.between(0, 0)
    if kept[-1] + 1 == rows:
        return lines.between(0, int(kept[-1]) + 1)  # any blank lines left are rows of nulls
    if kept[-1] - kept[0] + 1 == len(kept):
        return lines.between(int(kept[0]), int(kept[-1]) + 1)
    bounds = np.concatenate([[0], np.cumsum(lines.lengths[filled])])
    return replace(lines, data=lines.text[np.repeat(filled, lines.lengths)], bounds=bounds)


def _is_absent(cell: bytes, column: Column) -> bool:
    return _ABSENT.fullmatch(cell) is not None or cell.decode("latin-1") in column.fills


def _is_mostly_words(line: bytes) -> bool:
    """A row with a damaged cell still has its other numbers, and must not pass for a header."""
    tokens = [token for token in re.split(rb'[\s,;|"]+', line) if token]
    numbers = sum(_VALUE.fullmatch(token) is not None for token in tokens)
    return numbers == 0 or (len(tokens) - numbers >= 2 and not _VALUE.fullmatch(tokens[0]))


def _names_columns(line: bytes, layout: Layout) -> bool:
    words = re.sub(r"[^A-Z0-9]+", " ", line.decode("latin-1").upper())
    names = [re.sub(r"[^A-Z0-9]+", " ", c.name.upper()).strip() for c in layout.columns[:50]]
    named = sum(f" {name} " in f" {words} " for name in names if not name.isdigit())
    return named == len(names) if len(names) < 3 else named > 0.75 * len(names)
