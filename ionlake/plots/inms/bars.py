"""The parts of a mass spectrum: bars, their errors, the background and the labels of peaks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoMinorLocator

from ionlake.plots import style
from ionlake.plots.data import Rows
from ionlake.plots.inms.series import doubts_label

_DASHES: dict[str, Any] = {"color": style.VERMILION, "marker": "_", "markersize": 4, "zorder": 3}
_CORNER: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": style.SMALL}


def draw(panel: Axes, rows: Rows, label: str, sampled: np.ndarray, problems: set[str]) -> None:
    """Draws `mean` against `mass`: grey if it is not detected, and hatched if it has a `problem`.

    A `sampled` mass without a bar is marked at the foot of the panel. The legend lists `problems`.
    """
    counted = rows.where(rows["mean"] > 0)
    seen = counted.where(counted["detected"] != 0)
    _means(panel, seen.having("problem", ""), style.SKY, label)
    doubtful = seen.where(seen["problem"] != "")
    _means(panel, doubtful, style.ORANGE, doubts_label("Doubtful", problems), hatch="/////")
    _means(panel, counted.having("detected", 0), style.PALE, style.NOT_DETECTED)
    if np.isnan(counted["detected"]).any():
        panel.text(0.99, 0.97, "Background unknown", transform=panel.transAxes, **_CORNER)
    if len(known := rows.where(rows["background"] > 0)):
        style.points(panel, known["mass"], known["background"], label="Background", **_DASHES)
    empty = np.intersect1d(rows["mass"][rows["mean"] <= 0], sampled)
    lacking = np.setdiff1d(sampled, np.append(counted["mass"], empty))
    for masses, marker, name in ((lacking, "x", style.NO_GOOD_SAMPLE), (empty, "v", "No counts")):
        if len(masses):
            look: dict[str, Any] = {
                "color": style.BLACK,
                "markersize": 3,
                "mew": 0.6,
                "label": name,
            }
            foot = np.full(len(masses), 0.025)
            panel.plot(masses, foot, marker, transform=panel.get_xaxis_transform(), **look)


def problems_of(spectra: Sequence[Rows]) -> set[str]:
    """The problems of the bars that `draw` hatches."""
    seen = (rows["problem"][(rows["mean"] > 0) & (rows["detected"] != 0)] for rows in spectra)
    return {str(problem) for each in seen for problem in each} - {""}


def _means(panel: Axes, rows: Rows, colour: str, label: str, hatch: str | None = None) -> None:
    if len(rows):
        width = 0.8 if (rows["mass"] % 1 == 0).all() else 0.1  # fractional steps are 1/8 Da
        panel.bar(
            rows["mass"], rows["mean"], width, color=colour, label=label, hatch=hatch, lw=0, ec="w"
        )


def errors(panel: Axes, rows: Rows, error: str, label: str, color: str, width: float) -> None:
    """Draws the column `error` about each mean above 0."""
    if len(rows := rows.where(rows["mean"] > 0)):
        panel.errorbar(
            rows["mass"], rows["mean"], rows[error], fmt="none", color=color, lw=width, label=label
        )


def mass_axis(panel: Axes, drawn: Sequence[Rows], heaviest: float) -> None:
    """Scales the panel to hold all these spectra up to a mass."""
    limits = style.log_limits([rows["mean"][rows["mass"] <= heaviest] for rows in drawn])
    panel.set(yscale="log", ylim=limits, xlim=(0, heaviest + 0.55))
    panel.xaxis.set_minor_locator(AutoMinorLocator())
    panel.grid(False, axis="x")


def label_peaks(panel: Axes, rows: Rows) -> None:
    """The mass of the highest bar of each group that stands above the rest."""
    rows = rows.where(rows["mean"] > 0)
    mass, mean = rows["mass"], rows["mean"]
    top = mean + np.fmax(rows["error"], rows.columns.get("overall", 0))
    for index in np.flatnonzero((mean > 1.5 * np.median(mean)) & (rows["detected"] != 0)):
        near = mean[abs(mass - mass[index]) <= 4]
        if mean[index] == near.max() and (len(near) == 1 or mean[index] > 1.5 * near.min()):
            panel.annotate(
                f"{mass[index]:g}",
                (mass[index], top[index]),
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                fontsize=style.SMALL,
            )
