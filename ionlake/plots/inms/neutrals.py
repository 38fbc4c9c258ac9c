"""Neutral densities and mixing ratios by altitude, or each sample's density against time."""
# ruff: noqa: RUF001 (labels are typeset)

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import (
    LEGS,
    Queryable,
    Rows,
    Selection,
    chosen_word,
    fetch,
    listed,
    utc_text,
)
from ionlake.plots.inms.selection import Moment, chosen_rows

_GASES = ("N2", "CH4", "H2", "He", "Ar", "CO2", "H2O")
_COLOURS = (*style.COLOURS, style.BLACK)
_MARKERS = ("o", "s", "^", "D", "X", "P", "h")  # '<' and 'v' are kept for upper limits
_HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.6, "markersize": 3.5}
_SUBSCRIPTS = str.maketrans("24", "₂₄")
_DETECTED_SIGMA = 2
_DENSITY_LABEL = "Neutral density (cm⁻³)"
_CHOSEN = """flyby = coalesce($flyby::VARCHAR, flyby) AND leg = coalesce($leg::VARCHAR, leg)
    AND _within(time, $start::TIMESTAMPTZ, $stop::TIMESTAMPTZ)"""
_SAMPLES = f"""
    SELECT species, altitude_km AS altitude, density_cm3 AS value, density_err_cm3 AS error,
        upper_limit, problem, target, epoch_ms(time) AS epoch_ms
    FROM neutral_densities WHERE {_CHOSEN}"""
_MEANS = f"""
    WITH candidates AS (
        SELECT * REPLACE (_unless_faint(problem) AS problem), problem AS row_problem,
            {{'species': species, 'bin': floor(altitude / 25)}} AS batch
        FROM ({_SAMPLES}) WHERE _is_usable(_unless_faint(problem))
    )
    SELECT species, avg(altitude) AS altitude, avg(value) AS value,
        sqrt(sum(error ** 2)) / count(*) AS error, bool_or(upper_limit) AS upper_limit,
        coalesce(kept.problem, _mean_problem(row_problem)) AS problem,
        min(target) AS target, min(epoch_ms) AS epoch_ms
    FROM _rows_to_average('candidates') AS kept GROUP BY batch, species, kept.problem"""
_SHARES = """
    SELECT species, ratio_altitude_km AS altitude, mixing_ratio AS value, mixing_ratio_err AS error,
        upper_limit, problem
    FROM mixing_ratios($flyby, side := $leg)"""


def neutrals(
    lake: Queryable,
    flyby: str | None = None,
    species: str | Sequence[str] | None = None,
    leg: str | None = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
    against: str | None = None,
    start_time: Moment = None,
    stop_time: Moment = None,
) -> Figure:
    """Means over 25 km, or single samples, where they stand out from their counting error."""
    in_time = chosen_word("against", against or "altitude", ("altitude", "time")) == "time"
    if not in_time and (start_time or stop_time):
        raise UsageError("a start or stop time needs against time")
    leg = None if leg is None else chosen_word("leg", leg, LEGS)
    chosen, gases = chosen_rows(lake, flyby, start_time, stop_time, None), _chosen_gases(species)
    params = chosen.params | {"leg": leg}
    lowest = -np.inf if min_altitude_km is None else min_altitude_km
    highest = np.inf if max_altitude_km is None else max_altitude_km

    def drawn(rows: Rows) -> Rows:
        wanted = np.isin(rows["species"], gases) & (rows["value"] > _DETECTED_SIGMA * rows["error"])
        return rows.where(wanted & (rows["altitude"] >= lowest) & (rows["altitude"] <= highest))

    found = fetch(lake, _SAMPLES if in_time else _MEANS, **params)
    if not len(densities := drawn(found)):
        raise QueryError(
            f"{chosen.name} has no good densities of {listed(gases)} to draw; "
            "`problem` in neutral_densities says why a row is not good"
        )
    title = f"{_title(chosen, densities)}, {leg or 'both legs'}"
    if in_time:
        figure, (panel,) = style.new_figure(title, chosen.simulated, 4.4)
        _against_time(panel, densities, found)
        problems = densities["problem"]
    else:
        figure, panels = style.new_figure(title, chosen.simulated, 4.8, columns=2, sharey=True)
        shares = drawn(fetch(lake, _SHARES, flyby=chosen.flyby, leg=leg))
        _by_altitude(panels, densities, shares)
        style.name_panel(panels[1], _temperature_note(lake, chosen))
        problems = np.append(densities["problem"], shares["problem"])
    if doubts := sorted(set(problems) - {""}):
        label, nothing = "Doubtful: " + ",\n".join(doubts), np.array([])
        style.points(figure.axes[0], nothing, nothing, color=style.GREY, label=label, **_HOLLOW)
    style.add_legend(figure, columns=4)
    return figure


