"""A flyby's neutral densities and mixing ratios by altitude."""
# ruff: noqa: RUF001 (labels are typeset)

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ionlake.errors import QueryError, UsageError
from ionlake.plots import style
from ionlake.plots.data import Queryable, chosen_flyby, fetch, listed

_GASES = ("N2", "CH4", "H2", "He", "Ar", "CO2")
_SUBSCRIPTS = str.maketrans("24", "₂₄")
_DETECTED_SIGMA = 2
_MEANS = """
    SELECT species, avg(altitude_km) AS altitude, avg(density_cm3) AS value,
        sqrt(sum(density_err_cm3 ** 2)) / count(*) AS error
    FROM neutral_densities
    WHERE flyby = $flyby AND good AND leg = coalesce(lower($leg), leg)
    GROUP BY species, floor(altitude_km / 25)"""
_SHARES = """
    SELECT species, mean_altitude_km AS altitude, mixing_ratio AS value, mixing_ratio_err AS error
    FROM mixing_ratios($flyby, side := $leg)"""


def neutrals(
    lake: Queryable,
    flyby: str | None = None,
    species: str | Sequence[str] | None = None,
    leg: str | None = None,
    min_altitude_km: float | None = None,
    max_altitude_km: float | None = None,
) -> Figure:
    """Means of good rows over 25 km, where they stand out from their counting error."""
    chosen, gases = chosen_flyby(lake, flyby), _chosen_gases(species)
    lowest = -np.inf if min_altitude_km is None else min_altitude_km
    highest = np.inf if max_altitude_km is None else max_altitude_km
    tables = [fetch(lake, query, flyby=chosen.name, leg=leg) for query in (_MEANS, _SHARES)]
    tables = [
        rows.where(
            np.isin(rows["species"], gases)
            & (rows["value"] > _DETECTED_SIGMA * rows["error"])
            & (rows["altitude"] >= lowest)
            & (rows["altitude"] <= highest)
        )
        for rows in tables
    ]
    if not len(tables[0]):
        raise QueryError(
            f"{chosen.name} has no good densities of {listed(gases)} to draw; "
            "`problem` in neutral_densities says why a row is not good"
        )
    title = f"{chosen.title}, {leg or 'both legs'}"
    figure, panels = style.new_figure(title, chosen.simulated, 4.8, columns=2, sharey=True)
    for panel, rows in zip(panels, tables, strict=True):
        for series, gas in enumerate(_GASES):
            if len(own := rows.having("species", gas)):
                look = {"xerr": own["error"], "label": gas.translate(_SUBSCRIPTS)}
                style.points(panel, own["value"], own["altitude"], series, **look)
        panel.set(xscale="log", xlim=style.log_limits([rows["value"]], decades=8))
    if not len(tables[1]):
        style.say_empty(panels[1], "No N₂ to compare with")
    panels[0].set(xlabel="Neutral density (cm⁻³)", ylabel=style.ALTITUDE_LABEL)
    panels[1].set(xlabel="Mixing ratio")
    style.name_panel(panels[0], f"25 km means above {_DETECTED_SIGMA}σ; 1σ counting errors")
    style.name_panel(panels[1], _temperature_note(lake, chosen.name))
    style.add_legend(figure, columns=len(_GASES))
    return figure


def _chosen_gases(typed: str | Sequence[str] | None) -> list[str]:
    known = {gas.lower(): gas for gas in _GASES}
    asked = [] if typed is None else [str(each).strip() for each in np.ravel(typed)]
    if unknown := [each for each in asked if each.lower() not in known]:
        raise UsageError(f"there is no gas {unknown[0]!r}; the gases are {listed(_GASES)}")
    return [known[each.lower()] for each in asked or known]


def _temperature_note(lake: Queryable, flyby: str) -> str:
    query = """
        SELECT printf('N₂ temperature, both legs: %.1f ± %.1f K', temperature_k, temperature_err_k)
            AS note
        FROM neutral_temperatures WHERE flyby = $flyby AND good"""
    return "".join(fetch(lake, query, flyby=flyby)["note"])
