"""One look for all figures, set on each object so that the user's rcParams stay as they are."""
# ruff: noqa: RUF001 (labels are typeset)

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart in colour blindness. Markers differ too, for print.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#777777"
PALE = "#CCCCCC"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
MARKERS = ("o", "s", "^", "D", "v", "P")

WIDTH_IN = 7.2  # two columns of a journal
SMALL = 8
GAP_MINUTES = 3  # a longer pause in the rows is not drawn across
SIMULATED = "SIMULATED DATA"
NOT_DETECTED = "Not detected (under 3σ above background)"

MASS_LABEL = "Mass per charge (Da)"
DENSITY_LABEL = "Ion density (cm⁻³)"
RATE_LABEL = "Count rate (s⁻¹)"
ALTITUDE_LABEL = "Altitude (km)"


def new_figure(
    title: str, simulated: bool, height_in: float, rows: int = 1, columns: int = 1, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """The figure and its panels, row by row."""
    figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained", facecolor="white")
    if "mosaic" in grid:
        panels = list(figure.subplot_mosaic(**grid).values())
    else:
        panels = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    figure.suptitle(title, x=0.01, ha="left", fontsize=10.5, parse_math=False)
    if simulated:
        mark = figure.text(0.99, 1 - 0.055 / height_in, SIMULATED, ha="right", va="top")
        mark.set(color=VERMILION, fontsize=9, fontweight="bold")
    for panel in panels:
        panel.tick_params(which="both", labelsize=SMALL + 0.5)
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set_fontsize(9.5)
    return figure, panels


def name_panel(panel: Axes, text: str) -> None:
    panel.set_title(text, loc="left", fontsize=9, parse_math=False)


def errors_note(zeros: int) -> str:
    """A log axis cannot show a sample without counts, and a reader must know of them."""
    return f"1σ counting errors; zeros not shown: {zeros:,}" if zeros else "1σ counting errors"


def ram_note(angles_deg: np.ndarray) -> str:
    """How far off ram the data were taken. One degree loses about a fifth of mass 28."""
    low, high = (f"{extreme(angles_deg):.1f}" for extreme in (np.nanmin, np.nanmax))
    return f"{low}° off ram" if low == high else f"{low}–{high}° off ram"


def say_empty(panel: Axes, text: str) -> None:
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color=GREY)


def add_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below the panels, where it hides no data."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= {label: handle for handle, label in zip(handles, labels, strict=True)}
    legend = figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=min(columns, len(entries)) or 1,
        fontsize=SMALL,
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def points(panel: Axes, x: np.ndarray, y: np.ndarray, series: int = 0, **given: Any) -> None:
    """Markers with error bars (`xerr`, `yerr`), in the look of the nth series."""
    look: dict[str, Any] = {
        "color": COLOURS[series],
        "marker": MARKERS[series],
        "markersize": 2.5,
        "linestyle": "none",
        "elinewidth": 0.6,
        "rasterized": len(x) > 2000,  # keeps a PDF small
    }
    panel.errorbar(x, y, **look | given)


def log_limits(values: Sequence[np.ndarray], decades: float = 7) -> tuple[float, float]:
    """A range for the positive values. Error bars that reach zero must not stretch it."""
    positive = np.concatenate([[], *(each[each > 0] for each in values)])
    if not len(positive):
        return 0.1, 10
    return max(positive.min() / 2, positive.max() / 10**decades), positive.max() * 2.5


def nth_look(number: int) -> dict[str, Any]:
    """A colour and a marker for the nth of many series. The first 36 all differ."""
    turn, place = divmod(number, len(COLOURS))
    return {"color": COLOURS[place], "marker": MARKERS[(place + turn) % len(MARKERS)]}
