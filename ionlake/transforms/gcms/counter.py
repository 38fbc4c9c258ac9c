"""What the counter reports (GCMS archive interface document, Table 1).

Up to 127 counts it reports the count. Above, it reports 128 plus the square root modulo 128, and
the multiples of 128 that the root loses are the overflows.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gcms.settings import GcmsConstants

Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

WRAP = 128
LOWEST_ROOT = 11  # of 128 counts, the fewest that are coded as a root


@dataclass(frozen=True)
class Readings:
    """Samples as the file gives them."""

    counts: Floats  # with the fewest overflows that the value allows; NaN if invalid
    may_wrap: Flags  # the true root may be higher, by a multiple of 128


def counts_of_code(code: Floats, overflows: Floats | int) -> Floats:
    """The code itself below 128, else (code - 128 + 128 * overflows)^2.

    Code 139 is 121 counts; code 128 is 16,384 after one overflow and 65,536 after two.
    """
    return np.where(code < WRAP, code, (code - WRAP + WRAP * overflows) ** 2)


def readings_of_codes(code: Floats) -> Readings:
    """Decodes Stage 1. Codes 128-138 are roots too small to be coded, so they have overflowed."""
    overflowed = (code < WRAP + LOWEST_ROOT).astype(np.float64)
    return Readings(counts_of_code(code, overflowed), code >= WRAP)


def readings_of_rates(rate_hz: Floats, period_s: float, constants: GcmsConstants) -> Readings:
    """Turns Stage 2 back into counts. Only a square number can have come from a coded root.

    That includes 0, 1, 4 ... 121, which is what codes 128-139 become when left uncorrected. A rate
    that no code gives has been processed further, and stays as it is.
    """
    counts = rate_hz * period_s
    nearest = np.where(counts < WRAP, np.rint(counts), np.rint(np.sqrt(counts)) ** 2)
    rounding = constants.rate_rounding_hz * period_s + constants.rate_rounding_share * counts
    fits = np.abs(counts - nearest) <= rounding
    return Readings(np.where(fits, nearest, counts), fits & (np.sqrt(nearest) % 1 == 0))


def _fits_a_code(readings: Readings) -> Flags:
    """Marks the readings that the counter can have reported: whole below 128, else square."""
    return readings.may_wrap | np.isin(readings.counts, np.arange(WRAP))


def archive_period_s(rate_hz: Floats, constants: GcmsConstants) -> tuple[float, float]:
    """The period that turns most of a Stage 2 file's rates into codes, and the share that it does.

    A file made with 217.8 for 1 / 0.004592 gives 1 / 217.8. The setting wins a tie.
    """
    rates, usual = np.unique(rate_hz[rate_hz > 0]), constants.archive_period_s
    if not len(rates):
        return usual, 1.0
    # Each trial takes one of the higher rates, which have the most digits, for one possible count.
    possible = np.append(np.arange(WRAP), np.arange(WRAP * (constants.max_overflows + 1)) ** 2)
    trials = (possible / np.quantile(rates, [0.5, 0.75, 1], method="higher")[:, None]).ravel()
    trials = np.append(usual, trials[np.abs(trials / usual - 1) < constants.period_search_share])
    trials = trials[np.argsort(np.abs(trials - usual), kind="stable")]
    shares = [_fits_a_code(readings_of_rates(rates, each, constants)).mean() for each in trials]
    best = int(np.argmax(shares))
    # One rate fits by construction, so it proves nothing.
    best *= bool(shares[best] > 0.5 + 1 / len(rates))
    return float(trials[best]), float(shares[best])
