"""Where the spacecraft was, and what the instrument was doing."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import MODES, FlybySelection, Queryable, Rows, chosen_flyby, fetch

_TIME_BINS = 1500
_SPAN = f"(SELECT max(minute) - min(minute) + 1e-6 FROM {FlybySelection.ROWS})"
_BIN = f"floor(sample.minute * {_TIME_BINS} / {_SPAN})"


def geometry(lake: Queryable, flyby: str | None, minutes: float | None = None) -> Figure:
    """Altitude, pointing, zenith angle and ground track."""
    chosen = chosen_flyby(lake, flyby)
    query = f"""
        SELECT minute, alt_t, ram_angle_deg, sza_t, latitude_deg, west_longitude_deg
        FROM {FlybySelection.ROWS} AS sample
        QUALIFY row_number() OVER (
            PARTITION BY {_BIN}
            ORDER BY time, alt_t, ram_angle_deg, sza_t, latitude_deg, west_longitude_deg
        ) = 1
        ORDER BY minute"""
    rows = fetch(lake, query, **chosen.window(lake, minutes))
    if not any(np.isfinite(rows[name]).any() for name in list(rows.columns)[1:]):
        raise QueryError(f"{chosen.name} has no geometry, which files give only near a target")
    figure, panels = style.new_figure(chosen.title, chosen.simulated, 5.4, rows=2, columns=2)
    altitude, ram, zenith, ground = panels
    for panel, name, label in (
        (altitude, "alt_t", style.ALTITUDE_LABEL),
        (ram, "ram_angle_deg", "Angle from ram (deg)"),
        (zenith, "sza_t", "Solar zenith angle (deg)"),
    ):
        _track(panel, rows["minute"], rows[name], np.diff(rows["minute"]) > style.GAP_MINUTES)
        panel.set(xlabel=f"Time from {chosen.zero_name} (min)", ylabel=label)
    ram.sharex(altitude)
    zenith.sharex(altitude)
    _ram_limits(lake, ram, chosen)
    _ground_track(ground, rows)
    style.add_legend(figure)
    return figure


def state(lake: Queryable, flyby: str | None, minutes: float | None = None) -> Figure:
    """Modes, mass tables, co-adding and the share of good ion rows."""
    chosen = chosen_flyby(lake, flyby)
    window = chosen.window(lake, minutes)
    query = f"""
        SELECT min(minute) AS minute, coalesce(source, 'unknown') AS mode, mass_table, coadd_cnt,
            energy_scan_start IS NOT NULL AS scan
        FROM {FlybySelection.ROWS} AS sample
        GROUP BY {_BIN}, mode, mass_table, coadd_cnt, scan"""
    rows = fetch(lake, query, **window)
    tables = len(np.unique(rows["mass_table"]))
    figure, panels = style.new_figure(
        chosen.title,
        chosen.simulated,
        4.4 + min(tables, 30) * 0.14,
        rows=4,
        sharex=True,
        height_ratios=[4, max(min(tables, 30), 4), 4, 5],
    )
    modes = [*MODES, *sorted(set(rows["mode"]) - set(MODES))]
    groups = [
        (
            f"{mode}: {MODES.get(mode, 'other')}",
            colour,
            (rows["mode"] == mode) & (rows["scan"] == 0),
        )
        for mode, colour in zip(modes, [*style.COLOURS, *[style.GREY] * len(modes)], strict=False)
    ]
    groups.append(("Energy scan", style.BLACK, rows["scan"] == 1))
    lanes = {"mode": "Mode", "mass_table": "Mass table", "coadd_cnt": "Periods\nco-added"}
    for panel, (name, label) in zip(panels, lanes.items(), strict=False):
        values, lane = np.unique(rows[name], return_inverse=True)
        for meaning, colour, own in groups:
            if own.any():
                x, y = rows["minute"][own], lane[own]
                panel.plot(x, y, "|", color=colour, markersize=6, mew=0.9, label=meaning)
        names = [v if isinstance(v, str) else f"{v:g}".replace("nan", "none") for v in values]
        panel.set_yticks(range(len(values)), names, parse_math=False)
        panel.set(ylabel=label, ylim=(-0.7, len(values) - 0.3))
    _good_share(lake, panels[-1], window)
    panels[-1].set_xlabel(chosen.time_label)
    figure.align_ylabels()
    style.add_legend(figure, columns=3)
    return figure


def _track(panel: Axes, x: np.ndarray, y: np.ndarray, breaks: np.ndarray) -> None:
    """A line that is not drawn across `breaks`, which stand between the points."""
    if not np.isfinite(y).any():
        style.say_empty(panel, "not in the files")
    at = np.flatnonzero(breaks) + 1
    x, y = np.insert(x, at, np.nan), np.insert(y, at, np.nan)
    panel.plot(x, y, color=style.BLUE, linewidth=1.4, marker=".", markersize=1)


def _ram_limits(lake: Queryable, panel: Axes, flyby: FlybySelection) -> None:
    query = """
        SELECT key, arg_max(value, flyby IS NOT NULL) AS value FROM calibration
        WHERE key IN ('good_ram_angle_deg', 'max_ram_angle_deg')
            AND coalesce(flyby, $flyby) = $flyby
        GROUP BY key ORDER BY key"""
    good, most = fetch(lake, query, flyby=flyby.name)["value"]
    panel.axhline(good, color=style.GREEN, ls="--", lw=1, label=f"Good within {good:g}°")
    panel.axhline(most, color=style.VERMILION, ls=":", lw=1.2, label=f"No density past {most:g}°")
    panel.set_yscale("symlog", linthresh=1, linscale=0.5)
    panel.set(ylim=(0, 180), yticks=[0, 1, 2, 5, 10, 30, 90, 180])
    panel.yaxis.set_major_formatter(ScalarFormatter())


def _ground_track(panel: Axes, rows: Rows) -> None:
    longitude, latitude = rows["west_longitude_deg"], rows["latitude_deg"]
    breaks = (abs(np.diff(longitude)) > 180) | (np.diff(rows["minute"]) > style.GAP_MINUTES)
    _track(panel, longitude, latitude, breaks)
    located = rows.where(np.isfinite(latitude) & np.isfinite(rows["alt_t"]))
    if len(located):
        for row, marker, label in (
            (0, "o", "First row"),
            (located["alt_t"].argmin(), "*", "Lowest"),
        ):
            x, y = located["west_longitude_deg"][row], located["latitude_deg"][row]
            size = 9 if marker == "*" else 4
            panel.plot(x, y, marker, color=style.BLACK, markersize=size, label=label, clip_on=False)
    panel.set(xlim=(360, 0), xticks=range(0, 361, 90), xlabel="West longitude (deg)")
    panel.set(ylim=(-90, 90), yticks=range(-90, 91, 45), ylabel="Latitude (deg)")


def _good_share(lake: Queryable, panel: Axes, window: dict[str, Any]) -> None:
    query = f"""
        SELECT avg(minute) AS middle, 100 * avg(good::INTEGER) AS share FROM {FlybySelection.ROWS}
        WHERE source = 'osi' AND energy_scan_start IS NULL GROUP BY round(minute * 3)"""
    rows = fetch(lake, query, **window)
    if not len(rows):
        style.say_empty(panel, "no ion rows")
    panel.plot(rows["middle"], rows["share"], "o", color=style.BLUE, markersize=2)
    panel.set(ylabel="Good ion\nrows (%)", ylim=(-8, 108), yticks=[0, 50, 100])
