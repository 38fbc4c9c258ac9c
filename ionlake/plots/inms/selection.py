"""Choosing rows by time range and leg, and choosing several flybys at once."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots.data import (
    LEGS,
    Flybys,
    Queryable,
    Selection,
    chosen_flyby,
    chosen_word,
    fetch,
    flybys_in,
    is_simulated,
    typed_flybys,
    utc_text,
)

Moment = str | datetime | None
_LONGEST_MINUTES = 1e8  # beyond any mission, and within the calendar
# A condition on rows, whose parameter is `FlybySet.flybys`.
IN_SET = "($flybys::VARCHAR[] IS NULL OR list_contains($flybys::VARCHAR[], flyby))"
_MOST_FLYBYS = 6  # with panels of their own


def chosen_rows(
    lake: Queryable, flyby: str | None, start: Moment, stop: Moment, leg: str | None
) -> Selection:
    """The rows within all the limits given. Without a time range, those of one flyby."""
    leg = None if leg is None else chosen_word("leg", leg, LEGS)
    first, last = _utc(start), _utc(stop)
    if first and last and first >= last:
        raise UsageError(f"the start time, {first[:19]}, is not before the stop time, {last[:19]}")
    whole = Selection("the lake", "Cassini INMS", False)
    if flyby is not None or not (first or last):
        whole = chosen_flyby(lake, flyby)
    if not (first or last or leg):
        return whole
    limits = {"from": first, "until": last}
    words = [f"{word} {moment[:19]}" for word, moment in limits.items() if moment]
    asked = " ".join([leg, *words] if leg else words)
    chosen = replace(
        whole, name=f"{whole.name} ({asked})", start_time=first, stop_time=last, leg=leg
    )
    begin, end = _span_ms(lake, chosen)
    if np.isnan(begin):
        flybys_in(lake)
        begin, end = _span_ms(lake, whole)
        raise QueryError(
            f"{whole.name} has no INMS rows {asked}; "
            f"they run from {utc_text(begin)} to {utc_text(end)}"
        )
    title = whole.title
    if first or last:
        began, ended = utc_text(begin), utc_text(end)
        ended = ended.removeprefix(began[:11])
        title = ", ".join(filter(None, ["Cassini INMS", whole.flyby, f"{began} to {ended}"]))
    products = f"SELECT product FROM inms WHERE {Selection.WHERE}"
    simulated = is_simulated(lake, products, **chosen.params)
    return replace(chosen, title=f"{title}, {leg}" if leg else title, simulated=simulated)


def around_closest_approach(lake: Queryable, flyby: str | None, minutes: float) -> list[str]:
    """The start and the stop of the time within `minutes` of closest approach."""
    chosen = chosen_flyby(lake, flyby)
    chosen.window(lake, minutes)
    reach_ms = 60000 * min(minutes, _LONGEST_MINUTES)
    return [str(np.datetime64(int(chosen.zero_ms + way * reach_ms), "ms")) for way in (-1, 1)]


def panels_for(flybys: Flybys) -> Sequence[str | None]:
    """The flybys that each get panels of their own; `[None]` if none was named."""
    if len(names := typed_flybys(flybys)) > _MOST_FLYBYS:
        raise UsageError(f"at most {_MOST_FLYBYS} flybys fit in this plot")
    return [*names] or [None]


def joint_title(chosen: Sequence[Selection]) -> tuple[str, bool]:
    """The title of a figure of these selections, and whether any of them is simulated."""
    simulated = any(each.simulated for each in chosen)
    if len(chosen) == 1:
        return chosen[0].title, simulated
    names = [str(each.flyby) for each in chosen]
    subject = ", ".join(names) if len(names) <= _MOST_FLYBYS else f"{len(names)} flybys"
    return ", ".join(filter(None, ["Cassini INMS", subject, chosen[0].leg])), simulated


class FlybySet(NamedTuple):
    """Flybys that share panels."""

    name: str  # for messages
    title: str
    simulated: bool
    flybys: list[str] | None  # None for all


def some_or_all_flybys(lake: Queryable, typed: Flybys) -> FlybySet:
    """The flybys as typed, else the whole lake."""
    if chosen := [chosen_flyby(lake, each) for each in typed_flybys(typed)]:
        names = [each.name for each in chosen]
        name = names[0] if len(names) == 1 else f"the choice of {', '.join(names)}"
        return FlybySet(name, *joint_title(chosen), names)
    products = "SELECT product FROM inms WHERE flyby <> 'none'"
    return FlybySet("the lake", "Cassini INMS, all flybys", is_simulated(lake, products), None)


def name_lacking(figure: Figure, chosen: FlybySet, drawn: np.ndarray, what: str) -> None:
    """Says in the title which of the named flybys have nothing to draw."""
    if lacking := [name for name in chosen.flybys or () if name not in drawn]:
        figure.texts[0].set_text(f"{chosen.title} (no {what}: {', '.join(lacking)})")


def _span_ms(lake: Queryable, chosen: Selection) -> tuple[float, float]:
    """The times of the first and the last row; NaN if there is none."""
    query = f"""
        SELECT epoch_ms(min(time)) AS first, epoch_ms(max(time)) AS last
        FROM inms WHERE {Selection.WHERE}"""
    span = fetch(lake, query, **chosen.params)
    return span["first"][0], span["last"][0]


def _utc(typed: Moment) -> str | None:
    """A time in any spelling that tables may use, as ISO text in UTC."""
    if typed is None:
        return None
    import polars as pl

    from ionlake.ingest.text.times import parse_plain_times

    moment = parse_plain_times(pl.Series([str(typed).strip()]))["time"][0]
    if moment is None:
        raise UsageError(f"{typed!r} is not a time; write 2005-04-16T19:05 or 2005-106T19:05")
    return str(moment.isoformat(sep=" ", timespec="microseconds"))
