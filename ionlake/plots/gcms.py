"""Huygens GCMS count rates as archived and as corrected for counter overflow."""
# ruff: noqa: RUF001 (labels are typeset)

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Masses, Queryable, Rows, chosen_masses, fetch, is_simulated, listed

_MOST_MASSES = 6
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
) -> Figure:
    """Without options: the three strongest masses of the descent, in its rawest stage."""
    series = _chosen_series(lake, campaign, ion_source, stage)
    source = f"FROM gcms WHERE valid AND corrupt IS NOT TRUE AND {_SERIES} AND stage = $stage"
    query = f"SELECT mass_per_charge {source} GROUP BY 1 ORDER BY max(count_rate_hz) DESC, 1"
    strongest = fetch(lake, query, **series)["mass_per_charge"]
    masses = chosen_masses(mass, strongest, "valid samples", _MOST_MASSES)
    masses = masses or strongest[:3].tolist()
    query = f"""
        SELECT mass_per_charge, seconds_from_t0 / 60 AS minute, {_ARCHIVED_RATE} AS archived,
            count_rate_hz AS corrected, overflow_uncertain OR saturated IS TRUE AS uncertain,
            count_rate_hz / sqrt(nullif(corrected_counts, 0)) AS error
        {source} AND list_contains($masses, mass_per_charge)
        QUALIFY row_number() OVER (
            PARTITION BY time, occurrence, mass_per_charge
            ORDER BY inlet IS NOT NULL OR gas_sample IS NOT NULL, overflow_uncertain, product
        ) = 1
        ORDER BY minute"""
    rows = fetch(lake, query, masses=masses, **series)

    title = "Huygens GCMS, {campaign}, source {ion_source}, {ev} eV".format(**series)
    simulated = is_simulated(lake, f"SELECT product {source}", **series)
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
