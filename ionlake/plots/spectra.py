"""Mean spectra: of one flyby, and of the solar sectors of Mandt et al. 2012."""
# ruff: noqa: RUF001 (labels are typeset)

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.altitudes import altitude_range, lowest_layer, nothing_in_range, span_text
from ionlake.plots.data import (
    MODES,
    Queryable,
    Rows,
    chosen_flyby,
    chosen_mode,
    fetch,
    is_simulated,
)

_DASHES: dict[str, Any] = {"color": style.VERMILION, "marker": "_", "markersize": 4, "zorder": 3}
_CORNER: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": style.SMALL}
_SECTORS = {
    "day": "Day: zenith angle below 70°",
    "morning": "Morning: 70–105°, before noon",
    "evening": "Evening: 70–105°, after noon",
    "night": "Night: above 105°",
}


def spectrum(
    lake: Queryable,
    flyby: str | None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    source: str | None = None,
    counts: bool = False,
) -> Figure:
    """The mean spectrum: ion densities, of the lowest 50 km unless told, or counts in any mode."""
    chosen = chosen_flyby(lake, flyby)
    mode = chosen_mode(lake, chosen, source)
    in_counts = counts or mode != "osi"
    if not in_counts and min_altitude_km is None and max_altitude_km is None:
        min_altitude_km, max_altitude_km = lowest_layer(lake, chosen)
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    limits = {"flyby": chosen.name, "low": min_altitude_km, "high": max_altitude_km}
    if in_counts:
        query = """
            SELECT mass_per_charge AS mass, c1_per_period AS mean, c1_per_period_err AS error,
                saturated_periods > 0 AS doubtful, detected,
                background_per_period AS background
            FROM mean_counts($flyby, $mode, $low::DOUBLE, $high::DOUBLE)"""
        rows = fetch(lake, query, mode=mode, **limits)
    else:
        query = """
            SELECT mass_per_charge AS mass, mean_density_cm3 AS mean, density_err_cm3 AS error,
                uncertainty_cm3 AS overall, poor_samples > samples AS doubtful, detected,
                background_cm3 AS background, ram_angle_deg
            FROM mean_spectrum($flyby, $low::DOUBLE, $high::DOUBLE)"""
        rows = fetch(lake, query, **limits)
    rows = rows.where((rows["mean"] > 0) & np.isfinite(rows["mass"]))
    if not len(rows):
        raise nothing_in_range(lake, chosen, mode, in_counts, altitudes)

    figure, (panel,) = style.new_figure(chosen.title, chosen.simulated, 3.9)
    pointing = "" if in_counts else f"; {style.ram_note(rows['ram_angle_deg'])}"
    style.name_panel(panel, f"Mean spectrum: {MODES.get(mode, mode)}; {altitudes}{pointing}")
    doubt = "Counter 1 saturated: too low" if in_counts else "Mostly poor rows: partial coverage"
    seen = _mark_undetected(panel, rows)
    _bars(panel, seen.having("doubtful", 0), style.SKY, "Mean")
    _bars(panel, seen.having("doubtful", 1), style.ORANGE, doubt, hatch="/////")
    if not in_counts:
        share = f"Overall uncertainty ({rows['overall'][0] / rows['mean'][0]:.0%})"
        _error_bars(panel, rows, "overall", share, color=style.GREY, width=0.6)
    _error_bars(panel, rows, "error", "Counting error (1σ)", color=style.BLACK, width=1.3)
    _label_peaks(panel, rows)
    _mass_axis(panel, [rows])
    unit = "Counts per integration period" if in_counts else style.DENSITY_LABEL
    panel.set(xlabel=style.MASS_LABEL, ylabel=unit)
    style.add_legend(figure)
    return figure


