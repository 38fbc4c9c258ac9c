"""Huygens GCMS count rates, against time or against the probe's altitude."""
# ruff: noqa: RUF001 (labels are typeset)

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import (
    Masses,
    Queryable,
    Rows,
    chosen_masses,
    chosen_word,
    fetch,
    is_simulated,
    listed,
)

_MOST_MASSES = 6
_DEAD_TIME_LINE: dict[str, Any] = {
    "color": style.GREY,
    "linestyle": "--",
    "linewidth": 0.8,
    "label": "Higher rates need a dead time",
}
_SERIES = """
    campaign = $campaign AND ion_source = $ion_source AND mass_step = $step
    AND electron_energy_ev = $ev AND mass_per_charge IS NOT NULL"""
# Stage 1 holds codes: the count up to 127, and from there on 128 plus its square root.
_ARCHIVED_RATE = """
    CASE WHEN stage > 1 THEN raw_value
        ELSE if(raw_value < 128, raw_value, (raw_value - 128) ** 2)
            / (SELECT value FROM calibration
               WHERE instrument = 'gcms' AND key = 'integration_period_s')
    END"""


def gcms(
    lake: Queryable,
    mass: Masses = None,
    campaign: str | None = None,
    ion_source: int | None = None,
    stage: int | None = None,
    against: str = "time",
) -> Figure:
    """Draws count rates: by default the descent's three strongest masses, in its rawest stage."""
    by_altitude = chosen_word("against", against, ("time", "altitude")) == "altitude"
    series = _chosen_series(lake, campaign, ion_source, stage)
    source = f"""FROM gcms LEFT JOIN _gcms_descent USING (time)
        WHERE valid AND corrupt IS NOT TRUE AND {_SERIES} AND stage = $stage"""
    query = f"SELECT mass_per_charge {source} GROUP BY 1 ORDER BY max(count_rate_hz) DESC, 1"
    strongest = fetch(lake, query, **series)["mass_per_charge"]
    masses = chosen_masses(mass, strongest, "valid samples", _MOST_MASSES)
    masses = masses or strongest[:3].tolist()
    query = f"""
        SELECT mass_per_charge, seconds_from_t0 / 60 AS minute, {_ARCHIVED_RATE} AS archived,
            count_rate_hz AS corrected, overflow_uncertain OR saturated IS TRUE AS uncertain,
            count_rate_hz / sqrt(nullif(corrected_counts, 0)) AS error,
            if(ion_source > 1 OR _gcms_phase_at(time) IN ('L1', 'L2'), altitude_km, NULL) AS km,
            if(_gcms_saturated(saturated, corrupt, count_rate_hz, stage) IS NULL,
                _gcms_setting('linear_up_to_hz'), NULL) AS linear_hz
        {source} AND list_contains($masses, mass_per_charge)
        QUALIFY row_number() OVER (
            PARTITION BY time, occurrence, mass_per_charge
            ORDER BY inlet IS NOT NULL OR gas_sample IS NOT NULL, overflow_uncertain, product
        ) = 1
        ORDER BY minute, time, occurrence, mass_per_charge"""
    rows = fetch(lake, query, masses=masses, **series)

    title = "Huygens GCMS, {campaign}, source {ion_source}, {ev} eV".format(**series)
    products = f"SELECT product {source}"
    if by_altitude:
        products += (
            " UNION FROM (SELECT product FROM hasi UNION SELECT product FROM gcms_mole_fractions)"
        )
        return _profiles(lake, rows, masses, title, is_simulated(lake, products, **series))
    simulated = is_simulated(lake, products, **series)
    height = 1.6 + 1.35 * len(masses)
    figure, panels = style.new_figure(title, simulated, height, rows=len(masses), sharex=True)
    for panel, each in zip(panels, masses, strict=True):
        _one_mass(
            panel, rows.having("mass_per_charge", each), f"Stage {series['stage']} as archived"
        )
        style.name_panel(panel, f"Mass {each:g}")
    panels[-1].set_xlabel("Time from T0 (min)")
    figure.align_ylabels()
    style.add_legend(figure)
    return figure


