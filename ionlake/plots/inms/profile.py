"""Densities against altitude, on the way in and on the way out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import LEGS, Flybys, Masses, Rows, Selection, chosen_masses, fetch, listed
from ionlake.plots.inms import ion_names, model_marks, series
from ionlake.plots.inms.altitudes import altitude_range, in_range, nothing_in_range, top_of_signal
from ionlake.plots.inms.models import Model, ModelFiles, chosen_models
from ionlake.plots.inms.selection import chosen_rows, joint_title, panels_for
from ionlake.plots.inms.series import Series


def profile(
    lake: OpenLake,
    flyby: Flybys,
    mass: Masses = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    model: ModelFiles = None,
    f107: float | str | None = None,
) -> Figure:
    """Ion densities by altitude, with the lines of any `model`; a row of panels for each flyby.

    Without `mass`: the three most abundant ions and, unless there is a model, the total and the
    electrons.
    """
    low, high = min_altitude_km, max_altitude_km
    flybys = [chosen_rows(lake, each, None, None, None) for each in panels_for(flyby)]
    models = chosen_models(lake, [each.flyby for each in flybys], model, f107)
    masses = _chosen(lake, flybys, mass, models[0], low, high)
    names = [ion_names.ions_of(lake, each) for each in flybys]
    ions = names[0] if all(names) else {}
    by_flyby = [_of_masses(lake, each.name, masses, ions) for each in flybys]
    left_out = [_left_out(lake, each.name, masses) for each in flybys]
    if high is None:
        high = top_of_signal((each.rows for own in by_flyby for each in own), low)
    if (mass is None or not np.size(mass)) and not model:
        for each, own in zip(flybys, by_flyby, strict=True):
            own += [series.ion_totals(lake, each.name), _electrons(lake, each.name)]

    figure, panels = style.new_figure(
        *joint_title(flybys),
        2.2 + 2.9 * len(flybys),
        rows=len(flybys),
        columns=2,
        sharex=True,
        sharey=True,
    )
    places = [(number, leg) for number in range(len(flybys)) for leg in LEGS]
    drawn, doubts, failings = [], set[str](), set[str]()
    for panel, (number, leg) in zip(panels, places, strict=True):
        own = [
            Series(label, in_range(series.on_leg(rows, leg), low, high), look)
            for label, rows, look in by_flyby[number]
        ]
        name = f"{flybys[number].name} {leg}" if len(flybys) > 1 else leg.title()
        doubts |= _draw_leg(panel, name, own, masses)
        _mark_left_out(panel, in_range(series.on_leg(left_out[number], leg), low, high), masses)
        drawn += [each.rows["density"] for each in own]
    if model:  # which often runs from the ground to far above the data
        bottom, top = panels[0].get_ylim()
        panels[0].set_ylim(bottom if low is None else low, top if high is None else max(high, top))
    for panel, (number, leg) in zip(panels, places, strict=True):
        densities, problems = model_marks.draw_lines(panel, models[number], leg, masses)
        drawn, failings = drawn + densities, failings | problems
    panels[0].set(xscale="log", xlim=style.log_limits(drawn))
    for panel in panels[-2:]:
        panel.set_xlabel("Density (cm⁻³)")
    for panel in panels[::2]:
        panel.set_ylabel(style.ALTITUDE_LABEL)
    model_marks.explain_pale_lines(panels[-1], failings)
    series.explain_hollow(figure, doubts)
    style.add_legend(figure, columns=3)
    return figure


def _draw_leg(panel: Axes, name: str, every: Sequence[Series], masses: Sequence[float]) -> set[str]:
    """Draws and names one panel, and returns the problems of its points."""
    zeros, angles, doubts = 0, [], set[str]()
    for label, rows, look in every:
        zeros += int(np.count_nonzero(rows["density"] == 0))
        if len(rows := rows.where(rows["density"] > 0)):
            doubts |= series.draw(panel, Series(label, rows, look))
            angles.append(rows["ram_angle_deg"])
    pointing = f", {style.ram_note(np.concatenate(angles))}" if angles else ""
    lines = [name + pointing, style.errors_note(zeros)]
    if not angles:
        style.say_empty(panel, "no good rows")
    elif lacking := [mass for mass, each in zip(masses, every, strict=False) if not len(each.rows)]:
        lines.append(f"No good sample of mass {listed(lacking)}")
    style.name_panel(panel, "\n".join(lines))
    return doubts


def _mark_left_out(panel: Axes, rows: Rows, masses: Sequence[float]) -> None:
    """Marks the altitudes of these samples at the left edge, in a column for each mass."""
    look: dict[str, Any] = {"markersize": 5, "mew": 1.6, "transform": panel.get_yaxis_transform()}
    for number, (mass, colour) in enumerate(zip(masses, style.COLOURS, strict=False)):
        if len(km := rows.having("mass", mass)["altitude_km"]):
            edge, label = np.full(len(km), 0.02 * (number + 1)), style.NO_GOOD_SAMPLE
            panel.plot(edge, km, "|", color=colour, label=label, scalex=False, **look)


def _chosen(
    lake: OpenLake,
    flybys: Sequence[Selection],
    mass: Masses,
    models: Sequence[Model],
    low: float | None,
    high: float | None,
) -> list[float]:
    """The masses asked for, else the first flyby's three strongest; only those that a model has."""
    altitudes, ranked = altitude_range(low, high), []
    query = """
        SELECT mass_per_charge FROM mean_spectrum($flyby, $low::DOUBLE, $high::DOUBLE)
        WHERE mean_density_cm3 > 0
        -- A mass that is good only at the peak would otherwise outrank stronger ones.
        ORDER BY detected IS NOT false DESC,
            (mean_density_cm3 * samples / (samples + poor_samples))::FLOAT DESC, mass_per_charge"""
    for each in flybys:
        ranked += fetch(lake, query, flyby=each.name, low=low, high=high)[
            "mass_per_charge"
        ].tolist()
    if not len(strongest := np.array([*dict.fromkeys(ranked)])):
        raise nothing_in_range(lake, flybys[0], "osi", False, altitudes)
    # Beside a mass that has good densities, one that has none is named in its panel.
    typed = np.ravel([] if mass is None else mass).astype(float)
    available = np.append(strongest, typed) if np.isin(typed, strongest).any() else strongest
    asked = chosen_masses(mass, available, "good densities", len(style.COLOURS))
    wanted = np.array(asked) if asked else strongest
    for model in models:
        if not np.isin(wanted, model.masses).any():
            shared = listed(np.intersect1d(model.masses, strongest))
            raise QueryError(f"{model.name} lacks these masses; it shares with the data: {shared}")
    if models and not asked:
        held = [each.levels.having("problem", "")["mass"] for each in models]
        for known in (np.concatenate([each.masses for each in models]), np.concatenate(held)):
            wanted = wanted[np.isin(wanted, known)] if np.isin(wanted, known).any() else wanted
    return asked or sorted(wanted[:3].tolist())


