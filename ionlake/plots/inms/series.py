"""Series of densities along a flyby, drawn alike in every figure that has them."""

import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch

ELECTRONS: dict[str, Any] = {"series": 3, "marker": "x", "markersize": 4, "zorder": 1}
# For a query on totals. One that lacks a few faint masses is good, but still a lower bound.
TOTAL_PROBLEM = "coalesce(problem, if(complete, NULL, 'lower bound')) AS problem"
_HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.6}
_FAINT = {"color": style.PALE, "zorder": 0.8}


class Series(NamedTuple):
    """Its rows may have `error`, `overall` (the uncertainty), `detected` and `problem`."""

    label: str | None
    rows: Rows
    look: dict[str, Any]  # keywords of `style.points`


def draw(panel: Axes, series: Series, x: str = "density", y: str = "altitude_km") -> set[str]:
    """Draws two columns, and returns the problems of the points that it drew hollow.

    Errors lie along x if y is the altitude. Points that are not above the background are grey.
    """
    label, rows, look = series
    along = "xerr" if y == "altitude_km" else "yerr"
    faint = rows.columns.get("detected", np.ones(len(rows))) == 0
    problems = rows.columns.get("problem", np.full(len(rows), ""))
    good, doubtful = ~faint & (problems == ""), ~faint & (problems != "")
    hollow = look | _HOLLOW | {"markersize": look.get("markersize", 2.5) + 0.7}
    for chosen, name, its_look in (
        (good, label, look),
        (doubtful, None if good.any() else label, hollow),
        (faint, style.NOT_DETECTED, look | _FAINT),
    ):
        if len(part := rows.where(chosen)):
            errors: dict[str, Any] = {along: part.columns.get("error"), "label": name}
            style.points(panel, part[x], part[y], **errors | its_look)
    if "overall" in rows.columns and len(seen := rows.where(~faint)):
        colour = look.get("color", style.COLOURS[look.get("series", 0)])
        wide: dict[str, Any] = {"ecolor": style.tint(colour), "elinewidth": 2.5, "zorder": 0.7}
        wide[along] = seen["overall"]
        share = overall_label(seen["overall"], seen[x if along == "xerr" else y])
        panel.errorbar(seen[x], seen[y], fmt="none", label=share, **wide)
    return set(problems[doubtful].tolist())


def overall_label(overall: np.ndarray, values: np.ndarray) -> str:
    """Such as 'Overall uncertainty (27%)'. It is a setting, and may differ between flybys."""
    shares = (f"{extreme(overall / values):.0%}" for extreme in (np.nanmin, np.nanmax))
    return f"Overall uncertainty ({' to '.join(dict.fromkeys(shares))})"


def doubts_label(start: str, problems: Iterable[str]) -> str:
    """A legend's entry that lists the problems."""
    return textwrap.fill(f"{start}: {', '.join(sorted(set(problems)))}", 40)


def explain_hollow(figure: Figure, problems: set[str]) -> None:
    """Adds the legend's entry for hollow markers, if any were drawn."""
    if problems:
        label, nothing = doubts_label("Hollow", problems), np.array([])
        style.points(
            figure.axes[-1],
            nothing,
            nothing,
            color=style.GREY,
            label=label,
            markersize=4,
            **_HOLLOW,
        )


def on_leg(rows: Rows, leg: str) -> Rows:
    """The rows of one leg. Those without a time of closest approach count as outbound."""
    return rows.where((rows["leg"] == "inbound") == (leg == "inbound"))


def ion_totals(lake: Queryable, flyby: str, label: str = "All ions") -> Series:
    """The totals of whole spectra."""
    query = f"""
        SELECT leg, altitude_km, epoch_ms(time) AS ms, total_density_cm3 AS density,
            total_density_err_cm3 AS error, uncertainty_cm3 AS overall, ram_angle_deg, detected,
            {TOTAL_PROBLEM}
        FROM total_densities WHERE flyby = $flyby AND whole AND has_main_ions ORDER BY spectrum"""
    return Series(label, fetch(lake, query, flyby=flyby), {"color": style.BLACK})
