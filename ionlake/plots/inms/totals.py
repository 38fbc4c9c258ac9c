"""Potential, counts and total densities along a flyby: figures 4 and 6 of Mandt et al. 2012."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ionlake.plots import style
from ionlake.plots.data import (
    LEGS,
    FlybySelection,
    Queryable,
    Rows,
    chosen_flyby,
    chosen_word,
    fetch,
    is_simulated,
)
from ionlake.plots.inms import series
from ionlake.plots.inms.altitudes import altitude_range, in_range, nothing_in_range, top_of_signal
from ionlake.plots.inms.plasma import measurements, shade_calibration
from ionlake.plots.inms.series import Series

_LABELS = {
    "potential": "Potential (V)",
    "counts": "Counts per period",
    "density": "Density (cm⁻³)",
}


def totals(
    lake: Queryable,
    flyby: str | None,
    leg: str | None = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    against: str = "altitude",
) -> Figure:
    """What INMS, RPWS and CAPS-IBS measured, by altitude on each leg or by time."""
    by_time = chosen_word("against", against, ["altitude", "time"]) == "time"
    legs: tuple[str, ...] = LEGS if leg is None else (chosen_word("leg", leg, LEGS),)
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    chosen = chosen_flyby(lake, flyby)
    every = _series(lake, chosen)
    counted, high = every["counts"][0].rows, max_altitude_km
    if high is None:
        high = top_of_signal([every["density"][0].rows], min_altitude_km)

    def shown(rows: Rows, side: str) -> Rows:
        rows = in_range(series.on_leg(rows, side), min_altitude_km, high)
        return Rows(rows.columns | {"minute": (rows["ms"] - chosen.zero_ms) / 60000})

    if not (legs := tuple(side for side in legs if len(shown(counted, side)))):
        raise nothing_in_range(lake, chosen, "osi", True, f"{leg or 'either leg'}, {altitudes}")
    ibs = "SELECT product FROM ibs_densities WHERE flyby = $flyby AND good"
    simulated = chosen.simulated or is_simulated(lake, ibs, flyby=chosen.name)
    grid: dict[str, Any] = {"rows": 3, "sharex": True, "height_ratios": [2, 2, 3]}
    if not by_time:
        grid = {"rows": len(legs), "columns": 3, "sharex": "col", "sharey": True}
        grid["width_ratios"] = [2, 2, 3]
    height = 6.8 if by_time else 2 + 2.7 * len(legs)
    figure, panels = style.new_figure(chosen.title, simulated, height, **grid)
    axis, doubts = "y" if by_time else "x", set[str]()
    for column, (value, its_series) in enumerate(every.items()):
        drawn = []
        for row, side in enumerate(legs):
            panel = panels[column if by_time else 3 * row + column]
            for label, rows, look in its_series:
                rows = shown(rows, side)
                rows = rows.where(rows[value] > (-np.inf if value == "potential" else 0))
                columns = ("minute", value) if by_time else (value, "altitude_km")
                doubts |= series.draw(panel, Series(label, rows, look), *columns)
                drawn.append(rows[value])
        panel.set(**{f"{axis}label": _LABELS[value]})
        if value != "potential":
            panel.set(**{f"{axis}scale": "log", f"{axis}lim": style.log_limits(drawn)})
    if by_time:
        panels[-1].set_xlabel(chosen.time_label)
    else:
        for row, side in enumerate(legs):
            panels[3 * row].set_ylabel(style.ALTITUDE_LABEL)
            style.name_panel(panels[3 * row], side.title())
            shade_calibration(panels[3 * row + 2])
    series.explain_hollow(figure, doubts)
    style.add_legend(figure, columns=3)
    return figure


def _series(lake: Queryable, flyby: FlybySelection) -> dict[str, list[Series]]:
    """The series of each panel, by the name of the column that it draws."""
    query = """
        SELECT leg, altitude_km, epoch_ms(time) AS ms, sc_potential_v AS potential,
            potential_measured, counts_per_period AS counts, uncorrected_density_cm3 AS density,
            uncorrected_density_err_cm3 AS error, detected,
            corrected_density_cm3 AS corrected, poor_rows
        FROM spectrum_totals($flyby) WHERE whole"""
    spectra = fetch(lake, query, flyby=flyby.name)
    plain = Rows({k: v for k, v in spectra.columns.items() if k not in ("error", "detected")})
    poor = Rows(
        plain.columns | {"density": plain["corrected"], "problem": np.full(len(plain), "poor rows")}
    )
    poor = poor.where((spectra["poor_rows"] > 0) & (spectra["detected"] != 0))
    query = """
        SELECT leg, altitude_km, epoch_ms(time) AS ms, total_density_cm3 AS total,
            light_density_cm3 AS light
        FROM ibs_densities WHERE flyby = $flyby AND good ORDER BY time"""
    ibs, measured = fetch(lake, query, flyby=flyby.name), measurements(lake, [flyby.name])

    def of_ibs(column: str) -> Rows:
        return Rows(ibs.columns | {"density": ibs[column]})

    def of_plasma(quantity: str, name: str) -> Rows:
        rows = measured.having("quantity", quantity)
        return Rows(rows.columns | {name: rows["value"]})

    black, grey = {"color": style.BLACK}, {"color": style.GREY, "marker": "|"}
    rpws = series.ELECTRONS | {"zorder": 4}
    green = {"series": 2, "markersize": 4, "zorder": 3}
    return {
        "potential": [
            Series("INMS", plain.having("potential_measured", 1), black),
            Series("INMS, potential assumed", plain.having("potential_measured", 0), grey),
            Series("RPWS", of_plasma("rpws_potential_v", "potential"), rpws),
            Series("CAPS-IBS", of_plasma("caps_potential_v", "potential"), green),
        ],
        "counts": [Series("INMS", plain, black)],
        "density": [
            Series("INMS, no transmission correction", spectra, {"marker": "+", "markersize": 6}),
            Series("INMS, poor rows included", poor, {"series": 1, "markersize": 2.8}),
            series.ion_totals(lake, flyby.name, "INMS"),
            Series("RPWS", of_plasma("electron_density_cm3", "density"), rpws),
            Series("CAPS-IBS", of_ibs("total"), green),
            Series(
                "CAPS-IBS, light ions", of_ibs("light"), green | {"marker": "1", "markersize": 6}
            ),
        ],
    }