def _of_masses(
    lake: OpenLake, flyby: str, masses: Sequence[float], ions: dict[float, str]
) -> list[Series]:
    """The usable samples of each mass."""
    query = """
        SELECT leg, altitude_km, density_cm3 AS density, density_err_cm3 AS error,
            uncertainty_cm3 AS overall, ram_angle_deg, detected, problem
        FROM altitude_profile($flyby, $mass)"""
    return [
        Series(
            ion_names.mass_label(mass, ions),
            fetch(lake, query, flyby=flyby, mass=mass),
            {"series": number},
        )
        for number, mass in enumerate(masses)
    ]


def _left_out(lake: OpenLake, flyby: str, masses: Sequence[float]) -> Rows:
    """Where the masses were sampled near ram, but gave no usable density."""
    query = """
        SELECT mass_per_charge AS mass, _leg(time_ca) AS leg, alt_t AS altitude_km FROM inms
        WHERE flyby = $flyby AND source = 'osi' AND energy_scan_start IS NULL
            AND list_contains($masses, mass) AND _near_ram(quality) AND NOT _usable(quality)"""
    return fetch(lake, query, flyby=flyby, masses=[*masses])


def _electrons(lake: OpenLake, flyby: str) -> Series:
    """The electron density at each whole spectrum."""
    query = """
        SELECT leg, altitude_km, electron_density_cm3 AS density, ram_angle_deg
        FROM ion_electron_densities WHERE flyby = $flyby ORDER BY spectrum"""
    return Series("Electrons", fetch(lake, query, flyby=flyby), series.ELECTRONS)
