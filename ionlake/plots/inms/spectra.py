"""The mean spectrum of a flyby or a time range."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import MODES, Flybys, Rows, Selection, chosen_mode, fetch, listed
from ionlake.plots.inms import bars, ion_names, model_marks
from ionlake.plots.inms.altitudes import altitude_range, lowest_layer, nothing_in_range
from ionlake.plots.inms.models import ModelFiles, chosen_models
from ionlake.plots.inms.selection import Moment, chosen_rows, joint_title, panels_for
from ionlake.plots.inms.series import overall_label

_ARGUMENTS = f"""{Selection.ARGUMENTS}, mass_tables := $tables::INTEGER[],
    min_altitude_km := $low::DOUBLE, max_altitude_km := $high::DOUBLE"""
_COUNTS = f"""
    SELECT mass_per_charge AS mass, c1_per_period AS mean, c1_per_period_err AS error,
        problem, detected, background_per_period AS background
    FROM mean_counts(mode := $mode, {_ARGUMENTS})"""
_IONS = """mass_per_charge AS mass, mean_density_cm3 AS mean, density_err_cm3 AS error, detected,
    background_cm3 AS background, ram_angle_deg, problem"""
_DENSITIES = f"SELECT {_IONS}, uncertainty_cm3 AS overall FROM mean_spectrum({_ARGUMENTS})"
_UNCORRECTED = f"SELECT {_IONS} FROM uncorrected_spectrum({_ARGUMENTS})"
_SAMPLES = f"""
    SELECT mass_per_charge AS mass, alt_t AS altitude_km, _leg(time_ca) AS leg,
        sum(coadd_cnt) AS periods, bool_or(_usable(quality)) AS usable
    FROM inms
    WHERE {Selection.WHERE} AND source = $mode AND energy_scan_start IS NULL AND mass > 0
        AND _among_tables(mass_table, $tables::INTEGER[])
        AND _within(alt_t, $low::DOUBLE, $high::DOUBLE)
    GROUP BY ALL"""
_LEAST_MODEL_MASSES = 35  # as in figure 13 of Mandt et al. 2012


class _Spectrum(NamedTuple):
    rows: Rows  # a row per mass
    samples: Rows  # those that it could have used
    limits_km: tuple[float | None, float | None]
    scope: str


def spectrum(
    lake: OpenLake,
    flyby: Flybys,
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
    f107: float | str | None = None,
) -> Figure:
    """The mean spectrum: ion densities, of the lowest 50 km unless told, or counts in any mode.

    Each flyby gets a panel. With a model, a second one gives the model over the data.
    """
    every = [chosen_rows(lake, each, start_time, stop_time, leg) for each in panels_for(flyby)]
    mode = chosen_mode(lake, every[0], source)
    in_counts = counts or mode != "osi"
    if in_counts and (model or uncorrected):
        option = "model" if model else "uncorrected"
        raise UsageError(f"{option} is for ion densities, and this spectrum is of {mode} counts")
    query = _COUNTS if in_counts else _UNCORRECTED if uncorrected else _DENSITIES
    limits = (min_altitude_km, max_altitude_km)
    spectra = [_spectrum(lake, each, query, mode, limits, mass_table) for each in every]
    models = chosen_models(lake, [each.flyby for each in every], model, f107)
    names = [ion_names.ions_of(lake, each, mode) for each in every]
    ions = names[0] if all(names) else {}

    heights = ([2.5, 1] if model else [2.5]) * len(every)
    height = 1.5 + 0.8 * bool(ions) + sum(heights)
    grid: dict[str, Any] = {"rows": len(heights), "height_ratios": heights, "sharex": True}
    figure, panels = style.new_figure(*joint_title(every), height, **grid)
    what = "ions without the transmission correction" if uncorrected else MODES.get(mode, mode)
    drawn, tops = [each.rows for each in spectra], panels[:: 2 if model else 1]
    problems = bars.problems_of(drawn)
    heaviest, modelled = max(each.samples["mass"].max() for each in spectra), []
    for panel, chosen, (rows, samples, limits, scope), own in zip(
        tops, every, spectra, models, strict=True
    ):
        parts = [f"{chosen.flyby if len(every) > 1 else 'Mean spectrum'}: {what}", scope]
        parts += [] if in_counts else [style.ram_note(rows["ram_angle_deg"])]
        parts += [ion_names.NOTE] if ions and panel is panels[0] else []
        style.name_panel(panel, textwrap.fill("; ".join(parts), 100))
        panel.set_ylabel("Counts per integration period" if in_counts else style.DENSITY_LABEL)
        if own:
            used = samples.having("usable", 1)
            means = [(each, model_marks.mean_spectrum(each, used, *limits)) for each in own]
            model_marks.draw_means(panel, panels[panels.index(panel) + 1], rows, means)
            modelled += [rows for _, rows in means]
        elif not ions:
            bars.label_peaks(panel, rows)
    if modelled:
        held = (rows.having("problem", "")["mass"].max(initial=0) + 1 for rows in modelled)
        heaviest = max(_LEAST_MODEL_MASSES, *held)
        # The model's trace ions must not squeeze the data into the top of the panel.
        drawn += [rows.where(rows["mean"] > np.nanmax(rows["mean"]) / 1e4) for rows in modelled]
    for panel, (rows, samples, *_) in zip(tops, spectra, strict=True):
        _draw_data(panel, rows, samples["mass"][samples["mass"] <= heaviest], problems)
        bars.mass_axis(panel, drawn, heaviest)
    found = [each.rows["mass"][each.rows["detected"] != 0] for each in spectra]
    ion_names.name_along_top(panels[0], ions, np.concatenate(found))
    panels[-1].set_xlabel(style.MASS_LABEL)
    figure.align_ylabels()
    style.add_legend(figure, columns=3)
    return figure


def _spectrum(
    lake: OpenLake,
    chosen: Selection,
    query: str,
    mode: str,
    limits_km: tuple[float | None, float | None],
    mass_table: int | Sequence[int] | None,
) -> _Spectrum:
    """The result of one of the three queries. An empty one is an error."""
    in_counts, tables = query == _COUNTS, _chosen_tables(lake, chosen, mode, mass_table)
    if not (in_counts or chosen.start_time or chosen.stop_time) and limits_km == (None, None):
        limits_km = lowest_layer(lake, chosen)
    scope = altitude_range(*limits_km)
    scope += f"; mass table{'s' * (len(tables) > 1)} {listed(tables)}" if tables else ""
    params = chosen.params | {"low": limits_km[0], "high": limits_km[1], "tables": tables}
    rows = fetch(lake, query, **params, **{"mode": mode} if in_counts else {})
    rows = rows.where(np.isfinite(rows["mass"]))
    if not (rows["mean"] > 0).any():
        raise nothing_in_range(lake, chosen, mode, in_counts, scope)
    return _Spectrum(rows, fetch(lake, _SAMPLES, mode=mode, **params), limits_km, scope)


def _draw_data(panel: Axes, rows: Rows, sampled: np.ndarray, problems: set[str]) -> None:
    bars.draw(panel, rows, "Mean", sampled, problems)
    if "overall" in rows.columns:
        counted = rows.where(rows["mean"] > 0)
        share = overall_label(counted["overall"], counted["mean"])
        bars.errors(panel, rows, "overall", share, color=style.GREY, width=0.6)
    bars.errors(panel, rows, "error", "Counting error (1\N{GREEK SMALL LETTER SIGMA})", "k", 1.3)


def _chosen_tables(
    lake: OpenLake, chosen: Selection, mode: str, asked: int | Sequence[int] | None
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
