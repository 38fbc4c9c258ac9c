"""One table object, from its layout and its file to an Arrow table."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from ionlake.ingest.pds3.arrays import Bytes
from ionlake.ingest.pds3.ascii_table import ascii_columns
from ionlake.ingest.pds3.binary_table import binary_columns
from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.lines import split_lines
from ionlake.ingest.pds3.miscounts import lacks_its_header, with_prefix_counted_once
from ionlake.ingest.pds3.pointers import Pointer
from ionlake.ingest.pds3.records import CR, LF, binary_start, text_start
from ionlake.ingest.pds3.rows import fixed_rows
from ionlake.ingest.pds3.slicing import sliced_columns
from ionlake.ingest.pds3.spreadsheet import Decoded, spreadsheet_columns
from ionlake.ingest.text.decoding import narrowed
from ionlake.ingest.text.findings import Conflict, Findings, counted

SAMPLE_BYTES = 2**16
_PRINTABLE = bytes(range(32, 127)) + b"\t\r\n"
_NOT_CONTROL = _PRINTABLE + bytes(range(127, 256)) + b"\x0c\x1a"


def read_table(
    data: Bytes,
    layout: TableLayout,
    pointer: Pointer,
    others: list[Pointer],
    label_bytes: int,
    findings: Findings,
) -> pa.Table:
    """`others` point into the same file, of which an attached label takes `label_bytes`."""
    if (
        data[:2].tobytes() in (b"\xff\xfe", b"\xfe\xff")
        and "BINARY" not in layout.interchange_format
    ):
        data = _from_utf16(data, findings)
    is_text = _is_text(data, layout, pointer, findings)
    if pointer.record_type == "VARIABLE_LENGTH" and not (is_text and LF in data[:SAMPLE_BYTES]):
        raise Conflict("RECORD_TYPE = VARIABLE_LENGTH is not supported")
    if is_text and not label_bytes and lacks_its_header(data, layout, pointer, others):
        findings.add(f"the header before ^{pointer.name} is absent; read from the first line")
        start = 0
    elif is_text and not (layout.rows == 0 and (pointer.offset or 0) >= len(data)):
        stride = None if layout.delimited else layout.stride
        is_last = all((other.offset or 0) <= (pointer.offset or 0) for other in others)
        start = text_start(data, pointer, stride, layout.rows, findings, is_last)
    else:
        needed = None if layout.rows is None else layout.rows * layout.stride
        start = binary_start(data, pointer, needed, findings)
    if start < label_bytes and layout.rows != 0:
        raise Conflict(f"^{pointer.name} leads to byte {start + 1:,}, inside the label")
    end = _end(data, start, layout, pointer, others, is_text)
    ends_file = end is None
    data = data[start:end]
    shared = any(other.name != pointer.name and other.value == pointer.value for other in others)
    if layout.rows == 0 and (shared or not ends_file or start < label_bytes):
        data = data[:0]
    layout = with_prefix_counted_once(layout, len(data), pointer, findings)
    if is_text:
        columns = _text_columns(data, layout, pointer, ends_file, findings)
    else:
        rows = fixed_rows(data, layout, pointer, ends_file, findings)
        columns = list(binary_columns(rows, layout.columns, findings))
    schema = pa.schema([_field(column, array) for column, array in columns])
    return pa.Table.from_arrays([array for _, array in columns], schema=schema)


def _text_columns(
    data: Bytes, layout: TableLayout, pointer: Pointer, ends_file: bool, findings: Findings
) -> Decoded:
    for column in layout.columns:
        if column.type.kind == "unknown":
            findings.add(f"DATA_TYPE {column.type.name} is unknown; the text decides", column.name)
        elif column.type.is_binary and not column.type.portable:
            findings.add("a binary type in an ASCII table; read as text", column.name)
        if column.bit_columns:
            findings.add("bit columns of a text column are not read", column.name)
    head = data[: 2 * layout.stride + SAMPLE_BYTES]
    if layout.rows:
        head = head[: layout.rows * layout.stride + 2]
    has_lines = LF in head or CR in head or (len(data) > len(head) and LF in data[:SAMPLE_BYTES])
    if not layout.delimited and not has_lines and len(data) >= layout.stride:
        rows = fixed_rows(data, layout, pointer, ends_file, findings)
        return sliced_columns(rows, layout, findings)
    read = spreadsheet_columns if layout.delimited else ascii_columns
    attempt = Findings()
    columns = read(split_lines(data), layout, ends_file, attempt)
    present = len(columns[0][1])
    if layout.rows == 0 and present and all(_is_empty(array) for _, array in columns):
        findings.add(f"ROWS = 0; left out {counted(present, 'placeholder line')} of fill values")
        return [(column, array[:0]) for column, array in columns]
    findings.extend(attempt)
    return columns


def _is_text(data: Bytes, layout: TableLayout, pointer: Pointer, findings: Findings) -> bool:
    """INTERCHANGE_FORMAT, unless the first rows plainly say otherwise."""
    declared, stride = layout.interchange_format, layout.stride
    if declared == "TABLE_BINARY":  # of PDS4, whose field types then say what is text
        return False
    if layout.delimited:
        if declared == "BINARY":
            raise Conflict("its columns have no START_BYTE")
        return True
    size = min((layout.rows or 0) * stride, max(SAMPLE_BYTES, stride + 2))
    start = pointer.offset or 0
    sample = data[start : start + size].tobytes()
    binary_types = any(column.type.is_binary for column in layout.columns)
    if declared.startswith("BINARY") or (not declared.startswith("ASCII") and binary_types):
        line = sample.find(b"\n") + 1
        is_lines = line > 3 and not sample[line - 1 :: line].strip(b"\n")
        if not is_lines or sample.translate(None, _PRINTABLE):
            return False
        if declared and binary_types:
            findings.add(f"INTERCHANGE_FORMAT is {declared}, but the data is lines of text")
        return True
    first_row = sample[layout.prefix : layout.extent]
    if binary_types and first_row.strip(b" \t\r\n").translate(None, _NOT_CONTROL):
        findings.add("INTERCHANGE_FORMAT is ASCII, but the data is binary, as its types say")
        return False
    return True


def _end(
    data: Bytes,
    start: int,
    layout: TableLayout,
    pointer: Pointer,
    others: list[Pointer],
    is_text: bool,
) -> int | None:
    """Where the next object starts. One that starts within the first row is interleaved."""
    shares_rows = layout.prefix or layout.suffix
    ends = []
    for other in others:
        try:
            if other.in_bytes == pointer.in_bytes and not shares_rows:
                follows = other.position > pointer.position
            else:
                follows = (other.offset or 0) >= (pointer.offset or 0) + layout.stride
            if follows:
                ends.append((other.offset or other.position, other))
        except Conflict:
            continue  # reported if that object is a table
    if not ends:
        return None
    following = min(ends, key=lambda each: each[0])[1]
    if is_text:
        with suppress(Conflict):
            end = text_start(data, following, None, None, Findings())
            if end > start:  # not so when line feeds in binary data were counted as lines
                return end
    return following.offset


def _from_utf16(data: Bytes, findings: Findings) -> Bytes:
    try:
        text = narrowed(data.tobytes(), "strict").decode()
    except UnicodeDecodeError as error:
        raise Conflict(f"the data starts like UTF-16, but is not: {error.reason}") from error
    findings.add("the data was saved as UTF-16")
    encoding = "latin-1" if max(text, default=" ") <= "\xff" else "utf-8"  # one byte a letter
    return np.frombuffer(text.encode(encoding), np.uint8)


def _is_empty(array: pa.Array) -> bool:
    while pa.types.is_list(array.type):
        array = array.flatten()
    return bool(array.null_count == len(array))


def _field(column: LabelColumn, array: pa.Array) -> pa.Field:
    metadata = {"unit": column.unit, "description": column.description}
    if column.within:
        metadata["within"] = column.within
    if column.is_scaled:
        metadata |= {"scaling_factor": str(column.scaling_factor), "offset": str(column.offset)}
    return pa.field(column.name, array.type, metadata=metadata)
