"""One look for all figures, set on each object so that the user's rcParams stay as they are."""
# ruff: noqa: RUF001 (labels are typeset)

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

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
NOT_DETECTED = "Not detected (under 3σ)"
NO_GOOD_SAMPLE = "No good sample"
# A legend lists the series first, and then the entries that begin like these.
_NOTES = ("Overall", "Counting", "Not detected", "No ", "Hollow", "Doubtful", "Model does not")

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
    """One legend below the panels, where it hides no data. Call it once the limits are set.

    It leaves out a series that lies wholly beyond the limits. An empty series is taken for a key
    to marks of other series, and stays.
    """
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            if _is_in_view(panel, handle):
                entries.setdefault(label, handle)
    if not entries:
        return
    labels = sorted(entries, key=lambda label: label.startswith(_NOTES))
    for fitting in range(min(columns, len(labels)), 0, -1):
        legend = figure.legend(
            [entries[label] for label in labels],
            labels,
            loc="outside lower center",
            ncols=fitting,
            fontsize=SMALL,
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        if fitting == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()


def _is_in_view(panel: Axes, handle: Any) -> bool:
    """False for markers or bars of which none shows within the panel's limits."""
    (left, right), (bottom, top) = sorted(panel.get_xlim()), sorted(panel.get_ylim())
    line = handle.lines[0] if isinstance(handle, ErrorbarContainer) else handle
    if isinstance(handle, BarContainer) and handle.orientation == "vertical":
        x, y = (
            np.array([(bar.get_x(), min(bar.get_y() + bar.get_height(), top)) for bar in handle])
            .reshape(-1, 2)
            .T
        )
    elif isinstance(line, Line2D) and line.get_linestyle() == "None":
        x, y = np.asarray(line.get_xydata(), float).T
        if line.get_transform() != panel.transData:
            return True  # marks along an edge
    else:
        return True
    return not len(x) or bool(((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).any())


def tint(colour: str) -> str:
    """A pale, opaque shade of a colour, so that bars that overlap do not darken."""
    red, green, blue = (0.78 + 0.22 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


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