def sectors(lake: Queryable, altitude_km: float = 1100) -> Figure:
    """Mean Titan spectra by solar sector, over all flybys, beside the published ones."""
    columns = (
        "sector, mass_per_charge AS mass, mean_density_cm3 AS mean, uncertainty_cm3 AS overall"
    )
    query = f"""
        SELECT {columns}, good_points, good_flybys, ram_angle_deg, detected,
            background_cm3 AS background
        FROM sector_spectra($km) WHERE mean > 0"""
    rows = fetch(lake, query, km=float(altitude_km))
    titan = "FROM inms WHERE good AND target = 'TITAN' AND flyby <> 'none'"
    if not len(rows):
        span = span_text(fetch(lake, f"SELECT min(alt_t) AS low, max(alt_t) AS high {titan}"))
        has = f"they lie at {span}" if span else "it has none at any altitude"
        raise QueryError(
            f"the lake has no good Titan ion rows within 25 km of {altitude_km:g} km; {has}"
        )
    query = f"SELECT {columns} FROM published_densities WHERE altitude_km = $km AND mean > 0"
    published = fetch(lake, query, km=float(altitude_km))
    near = f"SELECT product {titan} AND abs(alt_t - $km) <= 25"
    title = f"Cassini INMS, Titan ions at {altitude_km:g} ± 25 km"
    simulated = is_simulated(lake, near, km=float(altitude_km))
    figure, panels = style.new_figure(title, simulated, 7.4, rows=4, sharex=True, sharey=True)
    for panel, (sector, meaning) in zip(panels, _SECTORS.items(), strict=True):
        ours, theirs = rows.having("sector", sector), published.having("sector", sector)
        if len(ours):
            flybys, spectra = ours["good_flybys"].max(), ours["good_points"].max()
            meaning += f" ({spectra:.0f} spectra, {flybys:.0f} flyby{'s' * int(flybys > 1)})"
            meaning += f"; {style.ram_note(ours['ram_angle_deg'])}"
            _bars(panel, _mark_undetected(panel, ours), style.SKY, "This lake")
            _error_bars(panel, ours, "overall", "Overall uncertainty", style.BLACK, width=0.7)
        else:
            meaning += " (no rows in this lake)"
        if len(theirs):
            label = "Mandt et al. 2012"
            style.points(panel, theirs["mass"], theirs["mean"], 1, label=label, zorder=4)
        style.name_panel(panel, meaning)
        panel.set_ylabel(style.DENSITY_LABEL)
        _mass_axis(panel, [rows, published])
    panels[-1].set_xlabel(style.MASS_LABEL)
    style.add_legend(figure)
    return figure


def _mark_undetected(panel: Axes, rows: Rows) -> Rows:
    """Draws the background, and in grey the masses that do not stand above it; returns the rest."""
    _bars(panel, rows.having("detected", 0), style.PALE, style.NOT_DETECTED)
    if np.isnan(rows["detected"]).any():
        panel.text(0.99, 0.97, "Background unknown", transform=panel.transAxes, **_CORNER)
    if len(known := rows.where(rows["background"] > 0)):
        style.points(panel, known["mass"], known["background"], label="Background", **_DASHES)
    return rows.where(rows["detected"] != 0)


def _bars(panel: Axes, rows: Rows, colour: str, label: str, hatch: str | None = None) -> None:
    if len(rows):
        width = 0.8 if (rows["mass"] % 1 == 0).all() else 0.1  # fractional steps are 1/8 Da
        panel.bar(
            rows["mass"], rows["mean"], width, color=colour, label=label, hatch=hatch, lw=0, ec="w"
        )


def _error_bars(panel: Axes, rows: Rows, error: str, label: str, color: str, width: float) -> None:
    panel.errorbar(
        rows["mass"], rows["mean"], rows[error], fmt="none", color=color, lw=width, label=label
    )


def _mass_axis(panel: Axes, drawn: list[Rows]) -> None:
    heaviest = max(rows["mass"].max(initial=0) for rows in drawn)
    limits = style.log_limits([rows["mean"] for rows in drawn])
    panel.set(yscale="log", ylim=limits, xlim=(0, heaviest + 1))
    panel.xaxis.set_minor_locator(AutoMinorLocator())
    panel.grid(False, axis="x")


def _label_peaks(panel: Axes, rows: Rows) -> None:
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
