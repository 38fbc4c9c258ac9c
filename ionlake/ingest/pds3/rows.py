"""Rows without line ends: ROWS and ROW_BYTES checked against the size of the data."""

from numpy.lib.stride_tricks import as_strided

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.arrays import Bytes
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.pointers import Pointer
from ionlake.ingest.text.findings import Conflict, Findings, counted


def fixed_rows(
    data: Bytes, layout: TableLayout, pointer: Pointer, ends_file: bool, findings: Findings
) -> Bytes:
    """`data` runs from the table's start to the next object or the end of the file."""
    size, stride, rows = len(data), layout.stride, layout.rows
    if rows is None:
        rows = size // stride
        if size % stride and not _is_padding(data[rows * stride :]):
            raise Conflict(f"ROWS is not given, and {size:,} bytes are no whole rows of {stride:,}")
        findings.add(f"ROWS is not given; the data holds {rows:,}")
    elif layout.is_pds4 and _holds_its_records(data, layout, rows):
        _report_rest(data[rows * stride :], stride, ends_file, findings)
    elif size != rows * stride and not _padded_to_record(data, rows * stride, pointer):
        rows, stride = _settled(data, rows, layout, pointer, ends_file, findings)
    width = stride - max(rows * stride - size, 0)  # the last row may lack its suffix
    return as_strided(data, (rows, width), (stride, 1), writeable=False)


def check_row_count(declared: int | None, present: int, findings: Findings) -> None:
    if declared is None:
        findings.add(f"ROWS is not given; the data holds {present:,}")
    elif declared > limits.most_rows_claimed(present) or (declared and not present):
        raise Conflict(f"ROWS = {declared:,}, but the data holds {counted(present, 'row')}")
    elif declared != present:
        findings.add(f"ROWS = {declared:,}, but the data holds {present:,}; read {present:,}")


def _holds_its_records(data: Bytes, layout: TableLayout, rows: int) -> bool:
    """Whether a binary PDS4 table is all there. The standard lets anything follow it."""
    return layout.interchange_format == "TABLE_BINARY" and len(data) >= rows * layout.stride


def _report_rest(rest: Bytes, stride: int, ends_file: bool, findings: Findings) -> None:
    """Warns of bytes after the last record that could mean a wrong count or length."""
    records = len(rest) // stride
    if len(rest) and (records or ends_file) and (not _is_padding(rest) or (records and ends_file)):
        room = f", enough for {counted(records, 'more record')}" if records else ""
        findings.add(f"did not read {counted(len(rest), 'byte')} after the last of ROWS{room}")


def _settled(
    data: Bytes,
    rows: int,
    layout: TableLayout,
    pointer: Pointer,
    ends_file: bool,
    findings: Findings,
) -> tuple[int, int]:
    """The number and length of rows, when the label's do not make the data's size."""
    size, stride, record = len(data), layout.stride, pointer.record_bytes
    claim = f"{rows:,} ROWS of {stride:,} bytes make {rows * stride:,}, but the data has {size:,}"
    spare = size - rows * stride
    if -layout.suffix <= spare < 0:
        return rows, stride
    padded = spare > 0 and _is_padding(data[rows * stride :])
    other = size // rows if rows and size % rows == 0 else 0
    credible = other in (record, layout.row_bytes, layout.extent) or abs(other - stride) <= 2
    if other >= layout.extent and credible and not (padded and rows > 1):
        # When both numbers divide the size, only a second witness tells which one is wrong.
        if size % stride or other == record:
            findings.add(f"{claim}; read rows of {other:,} bytes")
            return rows, other
        if stride != record:
            raise Conflict(f"{claim}; either ROWS or ROW_BYTES is wrong")
    if padded:
        return rows, stride
    if size % stride == 0 and (spare < 0 or (ends_file and record in (None, stride))):
        check_row_count(rows, size // stride, findings)
        return size // stride, stride
    if spare < 0:
        raise Conflict(f"{claim}, which is no whole number of rows")
    if ends_file:
        findings.add(f"{claim}; the last {counted(spare, 'byte')} were not read")
    return rows, stride


def _padded_to_record(data: Bytes, needed: int, pointer: Pointer) -> bool:
    record = pointer.record_bytes
    if not record or not 0 < len(data) - needed < record:
        return False
    return ((pointer.offset or 0) + len(data)) % record == 0


def _is_padding(data: Bytes) -> bool:
    return bool(data.min() == data.max()) or not data[:4096].tobytes().strip(b" \0\r\n\x1a")
