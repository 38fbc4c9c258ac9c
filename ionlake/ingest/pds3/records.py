"""A data file's bytes, and where in them an object starts and ends."""

import gzip
import mmap
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.arrays import Bytes, Positions
from ionlake.ingest.pds3.findings import Conflict, Findings
from ionlake.ingest.pds3.pointers import Pointer

LF, CR = 10, 13
BLOCK = 2**20


def file_bytes(path: Path) -> Bytes:
    """A large file is mapped, so that only the part that holds a table is ever read."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            if path.suffix.lower() == ".gz":
                return _unzipped(file, path.name)
            if size > BLOCK:
                return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
            data = file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise Conflict(f"{path.name} cannot be read: {error}") from error
    if data.startswith(b"version https://git-lfs"):
        raise Conflict(f"{path.name} is a Git LFS pointer, not the data")
    return np.frombuffer(data, np.uint8)


def _unzipped(file: BinaryIO, name: str) -> Bytes:
    data = bytearray()
    with gzip.open(file) as unzipped:
        while block := unzipped.read(BLOCK):
            data += block
            allowed = max(limits.FREE_BYTES, limits.COMPRESSION_RATIO * file.tell())
            if len(data) > min(allowed, limits.DECOMPRESSED_BYTES):
                raise Conflict(
                    f"{name} unzips to more than {limits.COMPRESSION_RATIO} times its size or "
                    f"{limits.DECOMPRESSED_BYTES // 2**30} GiB, the limits; unzip it first"
                )
    return np.frombuffer(data, np.uint8)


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
    data: Bytes, pointer: Pointer, stride: int | None, rows: int | None, findings: Findings
) -> int:
    """Text starts where a line does, which shows up pointers that miscount their line ends."""
    declared, records = pointer.offset, pointer.position - 1
    if declared == 0:
        return 0
    ends = line_ends(data[: 2 * (declared or len(data)) + BLOCK])
    by_line = None
    if not pointer.in_bytes:
        lines = ends if len(ends) >= records else line_ends(data, records)
        by_line = int(lines[records - 1]) if len(lines) >= records else None
        if by_line is not None and (declared is None or pointer.record_type == "STREAM"):
            return by_line
    if declared is None:
        declared = records  # a byte pointer that lacks its unit
    starts_line = 0 < declared <= len(data) and data[declared - 1] == LF
    candidates = [declared] if starts_line else []
    if len(ends) and data[ends[0] - 2] != CR:
        # The label counts CR LF, and the CRs were dropped when the file was copied.
        restored = ends[ends + np.arange(1, len(ends) + 1) == declared].tolist()
        unit = (not pointer.in_bytes and pointer.record_bytes) or stride
        after = ends[ends > declared][:2] if pointer.in_bytes else np.array([0, ends[0]])
        as_declared = unit and len(after) == 2 and (after[1] - after[0]) % unit == 0
        candidates = candidates + restored if as_declared else restored + candidates
    if not candidates and _row_starts_at(data, declared, stride):
        return declared
    if not candidates:
        near = ends[np.abs(ends - declared) <= 2].tolist()
        unitless = [records] if not pointer.in_bytes and records in ends else []
        candidates = [by_line] if by_line is not None else unitless
        candidates += near
        if rows is not None and len(set(candidates)) > 1:
            candidates.sort(key=lambda start: len(line_ends(data[start:])) != rows)
    if not candidates:
        if declared > len(data):
            raise _past_the_end(pointer, declared, data)
        raise Conflict(f"^{pointer.name} leads to byte {declared + 1:,}, in the middle of a line")
    if candidates[0] != declared:
        findings.add(
            f"^{pointer.name} leads to byte {declared + 1:,}, but the table's first line starts "
            f"at byte {candidates[0] + 1:,}; read from there"
        )
    return int(candidates[0])


def _row_starts_at(data: Bytes, start: int, stride: int | None) -> bool:
    """After padding or binary data, a row need not follow a line end; and some rows have none."""
    if start > len(data):
        return False
    if stride is None:
        return bool(data[start - 1] <= ord(" ") and data[start - 1] != CR)
    ahead = data[start : start + 2 * stride + 4]
    if not (ahead == LF).any():
        return len(ahead) >= stride or len(ahead) == 0
    if len(ahead) >= stride and ahead[stride - 1] == LF:
        return True
    padding = data[max(start - stride - 4, 0) : start]
    return bool(padding.max() <= ord(" ") and ahead[0] not in (CR, LF) and LF not in padding)


def _past_the_end(pointer: Pointer, offset: int, data: Bytes) -> Conflict:
    return Conflict(f"^{pointer.name} leads to byte {offset + 1:,} of a file of {len(data):,}")
