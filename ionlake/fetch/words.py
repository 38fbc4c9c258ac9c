"""Reads the words that a user typed after `fetch`: names of archives, events and dates."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, timedelta

from ionlake.errors import FetchError
from ionlake.fetch.archive import Archive, Event, Period, Request

_INSTANT = timedelta(microseconds=1)
_DAY = timedelta(days=1)
_MOST_MINUTES = 14400
_RANGE_MARK = re.compile(r"\s*(?:\.\.+|\sto\s|/(?=\d{4}-))\s*")


def split_words(typed: Iterable[str]) -> list[str]:
    """One word for each thing asked for: commas separate them, and `A .. B` is one."""
    joined = re.sub(r"(?:\s*\0)?\s*(?:\.\.+|(?<=[\s\0])to(?=[\s\0]))\0?", "..", "\0".join(typed))
    return [word.strip() for word in re.split(r"[\0,]", joined) if word.strip()]


def read_request(
    words: Sequence[str], archives: Sequence[Archive], minutes: float, also: Sequence[str] = ()
) -> Request:
    """The request that the words make. Each archive's `periods` says what it takes from it."""
    if not 0 <= minutes <= _MOST_MINUTES:
        raise FetchError(f"the minutes about closest approach must be 0 to {_MOST_MINUTES:,}")
    by_name = {archive.name: archive for archive in archives}
    named = [by_name[word.lower()] for word in words if word.lower() in by_name]
    request = Request(named, [name.lower() for name in also])
    for word in (word for word in words if word.lower() not in by_name):
        if events := [(a, event) for a in archives if a.events for event in a.events(word)]:
            request.events += [(owner, _around(event, minutes)) for owner, event in events]
        elif period := period_of(word):
            request.dates.append(period)
        else:
            raise FetchError(f"cannot tell what {word} is. {_examples(archives)}")
    asked = [archive for archive in archives if archive.periods(request)]
    offered = [a.name for a in archives if a.accompanies] + [x for a in asked for x in a.extras]
    if not asked or any(archive not in asked for archive in named):
        raise FetchError(f"say which flybys or dates to fetch. {_examples(archives)}")
    if unknown := [name for name in request.also if name not in offered]:
        raise FetchError(f"here --with takes {' or '.join(offered)}, not {unknown[0]}")
    return request


def _around(event: Event, minutes: float) -> Period:
    """Both ends count, because an hour's file can start before its hour."""
    margin = timedelta(minutes=minutes)
    return Period(event.name, event.time - margin, event.time + margin + _INSTANT, event)


def period_of(word: str) -> Period | None:
    """The period of `START..END`, or of one day or time. An END with no clock counts whole."""
    ends = _RANGE_MARK.split(word)
    # With the year last, the day could be taken for the month.
    if len(ends) > 2 or not all(re.match(r"[12]\d{3}\D", end) for end in ends):
        return None
    import polars as pl

    from ionlake.ingest.text.times import parse_times

    read = parse_times(pl.Series([ends[0], ends[-1]]))
    if read["time"].null_count():
        return None
    start, stop = (time.replace(tzinfo=UTC) for time in read["time"])
    if read["resolution_us"][1] >= _DAY / _INSTANT:
        stop += _DAY - _INSTANT
    if stop < start:
        raise FetchError(f"{word} ends before it starts")
    return Period(word, start, max(stop, start + _INSTANT))


def _examples(archives: Sequence[Archive]) -> str:
    return f"Try {'; '.join(archive.examples for archive in archives if not archive.accompanies)}."
