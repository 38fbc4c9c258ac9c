"""Which flyby a row belongs to."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl

from ionlake.reference.flybys import Flyby, flybys

NO_FLYBY = "none"


def flybys_near(start: datetime, stop: datetime, window_s: float) -> Iterator[Flyby]:
    window = timedelta(seconds=window_s)
    earliest, latest = start - window, stop + window
    return (flyby for flyby in flybys().values() if earliest <= flyby.closest_approach <= latest)


def flyby_names(rows: pl.DataFrame, window_s: float) -> pl.Series:
    """The catalog's flyby of the row's target, else `<target>_<yyyyddd>`, else 'none'.

    Rows are in time order.
    """
    time, target = rows.get_column("time"), rows.get_column("target")
    if target.null_count() == len(target):
        return pl.repeat(NO_FLYBY, len(target), eager=True)
    window = timedelta(seconds=window_s)
    near = list(flybys_near(time[0], time[-1], window_s))
    for flyby in near:  # the usual case, without a string per row
        ends = (abs(end - flyby.closest_approach) <= window for end in (time[0], time[-1]))
        if all(ends) and (target == flyby.target).all(ignore_nulls=False):
            return pl.repeat(flyby.name, len(target), eager=True)
    closest = pl.col("time") - pl.duration(milliseconds=pl.col("time_ca").fill_null(0))
    day = closest.dt.year() * 1000 + closest.dt.ordinal_day()
    body = pl.col("target").str.to_lowercase().str.replace_all(r"[^a-z0-9]+", "_").str.head(40)
    name = pl.concat_str(body, day, separator="_").str.strip_chars_start("_").fill_null(NO_FLYBY)
    for flyby in near:
        during = (pl.col("time") - flyby.closest_approach).abs() <= window
        at_flyby = during & (pl.col("target") == flyby.target)
        name = pl.when(at_flyby).then(pl.lit(flyby.name)).otherwise(name)
    return rows.select(name).to_series()
