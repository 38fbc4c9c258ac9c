"""Series of densities along a flyby, drawn alike in every figure that has them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch

HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.6}
HOLLOW_NOTE = "A hollow marker is a lower bound"
ELECTRONS: dict[str, Any] = {"series": 3, "marker": "x", "markersize": 4, "zorder": 1}
_FAINT = {"color": style.PALE, "zorder": 0.8}


class Series(NamedTuple):
    label: str
    rows: Rows  # leg, altitude_km, the value to draw and, if known, its `error` and `detected`
    look: dict[str, Any]  # keywords of `style.points`


def draw(panel: Axes, series: Series, value: str = "density", by_time: bool = False) -> None:
    """Draws a column against altitude or `minute`; in grey where it is not above the background."""
    label, rows, look = series
    faint = rows.columns.get("detected", np.ones(len(rows))) == 0
    for part, name, its_look in (
        (rows.where(~faint), label, look),
        (rows.where(faint), style.NOT_DETECTED, look | _FAINT),
    ):
        if not len(part):
            continue
        error = part.columns.get("error")
        if by_time:
            style.points(panel, part["minute"], part[value], yerr=error, label=name, **its_look)
        else:
            x, y = part[value], part["altitude_km"]
            style.points(panel, x, y, xerr=error, label=name, **its_look)


def bounded(panel: Axes, x: np.ndarray, y: np.ndarray, lower: np.ndarray, **look: Any) -> None:
    """Draws points, hollow where `lower` says that they are only lower bounds."""
    style.points(panel, x, y, **look)
    bound = lower != 0
    marker = {
        name: look[name] for name in ("series", "color", "marker", "markersize") if name in look
    }
    style.points(panel, x[bound], y[bound], zorder=3, **marker, **HOLLOW)


def on_leg(rows: Rows, leg: str) -> Rows:
    """The rows of one leg. Those without a time of closest approach count as outbound."""
    return rows.where((rows["leg"] == "inbound") == (leg == "inbound"))


def ion_totals(lake: Queryable, flyby: str, label: str = "All ions") -> list[Series]:
    """The totals of whole spectra: those that have every mass, and those that lack some."""
    query = """
        SELECT leg, altitude_km, epoch_ms(time) AS ms, total_density_cm3 AS density,
            total_density_err_cm3 AS error, complete, ram_angle_deg, detected
        FROM total_densities WHERE flyby = $flyby AND whole AND has_main_ions"""
    totals, black = fetch(lake, query, flyby=flyby), {"color": style.BLACK}
    return [
        Series(label, totals.having("complete", 1), black),
        Series(f"{label}, some masses missing", totals.having("complete", 0), black | HOLLOW),
    ]
