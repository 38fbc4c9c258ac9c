"""Count rates as an image of mass against time.

It is drawn from cells: the mean `rate` of a `mass` in a time bin, with the `middle` of its samples
in minutes and their largest `coadd`.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ionlake.plots import style
from ionlake.plots.data import Rows

USABLE = """energy_scan_start IS NULL AND coalesce(data_reliability, 0) = 0
    AND count_rate_hz IS NOT NULL AND mass_per_charge IS NOT NULL"""
IMAGE_NOTE = "black is no counts, grey is not sampled"
NOT_SAMPLED = "0.88"
_REACH_MINUTES = 10 / 60  # per co-added period: the longest spectrum in Mandt et al. 2012, 2.1


def scale(cells: Sequence[Rows]) -> LogNorm:
    """One colour scale for all these cells."""
    low, high = style.log_limits([each["rate"] for each in cells], decades=12)
    return LogNorm(low, high / 2)


def draw_image(
    panel: Axes, cells: Rows, edges: np.ndarray, ends: tuple[float, float], colours: LogNorm
) -> None:
    """Draws a column for each time bin between `edges`, spaced evenly between the `ends`."""
    masses = np.arange(cells["mass"].min(), cells["mass"].max() + 1)
    grid = np.array([_nearest(cells.having("mass", each), edges) for each in masses])
    panel.imshow(
        np.maximum(grid, (colours.vmin or 0) / 2),  # no counts must not look like no data
        cmap=colormaps["viridis"].with_extremes(bad=NOT_SAMPLED, under="black"),
        norm=colours,
        extent=(*ends, masses[0] - 0.5, masses[-1] + 0.5),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    panel.grid(False)


def add_colour_bar(figure: Figure, panels: list[Axes]) -> None:
    """Adds the scale that the images of these panels share."""
    image = next(image for panel in panels for image in panel.images)
    bar = figure.colorbar(image, ax=panels, extend="min", pad=0.02, aspect=30)
    bar.set_label(style.RATE_LABEL, fontsize=9.5)
    bar.ax.tick_params(labelsize=style.SMALL + 0.5)


def _nearest(cells: Rows, edges: np.ndarray) -> np.ndarray:
    """The rate of one mass in each bin: that of the nearest cell, but never across a gap."""
    middles = (edges[1:] + edges[:-1]) / 2
    if not len(cells):
        return np.full(len(middles), np.nan)
    reach = np.maximum(cells["coadd"][:, None] * _REACH_MINUTES, np.diff(edges) / 2)
    distance = abs(cells["middle"][:, None] - middles)
    distance[distance > reach] = np.inf
    return np.where(distance.min(axis=0) < np.inf, cells["rate"][distance.argmin(axis=0)], np.nan)
