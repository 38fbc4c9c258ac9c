"""Binary numbers. `cells` is always an array of bytes with one row per value."""

import numpy as np
from numpy.typing import NDArray

from ionlake.ingest.pds3.arrays import Bytes, allocate
from ionlake.ingest.pds3.data_types import DataType

REAL_WIDTHS = {"msb": (4, 8, 10), "lsb": (4, 8, 10), "vax": (4, 8), "vaxg": (8,), "ibm": (4, 8)}


def unsigned(cells: Bytes, order: str) -> NDArray[np.unsignedinteger]:
    """Of 1 to 8 bytes, in the narrowest type that holds them."""
    width = cells.shape[1]
    size = 1 << (width - 1).bit_length()
    if size != width:
        padded = np.zeros((len(cells), size), np.uint8)
        padded[:, slice(size - width, None) if order == "msb" else slice(width)] = cells
        cells = padded
    stored = cells.view(f"{'>' if order == 'msb' else '<'}u{size}")[:, 0]
    if stored.dtype.isnative and stored.flags.c_contiguous:
        return stored
    native = allocate(len(stored), f"u{size}")
    native[:] = stored
    return native


def signed(patterns: NDArray[np.unsignedinteger], bits: int) -> NDArray[np.signedinteger]:
    """Two's complement of the lowest `bits` bits."""
    spare = 8 * patterns.itemsize - bits
    values = (patterns << spare if spare else patterns).view(f"i{patterns.itemsize}")
    return values >> spare if spare else values


def bit_field(cells: Bytes, start: int, bits: int) -> NDArray[np.unsignedinteger]:
    """Up to 64 bits, where bit 0 is the most significant of the first byte."""
    first, last = start // 8, (start + bits - 1) // 8
    after = 8 * (last + 1) - start - bits
    values = unsigned(cells[:, max(first, last - 7) : last + 1], "msb").astype(np.uint64) >> after
    if last - first == 8:
        values |= cells[:, first].astype(np.uint64) << (64 - after)
    size = 1 << ((bits - 1) // 8).bit_length()
    return (values & np.uint64(2**bits - 1)).astype(f"u{size}")


def reals(cells: Bytes, kind: DataType) -> NDArray[np.floating]:
    if kind.encoding in ("vax", "vaxg"):
        return vax_reals(cells, exponent_bits=11 if kind.encoding == "vaxg" else 8)
    if kind.encoding == "ibm":
        return ibm_reals(cells)
    if cells.shape[1] == 10:
        return extended_reals(cells if kind.encoding == "msb" else cells[:, ::-1].copy())
    return unsigned(cells, kind.encoding).view(f"f{cells.shape[1]}")


def vax_reals(cells: Bytes, exponent_bits: int) -> NDArray[np.float64]:
    """(-1)^s * 0.1f * 2^(e - bias) for the F, D and G formats (Standards Reference, appendix C).

    Bytes are swapped in pairs: 80 40 00 00 is 1.0. An exponent of 0 is zero or, with the sign
    set, the reserved operand, which becomes NaN.
    """
    width = cells.shape[1]
    patterns = unsigned(cells[:, np.arange(width) ^ 1].copy(), "msb").astype(np.uint64)
    fraction_bits = 8 * width - 1 - exponent_bits
    negative = (patterns >> (8 * width - 1)).astype(bool)
    exponent = ((patterns >> fraction_bits) & (2**exponent_bits - 1)).astype(np.int32)
    fraction = ((patterns & (2**fraction_bits - 1)) | 2**fraction_bits).astype(np.float64)
    values = np.ldexp(fraction, exponent - 2 ** (exponent_bits - 1) - fraction_bits - 1)
    values = np.where(negative, -values, values)
    return np.where(exponent == 0, np.where(negative, np.nan, 0.0), values)


def ibm_reals(cells: Bytes) -> NDArray[np.float64]:
    """(-1)^s * 0.f * 16^(e - 64), the System/360 format: C2 76 A0 00 is -118.625."""
    fraction = unsigned(cells[:, 1:], "msb").astype(np.float64)
    exponent = 4 * ((cells[:, 0] & 127).astype(np.int32) - 64) - 8 * (cells.shape[1] - 1)
    values: NDArray[np.float64] = np.ldexp(fraction, exponent)
    return np.where(cells[:, 0] > 127, -values, values)


def extended_reals(cells: Bytes) -> NDArray[np.float64]:
    """(-1)^s * i.f * 2^(e - 16383), IEEE's 10 bytes: 3F FF 80 00 00 00 00 00 00 00 is 1.0."""
    exponent = (unsigned(cells[:, :2], "msb") & 0x7FFF).astype(np.int32)
    fraction = unsigned(cells[:, 2:], "msb")
    with np.errstate(over="ignore"):
        values = np.ldexp(fraction.astype(np.float64), exponent - 16383 - 63)
    values[(exponent == 0x7FFF) & (fraction << 1 != 0)] = np.nan
    return np.where(cells[:, 0] > 127, -values, values)
