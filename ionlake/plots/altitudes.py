"""Altitude ranges: their defaults, their wording, and what to say when one is empty."""
# ruff: noqa: RUF001 (labels are typeset)

import math

import numpy as np

from ionlake.errors import QueryError
from ionlake.plots.data import Flyby, Queryable, Rows, UsageError, fetch

_LAYER_KM = 50  # as thick as those of Mandt et al. 2012, Tables 4 to 7


def lowest_layer(lake: Queryable, flyby: Flyby) -> tuple[float | None, float | None]:
    """A mean over a whole flyby would mostly be of empty space."""
    query = "SELECT min(alt_t) AS low FROM inms WHERE flyby = $flyby AND good"
    low = fetch(lake, query, flyby=flyby.name)["low"][0]
    return (math.floor(low), math.floor(low) + _LAYER_KM) if np.isfinite(low) else (None, None)


def altitude_range(low: float | None, high: float | None) -> str:
    if low is None:
        return "all altitudes" if high is None else f"below {high:g} km"
    if high is not None and low > high:
        raise UsageError(f"the lowest altitude, {low:g} km, is above the highest, {high:g} km")
    return f"above {low:g} km" if high is None else f"{low:g}–{high:g} km"


def span_text(rows: Rows) -> str:
    low, high = rows["low"][0], rows["high"][0]
    return f"{low:.0f} to {high:.0f} km" if np.isfinite(low) else ""


def nothing_in_range(
    lake: Queryable, flyby: Flyby, mode: str, in_counts: bool, altitudes: str
) -> QueryError:
    query = """
        SELECT min(alt_t) AS low, max(alt_t) AS high FROM inms
        WHERE flyby = $flyby AND source = $mode AND (good OR $any)"""
    span = span_text(fetch(lake, query, flyby=flyby.name, mode=mode, any=in_counts))
    what = f"{mode} counts above zero" if in_counts else "good ion densities"
    if span:
        return QueryError(f"{flyby.name} has no {what} ({altitudes}); its rows lie at {span}")
    advice = "" if in_counts else "; `spectrum --counts` and `timeseries` show its counts"
    return QueryError(f"{flyby.name} has no {what} ({altitudes}){advice}")
