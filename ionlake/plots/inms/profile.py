"""Densities against altitude, on the way in and on the way out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import LEGS, Masses, Queryable, chosen_flyby, chosen_masses, fetch, listed
from ionlake.plots.inms import series
from ionlake.plots.inms.altitudes import altitude_range, in_range, nothing_in_range, top_of_signal
from ionlake.plots.inms.models import Model, ModelFiles, read_models
from ionlake.plots.inms.series import Series

_MODEL_LINES = ("-", "--", ":", "-.")


def profile(
    lake: Queryable,
    flyby: str | None,
    mass: Masses = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    model: ModelFiles = None,
) -> Figure:
    """Ion densities by altitude, with the lines of any `model`.

    Without `mass`: the three most abundant ions and, unless there is a model, the total and the
    electrons.
    """
    altitudes = altitude_range(min_altitude_km, max_altitude_km)
    models = read_models(model)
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
    strongest = _modelled(np.array(asked) if asked else strongest, models, strongest)
    masses = asked or sorted(strongest[:3].tolist())
    every = [_of_mass(lake, chosen.name, each, number) for number, each in enumerate(masses)]
    low, high = min_altitude_km, max_altitude_km
    if high is None:
        high = top_of_signal((each.rows for each in every), low)
    if not asked and not models:
        every += [*series.ion_totals(lake, chosen.name), _electrons(lake, chosen.name)]

    figure, panels = style.new_figure(
        chosen.title, chosen.simulated, 5, columns=2, sharex=True, sharey=True
    )
    drawn = []
    for panel, leg in zip(panels, LEGS, strict=True):
        zeros, angles = 0, []
        for label, rows, look in every:
            rows = in_range(series.on_leg(rows, leg), low, high)
            zeros += int(np.count_nonzero(rows["density"] == 0))
            if len(rows := rows.where(rows["density"] > 0)):
                series.draw(panel, Series(label, rows, look))
                drawn.append(rows["density"])
                angles.append(rows["ram_angle_deg"])
        pointing = f", {style.ram_note(np.concatenate(angles))}" if angles else ""
        style.name_panel(panel, f"{leg.title()}{pointing}\n{style.errors_note(zeros)}")
        if not panel.has_data():
            style.say_empty(panel, "no good rows")
    for panel in panels:
        drawn += _draw_models(panel, models, masses, low, high)
    for panel in panels:
        panel.set(xscale="log", xlim=style.log_limits(drawn), xlabel="Density (cm⁻³)")
    panels[0].set_ylabel(style.ALTITUDE_LABEL)
    style.add_legend(figure, columns=4 if asked else 3)
    return figure


def _modelled(wanted: np.ndarray, models: list[Model], measured: np.ndarray) -> np.ndarray:
    """Those of the `wanted` masses that a model has; all if there is no model."""
    if not models:
        return wanted
    for each in models:
        if not np.isin(wanted, each.masses).any():
            shared = listed(np.intersect1d(each.masses, measured))
            raise QueryError(f"{each.name} lacks these masses; it shares with the data: {shared}")
    return wanted[np.isin(wanted, np.concatenate([each.masses for each in models]))]


def _draw_models(
    panel: Axes, models: list[Model], masses: list[float], low: float | None, high: float | None
) -> list[np.ndarray]:
    """Draws each model in the colours of the masses, and returns the densities in view."""
    if not models:
        return []
    bottom, top = panel.get_ylim()  # a model often runs from the ground to far above the data
    panel.set_ylim(bottom if low is None else low, top if high is None else max(high, top))
    shown = []
    for model, line in zip(models, _MODEL_LINES, strict=False):
        look: dict[str, Any] = {"linestyle": line, "linewidth": 1.1, "zorder": 3}
        panel.plot([], [], color=style.BLACK, label=model.label, **look)
        in_view = 0
        for mass, colour in zip(masses, style.COLOURS, strict=False):
            levels = model.levels.having("mass", mass)
            density = np.where(levels["density"] > 0, levels["density"], np.nan)
            marker = "*" if len(levels) == 1 else ""
            panel.plot(density, levels["altitude_km"], color=colour, marker=marker, **look)
            seen = in_range(levels, *panel.get_ylim())["density"]
            # A model's empty upper reaches must not squeeze the data into a corner.
            shown.append(np.maximum(seen, seen.max(initial=0) / 100))
            in_view += len(seen) or np.isfinite(model.at(mass, np.array([bottom]))).sum()
        if not in_view:
            raise model.nothing_at(f"{bottom:.0f} to {top:.0f} km")
    return shown


def _of_mass(lake: Queryable, flyby: str, mass: float, number: int) -> Series:
    """The good samples of one mass, in the look of the nth series."""
    query = """
        SELECT leg, altitude_km, density_cm3 AS density, density_err_cm3 AS error,
            ram_angle_deg, detected
        FROM altitude_profile($flyby, $mass)"""
    return Series(f"Mass {mass:g}", fetch(lake, query, flyby=flyby, mass=mass), {"series": number})


def _electrons(lake: Queryable, flyby: str) -> Series:
    """The electron density at each whole spectrum."""
    query = """
        SELECT leg, altitude_km, electron_density_cm3 AS density, ram_angle_deg
        FROM ion_electron_densities WHERE flyby = $flyby"""
    return Series("Electrons", fetch(lake, query, flyby=flyby), series.ELECTRONS)
