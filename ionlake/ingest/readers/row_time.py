"""The `time` of a general table's rows: from a column of times, or from a date in parts.

Names and declared types decide whether a table has one, so a bad cell never changes its layout.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.ingest.pds3.block import NOT_GIVEN
from ionlake.ingest.text.findings import Findings, counted
from ionlake.ingest.text.numbers import parse_numbers
from ionlake.ingest.text.times import parse_plain_times
from ionlake.ingest.text.utc import DAY_US, MINUTE_US, UTC, utc_times

# Names of columns that may date a row, best first; and of those that date the file instead.
_TIME_NAMES = (
    r"^(archive_)?time$",
    r"utc|scet|event|observation|mid",
    r"start",
    r"time|date|epoch",
)
_BOOKKEEPING = re.compile(
    r"creat|crdate|releas|receiv|process|publi|generat|modif|deliver|(^|_)ert($|_)"
)
_TEXT_TIME = re.compile(r"time|utc|scet|date|epoch")
_NO_DATE = re.compile(r"local|solar|durat|exposure|elapsed|interval|type|flag|system|format|update")
# Parts on another time scale would give a `time` that is up to minutes or hours off UTC.
_OTHER_SCALE = re.compile(
    r"(?<![a-z])(et(?! al)|tdb|tdt|tt|tai|gps|lst|(ephemeris|local|solar|dynamical).time)(?![a-z])"
    r"|^local"
)
_PART_NAMES = {
    "doy": "(julian_)?day_of_year|doy",
    "of_day": "(hour|minute|sec(ond)?|m(illi)?sec(ond)?|ms)s?_of_(the_)?day|sod",
    "year": "year|yr|yyyy",
    "month": "month(_of_year)?|mon",
    "day": "day(_of_month)?|dom|date",
    "hour": "hours?|hr|hh",
    "minute": "minutes?(_of_hour)?|min",
    "millisecond": "milli_?sec(ond)?s?(_of_second)?|msec",
    "second": "seconds?(_of_minute)?|sec",
    "clock": "(archive_)?time(_of_day)?|utc?$",
}
_IDLE_WORDS = {"", "utc", "ut", "gmt", "scet", "time", "number", "decimal", "fractional"}
_CLOCK_US = {"hour": 60 * MINUTE_US, "minute": MINUTE_US, "second": 10**6, "millisecond": 1000}
_CLOCK_TEXT = r"^(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:\.\d*)?))?Z?$"


@dataclass(frozen=True)
class Dating:
    """One way to date the rows."""

    column: str | None  # of dates or whole times
    parts: dict[str, str]  # the columns that hold the year, the hour and so on

    def __str__(self) -> str:
        return " + ".join(f"`{name}`" for name in (self.column, *self.parts.values()) if name)


def datings(schema: pl.Schema, meanings: Mapping[str, str]) -> list[Dating]:
    """The ways in which a table with these columns and descriptions may be dated, best first."""

    def rank(name: str) -> int:
        matches = (n for n, pattern in enumerate(_TIME_NAMES) if re.search(pattern, name))
        return next(matches, len(_TIME_NAMES))

    usable = {name: dtype for name, dtype in schema.items() if not _BOOKKEEPING.search(name)}
    texts = {name for name, dtype in usable.items() if dtype == pl.String}
    texts = {name for name in texts if _TEXT_TIME.search(name) and not _NO_DATE.search(name)}
    whole = [name for name, dtype in usable.items() if dtype == UTC or name in texts]
    on_utc = [n for n in usable if not _OTHER_SCALE.search(f"{n} {meanings[n]}".lower())]
    families, found = _families({name: schema[name] for name in on_utc}), []
    for name in sorted(whole, key=rank):
        beside = next((parts for parts in families if parts.get("day") == name), {})
        found.append(Dating(name, _clock_parts(beside)))
    for parts in sorted(families, key=lambda parts: rank(parts.get("year", ""))):
        date = ("year", "doy") if "doy" in parts else ("year", "month", "day")
        if set(date) - {"month"} <= parts.keys() and schema[parts[date[-1]]] != UTC:
            given = {part: parts[part] for part in date if part in parts}
            found.append(Dating(None, given | _clock_parts(parts)))
    return found


def row_times(frame: pl.DataFrame, ways: list[Dating], findings: Findings) -> pl.Series:
    """The times by the first of `ways` that holds any; null, with a warning, where it has none."""
    for way in ways:
        times, written = _times(frame, way)
        is_declared = way.column is not None and frame.schema[way.column] == UTC
        if times.count() or is_declared or not written.any():
            break
    else:
        way = ways[0]
        times, written = _times(frame, way)
    if len(unread := (times.is_null() & written).arg_true()):
        where = f"first in row {unread[0] + 1:,}"
        findings.add(
            f"{counted(len(unread), 'row')} with no time in {way}; `time` is null ({where})"
        )
    return times.alias("time")


def _families(schema: dict[str, pl.DataType]) -> list[dict[str, str]]:
    """Columns named for parts of a time, by part. START_YEAR goes with START_HOUR, not RA_HOUR."""
    families: dict[frozenset[str], dict[str, str]] = {}
    for name, dtype in schema.items():
        plain = re.sub(r"[^a-z0-9]+", "_", name).strip("_")
        for part, pattern in _PART_NAMES.items():
            if found := re.search(rf"(?:^|_)(?:{pattern})(?:_|$)", plain):
                rest = f"{plain[: found.start()]}_{plain[found.end() :]}".split("_")
                is_number = dtype.is_numeric() and part != "clock"
                if is_number or dtype == pl.String or (dtype, part) == (UTC, "day"):
                    families.setdefault(frozenset(rest) - _IDLE_WORDS, {}).setdefault(part, name)
                break
    return list(families.values())


def _clock_parts(parts: dict[str, str]) -> dict[str, str]:
    """Those that give the time of day once."""
    counted_up = {part: parts[part] for part in _CLOCK_US if part in parts}
    single = [part for part in ("of_day", "clock") if part in parts]
    if single and not {"hour", "minute"} <= counted_up.keys():
        return {single[0]: parts[single[0]]}
    return counted_up


def _times(frame: pl.DataFrame, way: Dating) -> tuple[pl.Series, pl.Series]:
    """The times by one way, and the rows in which it has something written."""
    first = frame[way.column or way.parts["year"]]
    written = first.is_not_null()
    if first.dtype == pl.String:
        written &= ~first.str.to_uppercase().is_in(NOT_GIVEN)
    numbers = _numbers(frame, way.parts)
    if way.column:
        dates = first if first.dtype == UTC else parse_plain_times(first)["time"]
        if not numbers or (dates.to_physical() % DAY_US != 0).any():
            return dates, written
        numbers |= {"year": dates.dt.year(), "doy": dates.dt.ordinal_day()}
    return _from_parts(pl.DataFrame(numbers).cast(pl.Float64)), written


def _numbers(frame: pl.DataFrame, parts: dict[str, str]) -> dict[str, pl.Series]:
    """The parts as numbers, under the names year, doy, month, day and those of `_CLOCK_US`."""
    numbers: dict[str, pl.Series] = {}
    for part, name in parts.items():
        cells = frame[name]
        if part == "clock":
            clock = cells.str.extract_groups(_CLOCK_TEXT).struct.unnest()
            numbers |= clock.with_columns(pl.col("second").fill_null("0")).to_dict()
        elif part == "of_day":
            named = re.search(r"(hour|minute|milli|ms)[a-z]*[^a-z]+of", name)
            unit = named[1] if named else "second"
            numbers[unit if unit in _CLOCK_US else "millisecond"] = cells
        elif part == "month" and cells.dtype == pl.String:
            numbers[part] = parse_plain_times("2000-" + cells.str.head(3) + "-01")[
                "time"
            ].dt.month()
        else:
            numbers[part] = cells
    return {part: parse_numbers(c) if c.dtype == pl.String else c for part, c in numbers.items()}


def _from_parts(parts: pl.DataFrame) -> pl.Series:
    """The times. Any part may have a fraction, and the largest of the clock counts from 00:00."""
    sound = (
        parts.select(pl.all_horizontal(pl.all().is_between(0, 1e9))).to_series().fill_null(False)
    )
    sound &= parts["year"] >= 1000  # which century a year of two digits is in cannot be known
    value = {part.name: part.zip_with(sound, pl.Series([0.0])).to_numpy() for part in parts}
    day = value["doy" if "doy" in value else "day"]
    us = {part: value.get(part, 0 * day) * step for part, step in _CLOCK_US.items()}
    seconds = np.rint(us["second"] + us["millisecond"]).astype(np.int64)
    clock = np.rint(us["hour"] + us["minute"] + day % 1 * DAY_US).astype(np.int64)
    if "minute" not in value:
        clock, seconds = clock + seconds, 0 * seconds
    minutes, rest = np.divmod(clock, MINUTE_US)
    times, _ = utc_times(
        parts.height,
        year=value["year"].astype(np.int64),
        month=value.get("month", day).astype(np.int64),
        day=day.astype(np.int64),
        by_month=np.array(["month" in value]),
        hour=minutes // 60,
        minute=np.where(("hour" in value) & (us["minute"] >= 60 * MINUTE_US), -1, minutes % 60),
        second_us=rest + seconds,
    )
    return times
