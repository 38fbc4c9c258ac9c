"""A measured spectrum, each fitted gas's share of it, and the residuals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.analyses.gases.observation import Observation
from ionlake.analyses.gases.results import tasks
from ionlake.analyses.gases.selection import Selection
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import chosen_flyby, is_simulated, listed
from ionlake.transforms.gases.fit import DETECTION_SIGMAS, Fit, fit_gases

_COLOURS = (*style.COLOURS, *map(colormaps["tab20b"], (0, 5, 9, 13, 17, 3, 7, 11, 15, 19)))
_MOST_SPECTRA = 2  # a probe's two inlets
_WIDEST_SIGMAS = 6


def gases(
    lake: OpenLake,
    what: str | None = None,
    flyby: str | None = None,
    species: str | Sequence[str] | None = None,
    without: str | Sequence[str] | None = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    leg: str | None = None,
) -> Figure:
    """The fit that `Lake.gases` makes with the same options. `flyby` may stand for `what`."""
    if what and flyby:
        raise UsageError("give `what` or a flyby, not both")
    chosen = Selection(
        what or flyby or chosen_flyby(lake, None).flyby or "", min_altitude_km, max_altitude_km, leg
    )
    found = list(tasks(lake, chosen, species, without))
    if len(found) > _MOST_SPECTRA:
        passes = listed(_name(task.observation) for task in found)
        raise QueryError(f"choose one pass, by its flyby or a time range; there are: {passes}")
    products = sorted({name for task in found for name in task.observation.products})
    figure, panels = style.new_figure(
        f"Gases fitted to the spectrum: {chosen.what}",
        is_simulated(lake, "SELECT unnest($names) AS product", names=products),
        1 + 3.6 * len(found),
        rows=2 * len(found),
        sharex=True,
        height_ratios=[3, 1] * len(found),
    )
    fits = [fit_gases(*task.observation.spectrum, task.patterns) for task in found]
    drawn = dict.fromkeys(gas for fit in fits for gas in _drawn(fit))
    colours = {gas: _COLOURS[number % len(_COLOURS)] for number, gas in enumerate(drawn)}
    heaviest = 0.0
    for task, fit, upper, lower in zip(found, fits, panels[::2], panels[1::2], strict=True):
        mass, signal, error = task.observation.spectrum
        _draw_shares(upper, task.observation, fit, colours)
        _draw_residuals(lower, mass, fit)
        upper.set_ylabel(
            "Ram-corrected rate (s⁻¹)" if chosen.instrument == "inms" else style.RATE_LABEL
        )
        clear = (signal > DETECTION_SIGMAS * error) & (signal > upper.get_ylim()[0])
        heaviest = max(heaviest, mass[clear].max(initial=mass[0]))
    panels[-1].set(xlabel=style.MASS_LABEL, xlim=(0, max(heaviest, 46) + 2))
    style.add_legend(figure, columns=7)
    return figure


def _drawn(fit: Fit) -> list[str]:
    """The gases that are detected, alone or together with one like them."""
    shown = (fit.detected | ~fit.known) & (fit.amplitude > 0)
    return [gas for gas, is_shown in zip(fit.gases, shown, strict=True) if is_shown]


def _name(observation: Observation) -> str:
    place = observation.place
    if "inlet" in place:
        return f"Inlet {place['inlet']}"
    name = f"{place['time']:%Y-%m-%d}" if place["flyby"] == "none" else place["flyby"]
    return f"{name} at {place['mean_altitude_km']:,.0f} km on average"


def _draw_shares(
    panel: Axes, observation: Observation, fit: Fit, colours: Mapping[str, Any]
) -> None:
    """Bars as high as the fit, divided in proportion: on a log axis, true stacking hides gases."""
    mass, signal, error = observation.spectrum
    floor, top = style.log_limits([signal], decades=8)
    total = fit.shares.sum(axis=1)
    decades = np.log(np.maximum(total, floor) / floor)
    edge = np.full(len(mass), floor)
    others = total.copy()
    for gas in (*_drawn(fit), None):
        at = fit.gases.index(gas) if gas else None
        share = others if at is None else fit.shares[:, at]
        height = edge * np.expm1(decades * share / np.where(total > 0, total, 1))
        seen = height > 1e-6 * edge
        label = (
            "Not detected" if at is None else f"{gas}{' (doubtful)' if fit.problems[at] else ''}"
        )
        if seen.any():
            colour = colours.get(gas or "", style.PALE)
            panel.bar(mass[seen], height[seen], 0.8, edge[seen], color=colour, label=label)
        edge, others = edge + height, others - share
    shown = signal > 0
    look: dict[str, Any] = {
        "color": style.BLACK,
        "marker": "_",
        "markersize": 5,
        "label": "Measured",
    }
    style.points(panel, mass[shown], signal[shown], yerr=error[shown], **look)
    panel.set(yscale="log", ylim=(floor, top))
    style.name_panel(panel, f"{_name(observation)}. Each bar is divided by the gases' shares")


def _draw_residuals(panel: Axes, mass: np.ndarray, fit: Fit) -> None:
    """Measured less fitted, over the error with that of the patterns. Triangles are off scale."""
    pulls = fit.residual / fit.residual_err
    beyond = np.abs(pulls) > _WIDEST_SIGMAS
    panel.axhspan(-DETECTION_SIGMAS, DETECTION_SIGMAS, color="0.93", linewidth=0, zorder=0)
    panel.plot(mass[~beyond], pulls[~beyond], "o", color=style.BLACK, markersize=2)
    edge = np.sign(pulls[beyond]) * _WIDEST_SIGMAS
    panel.plot(mass[beyond], edge, "^", color=style.VERMILION, markersize=3)
    panel.set(
        ylabel="Residual (\N{GREEK SMALL LETTER SIGMA})",
        ylim=(-_WIDEST_SIGMAS - 1, _WIDEST_SIGMAS + 1),
    )
