"""The mean spectrum of a flyby or a time range."""
# ruff: noqa: RUF001 (labels are typeset)

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import MODES, Queryable, Rows, Selection, chosen_mode, fetch, listed
from ionlake.plots.inms import bars
from ionlake.plots.inms.altitudes import altitude_range, in_range, lowest_layer, nothing_in_range
from ionlake.plots.inms.models import Model, ModelFiles, read_models
from ionlake.plots.inms.selection import Moment, chosen_rows

_ARGUMENTS = f"""{Selection.ARGUMENTS}, mass_tables := $tables::INTEGER[],
    min_altitude_km := $low::DOUBLE, max_altitude_km := $high::DOUBLE"""
_COUNTS = f"""
    SELECT mass_per_charge AS mass, c1_per_period AS mean, c1_per_period_err AS error,
        saturated_periods > 0 AS doubtful, detected, background_per_period AS background
    FROM mean_counts(mode := $mode, {_ARGUMENTS})"""
_IONS = """mass_per_charge AS mass, mean_density_cm3 AS mean, density_err_cm3 AS error, detected,
    background_cm3 AS background, ram_angle_deg"""
_DENSITIES = f"""
    SELECT {_IONS}, uncertainty_cm3 AS overall, poor_samples > samples AS doubtful
    FROM mean_spectrum({_ARGUMENTS})"""
_UNCORRECTED = f"""
    SELECT {_IONS}, mean_transmission < 0.5 AS doubtful FROM uncorrected_spectrum({_ARGUMENTS})"""
_DOUBTS = {
    _COUNTS: "Counter 1 saturated: too low",
    _DENSITIES: "Mostly poor rows: partial coverage",
    _UNCORRECTED: "Transmission under 0.5: far too low",
}
_MODEL_COLOURS = (style.BLACK, style.PURPLE, style.GREEN, style.BLUE)


def spectrum(
    lake: Queryable,
    flyby: str | None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    source: str | None = None,
    counts: bool = False,
    start_time: Moment = None,
    stop_time: Moment = None,
    leg: str | None = None,
    mass_table: int | Sequence[int] | None = None,
    uncorrected: bool = False,
    model: ModelFiles = None,
) -> Figure:
    """The mean spectrum: ion densities, of the lowest 50 km unless told, or counts in any mode."""
    chosen = chosen_rows(lake, flyby, start_time, stop_time, leg)
    mode = chosen_mode(lake, chosen, source)
    in_counts = counts or mode != "osi"
    if in_counts and (model or uncorrected):
        option = "model" if model else "uncorrected"
        raise UsageError(f"{option} is for ion densities, and this spectrum is of {mode} counts")
    models, tables = read_models(model), _chosen_tables(lake, chosen, mode, mass_table)
    low, high = min_altitude_km, max_altitude_km
    if not in_counts and all(limit is None for limit in (low, high, start_time, stop_time)):
        low, high = lowest_layer(lake, chosen)
    scope = altitude_range(low, high)
    scope += f"; mass table{'s' * (len(tables) > 1)} {listed(tables)}" if tables else ""
    params = chosen.params | {"low": low, "high": high, "tables": tables}
    query = _COUNTS if in_counts else _UNCORRECTED if uncorrected else _DENSITIES
    rows = fetch(lake, query, **params, **{"mode": mode} if in_counts else {})
    rows = rows.where((rows["mean"] > 0) & np.isfinite(rows["mass"]))
    if not len(rows):
        raise nothing_in_range(lake, chosen, mode, in_counts, scope)

    figure, (panel,) = style.new_figure(chosen.title, chosen.simulated, 3.9)
    what = "ions without the transmission correction" if uncorrected else MODES.get(mode, mode)
    pointing = "" if in_counts else f"; {style.ram_note(rows['ram_angle_deg'])}"
    style.name_panel(panel, textwrap.fill(f"Mean spectrum: {what}; {scope}{pointing}", 90))
    seen = bars.mark_undetected(panel, rows)
    bars.means(panel, seen.having("doubtful", 0), style.SKY, "Mean")
    bars.means(panel, seen.having("doubtful", 1), style.ORANGE, _DOUBTS[query], hatch="/////")
    if "overall" in rows.columns:
        share = f"Overall uncertainty ({rows['overall'][0] / rows['mean'][0]:.0%})"
        bars.errors(panel, rows, "overall", share, color=style.GREY, width=0.6)
    bars.errors(panel, rows, "error", "Counting error (1σ)", style.BLACK, 1.3)
    if not models:  # whose markers would lie on the labels
        bars.label_peaks(panel, rows)
    bars.mass_axis(panel, [rows, *_draw_models(lake, panel, models, params)])
    unit = "Counts per integration period" if in_counts else style.DENSITY_LABEL
    panel.set(xlabel=style.MASS_LABEL, ylabel=unit)
    style.add_legend(figure, columns=3)
    return figure


