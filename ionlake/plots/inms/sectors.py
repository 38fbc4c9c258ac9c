"""Titan's ions by solar sector, over all flybys: figures 7 and 8 of Mandt et al. 2012."""
# ruff: noqa: RUF001 (labels are typeset)

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import Queryable, fetch, is_simulated
from ionlake.plots.inms import bars, ion_names, series
from ionlake.plots.inms.altitudes import USABLE_ION, altitude_range, in_range, span_text

_TITAN = f"FROM inms WHERE {USABLE_ION} AND target = 'TITAN' AND flyby <> 'none'"
_TITAN_PRODUCTS = f"SELECT product {_TITAN}"
_ALL_MASSES = np.r_[1:9, 12:100]  # that INMS can sample
_PROBLEM = "coalesce(own.problem, if(lower_bound, 'lower bound', NULL)) AS problem"
_SECTORS = {
    "day": "Day: zenith angle below 70°",
    "morning": "Morning: 70–105°, before noon",
    "evening": "Evening: 70–105°, after noon",
    "night": "Night: above 105°",
}


def sectors(lake: Queryable, altitude_km: float = 1100) -> Figure:
    """Mean Titan spectra by solar sector, over all flybys, beside the published ones."""
    columns = (
        "sector, mass_per_charge AS mass, mean_density_cm3 AS mean, uncertainty_cm3 AS overall"
    )
    query = f"""
        SELECT {columns}, good_points, good_flybys, ram_angle_deg, detected, problem,
            background_cm3 AS background
        FROM sector_spectra($km)"""
    rows = fetch(lake, query, km=float(altitude_km))
    if not (rows["mean"] > 0).any():
        span = span_text(fetch(lake, f"SELECT min(alt_t) AS low, max(alt_t) AS high {_TITAN}"))
        has = f"they lie at {span}" if span else "it has none at any altitude"
        raise QueryError(
            f"the lake has no good Titan ion rows within 25 km of {altitude_km:g} km; {has}"
        )
    query = f"SELECT {columns} FROM published_densities WHERE altitude_km = $km AND mean > 0"
    published = fetch(lake, query, km=float(altitude_km))
    near = f"SELECT product {_TITAN} AND abs(alt_t - $km) <= 25"
    title = f"Cassini INMS, Titan ions at {altitude_km:g} ± 25 km"
    simulated = is_simulated(lake, near, km=float(altitude_km))
    figure, panels = style.new_figure(title, simulated, 8.6, rows=4, sharex=True, sharey=True)
    counted = rows.where(rows["mean"] > 0)
    share = series.overall_label(counted["overall"], counted["mean"])
    for panel, (sector, meaning) in zip(panels, _SECTORS.items(), strict=True):
        ours, theirs = rows.having("sector", sector), published.having("sector", sector)
        if len(ours):
            flybys, spectra = ours["good_flybys"].max(), ours["good_points"].max()
            meaning += f" ({spectra:.0f} spectra, {flybys:.0f} flyby{'s' * int(flybys > 1)})"
            meaning += f"; {style.ram_note(ours['ram_angle_deg'])}"
            bars.draw(panel, ours, "Mean of the spectra", _ALL_MASSES, bars.problems_of([rows]))
            bars.errors(panel, ours, "overall", share, style.BLACK, width=0.7)
        else:
            meaning += " (no good spectra)"
        if len(theirs):
            label = "Mandt et al. 2012"
            style.points(panel, theirs["mass"], theirs["mean"], 1, label=label, zorder=4)
        style.name_panel(panel, meaning + f"; {ion_names.NOTE}" * (panel is panels[0]))
        panel.set_ylabel(style.DENSITY_LABEL)
        bars.mass_axis(panel, [rows, published], _ALL_MASSES.max())
    ions = ion_names.likely_ions()
    ion_names.name_along_top(panels[0], ions, np.array([*ions]))
    panels[-1].set_xlabel(style.MASS_LABEL)
    style.add_legend(figure, columns=3)
    return figure


