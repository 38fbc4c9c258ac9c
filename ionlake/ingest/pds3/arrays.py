"""Moving whole columns between row bytes, numpy and Arrow, without a Python object per value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.text.decoding import from_code_page
from ionlake.ingest.text.findings import Conflict

Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]
CACHE_BYTES = 2**19
PADDING = " \t\r\n\0"
_UTF8_GAIN = np.array([len(each.encode()) - 1 for each in from_code_page(bytes(range(256)))])


def allocate(count: int, dtype: Any) -> NDArray[Any]:
    """From Arrow's pool, which reuses memory where numpy would fault in new pages."""
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(dtype).itemsize), dtype)


def cells_of(rows: Bytes, columns: Sequence[LabelColumn]) -> list[Bytes]:
    """For each column, a copy of its bytes with one row per value.

    The table is gone through once, a cache's worth at a time, and each value moves as one item.
    """
    sources = [_strided(rows, column) for column in columns]
    targets = [allocate(each.size, each.dtype).reshape(each.shape) for each in sources]
    step = max(CACHE_BYTES // max(rows.shape[1], 1), 1024)
    for first in range(0, len(rows), step):
        block = slice(first, first + step)
        for source, target in zip(sources, targets, strict=True):
            target[block] = source[block]
    return [each.view(np.uint8).reshape(-1, each.itemsize) for each in targets]


def _strided(rows: Bytes, column: LabelColumn) -> NDArray[Any]:
    if column.start < 0 or column.end > rows.shape[1]:
        raise Conflict(
            f"column {column.name} ends at byte {column.end:,} of a row of {rows.shape[1]:,}"
        )
    shape = (len(rows), *column.shape, column.width)
    strides = (rows.strides[0], *(repeat.step for repeat in column.repeats), 1)
    view = as_strided(rows[:, column.start :], shape, strides, writeable=False)
    return view.view(f"{'u' if column.width in (1, 2, 4, 8) else 'V'}{column.width}")


def extremes(rows: Bytes) -> tuple[Bytes, Bytes]:
    """The lowest and highest byte at each position. Laying short rows side by side first lets
    numpy use its vector loops."""
    width = rows.shape[1]
    fold = max(1, 4096 // width)
    whole = len(rows) // fold * fold
    if whole == 0 or not rows.flags.c_contiguous:
        return rows.min(axis=0), rows.max(axis=0)
    folded = rows[:whole].reshape(-1, fold * width)
    parts = [folded.min(axis=0).reshape(-1, width), folded.max(axis=0).reshape(-1, width)]
    few = np.concatenate([*parts, rows[whole:]])
    return few.min(axis=0), few.max(axis=0)


def strings(data: Bytes, offsets: Positions) -> pa.Array:
    """Text between offsets. Bytes that are not UTF-8 are taken as Windows-1252."""
    array = raw_strings(data, offsets)
    if data.max(initial=0) > 127:
        try:
            array.validate(full=True)
        except pa.ArrowInvalid:
            high = np.flatnonzero(data > 127)
            gained = np.concatenate([[0], np.cumsum(_UTF8_GAIN[data[high]])])
            data = np.frombuffer(from_code_page(data.tobytes()).encode(), np.uint8)
            return raw_strings(data, offsets + gained[np.searchsorted(high, offsets)])
    return array


def raw_strings(data: Bytes, offsets: Positions) -> pa.Array:
    """Not checked for UTF-8: only for Arrow's ascii_ functions, which work on bytes."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int64, copy=False)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def texts_of(cells: Bytes) -> pa.Array:
    offsets = np.arange(0, cells.size + 1, cells.shape[1])
    texts = strings(cells.reshape(-1), offsets)
    edges = (cells[:256, 0], cells[:256, -1], cells[:, 0], cells[:, -1])
    filled = all(edge.min(initial=255) > ord(" ") for edge in edges)
    return texts if filled else pc.ascii_trim(texts, PADDING)


def matrix_of(texts: pa.Array, width: int, padding: str = " ") -> Bytes:
    """Each text as a row of exactly `width` bytes, cut or padded on the right."""
    if len(texts) == 0:
        return np.empty((0, width), np.uint8)
    offsets = np.frombuffer(texts.buffers()[1], np.int64)[texts.offset :][: len(texts) + 1]
    if (np.diff(offsets) == width).all():
        return np.frombuffer(texts.buffers()[2], np.uint8)[offsets[0] : offsets[-1]].reshape(
            -1, width
        )
    padded = pc.ascii_rpad(texts, width, padding).view(pa.large_binary())
    data = pc.binary_slice(padded, 0, width).buffers()[2]
    return np.frombuffer(data, np.uint8, len(texts) * width).reshape(-1, width)


def blobs(cells: Bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(cells.reshape(-1))]
    return pa.Array.from_buffers(pa.binary(cells.shape[1]), len(cells), buffers).cast(pa.binary())


def from_numpy(values: NDArray[Any], nulls: Mask | None = None, type: Any = None) -> pa.Array:
    """As `pyarrow.array`, which would import pandas wherever that is installed."""
    valid = None if nulls is None or not nulls.any() else np.packbits(~nulls, bitorder="little")
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None if valid is None else pa.py_buffer(valid), pa.py_buffer(data.ravel())]
    return pa.Array.from_buffers(type or pa.from_numpy_dtype(values.dtype), len(values), buffers)


def to_numpy(array: pa.Array, dtype: Any) -> NDArray[Any]:
    """The values of a numeric array; what stands in the place of a null is undefined."""
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def mask_of(booleans: pa.Array) -> Mask:
    """Null counts as false."""
    known = pc.and_kleene(booleans, pc.is_valid(booleans))
    return to_numpy(known.cast(pa.uint8()), np.uint8) > 0


def without(array: pa.Array, nulls: Mask) -> pa.Array:
    if not nulls.any():
        return array
    return pc.if_else(from_numpy(nulls), pa.nulls(1, array.type)[0], array)


def from_words(words: tuple[str, ...]) -> pa.Array:
    encoded = [word.encode() for word in words]
    return raw_strings(
        np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)])
    )


def among(texts: pa.Array, words: tuple[str, ...]) -> Mask:
    return mask_of(pc.is_in(texts, from_words(words)))


def nested(values: pa.Array, shape: tuple[int, ...]) -> pa.Array:
    """Flat values as one list per row, with a level for each number in `shape`."""
    if values.type == pa.large_string() and values.nbytes < 2**31:
        values = values.cast(pa.string())
    for count in reversed(shape):
        large = len(values) >= 2**31
        offsets = np.arange(0, len(values) + 1, count, dtype=np.int64 if large else np.int32)
        lists = pa.LargeListArray if large else pa.ListArray
        values = lists.from_arrays(from_numpy(offsets), values)
    return values
