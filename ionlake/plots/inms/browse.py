"""The archive's browse plots: a row of panels for each mode (INMS ion guide, figures 3 and 4)."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import (
    MODES,
    Masses,
    Queryable,
    Rows,
    Selection,
    chosen_masses,
    chosen_mode,
    chosen_word,
    fetch,
)
from ionlake.plots.inms import rates
from ionlake.plots.inms.selection import Moment, around_closest_approach, chosen_rows
from ionlake.plots.inms.track import COORDINATES, Stretch, read_track, stretches
from ionlake.plots.inms.track_labels import in_time, label_coordinate, label_time

_BINS = 600
_ALWAYS_SHOWN = ("csn", "osi", "osnb")
_MARGIN_MINUTES = 1e-5  # keeps the first and the last row inside the bins


def browse(
    lake: Queryable,
    flyby: str | None,
    start_time: Moment = None,
    stop_time: Moment = None,
    leg: str | None = None,
    mass: Masses = None,
    source: str | None = None,
    against: str = "time",
    minutes: float | None = None,
) -> Figure:
    """Count rates of every mode: of each `mass` as points, else of all masses as an image."""
    against = chosen_word("against", against, ["time", *COORDINATES])
    if minutes is not None:
        if start_time or stop_time:
            raise UsageError("give minutes or a time range, not both")
        start_time, stop_time = around_closest_approach(lake, flyby, minutes)
    chosen = chosen_rows(lake, flyby, start_time, stop_time, leg)
    only = chosen_mode(lake, chosen, source) if source else None
    query = f"""
        SELECT source, mass_per_charge AS mass,
            epoch_ms(min(time)) / 60000 AS first, epoch_ms(max(time)) / 60000 AS last
        FROM inms WHERE {Selection.WHERE} AND {rates.USABLE} AND source = coalesce($only, source)
        GROUP BY ALL"""
    sampled = fetch(lake, query, only=only, **chosen.params)
    if not len(sampled):
        raise QueryError(f"{chosen.name} has no count rates but in energy scans or unreliable rows")
    masses = chosen_masses(mass, sampled["mass"], "samples", len(style.COLOURS))
    modes = [only] if only else sorted({*_ALWAYS_SHOWN, *sampled["source"].tolist()})
    span = np.array([sampled["first"].min() - 0.01, sampled["last"].max() + 0.01])
    track = read_track(lake, chosen, span[1] - span[0])
    columns = [in_time(span)] if against == "time" else stretches(track, against, chosen.name)
    widths = np.array([np.ptp(column.values) + 1e-9 for column in columns])
    widths = np.maximum(widths / widths.sum(), 0.15)
    edges = [c.edges(int(_BINS * width)) for c, width in zip(columns, widths, strict=True)]
    cells = [_cells(lake, chosen, modes, masses, each) for each in edges]
    if not any(map(len, cells)):
        kind = "these" if masses else "whole"
        raise QueryError(
            f"{chosen.name} has no count rates at {kind} masses with a known {against}"
        )

    heights = [1 if mode in sampled["source"] else 0.2 for mode in modes]
    figure, panels = style.new_figure(
        chosen.title,
        chosen.simulated,
        2.3 + 1.7 * sum(heights),
        rows=len(modes),
        columns=len(columns),
        sharex="col",
        sharey="row",
        width_ratios=widths,
        height_ratios=heights,
    )
    colours, grid = rates.scale(cells), np.array(panels).reshape(len(modes), len(columns))
    for (row, mode), (place, column) in product(enumerate(modes), enumerate(columns)):
        panel, own = grid[row, place], cells[place].having("source", mode)
        if len(own) and masses:
            _draw_masses(panel, own, masses, column)
        elif len(own):
            rates.draw_image(panel, own, edges[place], tuple(column.values[[0, -1]]), colours)
        else:
            panel.axvspan(*column.values[[0, -1]], color=rates.NOT_SAMPLED)
            style.say_empty(panel, "no spectra" if widths[place] > 0.25 else "")
            panel.grid(False)
    for row, mode in zip(grid, modes, strict=True):
        _finish_row(row[0], mode, [each.having("source", mode) for each in cells], bool(masses))
    for panel, column in zip(grid[-1], columns, strict=True):
        if np.ptp(column.values):
            panel.set_xlim(column.values[0], column.values[-1])
    if against == "time":
        label_time(grid[-1, 0], columns[0], track)
    else:
        label_coordinate(list(grid[-1]), columns, widths, COORDINATES[against].label)
    if masses:
        style.add_legend(figure, columns=6)
    else:
        rates.add_colour_bar(figure, panels)
    return figure


def _cells(
    lake: Queryable, chosen: Selection, modes: list[str], masses: list[float], edges: np.ndarray
) -> Rows:
    """The mean rate by mode, mass and time bin; of every whole mass unless `masses` are given."""
    query = f"""
        WITH samples AS (
            SELECT *, epoch_ms(time) / 60000 AS minute FROM inms
            WHERE {Selection.WHERE} AND {rates.USABLE} AND list_contains($modes, source)
                AND if(len($masses::DOUBLE[]) = 0, mass_per_charge = round(mass_per_charge),
                    list_contains($masses::DOUBLE[], mass_per_charge))
        )
        SELECT source, mass_per_charge AS mass, avg(minute) AS middle, max(coadd_cnt) AS coadd,
            sum(count_rate_hz * coadd_cnt) / sum(coadd_cnt) AS rate
        FROM samples ASOF JOIN (SELECT unnest($starts) AS edge) ON minute >= edge
        WHERE minute <= $last GROUP BY source, mass, edge ORDER BY middle, source, mass"""
    bins = {"starts": (edges[:-1] - _MARGIN_MINUTES).tolist(), "last": edges[-1] + _MARGIN_MINUTES}
    return fetch(lake, query, modes=modes, masses=masses, **bins, **chosen.params)


def _draw_masses(panel: Axes, cells: Rows, masses: list[float], column: Stretch) -> None:
    """Draws the cells that have counts as points, a series for each mass."""
    for number, mass in enumerate(masses):
        own = cells.where((cells["mass"] == mass) & (cells["rate"] > 0))
        x = np.interp(own["middle"], column.minutes, column.values)
        label = f"Mass {mass:g}" if len(own) else None
        style.points(panel, x, own["rate"], number, label=label, markersize=1.8, clip_on=False)


def _finish_row(panel: Axes, mode: str, cells: list[Rows], as_points: bool) -> None:
    """Names a mode's row of panels and sets their shared vertical axis."""
    drawn = [each for each in cells if len(each)]
    name = f"{mode}: {MODES.get(mode, 'other')}"
    if not drawn:
        panel.set_yticks([])
    elif as_points:
        limits = style.log_limits([each["rate"] for each in drawn], decades=12)
        panel.set(yscale="log", ylim=limits, ylabel=style.RATE_LABEL)
        zeros = sum(int(np.count_nonzero(each["rate"] == 0)) for each in drawn)
        name += f"; zeros not shown: {zeros:,}" if zeros else ""
    else:
        masses = np.concatenate([each["mass"] for each in drawn])
        panel.set(ylim=(masses.min() - 0.5, masses.max() + 0.5), ylabel=style.MASS_LABEL)
        name += f"; {rates.IMAGE_NOTE}"
    # The name spans the row, so the layout must make room for its height and not its width.
    panel.set_title(" ", fontsize=9)
    above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    panel.annotate(name, (0, 1), (0, 6), fontsize=9, parse_math=False, in_layout=False, **above)
