"""What the counter reports (GCMS archive interface document, Table 1).

Up to 127 counts it reports the count. Above, it reports 128 plus the square root modulo 128, and
the multiples of 128 that the root loses are the overflows.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

WRAP = 128
LOWEST_ROOT = 11  # of 128 counts, the fewest that are coded as a root


@dataclass(frozen=True)
class Readings:
    """Samples as the file gives them, in any shape."""

    counts: Floats  # with the fewest overflows that the value allows; NaN if invalid
    may_wrap: Flags  # the true root may be higher, by a multiple of 128


def counts_of_code(code: Floats, overflows: Floats | int) -> Floats:
    """The code itself below 128, else (code - 128 + 128 * overflows)^2.

    Code 139 is 121 counts; code 128 is 16,384 after one overflow and 65,536 after two.
    """
    return np.where(code < WRAP, code, (code - WRAP + WRAP * overflows) ** 2)


def readings_of_codes(code: Floats) -> Readings:
    """Stage 1. Codes 128-138 stand for roots too small to be coded, so they have overflowed."""
    overflowed = (code < WRAP + LOWEST_ROOT).astype(np.float64)
    return Readings(counts_of_code(code, overflowed), code >= WRAP)


def readings_of_rates(rate_hz: Floats, period_s: float) -> Readings:
    """Stage 2. Only a square number of counts can have come from a coded root.

    That includes 0, 1, 4 ... 121, which is what codes 128-139 become when left uncorrected. A rate
    that is no whole count has been processed further, and stays as it is.
    """
    counts = rate_hz * period_s
    root = np.rint(np.sqrt(counts))
    rounding = 0.02 + 1e-5 * counts  # of a rate printed to six figures or to the unit
    square = np.abs(counts - root**2) <= rounding
    whole = np.abs(counts - np.rint(counts)) <= 0.02
    return Readings(np.where(square, root**2, np.where(whole, np.rint(counts), counts)), square)


def wrapped(step: Floats) -> Floats:
    """The smallest change of root that looks like `step`: 127 to 0 is +1."""
    smallest: Floats = step - WRAP * np.rint(step / WRAP)
    return smallest
