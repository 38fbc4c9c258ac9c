"""UTC times from text, a whole column at once: the one grammar for CSV files and labelled tables.

Texts that differ only in their digits share a shape. Each shape is matched against the grammar
once, and its digits are then read by arithmetic on the bytes. Most columns have a single shape.
"""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.ingest.text.utc import DAY_US, MINUTE_US, Integers, utc_times

TIME_PATTERN = (
    r"(?i:(?:(?P<year>\d{4})[-/. ](?:(?P<doy>\d{3})|(?P<month>\d\d?|[a-z]{3})[-/. ](?P<day>\d\d?))"
    r"|(?P<first>\d\d?|[a-z]{3,9})(?P<mark>[-/. ])(?P<middle>\d\d?|[a-z]{3,9}),?[-/. ]"
    r"(?P<last>\d{4}))"
    r"(?:T|(?:T|,?\s+|[_/])(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:Z|UTC?|GMT)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?)?Z?)"
)
_TIME = re.compile(TIME_PATTERN, re.ASCII)
_ARCHIVE_TIME = re.compile(r"\d{4}-\d{3}T\d\d:\d\d:\d\d\.\d{3}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ROWS_IN_CACHE = 4096
_MONTH_FIRST, _DAY_FIRST, _EITHER_FIRST = 1, 2, 3  # for dates that end in the year

# The numbers in a column's times, by name. One of length 1 holds for every row.
Parts = dict[str, Integers]


class AmbiguousDateError(ValueError):
    """No date of the column shows whether the day or the month comes first."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def parse_times(text: pl.Series) -> pl.DataFrame:
    """Read trimmed ISO, day-of-year and spreadsheet times; UTC unless an offset is written.

    Gives `time` (null where the text is no time), `leap_second`, `resolution_us` (the step of the
    last digit written) and `cut` (digits past the microsecond were dropped).
    """
    parts = _parts_of_one_shape(text) or _parts_of_many_shapes(text)
    if parts["order"].any():
        swap = (parts["order"] > 0) & _day_comes_first(parts)
        month, day = parts["month"], parts["day"]
        parts |= {"month": np.where(swap, day, month), "day": np.where(swap, month, day)}
    time, leap_second = _times(parts, len(text))
    details = {"leap_second": leap_second, "resolution_us": parts["step"], "cut": parts["cut"] > 0}
    return (
        time.to_frame()
        .with_columns(
            **{name: each.item() if len(each) == 1 else each for name, each in details.items()}
        )
        .cast({"resolution_us": pl.Int64})
    )


def parse_plain_times(text: pl.Series) -> pl.DataFrame:
    """`parse_times`, but a column of dates such as 03/04/2005 gives nulls and no error."""
    try:
        return parse_times(text)
    except AmbiguousDateError:
        return parse_times(text.clear(len(text)))


def archive_times(text: pl.Series) -> pl.Series | None:
    """The times, if all are spelt as `archive_text` would spell them; else None."""
    parts = _parts_of_one_shape(text)
    if parts is None or not _ARCHIVE_TIME.fullmatch(text[0]):
        return None
    time = _times(parts, len(text))[0]
    plain = parts["hour"].max() < 24 and parts["second_us"].max() < MINUTE_US
    return time if plain and not time.has_nulls() else None


def archive_text(time: pl.Expr, leap_second: pl.Expr) -> pl.Expr:
    """Spell times from `parse_times` as 2005-106T19:11:46.123; microseconds only where needed."""
    leap_ms = (time.dt.microsecond() % 1000).cast(pl.String).str.zfill(3)
    return (
        pl.when(leap_second)
        .then(time.dt.strftime("%Y-%jT23:59:60.") + leap_ms)
        .otherwise(time.dt.strftime("%Y-%jT%H:%M:%S%.6f").str.strip_suffix("000"))
    )


def _times(parts: Parts, rows: int) -> tuple[pl.Series, NDArray[np.bool_]]:
    names = ("year", "month", "day", "by_month", "hour", "minute", "second_us", "zone_minutes")
    return utc_times(rows, **{name: parts[name] for name in names})


def _parts_of_many_shapes(text: pl.Series) -> Parts:
    """Rows that are no times keep the year 0."""
    template = _parts_of_one_shape(pl.Series(["0000-001"])) or {}
    parts = {name: np.repeat(each, len(text)).astype(np.int64) for name, each in template.items()}
    rows, cell = text.alias("text").to_frame().with_row_index("row"), pl.col("text")
    shape = cell.str.replace_many(list("123456789"), ["0"] * 9)
    # Texts of one length mostly have one shape, which spares matching each of them.
    for _, same_length in rows.group_by(cell.str.len_bytes()):
        groups = [(same_length, _parts_of_one_shape(same_length["text"]))]
        if groups[0][1] is None:
            times = same_length.filter(cell.str.contains(f"^{TIME_PATTERN}$"))
            groups = [
                (each, _parts_of_one_shape(each["text"])) for _, each in times.group_by(shape)
            ]
        for alike, found in groups:
            for name, values in (found or {}).items():
                parts[name][alike["row"].to_numpy()] = values
    return parts


def _parts_of_one_shape(text: pl.Series) -> Parts | None:
    """None unless the first text is a time and the others differ from it only in digits."""
    found = _TIME.fullmatch(text[0] or "") if len(text) else None
    if found is None or _is_doubtful(found):
        return None
    rows = text.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, found.end()))
    if rows.has_nulls():  # missing, or of another length
        return None
    chars, places = rows.to_numpy(), np.empty((found.end(), len(text)), np.uint8)
    for row in range(0, len(text), _ROWS_IN_CACHE):
        places[:, row : row + _ROWS_IN_CACHE] = chars[row : row + _ROWS_IN_CACHE].T
    lowest, highest = places.min(axis=1), places.max(axis=1)
    if ((lowest != highest) & ((lowest < ord("0")) | (highest > ord("9")))).any():
        return None

    def digits(start: int, stop: int) -> Integers:
        same = (lowest[start:stop] == highest[start:stop]).all()
        total: Integers = np.zeros(
            1 if same else len(text), np.int32 if stop - start > 2 else np.uint8
        )
        for digit in places[start:stop, : len(total)] - ord("0"):
            total *= 10
            total += digit
        return total.astype(np.int32, copy=False)

    def number(*groups: str) -> Integers:
        """The value of the first of these groups that is written; 0 if none is."""
        group = next((each for each in groups if found[each]), groups[0])
        if (word := (found[group] or "")[:3].lower()).isalpha():
            return np.array([_MONTHS.index(word) + 1 if word in _MONTHS else 0])
        return digits(*found.span(group))

    hour, (start, stop) = number("hour"), found.span("fraction")
    if half := found["half"]:
        hour = np.where((hour >= 1) & (hour <= 12), hour % 12 + 12 * (half.lower() == "pm"), -1)
    decimals = min(stop - start, 6)
    step = 10 ** (6 - decimals) if found["second"] else MINUTE_US if found["hour"] else DAY_US
    cut = places[start + 6 : stop].max(axis=0) - ord("0") if stop - start > 6 else np.zeros(1, int)
    zone = number("zone_hour") * 60 + number("zone_minute")
    return {
        "year": number("year", "last"),
        "month": number("month", "first"),
        "day": number("doy", "day", "middle"),
        "by_month": np.array([not found["doy"]], np.int32),
        "order": np.array([_order(found)]),
        "hour": hour,
        "minute": number("minute"),
        "second_us": number("second") * 10**6 + digits(start, start + decimals) * min(step, 10**6),
        "zone_minutes": -zone if found["sign"] == "-" else zone,
        "step": np.array([step]),
        "cut": cut,
    }


def _is_doubtful(found: re.Match[str]) -> bool:
    """2005.106 may be a number, T19-11 a clock time with hyphens, and T1 the start of T19."""
    if not found["hour"]:
        return bool(found["doy"]) and found[0][4] in ". "
    return not found["minute"] and (found["sign"] == "-" or len(found["hour"]) == 1)


def _order(found: re.Match[str]) -> int:
    """What the shape of a date that ends in the year says of its order; 0 for other dates."""
    if not found["last"]:
        return 0
    if found["first"].isalpha():
        return _MONTH_FIRST
    return _DAY_FIRST if found["middle"].isalpha() or found["mark"] == "." else _EITHER_FIRST


def _day_comes_first(parts: Parts) -> bool:
    """For dates that end in the year. One that can be read only one way settles the column."""
    order, first, middle = parts["order"], parts["month"], parts["day"]
    day_first = ((order == _DAY_FIRST) | (order > 0) & (first > 12)).any()
    month_first = ((order == _MONTH_FIRST) | (order > 0) & (middle > 12)).any()
    matters = (order > 0) & (first != middle)
    if day_first == month_first and matters.any():
        raise AmbiguousDateError(int(matters.argmax()))
    return bool(day_first)
