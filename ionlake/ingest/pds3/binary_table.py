"""The columns of a binary table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionlake.ingest.pds3 import binary_values
from ionlake.ingest.pds3.arrays import Bytes, blobs, cells_of, from_numpy, nested, texts_of
from ionlake.ingest.pds3.ascii_values import ascii_values
from ionlake.ingest.pds3.columns import LabelColumn, report_overlaps
from ionlake.ingest.pds3.special_constants import fill_mask, physical_values
from ionlake.ingest.text.findings import Conflict, Findings

_EBCDIC = np.frombuffer(bytes(range(256)).decode("cp037").encode("latin-1"), np.uint8)
_NUMERALS = b"0123456789 +-.Ee"


def binary_columns(
    rows: Bytes, columns: tuple[LabelColumn, ...], findings: Findings
) -> Iterator[tuple[LabelColumn, pa.Array]]:
    """Each column, followed by its bit columns."""
    report_overlaps(columns, findings)
    waiting = cells_of(rows, columns)[::-1]
    for column in columns:
        cells = waiting.pop()  # freed once decoded
        yield column, nested(_values(cells, column, findings), column.shape)
        if column.bit_columns and column.type.encoding == "lsb":
            cells = cells[:, ::-1].copy()
            if column.type.kind != "bits" and column.width > 1:
                note = (
                    "bit columns of an LSB integer: bit 1 is taken as the most significant, as in "
                    "LSB_BIT_STRING, but some archives count from the least; check all bit columns "
                    "of this table against the whole values"
                )
                findings.add(note, column.name)
        for bits in column.bit_columns:
            yield bits, nested(_bit_values(cells, bits, findings), column.shape + bits.shape)


def _values(cells: Bytes, column: LabelColumn, findings: Findings) -> pa.Array:
    kind, width = column.type, column.width
    if not kind.is_binary:
        cells = _EBCDIC[cells] if kind.encoding == "ebcdic" else cells
        if kind.kind != "text" and ((cells[:64] > 126) | (cells[:64] - 1 < 8)).any():
            raise Conflict(f"column {column.name} is {kind.name}, but its bytes are not text")
        return ascii_values(texts_of(cells), column, findings)
    if kind.kind in ("integer", "real") and _holds_numerals(cells):
        how = "the label says" if column.is_pds4 else "text"
        findings.add(f"a binary type, but the bytes are text; read as {how}", column.name)
        if not column.is_pds4:
            return ascii_values(texts_of(cells), column, findings)
    if kind.kind == "boolean":
        return from_numpy(np.asarray(cells.any(axis=1)))
    if kind.kind in ("integer", "bits") and width <= 8:
        patterns = binary_values.unsigned(cells, kind.encoding)
        return _integers(patterns, 8 * width, column, findings)
    real_widths = binary_values.REAL_WIDTHS[kind.encoding]
    if kind.kind == "real" and width in real_widths:
        return _reals(cells, column, findings)
    if kind.kind == "complex" and width / 2 in real_widths:
        return nested(_reals(cells.reshape(-1, width // 2), column, findings), (2,))
    if kind.kind != "spare" and not column.bit_columns and kind.kind != "bits":
        note = f"no decoding is known for {kind.name} of {width} bytes; the bytes are kept"
        findings.add(note, column.name)
    return blobs(cells)


def _reals(cells: Bytes, column: LabelColumn, findings: Findings) -> pa.Array:
    values, patterns = binary_values.reals(cells, column.type), None
    if column.fills and cells.shape[1] <= 8:
        order = "msb" if column.type.encoding in ("msb", "ibm") else "lsb"
        patterns = binary_values.unsigned(cells, order)
    nulls = fill_mask(values, column, findings, patterns, 8 * cells.shape[1])
    return physical_values(values, nulls, column, findings)


def _integers(
    patterns: NDArray[np.unsignedinteger], bits: int, column: LabelColumn, findings: Findings
) -> pa.Array:
    is_signed = column.type.signed and column.type.kind == "integer"
    values = binary_values.signed(patterns, bits) if is_signed else patterns
    nulls = fill_mask(values, column, findings, patterns, bits)
    if column.bit_mask is not None:
        active = patterns & patterns.dtype.type(column.bit_mask % 2**bits)
        if (active != patterns)[~nulls].any():
            findings.add("bits outside BIT_MASK are set, and were cleared", column.name)
        values = binary_values.signed(active, bits) if is_signed else active
    return physical_values(values, nulls, column, findings)


def _bit_values(cells: Bytes, column: LabelColumn, findings: Findings) -> pa.Array:
    if column.end > 8 * cells.shape[1]:
        raise Conflict(f"bit column {column.name} ends at bit {column.end} of {8 * cells.shape[1]}")
    if len(cells) == 0 and column.width <= 64:
        no_cells = np.empty((0, 8), np.uint8)
        patterns = binary_values.bit_field(no_cells, 0, column.width)
        return _integers(patterns, column.width, column, findings)
    if column.width > 64 or column.repeats:
        # Rare enough that one byte for each bit does no harm.
        (bits,) = cells_of(np.unpackbits(cells, axis=1), [column])
        cells = np.packbits(np.pad(bits, ((0, 0), (-column.width % 8, 0))), axis=1)
        if column.width > 64:
            return blobs(cells)
        column = replace(column, start=-column.width % 8)
    patterns = binary_values.bit_field(cells, column.start, column.width)
    if column.type.kind == "real" and column.width in (32, 64):
        stored = patterns.astype(f">u{column.width // 8}").view(np.uint8)
        return _reals(stored.reshape(-1, column.width // 8), column, findings)
    return _integers(patterns, column.width, column, findings)


def _holds_numerals(cells: Bytes) -> bool:
    """Real binary numbers of four bytes or more do not keep to the digits while they vary."""
    sample = cells[:256]
    if sample.shape[1] < 4 or sample.size < 16 or sample.tobytes().strip(_NUMERALS):
        return False
    varied = sample.shape[1] > 8 or bool((sample[:, -2:] != sample[0, -2:]).any())
    return varied and not cells.tobytes().translate(None, _NUMERALS)