def sector_profiles(
    lake: Queryable,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    bin_km: float = 50,
) -> Figure:
    """Total ion density by altitude and sector, with the scatter between flybys (figure 8a)."""
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    if not 0 < bin_km < np.inf:
        raise UsageError("the bins must be over 0 km high")
    query = f"""
        SELECT sector, altitude_km, mean_density_cm3 AS density, uncertainty_cm3 AS overall,
            flyby_sd_cm3 AS error, good_flybys, {_PROBLEM}
        FROM sector_profiles($km) AS own LEFT JOIN sector_scatter($km) USING (sector, altitude_km)
        WHERE mean_density_cm3 > 0 AND detected IS NOT false ORDER BY altitude_km, sector"""
    rows = fetch(lake, query, km=float(bin_km))
    if not len(rows := in_range(rows, min_altitude_km, max_altitude_km)):
        raise QueryError(
            f"the lake has no whole Titan ion spectra above the background ({altitudes})"
        )

    title = "Cassini INMS, total ion density at Titan"
    figure, (panel,) = style.new_figure(title, is_simulated(lake, _TITAN_PRODUCTS), 5)
    doubts = set[str]()
    for number, (sector, meaning) in enumerate(_SECTORS.items()):
        if len(own := rows.having("sector", sector)):
            x, y, colour = own["density"], own["altitude_km"], style.COLOURS[number]
            gaps = np.flatnonzero(np.diff(y) > 1.5 * bin_km) + 1
            panel.plot(np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), color=colour, lw=0.8)
            flybys = int(np.nanmax(own["good_flybys"], initial=1))
            label = f"{meaning} ({flybys} flyby{'s' * (flybys > 1)})"
            look = {"series": number, "markersize": 4.5, "capsize": 2}
            doubts |= series.draw(panel, series.Series(label, own, look))
    note = "; thin bars: standard deviation between flybys" * bool((rows["error"] > 0).any())
    style.name_panel(panel, f"Means in bins of {bin_km:g} km{note}")
    series.explain_hollow(figure, doubts)
    panel.set(xscale="log", xlim=style.log_limits([rows["density"]]))
    panel.set(xlabel=style.DENSITY_LABEL, ylabel=style.ALTITUDE_LABEL)
    style.add_legend(figure, columns=2)
    return figure


def peaks(lake: Queryable) -> Figure:
    """Each Titan flyby's highest ion and electron density against zenith angle (figure 8b)."""
    query = f"""
        SELECT flyby, sza_deg, peak_density_cm3 AS ions, uncertainty_cm3 AS overall, {_PROBLEM},
            peak_electron_density_cm3 AS electrons
        FROM peak_densities AS own WHERE ions > 0 AND sza_deg IS NOT NULL"""
    if not len(rows := fetch(lake, query)):
        raise QueryError("the lake has no Titan flyby with good ion densities")
    title = "Cassini INMS, peak densities at Titan"
    figure, (panel,) = style.new_figure(title, is_simulated(lake, _TITAN_PRODUCTS), 4.4)
    zenith, ions = rows["sza_deg"], series.Series("INMS ions", rows, {"markersize": 5})
    series.explain_hollow(figure, series.draw(panel, ions, "sza_deg", "ions"))
    if len(known := rows.where(rows["electrons"] > 0)):
        style.points(
            panel,
            known["sza_deg"],
            known["electrons"],
            label="Electrons",
            **series.ELECTRONS | {"zorder": 4},
        )
    for name, angle, density in zip(rows["flyby"], zenith, rows["ions"], strict=True):
        beside: dict[str, Any] = {
            "xytext": (6, -3),
            "textcoords": "offset points",
            "parse_math": False,
        }
        panel.annotate(name, (angle, density), fontsize=style.SMALL, **beside)
    style.name_panel(panel, "The highest total of each flyby")
    panel.set(xlim=(0, 180), xticks=range(0, 181, 30), xlabel="Solar zenith angle (deg)")
    panel.set(yscale="log", ylim=style.log_limits([rows["ions"], rows["electrons"]]))
    panel.set_ylabel("Density (cm⁻³)")
    style.add_legend(figure)
    return figure
