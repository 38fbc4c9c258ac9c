"""Which flyby a row belongs to."""

import re
from bisect import bisect_left, bisect_right
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from operator import attrgetter

import numpy as np
import polars as pl

from ionlake.definitions.cassini_flybys import Flyby, flybys
from ionlake.transforms.inms.arrays import microseconds, repeated
from ionlake.transforms.inms.runs import changes, run_numbers

NO_FLYBY = "none"

_DAY_US = 86_400e6
_MOST_DAYS = 300_000


@cache
def _in_time_order() -> list[Flyby]:
    return list(flybys().values())


def flybys_near(start: datetime, stop: datetime, window_s: float) -> list[Flyby]:
    """The catalog's flybys whose closest approach is within `window_s` of a span of time."""
    catalog, window = _in_time_order(), timedelta(seconds=window_s)
    closest = attrgetter("closest_approach")
    first = bisect_left(catalog, start - window, key=closest)
    return catalog[first : bisect_right(catalog, stop + window, key=closest)]


def flyby_names(rows: pl.DataFrame, window_s: float) -> pl.Series:
    """The catalog's flyby of the row's target, else `<target>_<yyyyddd>`, else 'none'.

    Rows are in time order.
    """
    time, target = rows.get_column("time"), rows.get_column("target")
    if target.null_count() == len(target):
        return repeated("flyby", NO_FLYBY, len(target))
    window = timedelta(seconds=window_s)
    near = flybys_near(time[0], time[-1], window_s)
    for flyby in near:  # the usual case
        ends = (abs(end - flyby.closest_approach) <= window for end in (time[0], time[-1]))
        if all(ends) and (target == flyby.target).all(ignore_nulls=False):
            return repeated("flyby", flyby.name, len(target))
    # Else a name for each run of rows that share a target, a day and the flybys within reach.
    time_us = microseconds(time)
    from_closest_ms = np.nan_to_num(rows.get_column("time_ca").to_numpy())
    day = (time_us - 1000.0 * from_closest_ms) // _DAY_US
    during = [
        np.abs(time_us - 1e6 * f.closest_approach.timestamp()) <= 1e6 * window_s for f in near
    ]
    opens = changes(target.rle_id().to_numpy(), day, *during)
    first, names = np.flatnonzero(opens), []
    for row, body in zip(first, target[first], strict=True):
        known = [f.name for f, at in zip(near, during, strict=True) if at[row] and f.target == body]
        names.append(known[-1] if known else _uncatalogued(body, day[row]))
    return pl.Series("flyby", names)[run_numbers(opens)]


@lru_cache
def _uncatalogued(target: str | None, day: float) -> str:
    """The name of a pass that the catalog lacks; `day` counts from 1970."""
    if target is None:
        return NO_FLYBY
    body = re.sub(r"[^a-z0-9]+", "_", target.lower())[:40]
    # A damaged `time_ca` can point beyond the calendar.
    closest = date(1970, 1, 1) + timedelta(days=min(max(day, -_MOST_DAYS), _MOST_DAYS))
    return f"{body}_{closest:%Y%j}".lstrip("_")
