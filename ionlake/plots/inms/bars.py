"""The parts of a mass spectrum: bars, their errors, the background and the labels of peaks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoMinorLocator

from ionlake.plots import style
from ionlake.plots.data import Rows

_DASHES: dict[str, Any] = {"color": style.VERMILION, "marker": "_", "markersize": 4, "zorder": 3}
_CORNER: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": style.SMALL}


def mark_undetected(panel: Axes, rows: Rows) -> Rows:
    """Draws the background, and in grey the masses that do not stand above it; returns the rest."""
    means(panel, rows.having("detected", 0), style.PALE, style.NOT_DETECTED)
    if np.isnan(rows["detected"]).any():
        panel.text(0.99, 0.97, "Background unknown", transform=panel.transAxes, **_CORNER)
    if len(known := rows.where(rows["background"] > 0)):
        style.points(panel, known["mass"], known["background"], label="Background", **_DASHES)
    return rows.where(rows["detected"] != 0)


def means(panel: Axes, rows: Rows, colour: str, label: str, hatch: str | None = None) -> None:
    """Draws `mean` against `mass`."""
    if len(rows):
        width = 0.8 if (rows["mass"] % 1 == 0).all() else 0.1  # fractional steps are 1/8 Da
        panel.bar(
            rows["mass"], rows["mean"], width, color=colour, label=label, hatch=hatch, lw=0, ec="w"
        )


def errors(panel: Axes, rows: Rows, error: str, label: str, color: str, width: float) -> None:
    """Draws the column `error` about each mean."""
    panel.errorbar(
        rows["mass"], rows["mean"], rows[error], fmt="none", color=color, lw=width, label=label
    )


def mass_axis(panel: Axes, drawn: list[Rows]) -> None:
    """Scales the panel to hold all these spectra."""
    heaviest = max(rows["mass"].max(initial=0) for rows in drawn)
    limits = style.log_limits([rows["mean"] for rows in drawn])
    panel.set(yscale="log", ylim=limits, xlim=(0, heaviest + 1))
    panel.xaxis.set_minor_locator(AutoMinorLocator())
    panel.grid(False, axis="x")


def label_peaks(panel: Axes, rows: Rows) -> None:
    """The mass of the highest bar of each group that stands above the rest."""
    mass, mean = rows["mass"], rows["mean"]
    top = mean + np.fmax(rows["error"], rows.columns.get("overall", 0))
    for index in np.flatnonzero((mean > 1.5 * np.median(mean)) & (rows["detected"] != 0)):
        if mean[index] == mean[abs(mass - mass[index]) <= 4].max():
            panel.annotate(
                f"{mass[index]:g}",
                (mass[index], top[index]),
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                fontsize=style.SMALL,
            )