def _profiles(
    lake: Queryable, rows: Rows, masses: list[float], title: str, simulated: bool
) -> Figure:
    """Draws the rates against altitude, beside the archive's methane and HASI's temperature.

    The direct inlet's backgrounds and rare-gas cells are left out: they are not the air outside.
    """
    rows = rows.where(rows["km"] > 0)
    if not len(rows):
        raise QueryError(
            "none of these sweeps has an altitude above the surface; only the descent has "
            "altitudes, and they come from HASI's tables, which `ionlake fetch gcms` brings"
        )
    beside = {
        "Archive's CH₄ of 2006 (%)": "100 * ch4 AS x FROM gcms_mole_fractions",
        "HASI temperature (K)": "temperature_k AS x FROM hasi",
    }
    aloft = "WHERE altitude_km > 0 AND x > 0 ORDER BY ALL"
    profiles = {
        label: profile
        for label, query in beside.items()
        if len(profile := fetch(lake, f"SELECT altitude_km, {query} {aloft}"))
    }
    widths = [1.8] + [1] * len(profiles)
    figure, panels = style.new_figure(
        title, simulated, 4.8, columns=len(widths), sharey=True, width_ratios=widths
    )
    for number, mass in enumerate(masses):
        own = rows.having("mass_per_charge", mass)
        sure, unsure = own.where(own["uncertain"] != 1), own.having("uncertain", 1)
        label = f"Mass {mass:g}"
        style.points(
            panels[0], sure["corrected"], sure["km"], number, xerr=sure["error"], label=label
        )
        if len(unsure):
            look = {"color": style.GREY, "marker": "x", "label": "Uncertain or saturated"}
            style.points(panels[0], unsure["corrected"], unsure["km"], number, **look)
    if (rows["linear_hz"] > 0).any():
        panels[0].axvline(np.nanmax(rows["linear_hz"]), **_DEAD_TIME_LINE)
    panels[0].set(
        xscale="log", xlim=style.log_limits([rows["corrected"]], decades=5), ylim=(0, None)
    )
    panels[0].set(xlabel=style.RATE_LABEL, ylabel=style.ALTITUDE_LABEL)
    for panel, (label, profile) in zip(panels[1:], profiles.items(), strict=True):
        style.points(panel, profile["x"], profile["altitude_km"], color=style.BLACK, markersize=1.6)
        panel.set_xlabel(label)
    style.add_legend(figure)
    return figure


def _one_mass(panel: Axes, rows: Rows, archived: str) -> None:
    hollow = {"markerfacecolor": "none", "markeredgewidth": 0.5, "markersize": 4}
    style.points(panel, rows["minute"], rows["archived"], 1, label=archived, **hollow)
    for own, series, size, label in (
        (rows.where(rows["uncertain"] != 1), 0, 1.6, "Corrected (1σ counting error)"),
        (rows.having("uncertain", 1), 2, 3, "Corrected, uncertain or saturated"),
    ):
        if len(own):
            x, y = own["minute"], own["corrected"]
            style.points(panel, x, y, series, yerr=own["error"], label=label, markersize=size)
    if (rows["linear_hz"] > 0).any():
        panel.axhline(np.nanmax(rows["linear_hz"]), **_DEAD_TIME_LINE)
    limits = style.log_limits([rows["archived"], rows["corrected"]], decades=5)
    panel.set(yscale="log", ylim=limits, ylabel=style.RATE_LABEL)


def _chosen_series(
    lake: Queryable, campaign: str | None, ion_source: int | None, stage: int | None
) -> dict[str, object]:
    query = """
        SELECT DISTINCT campaign, ion_source, stage, mass_step AS step, electron_energy_ev AS ev
        FROM gcms WHERE valid AND mass_per_charge IS NOT NULL
        ORDER BY campaign LIKE '%DESCENT%' DESC, step DESC, ev DESC, ion_source, stage, campaign"""
    every = fetch(lake, query)
    if not len(every):
        raise QueryError("the lake has no GCMS sweeps; `ionlake status` shows what it holds")
    for name, asked in (("campaign", campaign), ("ion_source", ion_source), ("stage", stage)):
        if asked is None:
            continue
        values = every[name]
        matches = (
            np.char.upper(values) == asked.upper() if isinstance(asked, str) else values == asked
        )
        if not matches.any():
            raise QueryError(
                f"there are no such sweeps with {name} {asked!r}; "
                f"there are: {listed(np.unique(values))}"
            )
        every = every.where(matches)
    whole = {name: int(every[name][0]) for name in ("ion_source", "stage", "ev")}
    return {"campaign": str(every["campaign"][0]), "step": float(every["step"][0]), **whole}