def _chosen_tables(
    lake: Queryable, chosen: Selection, mode: str, asked: int | Sequence[int] | None
) -> list[int] | None:
    """The mass tables asked for, each checked; None for all."""
    if asked is None or not np.size(asked):
        return None
    query = f"""
        SELECT DISTINCT mass_table FROM inms
        WHERE {Selection.WHERE} AND source = $mode AND energy_scan_start IS NULL ORDER BY 1"""
    used = fetch(lake, query, mode=mode, **chosen.params)["mass_table"]
    tables = np.unique(asked).astype(float)
    if len(lacking := np.setdiff1d(tables, used)):
        raise QueryError(
            f"{chosen.name} has no {mode} spectra of mass table {listed(lacking)}; "
            f"it has: {listed(used)}"
        )
    return [int(table) for table in tables]


def _draw_models(
    lake: Queryable, panel: Axes, models: list[Model], params: dict[str, Any]
) -> list[Rows]:
    """Draws each model's mean spectrum as markers, and returns what the axes should hold."""
    if not models:
        return []
    query = f"""
        SELECT mass_per_charge AS mass, alt_t AS altitude_km, coadd_cnt AS periods FROM inms
        WHERE {Selection.WHERE} AND good
            AND ($tables::INTEGER[] IS NULL OR list_contains($tables::INTEGER[], mass_table))"""
    low, high = params["low"], params["high"]
    others = {name: value for name, value in params.items() if name not in ("low", "high")}
    samples, drawn = in_range(fetch(lake, query, **others), low, high), []
    for number, model in enumerate(models):
        masses = model.masses[model.masses < 100]  # the heaviest that INMS samples is 99
        means = np.array([_model_mean(model, mass, samples, low, high) for mass in masses])
        if np.isnan(means).all():
            raise model.nothing_at(altitude_range(low, high))
        look = {"color": _MODEL_COLOURS[number], "markersize": 4, "fillstyle": "none", "zorder": 4}
        style.points(panel, masses[means > 0], means[means > 0], number, label=model.label, **look)
        # The model's trace ions must not squeeze the data into the top of the panel.
        drawn.append(Rows({"mass": masses, "mean": np.fmax(means, np.nanmax(means) / 1e4)}))
    return drawn


def _model_mean(
    model: Model, mass: float, samples: Rows, low: float | None, high: float | None
) -> float:
    """The model averaged as the data are: over the altitudes at which the mass was sampled.

    If its levels do not span those, the mean of its levels in the range; NaN if it has none there.
    """
    own = samples.having("mass", mass) if mass in samples["mass"] else samples
    densities = model.at(mass, own["altitude_km"])
    if len(own) and np.isfinite(densities).all():
        return float(np.average(densities, weights=own["periods"]))
    low = samples["altitude_km"].min(initial=np.inf) if low is None else low
    high = samples["altitude_km"].max(initial=-np.inf) if high is None else high
    levels = in_range(model.levels.having("mass", mass), low, high)
    return float(levels["density"].mean()) if len(levels) else np.nan
