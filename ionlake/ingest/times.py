"""UTC times from text, a whole column at once.

Timestamps have no leap seconds, so 23:59:60.mmm becomes 23:59:59.999mmm: order is kept, and times
given to the millisecond stay distinct.
"""

import numpy as np
import polars as pl

UTC = pl.Datetime("us", "UTC")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = (
    r"(?i)^(?:(?<year>\d{4})[-/. ](?:(?<doy>\d{3})|(?<month>\d\d?|[a-z]{3})[-/. ](?<day>\d\d?))"
    r"|(?<first>\d\d?|[a-z]{3,9})(?<mark>[-/. ])(?<middle>\d\d?|[a-z]{3,9}),?[-/. ](?<last>\d{4}))"
    r"(?:(?:T|,?\s+|[_/])(?<hour>\d\d?):(?<minute>\d\d)"
    r"(?::(?<second>\d\d)(?:[.,](?<fraction>\d*))?)?\s*(?<half>[ap]m)?"
    r"\s*(?:Z|UTC?|GMT)?(?:(?<sign>[+-])(?<zone_hour>\d\d)(?::?(?<zone_minute>\d\d))?)?)?$"
)
_LOWEST = np.frombuffer(b"1000-000T00:00:00.000", np.uint8)
_HIGHEST = np.frombuffer(b"2999-399T29:59:59.999", np.uint8)


class AmbiguousDateError(ValueError):
    """No date of the column shows whether the day or the month comes first."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def archive_times(text: pl.Series) -> pl.Series | None:
    """Times that all have the form 2005-106T19:11:46.123, by arithmetic on their bytes.

    None if any differs or is a leap second; `parse_times` reads those.
    """
    width = len(_LOWEST)
    if text.is_empty():
        return None
    rows = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, width))
    if rows.has_nulls():  # missing, or of another length
        return None
    places = rows.to_numpy().T.copy()
    lowest, highest = places.min(axis=1), places.max(axis=1)
    if (lowest < _LOWEST).any() or (highest > _HIGHEST).any():
        return None

    def number(start: int, stop: int) -> np.ndarray:
        """Of length one where all rows agree, as they mostly do on the date and the hour."""
        same = (lowest[start:stop] == highest[start:stop]).all()
        digits = places[start:stop, : 1 if same else None] - ord("0")
        total: np.ndarray = digits[0].astype(np.int32)
        for digit in digits[1:]:
            total *= 10
            total += digit
        return total

    year, day, hour = (number(0, 4) - 1970).astype("M8[Y]"), number(5, 8), number(9, 11)
    date = year.astype("M8[D]") + (day - 1)
    if hour.max() > 23 or (date.astype("M8[Y]") != year).any():
        return None
    ms = ((hour * 60 + number(12, 14)) * 60 + number(15, 17)) * 1000 + number(18, 21)
    microseconds = np.broadcast_to(date.astype(np.int64) * 86_400_000 + ms, len(text)) * 1000
    return pl.Series("time", microseconds).cast(UTC)


def parse_times(text: pl.Series) -> pl.DataFrame:
    """ISO, day-of-year and spreadsheet times; UTC unless an offset is written.

    Gives `time` (null where the text is no time), `leap_second`, and `resolution_us`, the step of
    the last digit written.
    """
    fields = text.str.extract_groups(_TIME).struct.unnest()
    hour, minute, second = _number("hour"), _number("minute"), _number("second")
    half = pl.col("half").str.to_lowercase()
    sound = (hour < 24) & (minute < 60) & (half.is_null() | hour.is_between(1, 12))
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + (half == "pm") * 12)
    zone = _number("zone_hour") * 60 + _number("zone_minute")
    minutes = hour * 60 + minute + pl.when(pl.col("sign") == "-").then(zone).otherwise(-zone)
    fraction = pl.col("fraction").fill_null("").str.slice(0, 6)
    micro = fraction.str.pad_end(6, "0").cast(pl.Int64, strict=False)
    leap = (second == 60) & (minutes % 1440 == 1439)
    within = pl.when(leap).then(59_999_000 + micro // 1000).otherwise(second * 1_000_000 + micro)
    time = (_days(fields) * 1440 + minutes) * 60_000_000 + within
    return fields.select(
        time=pl.when(sound & ((second < 60) | leap)).then(time).cast(UTC),
        leap_second=leap,
        resolution_us=pl.when(pl.col("hour").is_null())
        .then(pl.lit(86_400_000_000))
        .when(pl.col("second").is_null())
        .then(60_000_000)
        .otherwise(pl.lit(10, pl.Int64).pow(6 - fraction.str.len_bytes())),
    )


def archive_text(time: pl.Expr, leap_second: pl.Expr) -> pl.Expr:
    """The archive's spelling of a time from `parse_times`; microseconds only where it has them."""
    leap_ms = (time.dt.microsecond() % 1000).cast(pl.String).str.zfill(3)
    return (
        pl.when(leap_second)
        .then(time.dt.strftime("%Y-%jT23:59:60.") + leap_ms)
        .otherwise(time.dt.strftime("%Y-%jT%H:%M:%S%.6f").str.strip_suffix("000"))
    )


def _number(name: str) -> pl.Expr:
    return pl.col(name).fill_null("0").cast(pl.Int64, strict=False)


def _month(name: str) -> pl.Expr:
    spelt = pl.col(name).str.slice(0, 3).str.to_lowercase()
    by_name = spelt.replace_strict(_MONTHS, range(1, 13), default=None, return_dtype=pl.Int64)
    return pl.coalesce(by_name, _number(name))


def _days(fields: pl.DataFrame) -> pl.Expr:
    """Days since 1970; null for a date that the calendar lacks."""
    day_first = _day_comes_first(fields)
    year = pl.coalesce("year", "last").cast(pl.Int64, strict=False)
    month = pl.when(day_first).then(_month("middle")).otherwise(_month("first"))
    day = pl.when(day_first).then(_number("first")).otherwise(_number("middle"))
    year_first = pl.col("year").is_not_null()
    month = pl.when(year_first).then(_month("month")).otherwise(month)
    day = pl.when(year_first).then(_number("day")).otherwise(day)
    by_month = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
    by_doy = pl.format("{}-{}", year, "doy").str.to_date("%Y-%j", strict=False)
    return pl.coalesce(by_doy, by_month).cast(pl.Int64)


def _day_comes_first(fields: pl.DataFrame) -> bool:
    """For dates that end in the year. One that can be read only one way settles the column."""
    first, middle = _number("first"), _number("middle")
    given = pl.col("first").is_not_null()
    day_first, month_first, open_row = fields.select(
        day=(given & ((first > 12) | middle.is_null() | (pl.col("mark") == "."))).any(),
        month=(given & ((middle > 12) | first.is_null())).any(),
        row=(given & (first != middle)).arg_true().first(),
    ).row(0)
    if day_first == month_first and open_row is not None:
        raise AmbiguousDateError(open_row)
    return bool(day_first)
