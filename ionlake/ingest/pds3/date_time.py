"""PDS3 times: YYYY-MM-DD or YYYY-DDD, then Thh:mm:ss.fff cut short anywhere, then perhaps Z."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ionlake.ingest.pds3.arrays import (
    Bytes,
    Mask,
    extremes,
    from_numpy,
    mask_of,
    matrix_of,
    to_numpy,
)

TIMESTAMP = pa.timestamp("us", "UTC")
TIME_PATTERN = (
    r"\d{4}[-/](\d\d[-/]\d\d|\d{3})([Tt ](\d\d(:\d\d(:\d\d(\.\d*)?)?)?)?)?([Zz]|\+00:?00)?"
)
SECOND = 1_000_000
DAY = 86_400 * SECOND
YEAR_ONE = -719_162 * DAY
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Times:
    microseconds: Integers  # since 1970, where `valid`
    valid: Mask
    leap_seconds: (
        int  # 23:59:60.mmm becomes 23:59:59.999mmm, which keeps the day and the order of rows
    )
    cut: int  # times that had digits past the microsecond

    def to_arrow(self) -> pa.Array:
        return from_numpy(self.microseconds, ~self.valid, TIMESTAMP)


def parse_times(texts: pa.Array) -> Times:
    """`texts` are trimmed, and none is null."""
    chars = _uniform_chars(texts)
    if chars is None:
        valid = mask_of(pc.match_substring_regex(texts, f"^{TIME_PATTERN}$"))
        if mask_of(pc.match_substring(texts, "+")).any():
            texts = pc.replace_substring_regex(texts, r"\+00:?00$", "")
        chars = matrix_of(pc.ascii_rtrim(texts, "Zz"), 32, "0")
    else:
        valid = np.ones(len(texts), bool)
        if (microseconds := _iso_times(texts)) is not None:
            return Times(microseconds, valid, 0, 0)
    by_month = chars[:, 7] < ord("0")
    year, month = _number(chars, 0, 4), np.where(by_month, _number(chars, 5, 7), 1)
    day = np.where(by_month, _number(chars, 8, 10), _number(chars, 5, 8))
    valid &= (year > 0) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    days = _first_day(months) + day - 1
    valid &= days < _first_day(months + np.where(by_month, 1, 12))

    if by_month.all() or not by_month.any():
        clock = chars[:, 11:] if by_month.all() else chars[:, 9:30]
    else:
        clock = np.where(by_month[:, None], chars[:, 11:], chars[:, 9:30])
    hour, minute = _number(clock, 0, 2), _number(clock, 3, 5)
    in_minute = _number(clock, 6, 8) * SECOND + _number(clock, 9, 15)
    of_day = (hour * 60 + minute) * 60 * SECOND + in_minute
    leap = np.flatnonzero(valid & (hour == 23) & (minute == 59) & (in_minute // SECOND == 60))
    of_day[leap] = DAY - 1000 + in_minute[leap] % SECOND // 1000
    in_minute[leap] = 0
    # 24:00:00 ends a day, and :60.000 is what rounding makes of :59.9996.
    valid &= (minute < 60) & (in_minute <= 60 * SECOND) & (of_day <= DAY)
    cut = int((valid & (clock[:, 15:] != ord("0")).any(axis=1)).sum())
    return Times(days * DAY + of_day, valid, len(leap), cut)


def _uniform_chars(texts: pa.Array) -> Bytes | None:
    """The fast path: the first text is a time, and the others differ from it only in digits."""
    first = texts[0].as_py() if len(texts) else ""
    if len(first) > 32 or "+" in first or not re.fullmatch(TIME_PATTERN, first, re.ASCII):
        return None
    if pc.max(pc.binary_length(texts)).as_py() > len(first):
        return None
    chars = matrix_of(texts, len(first))
    lowest, highest = extremes(chars)
    if ((lowest != highest) & ((lowest < ord("0")) | (highest > ord("9")))).any():
        return None
    return chars[:, : len(first.rstrip("Zz"))]


def _iso_times(texts: pa.Array) -> Integers | None:
    """Arrow reads calendar dates faster, and refuses whatever needs more care."""
    kind = TIMESTAMP if texts[0].as_py().endswith("Z") else pa.timestamp("us")
    try:
        texts[:1].cast(kind)
        microseconds = to_numpy(texts.cast(kind), np.int64)
    except pa.ArrowInvalid:
        return None
    return microseconds if microseconds.min() >= YEAR_ONE else None


def _number(chars: Bytes, start: int, end: int) -> Integers:
    """Digits that a short time lacks are zeros."""
    value = np.zeros(len(chars), np.int32)
    for position in range(start, end):
        value *= 10
        if position < chars.shape[1]:
            value += chars[:, position] - np.uint8(ord("0"))
    return value.astype(np.int64)


def _first_day(months_since_1970: Integers) -> Integers:
    first = int(months_since_1970.min(initial=0))
    months = np.arange(first, months_since_1970.max(initial=0) + 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64)[months_since_1970 - first]
