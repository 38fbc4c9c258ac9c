"""The reader of a user's own time series: any CSV with a time column, under a name of theirs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.readers.plasma.quantities import time_column
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem
from ionlake.ingest.text.numbers import LOCAL_NUMBER_PATTERN

# Archives and spreadsheets mark a missing value with these. We warn, and keep them.
_NINES = [f"{'9' * before}.{'9' * after}" for before in range(3, 9) for after in range(4)]
_MAGNITUDES = (*_NINES, "9.99e30", "1e30", "1e31", "1e32")
_LIKELY_FILLS = {float(sign + each) for sign in "+-" for each in _MAGNITUDES} - {999.0}
# What may stand in brackets after the name of a column of UTC times: that scale, or a format.
_UTC_OR_FORMAT = re.compile(
    r"(utc?|gmt|z)([+-]0+(:00)?(?![\d:]))?|scet|iso[ -]?(8601)?|date|time|doy|mon"
    r"|y{2,4}|m{2,3}|d{2,3}|t?hh|s{2,}|f{3,}|[\s,./:_-]",
    re.IGNORECASE,
)
_LIKE_A_NUMBER = r"^[+\-\u2212]?[\d.,\s]*\d([eE][+-]?\d+)?$"
_CLOCK = r"^\d\d?:\d\d"
_CLOCK_NAMES = ("ut", "gmt", "time_ut", "ut_time")  # beside those that any time column may have
_HOUR_NAMES = ("hour", "hours", "hr", "hh")


def recognises(source: Source) -> bool:
    """No file is a series unless the user says so, by giving it a name."""
    return False


def read(source: Source) -> RawProduct:
    if not has_header(source.head, _is_header):
        cause = "a series needs a header with a column of UTC times, named time, utc or date"
        raise InputError(source.path, cause)
    name, stem = source.given_name, plain_stem(source.path)
    product = RawProduct(name if stem.lower() == name else f"{name}_{stem}", ())
    product.identity, product.qualifier = f"{name}/{stem}", name
    product.parts = _parts(source, product)
    return product


def _is_header(names: Sequence[str]) -> bool:
    return time_column(names) is not None


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    text = read_delimited(source.path, _is_header)
    if not text.cells.height:
        raise InputError(source.path, "it has a header but no rows")
    times, used = _times(text)
    kept = {name: name for name in text.names if name not in used}
    kept |= {name: f"source_{name}" for name in (TIME.name, PRODUCT.name) if name in kept}
    rows = pl.DataFrame([times, *(text.inferred(name).alias(new) for name, new in kept.items())])
    for doubt in _doubts(rows):
        text.findings.add(doubt)
    columns = [Column(new, "", text.units.get(name, ""), "") for name, new in kept.items()]
    table = side_table(source.given_name, "A time series of your own.", columns, rows)
    product.layouts[table.name] = replace(table, measurement_key=(TIME.name,))
    product.warnings += text.warnings
    yield {table.name: rows.sort(TIME.name, maintain_order=True)}


def _times(text: TextTable) -> tuple[pl.Series, list[str]]:
    """The rows' times, and the columns that gave them: one, or a date and a time of day."""
    used = [time_column(text.names) or ""]
    candidates = [n for n in _CLOCK_NAMES if n in text.names] if used == ["date"] else used
    if "date" in text.names and candidates and _is_clock(text.cells[clock := candidates[0]]):
        joined = text.cells["date"] + " " + text.cells[clock]
        text.cells, used = text.cells.with_columns(joined.alias(clock)), [clock, "date"]
    for name in used:
        if _UTC_OR_FORMAT.sub("", scale := text.units.get(name, "")):
            cause = f"its times are in {scale}; convert them to UTC, and write [UTC] in the header"
            raise InputError(text.path, cause, None, name)
    return text.time_details(used[0])["time"].alias(TIME.name), used


def _is_clock(cells: pl.Series) -> bool:
    return bool(cells.dtype == pl.String and cells.count() and cells.str.contains(_CLOCK).all())


def _doubts(rows: pl.DataFrame) -> Iterator[str]:
    """Warnings about what was kept as it stands, but may not mean what the user thinks."""
    times = rows[TIME.name]
    if repeats := len(times) - times.n_unique():
        yield f"{repeats:,} rows repeat a time; `interpolated` is null where their values differ"
    dates_alone = (times == times.dt.truncate("1d")).all()
    for column in rows.drop(TIME.name):
        if dates_alone and (column.name in (*_HOUR_NAMES, *_CLOCK_NAMES) or _is_clock(column)):
            yield (
                f"every time is the start of a day; if {column.name} is the UTC time of day, "
                "write it as 20:00 and name it time"
            )
        elif column.dtype == pl.String:
            odd = column.filter(~column.str.contains(f"^{LOCAL_NUMBER_PATTERN}$"))
            if len(odd) and 2 * column.str.contains(_LIKE_A_NUMBER).sum() >= column.count():
                yield f"{column.name} was kept as text, because {odd[0][:60]!r} is not a number"
        elif (fills := column.filter(column.is_in(_LIKELY_FILLS))).len():
            yield (
                f"{column.name} has {fills[0]:.12g}, which looks like a fill value but was kept "
                "as a number; leave such cells empty"
            )
