"""Images of the measured FIPS events, of those removed as noise, and of those recovered."""

import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch
from ionlake.plots.fips.choices import OF_DAYS, chosen_days, chosen_species, typeset

_PANELS = {"measured": "Measured", "noise": "Removed as noise", "recovered": "Recovered ions"}
_COUNTS = """count(*) AS measured, count(*) FILTER (is_noise) AS noise,
    count(*) FILTER (NOT is_noise) AS recovered"""
_SCORED = f"fips_events WHERE is_noise IS NOT NULL AND {OF_DAYS}"
_TOF_BIN_NS = 3
_LONGEST_TOF_NS = 2000  # anything longer is a wild value, which would squeeze the image


def fips_tof(lake: Queryable, date: str | datetime.date | None = None) -> Figure:
    """Events by time of flight and energy step, as in Figure 9 of Gershman et al.

    Each scan type has a column of panels, because its steps can have energies of their own.
    """
    days = chosen_days(lake, date, "fips_series")
    query = f"""
        SELECT fips_scantype, floor(tof_ns / {_TOF_BIN_NS}) AS x, step_num AS y, {_COUNTS}
        FROM {_SCORED} AND tof_ns < {_LONGEST_TOF_NS} GROUP BY ALL"""
    rows = fetch(lake, query, day=days.day)
    query = f"""
        SELECT fips_scantype, species, arg_max(tof, step_num) AS tof
        FROM (SELECT fips_scantype, species, step_num, median(tof_ns) AS tof
            FROM {_SCORED} AND species IS NOT NULL GROUP BY ALL)
        GROUP BY ALL ORDER BY tof, fips_scantype, species"""
    tracks = fetch(lake, query, day=days.day)
    types = np.unique(rows["fips_scantype"])
    figure, panels = style.new_figure(
        days.title, days.simulated, 6.6, rows=3, columns=len(types), sharex=True, sharey=True
    )
    scale = LogNorm(1, max(rows["measured"].max(), 10))
    for column, scan_type in enumerate(types):
        own = panels[column :: len(types)]
        _images(own, rows.having("fips_scantype", scan_type), _TOF_BIN_NS, scale)
        for panel, name in zip(own, _PANELS.values(), strict=True):
            style.name_panel(panel, f"{name}, scan type {scan_type:g}" if types[1:].size else name)
            panel.set_ylabel("" if column else "Energy step (number)")
        own[-1].set_xlabel("Time of flight (ns)")
        _name_tracks(own[-1], tracks.having("fips_scantype", scan_type))
    panels[0].set_ylim(63.5, -0.5)  # the flight tables begin with their highest energy
    figure.colorbar(
        panels[0].collections[0], ax=panels, label=f"Events per {_TOF_BIN_NS} ns", aspect=40
    )
    return figure


def fips_detector(
    lake: Queryable, date: str | datetime.date | None = None, species: str | None = None
) -> Figure:
    """Events by their position on the start detector, as in Figure 11 of Gershman et al."""
    days = chosen_days(lake, date, "fips_series")
    query = f"""
        SELECT species, x, y, {_COUNTS} FROM {_SCORED} AND species IS NOT NULL
            AND x BETWEEN 0 AND 127 AND y BETWEEN 0 AND 127 GROUP BY ALL"""
    rows = fetch(lake, query, day=days.day)
    if not len(rows):
        raise QueryError("no scored FIPS event of these days has a position on the detector")
    shown = chosen_species(rows, species)
    figure, panels = style.new_figure(
        days.title, days.simulated, 0.9 + 1.9 * len(shown), len(shown), 3, sharex=True, sharey=True
    )
    for index, name in enumerate(shown):
        own, events = panels[3 * index :][:3], rows.having("species", name)
        _images(own, events, 1, LogNorm(1, max(events["measured"].max(), 10)))
        for panel, kind in zip(own, _PANELS.values(), strict=True):
            style.name_panel(panel, f"{typeset(name)}, {kind.lower()}")
            panel.set_box_aspect(1)
        own[0].set_ylabel("y (pixel)")
        figure.colorbar(own[0].collections[0], ax=own, label="Events")
    for panel in panels[-3:]:
        panel.set_xlabel("x (pixel)")
    return figure


def _images(panels: list[Axes], rows: Rows, x_width: float, scale: LogNorm) -> None:
    """Draws each kind of count at its whole-numbered `x` and `y`. Empty cells stay white."""
    x, y = rows["x"].astype(int), rows["y"].astype(int)
    edges = np.arange(x.max() + 2) * x_width, np.arange(y.max() + 2) - 0.5
    for panel, name in zip(panels, _PANELS, strict=True):
        image = np.zeros((y.max() + 1, x.max() + 1))
        image[y, x] = rows[name]
        panel.grid(False)
        panel.pcolormesh(*edges, np.ma.masked_equal(image, 0), norm=scale, rasterized=True)


def _name_tracks(panel: Axes, tracks: Rows) -> None:
    """Writes each species at the foot of the panel, under its track in the last step."""
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    for name, tof in zip(tracks["species"], tracks["tof"], strict=True):
        panel.text(
            tof, 62.5, typeset(name), size=7, rotation=90, ha="center", va="bottom", bbox=backing
        )
