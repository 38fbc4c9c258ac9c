"""Count rates along a flyby, in any mode."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import (
    MODES,
    FlybySelection,
    Masses,
    Queryable,
    Rows,
    chosen_flyby,
    chosen_masses,
    chosen_mode,
    fetch,
    listed,
)
from ionlake.plots.inms import ion_names, rates, series

_TIME_BINS = 600
_SAMPLES = f"{FlybySelection.ROWS} WHERE source = $mode AND {rates.USABLE}"


def timeseries(
    lake: Queryable,
    flyby: str | None,
    mass: Masses = None,
    source: str | None = None,
    minutes: float | None = None,
) -> Figure:
    """Each sample of some masses; without `mass`, the four strongest."""
    chosen = chosen_flyby(lake, flyby)
    mode, window = chosen_mode(lake, chosen, source), chosen.window(lake, minutes)
    query = f"""
        SELECT mass_per_charge FROM {_SAMPLES}
        GROUP BY 1 ORDER BY avg(count_rate_hz)::FLOAT DESC, 1"""
    strongest = _samples(lake, query, mode, window)["mass_per_charge"]
    masses = chosen_masses(mass, strongest, f"{mode} samples", len(style.COLOURS))
    masses = masses or sorted(strongest[:4].tolist())
    query = f"""
        SELECT minute, mass_per_charge, count_rate_hz AS rate,
            rate / sqrt(nullif(if(saturated, c2counts, c1counts), 0)) AS error,
            if(saturated, 'from counter 2', _problem(quality & _quality('RADIATION'))) AS problem
        FROM {_SAMPLES} AND list_contains($masses, mass_per_charge) ORDER BY ALL"""
    rows = _samples(lake, query, mode, window | {"masses": masses})

    figure, (panel,) = style.new_figure(chosen.title, chosen.simulated, 4.4)
    ions, uncounted = ion_names.ions_of(lake, chosen, mode), []
    doubts = set[str]()
    for number, each in enumerate(masses):
        own = rows.having("mass_per_charge", each)
        if not len(counted := own.where(own["rate"] > 0)):
            uncounted.append(each)
            continue
        label, look = ion_names.mass_label(each, ions), {"series": number, "markersize": 2}
        doubts |= series.draw(panel, series.Series(label, counted, look), "minute", "rate")
    series.explain_hollow(figure, doubts)
    panel.set(yscale="log", ylim=style.log_limits([rows["rate"]]), ylabel=style.RATE_LABEL)
    note = style.errors_note(int(np.count_nonzero(rows["rate"] == 0)))
    note += f"; no counts at mass {listed(uncounted)}" if uncounted else ""
    style.name_panel(panel, f"{MODES.get(mode, mode).capitalize()}; {note}")
    _time_axes(lake, panel, chosen, window)
    style.add_legend(figure, columns=4)
    return figure


def spectrogram(
    lake: Queryable, flyby: str | None, source: str | None = None, minutes: float | None = None
) -> Figure:
    """Count rate by time and mass."""
    chosen = chosen_flyby(lake, flyby)
    mode, window = chosen_mode(lake, chosen, source), chosen.window(lake, minutes)
    query = f"SELECT min(minute) AS first, max(minute) AS last FROM {_SAMPLES} HAVING count(*) > 0"
    span = _samples(lake, query, mode, window)
    first, last = span["first"][0] - 0.01, span["last"][0] + 0.01
    edges = np.linspace(first, last, _TIME_BINS + 1)
    step = edges[1] - edges[0]
    query = f"""
        SELECT mass_per_charge AS mass, avg(minute) AS middle, max(coadd_cnt) AS coadd,
            sum(count_rate_hz * coadd_cnt) / sum(coadd_cnt) AS rate
        FROM {_SAMPLES} AND mass_per_charge = round(mass_per_charge)
        GROUP BY mass, floor((minute - $first) / $step) ORDER BY mass, middle"""
    cells = _samples(lake, query, mode, window | {"first": first, "step": step})
    figure, (panel,) = style.new_figure(chosen.title, chosen.simulated, 4.6)
    rates.draw_image(panel, cells, edges, (first, last), rates.scale([cells]))
    rates.add_colour_bar(figure, [panel])
    panel.set_ylabel(style.MASS_LABEL)
    style.name_panel(panel, f"{MODES.get(mode, mode).capitalize()}; {rates.IMAGE_NOTE}")
    _time_axes(lake, panel, chosen, window)
    return figure


def _samples(lake: Queryable, query: str, mode: str, params: dict[str, Any]) -> Rows:
    rows = fetch(lake, query, mode=mode, **params)
    if not len(rows):
        raise QueryError(
            f"{params['flyby']} has no {mode} count rates at whole masses in that time; "
            "`plot state` shows when each mode was in use"
        )
    return rows


def _time_axes(lake: Queryable, panel: Axes, flyby: FlybySelection, window: dict[str, Any]) -> None:
    """Time below, and the altitude at each of its ticks above."""
    panel.set_xlabel(flyby.time_label)
    panel.locator_params(axis="x", nbins=10, steps=[1, 2, 5, 10])
    query = f"""
        SELECT avg(minute) AS middle, avg(alt_t) AS altitude FROM {FlybySelection.ROWS}
        WHERE alt_t IS NOT NULL GROUP BY round(minute * 60) ORDER BY middle"""
    track = fetch(lake, query, **window)
    if len(track) < 2:
        return
    left, right = panel.get_xlim()
    ticks = [
        tick
        for tick in panel.get_xticks()
        if left <= tick <= right and abs(track["middle"] - tick).min() < style.GAP_MINUTES / 2
        if track["middle"][0] <= tick <= track["middle"][-1]
    ]
    if ticks:
        top = panel.secondary_xaxis("top")
        altitudes = np.interp(ticks, track["middle"], track["altitude"])
        top.set_xticks(ticks, [f"{altitude:.0f}" for altitude in altitudes])
        top.tick_params(labelsize=style.SMALL + 0.5)
        top.set_xlabel(style.ALTITUDE_LABEL, fontsize=9.5)
