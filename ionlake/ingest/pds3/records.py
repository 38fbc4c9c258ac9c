"""A data file's bytes, and where in them an object starts and ends."""

import mmap
from pathlib import Path

import numpy as np

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.arrays import Bytes, Positions
from ionlake.ingest.pds3.pointers import Pointer
from ionlake.ingest.pds3.prose import is_mostly_words
from ionlake.ingest.text.decoding import HEAD_BYTES, narrowed, refuse_if_larger, unzipped
from ionlake.ingest.text.file_kind import kind_of_bytes
from ionlake.ingest.text.findings import Conflict, Findings

LF, CR = 10, 13
BLOCK = 2**20


def file_bytes(path: Path) -> Bytes:
    """The bytes of a data file. A large one is mapped, so that only its table is ever read."""
    try:
        with path.open("rb") as file:
            if path.suffix.lower() == ".gz":
                data = np.frombuffer(_unzipped(path), np.uint8)
            elif path.stat().st_size > BLOCK:
                data = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
            else:
                data = np.frombuffer(file.read(), np.uint8)
    except OSError as error:
        raise Conflict(f"{path.name} cannot be read: {error}") from error
    if kind := kind_of_bytes(narrowed(data[:HEAD_BYTES].tobytes())):
        raise Conflict(f"{path.name} is {kind}")
    return data


def _unzipped(path: Path) -> bytearray:
    refuse_if_larger(path, limits.DECOMPRESSED_BYTES)
    data = bytearray()
    for block in unzipped(path):
        data += block
        if len(data) > limits.DECOMPRESSED_BYTES:
            limit = limits.DECOMPRESSED_BYTES // 2**30
            raise Conflict(f"{path.name} unzips to more than the limit of {limit} GiB; unzip it")
    return data


def line_ends(data: Bytes, most: int | None = None) -> Positions:
    """The position just past each line feed."""
    found, count = [np.empty(0, np.intp)], 0
    for start in range(0, len(data), BLOCK):
        found.append(np.flatnonzero(data[start : start + BLOCK] == LF) + (start + 1))
        count += len(found[-1])
        if most is not None and count >= most:
            break
    return np.concatenate(found)[:most]


def binary_start(data: Bytes, pointer: Pointer, needed: int | None, findings: Findings) -> int:
    """`needed` is the size of the object, if the label gives it."""
    offset = pointer.offset
    if offset is None or offset > len(data):
        if not pointer.in_bytes and pointer.position - 1 + (needed or -len(data)) == len(data):
            findings.add(f"^{pointer.name} counts bytes, but lacks <BYTES>")
            return pointer.position - 1
        if offset is None:
            raise Conflict(f"^{pointer.name} counts records, but RECORD_BYTES is not given")
        if needed != 0:
            raise _past_the_end(pointer, offset, data)
    elif pointer.in_bytes and needed and offset + needed == len(data) - 1 and offset > 0:
        findings.add(f"one byte is left over; ^{pointer.name} may count from 0 instead of 1")
    return min(offset, len(data))


