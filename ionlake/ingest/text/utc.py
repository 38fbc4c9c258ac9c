"""The calendar: UTC timestamps from the numbers of a date and a clock time.

Timestamps have no leap seconds, so the leap second 23:59:60.mmm becomes 23:59:59.999mmm: order is
kept, and times given to the millisecond stay distinct.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

UTC = pl.Datetime("us", "UTC")
MINUTE_US = 60_000_000
DAY_US = 1440 * MINUTE_US
Integers = NDArray[Any]

# The years in which June or December ended in a leap second (IERS Bulletin C).
_JUNE = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_DECEMBER = (*range(1972, 1980), 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016)
_MINUTES_WITH_A_LEAP = np.array(
    [*(f"{y}-06-30T23:59" for y in _JUNE), *(f"{y}-12-31T23:59" for y in _DECEMBER)], "M8[m]"
).astype(np.int64)


def utc_times(
    rows: int,
    *,
    year: Integers,
    month: Integers,
    day: Integers,
    by_month: Integers,
    hour: Integers,
    minute: Integers,
    second_us: Integers,
    zone_minutes: Integers | int = 0,
) -> tuple[pl.Series, NDArray[np.bool_]]:
    """The times, null where the calendar or the clock has none such, and which are leap seconds.

    `day` counts from the start of the month where `by_month` is set, else of the year. An array of
    length 1 holds for every row. 24:00:00 ends a day. Outside a leap second, :60.000 is what
    rounding makes of :59.9996 and starts the next minute; so does any 23:59:60.
    """
    month = np.where(by_month, month, 1)
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    days = _first_day(months) + day - 1
    valid = valid & (days < _first_day(months + np.where(by_month, 1, 12)))
    valid = valid & (hour >= 0) & (minute >= 0) & (minute < 60)
    minutes = days * 1440 + (hour * 60 + minute - zone_minutes)
    leap = np.zeros(1, bool)
    if hour.max(initial=0) > 23:
        valid = valid & ((hour < 24) | (hour == 24) & (minute == 0) & (second_us == 0))
    if second_us.max(initial=0) >= MINUTE_US or second_us.min(initial=0) < 0:
        last = np.where(minutes % 1440 == 1439, MINUTE_US + 999_999, MINUTE_US)
        valid = valid & (second_us >= 0) & (second_us <= last)
        leap = valid & (second_us >= MINUTE_US) & np.isin(minutes, _MINUTES_WITH_A_LEAP)
        second_us = np.where(leap, MINUTE_US - 1000 + second_us % 10**6 // 1000, second_us)
    microseconds = minutes * MINUTE_US + second_us
    time = pl.Series("time", np.ascontiguousarray(np.broadcast_to(microseconds, rows)))
    if not valid.all():
        time = time.set(pl.Series(~np.broadcast_to(valid, rows)), None)
    return time.cast(UTC), leap


def _first_day(months_since_1970: Integers) -> Integers:
    """Days since 1970, looked up in a table of the months that occur."""
    first = int(months_since_1970.min(initial=0))
    months = np.arange(first, months_since_1970.max(initial=0) + 1).astype("M8[M]")
    return np.take(months.astype("M8[D]").astype(np.int64), months_since_1970 - first)
