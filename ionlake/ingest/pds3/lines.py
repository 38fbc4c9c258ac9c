"""The lines of an ASCII table: which are rows, and which are headers, footers or padding."""

from dataclasses import dataclass, replace

import numpy as np

from ionlake.ingest.pds3.arrays import Bytes, Positions
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.prose import CellReader, Prose
from ionlake.ingest.pds3.records import BLOCK, CR, LF, line_ends
from ionlake.ingest.text.findings import Findings, counted, excerpt

MOST_HEADER_LINES = 50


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
    ends = _regular_line_ends(data)
    if ends is None:
        ends = line_ends(data)
    if len(ends) == 0 and CR in data:
        data = np.where(data == CR, np.uint8(LF), data)
        ends = line_ends(data)
    last = ends[-1] if len(ends) else 0
    unended = [len(data)] if data[last:].max(initial=0) > ord(" ") else []
    return Lines(data, np.concatenate([[0], ends, unended]).astype(np.intp))


def _regular_line_ends(data: Bytes) -> Positions | None:
    """The fast path: counting line feeds is enough when all lines are as long as the first."""
    first = line_ends(data, most=1)
    if len(first) == 0:
        return None
    length = int(first[0])
    step = max(BLOCK // length, 1) * length
    for start in range(0, len(data), step):
        is_end = data[start : start + step] == LF
        expected = is_end[length - 1 :: length]
        if not expected.all() or np.count_nonzero(is_end) != len(expected):
            return None
    return np.arange(length, len(data) + 1, length)


def data_lines(
    lines: Lines, layout: TableLayout, cells: CellReader, ends_file: bool, findings: Findings
) -> Lines:
    """`lines` without those that are evidently not rows."""
    rows = layout.rows
    if len(lines) != rows:
        lines = _without_blank_lines(lines, rows)
    if len(lines) == 0:
        return lines
    judge = Prose.of(_models(lines, rows), layout, cells, layout.is_pds4 and len(lines) == rows)
    first = 0
    while first < min(len(lines), MOST_HEADER_LINES):
        surplus = rows is not None and len(lines) - first > rows
        if not judge.is_header(lines.line(first), surplus):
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
        if line.strip() != b"END" and not judge.is_prose(line, surplus=True):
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


def _models(lines: Lines, rows: int | None) -> list[bytes]:
    """A few lines that are surely rows; none if the label expects none and there is one line."""
    if rows == 0 and len(lines) == 1:
        return []
    last = min(len(lines), rows or len(lines)) - 1
    places = {len(lines) // 2, last, len(lines) - 2, len(lines) - 1}
    return [lines.line(place) for place in places if place >= 0]