def text_start(
    data: Bytes,
    pointer: Pointer,
    stride: int | None,
    rows: int | None,
    findings: Findings,
    is_last: bool = False,
) -> int:
    """Where a text object starts: at a line, which shows up pointers that miscount.

    `is_last` says that no other object follows it in the file.
    """
    declared, records = pointer.offset, pointer.position - 1
    if declared == 0:
        return 0
    if CR in data[:BLOCK] and LF not in data[:BLOCK] and LF not in data:  # lines end in CR alone
        data = np.where(data == CR, np.uint8(LF), data)
    ends = line_ends(data[: 2 * (declared or len(data)) + BLOCK])
    by_line = [] if pointer.in_bytes else line_ends(data, records)[records - 1 :].tolist()
    if by_line and (declared is None or pointer.record_type == "STREAM"):
        return int(by_line[0])
    declared = declared or records  # a byte pointer that lacks its unit
    start = _miscounted_start(data, ends, pointer, declared, by_line, stride)
    counted_back = None
    if start is None and declared not in ends and rows and is_last and pointer.in_bytes:
        counted_back, follows_header = _start_of_last_lines(data, rows)
        start = counted_back if follows_header else None
    if start is None and (declared in ends or _row_starts_at(data, declared, stride)):
        return declared
    if start is None:
        unitless = [records] if not pointer.in_bytes and records in ends else []
        near = ends[np.abs(ends - declared) <= 2].tolist()
        gained_crs = ends[ends - np.arange(1, len(ends) + 1) == declared].tolist()
        candidates = [*(by_line or unitless), *near, *gained_crs]
        after = int(np.searchsorted(ends, declared))
        if counted_back is not None and counted_back in ends[max(after - 1, 0) : after + 1]:
            candidates.append(counted_back)  # the pointer leads into the line before or after
        if declared > len(data) and not candidates:
            raise _past_the_end(pointer, declared, data)
        if not candidates:
            raise Conflict(
                f"^{pointer.name} leads to byte {declared + 1:,}, in the middle of a line"
            )
        if rows is not None and len(set(candidates)) > 1:
            candidates.sort(key=lambda each: len(line_ends(data[each:])) != rows)
        start = int(candidates[0])
    findings.add(
        f"^{pointer.name} leads to byte {declared + 1:,}, but the table's first line starts "
        f"at byte {start + 1:,}; read from there"
    )
    return start


def _start_of_last_lines(data: Bytes, rows: int) -> tuple[int | None, bool]:
    """Where the file's last `rows` lines start, and whether words give way to numbers there.

    That is the table's start if its header has changed in length since the label was written.
    """
    tail = data[-BLOCK:].tobytes()
    size = len(data) - len(tail) + len(tail.rstrip(b" \t\r\n\0\x1a"))
    starts = [0, *line_ends(data[:size]).tolist(), size]
    if len(starts) < rows + 2:
        return None, False
    before, start, stop = starts[-rows - 2 :][:3]
    above, first = data[before:start].tobytes(), data[start:stop].tobytes()
    is_text = above.rstrip(b"\r\n").expandtabs().decode("latin-1").isprintable()
    return start, is_text and is_mostly_words(above) and not is_mostly_words(first)


def _miscounted_start(
    data: Bytes,
    ends: Positions,
    pointer: Pointer,
    declared: int,
    by_line: list[int],
    stride: int | None,
) -> int | None:
    """When every line is a byte or two off, the declared byte can start the wrong line."""
    if len(ends) == 0:
        return None
    record = None if pointer.in_bytes else pointer.record_bytes
    uniform = by_line == [(pointer.position - 1) * ends[0]]
    if record and uniform and 0 < abs(ends[0] - record) <= 2:
        return by_line[0]
    # Labels count CR LF, and copying a file as text can drop the CRs.
    restored = ends[ends + np.arange(1, len(ends) + 1) == declared]
    if CR in (data[ends[0] - 2], data[ends[-1] - 2]) or len(restored) == 0:
        return None
    lengths = np.diff(ends[ends >= declared][:2])
    as_declared = (record and ends[0] % record == 0) or (declared in ends and stride in lengths)
    return None if as_declared else int(restored[0])


def _row_starts_at(data: Bytes, start: int, stride: int | None) -> bool:
    """After padding or binary data, a row need not follow a line end; and some rows have none."""
    if start > len(data):
        return False
    if stride is None:
        return bool(data[start - 1] <= ord(" ") and data[start - 1] != CR)
    ahead = data[start : start + 2 * stride + 4]
    if not (ahead == LF).any():
        return len(ahead) >= stride or len(ahead) == 0
    if len(ahead) >= stride and ahead[stride - 1] == LF and ahead[0] not in (CR, LF):
        return True
    padding = data[max(start - stride - 4, 0) : start]
    return bool(padding.max() <= ord(" ") and ahead[0] not in (CR, LF) and LF not in padding)


def _past_the_end(pointer: Pointer, offset: int, data: Bytes) -> Conflict:
    return Conflict(f"^{pointer.name} leads to byte {offset + 1:,} of a file of {len(data):,}")