def _by_altitude(panels: list[Axes], densities: Rows, shares: Rows) -> None:
    for panel, rows in zip(panels, (densities, shares), strict=True):
        _draw_gases(panel, rows, "value", "altitude")
        panel.set(xscale="log", xlim=style.log_limits([rows["value"]], decades=8))
    if not len(shares):
        style.say_empty(panels[1], "No mixing ratios: see `problem`\nin mixing_ratios")
    panels[0].set(xlabel=_DENSITY_LABEL, ylabel=style.ALTITUDE_LABEL)
    panels[1].set(xlabel="Mixing ratio")
    style.name_panel(panels[0], f"25 km means above {_DETECTED_SIGMA}σ; 1σ counting errors")


def _against_time(panel: Axes, densities: Rows, samples: Rows) -> None:
    """Time counts from the lowest of all `samples`, which is closest approach if they hold it."""
    lowest = np.lexsort((samples["epoch_ms"], samples["altitude"]))[0]  # the earliest of equals
    zero_ms = samples["epoch_ms"][lowest]
    seconds = (densities["epoch_ms"] - zero_ms) / 1000
    _draw_gases(panel, Rows(densities.columns | {"seconds": seconds}), "seconds", "value")
    panel.set(
        yscale="log",
        ylim=style.log_limits([densities["value"]], decades=8),
        ylabel=_DENSITY_LABEL,
        xlabel=f"Time from the lowest sample, at {samples['altitude'][lowest]:,.0f} km, "
        f"{utc_text(zero_ms)} UTC (s)",
    )
    style.name_panel(panel, f"Samples above {_DETECTED_SIGMA}σ; 1σ counting errors")


def _draw_gases(panel: Axes, rows: Rows, x: str, y: str) -> None:
    """An upper limit is a triangle that points to lower values, and a doubtful point is hollow."""
    error, limit_marker = ("xerr", "<") if x == "value" else ("yerr", "v")
    for gas, colour, marker in zip(_GASES, _COLOURS, _MARKERS, strict=True):
        of_gas = rows.having("species", gas)
        is_limit = bool(of_gas["upper_limit"].any())
        label = gas.translate(_SUBSCRIPTS) + (" (upper limit)" if is_limit else "")
        look: dict[str, Any] = {"color": colour, "marker": limit_marker if is_limit else marker}
        good, doubtful = of_gas.having("problem", ""), of_gas.where(of_gas["problem"] != "")
        if len(good):
            look |= {error: good["error"], "label": label}
            style.points(panel, good[x], good[y], **look)
        if len(doubtful):
            named = any(label in each.get_legend_handles_labels()[1] for each in panel.figure.axes)
            look |= {error: doubtful["error"], "label": None if named else label}
            style.points(panel, doubtful[x], doubtful[y], **look | _HOLLOW)


def _title(chosen: Selection, densities: Rows) -> str:
    """The title. Saturn's rows have no flyby, and other rows without one have unrelated dates."""
    if chosen.flyby != "none" or set(densities["target"]) != {"SATURN"}:
        return chosen.title
    days = (utc_text(extreme(densities["epoch_ms"]))[:10] for extreme in (np.min, np.max))
    return f"Cassini INMS, Saturn, {' to '.join(dict.fromkeys(days))}"


def _chosen_gases(typed: str | Sequence[str] | None) -> list[str]:
    known = {gas.lower(): gas for gas in _GASES}
    asked = [] if typed is None else [str(each).strip() for each in np.ravel(typed)]
    if unknown := [each for each in asked if each.lower() not in known]:
        raise UsageError(f"there is no gas {unknown[0]!r}; the gases are {listed(_GASES)}")
    return [known[each.lower()] for each in asked or known]


def _temperature_note(lake: Queryable, chosen: Selection) -> str:
    query = """
        SELECT printf('N₂ temperature, both legs: %.1f ± %.1f K', temperature_k, temperature_err_k)
            AS note
        FROM neutral_temperatures WHERE flyby = $flyby AND good"""
    return "".join(fetch(lake, query, flyby=chosen.flyby)["note"])
