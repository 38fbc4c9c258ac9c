"""Labels that count bytes which are not there: a row prefix twice, or a header that is absent."""

import re
from dataclasses import replace

from ionlake.ingest.pds3.arrays import Bytes
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.lines import split_lines
from ionlake.ingest.pds3.objects import TABLE_NAMES
from ionlake.ingest.pds3.pointers import Pointer
from ionlake.ingest.pds3.prose import is_mostly_words
from ionlake.ingest.text.findings import Findings

_HEAD_BYTES = 2**16


def with_prefix_counted_once(
    layout: TableLayout, size: int, pointer: Pointer, findings: Findings
) -> TableLayout:
    """The layout of a table of `size` bytes, if ROW_BYTES or START_BYTE include the row prefix.

    The standard leaves the prefix and suffix out of both.
    """
    prefix, row_bytes, rows = layout.prefix, layout.row_bytes, layout.rows or 0
    if layout.delimited or not row_bytes or layout.stride == row_bytes:
        return layout
    inner = row_bytes - prefix - layout.suffix
    whole_records = row_bytes == pointer.record_bytes and size % row_bytes == 0
    too_long = size != rows * layout.stride and (whole_records or size == rows * row_bytes)
    # Where the columns start and end, as the label counts.
    first, end = min(column.start for column in layout.columns) - prefix, layout.extent - prefix
    if too_long and end - min(first, prefix) <= inner:
        findings.add(
            f"ROW_BYTES already counts the prefix and suffix; read rows of {row_bytes:,} bytes"
        )
        layout, row_bytes = replace(layout, row_bytes=inner), inner
    if not 0 < prefix <= first:
        return layout
    if row_bytes < end <= prefix + row_bytes or (too_long and first == prefix):
        findings.add("START_BYTE already counts the row prefix; read so")
        columns = (replace(column, start=column.start - prefix) for column in layout.columns)
        return replace(layout, columns=tuple(columns))
    if too_long:
        findings.add("START_BYTE may count the row prefix too; it was taken not to")
    return layout


def lacks_its_header(
    data: Bytes, layout: TableLayout, pointer: Pointer, others: list[Pointer]
) -> bool:
    """Whether the file holds just the table's ROWS lines, though the pointer skips some."""
    before = [each.name for each in others if each.value != pointer.value]
    if pointer.position == 1 or not layout.rows or (pointer.in_bytes and not before):
        return False
    skipped = data[: min(pointer.offset or _HEAD_BYTES, _HEAD_BYTES)].tobytes()
    if any(name.endswith(TABLE_NAMES) for name in before) or not skipped.strip():
        return False
    if is_mostly_words(first := data[:_HEAD_BYTES].tobytes().partition(b"\n")[0]):
        return False
    lines = split_lines(data)
    rows = len(lines)
    while rows > layout.rows and not lines.line(rows - 1).strip():
        rows -= 1
    return rows == layout.rows and _fields(first) == _fields(lines.line(min(1, rows - 1)))


def _fields(line: bytes) -> int:
    return len(re.findall(rb'"[^"]*"|[^\s,;|]+', line))
