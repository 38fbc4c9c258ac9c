"""Altitude ranges: their defaults, their wording, and what to say when one is empty."""
# ruff: noqa: RUF001 (labels are typeset)

import math
from collections.abc import Iterable

import numpy as np

from ionlake.errors import QueryError
from ionlake.plots.data import Queryable, Rows, Selection, UsageError, fetch

USABLE_ION = "source = 'osi' AND _usable(quality)"  # good, or drawn as doubtful
_LAYER_KM = 50  # as thick as those of Mandt et al. 2012, Tables 4 to 7


def lowest_layer(lake: Queryable, chosen: Selection) -> tuple[float | None, float | None]:
    """The lowest 50 km with usable rows. A mean over a flyby would mostly be of empty space."""
    query = f"SELECT min(alt_t) AS low FROM inms WHERE {Selection.WHERE} AND {USABLE_ION}"
    low = fetch(lake, query, **chosen.params)["low"][0]
    return (math.floor(low), math.floor(low) + _LAYER_KM) if np.isfinite(low) else (None, None)


def altitude_range(low: float | None, high: float | None) -> str:
    if low is None:
        return "all altitudes" if high is None else f"below {high:g} km"
    if high is not None and low > high:
        raise UsageError(f"the lowest altitude, {low:g} km, is above the highest, {high:g} km")
    return f"above {low:g} km" if high is None else f"{low:g}–{high:g} km"


def in_range(rows: Rows, low: float | None, high: float | None) -> Rows:
    """The rows whose `altitude_km` lies within the limits that are given."""
    altitude = rows["altitude_km"]
    above = altitude >= (-np.inf if low is None else low)
    return rows.where(above & (altitude <= (np.inf if high is None else high)))


def top_of_signal(series: Iterable[Rows], lowest: float | None) -> float | None:
    """The highest `density` that stands 4 `error`s clear of zero. Above lies only background."""
    clear = [rows["altitude_km"][rows["density"] > 4 * rows["error"]] for rows in series]
    top = float(np.nanmax(np.concatenate(clear), initial=-np.inf))
    return top if top > (-np.inf if lowest is None else lowest) else None


def span_text(rows: Rows) -> str:
    low, high = rows["low"][0], rows["high"][0]
    return f"{low:.0f} to {high:.0f} km" if np.isfinite(low) else ""


def nothing_in_range(
    lake: Queryable, chosen: Selection, mode: str, in_counts: bool, altitudes: str
) -> QueryError:
    """The error for an empty range, with the altitudes that do have rows."""
    query = f"""
        SELECT min(alt_t) AS low, max(alt_t) AS high FROM inms
        WHERE {Selection.WHERE} AND source = $mode AND ({USABLE_ION} OR $any)"""
    span = span_text(fetch(lake, query, mode=mode, any=in_counts, **chosen.params))
    what = f"{mode} counts above zero" if in_counts else "good ion densities"
    if span:
        return QueryError(f"{chosen.name} has no {what} ({altitudes}); its rows lie at {span}")
    advice = "" if in_counts else "; `spectrum --counts` and `timeseries` show its counts"
    return QueryError(f"{chosen.name} has no {what} ({altitudes}){advice}")
