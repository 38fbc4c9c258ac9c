"""Densities against altitude, on the way in and on the way out."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.plots import style
from ionlake.plots.altitudes import altitude_range, nothing_in_range
from ionlake.plots.data import Masses, Queryable, Rows, chosen_flyby, chosen_masses, fetch

_HOLLOW = {"markerfacecolor": "white", "markeredgewidth": 0.6}
_FAINT = {"color": style.PALE, "zorder": 0.8}


class _Series(NamedTuple):
    label: str
    rows: Rows  # leg, altitude_km, density, ram_angle_deg and, for ions, error and detected
    look: dict[str, Any]


def profile(
    lake: Queryable,
    flyby: str | None,
    mass: Masses = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
) -> Figure:
    """Without `mass`: the three most abundant ions, the total and the electrons."""
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    chosen = chosen_flyby(lake, flyby)
    query = """
        SELECT mass_per_charge FROM mean_spectrum($flyby, $low::DOUBLE, $high::DOUBLE)
        WHERE mean_density_cm3 > 0
        -- A mass that is good only at the peak would otherwise outrank stronger ones.
        ORDER BY detected IS NOT false DESC,
            mean_density_cm3 * samples / (samples + poor_samples) DESC"""
    limits = {"low": min_altitude_km, "high": max_altitude_km}
    strongest = fetch(lake, query, flyby=chosen.name, **limits)["mass_per_charge"]
    if not len(strongest):
        raise nothing_in_range(lake, chosen, "osi", False, altitudes)
    asked = chosen_masses(mass, strongest, "good densities", len(style.COLOURS))
    masses = asked or sorted(strongest[:3].tolist())
    every = [_of_mass(lake, chosen.name, each, number) for number, each in enumerate(masses)]
    low = -np.inf if min_altitude_km is None else min_altitude_km
    high = _top_of_signal(every, low) if max_altitude_km is None else max_altitude_km
    every += [] if asked else _totals(lake, chosen.name)

    figure, panels = style.new_figure(
        chosen.title, chosen.simulated, 5, columns=2, sharex=True, sharey=True
    )
    drawn = []
    for panel, leg in zip(panels, ("inbound", "outbound"), strict=True):
        zeros, angles = 0, []
        for label, rows, look in every:
            altitude = rows["altitude_km"]
            on_leg = (rows["leg"] == "inbound") == (leg == "inbound")
            rows = rows.where(on_leg & (altitude >= low) & (altitude <= high))
            zeros += int(np.count_nonzero(rows["density"] == 0))
            if len(rows := rows.where(rows["density"] > 0)):
                _draw(panel, _Series(label, rows, look))
                drawn.append(rows["density"])
                angles.append(rows["ram_angle_deg"])
        pointing = f", {style.ram_note(np.concatenate(angles))}" if angles else ""
        style.name_panel(panel, f"{leg.title()}{pointing}\n{style.errors_note(zeros)}")
        if not panel.has_data():
            style.say_empty(panel, "no good rows")
    for panel in panels:
        panel.set(xscale="log", xlim=style.log_limits(drawn), xlabel="Density (cm⁻³)")
    panels[0].set_ylabel(style.ALTITUDE_LABEL)
    style.add_legend(figure, columns=4 if asked else 3)
    return figure


def _draw(panel: Axes, series: _Series) -> None:
    """Draws a series, with the samples that do not stand above the background in grey."""
    label, rows, look = series
    faint = rows.columns.get("detected", np.ones(len(rows))) == 0
    for part, name, its_look in (
        (rows.where(~faint), label, look),
        (rows.where(faint), style.NOT_DETECTED, look | _FAINT),
    ):
        if len(part):
            x, y = part["density"], part["altitude_km"]
            style.points(panel, x, y, xerr=part.columns.get("error"), label=name, **its_look)


def _of_mass(lake: Queryable, flyby: str, mass: float, number: int) -> _Series:
    query = """
        SELECT leg, altitude_km, density_cm3 AS density, density_err_cm3 AS error,
            ram_angle_deg, detected
        FROM altitude_profile($flyby, $mass)"""
    return _Series(f"Mass {mass:g}", fetch(lake, query, flyby=flyby, mass=mass), {"series": number})


def _totals(lake: Queryable, flyby: str) -> list[_Series]:
    query = """
        SELECT leg, altitude_km, total_density_cm3 AS density, total_density_err_cm3 AS error,
            complete, ram_angle_deg, detected
        FROM total_densities WHERE flyby = $flyby AND whole AND has_main_ions"""
    totals = fetch(lake, query, flyby=flyby)
    query = """
        SELECT leg, altitude_km, electron_density_cm3 AS density, ram_angle_deg
        FROM ion_electron_densities WHERE flyby = $flyby"""
    electrons = fetch(lake, query, flyby=flyby)
    partial = {"color": style.BLACK, **_HOLLOW}
    return [
        _Series("All ions", totals.having("complete", 1), {"color": style.BLACK}),
        _Series("All ions, some masses missing", totals.having("complete", 0), partial),
        _Series("Electrons", electrons, {"series": 3, "marker": "x", "markersize": 4, "zorder": 1}),
    ]


def _top_of_signal(every: list[_Series], lowest: float) -> float:
    """Above the last sample that stands 4 sigma clear of zero there is only background."""
    clear = [rows["altitude_km"][rows["density"] > 4 * rows["error"]] for _, rows, _ in every]
    top = float(np.nanmax(np.concatenate(clear), initial=-np.inf))
    return top if top > lowest else np.inf
