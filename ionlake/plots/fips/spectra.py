"""MESSENGER FIPS heavy ions: what was measured, what the model calls noise, and what is left."""
# ruff: noqa: RUF001 (labels are typeset)

import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, fetch
from ionlake.plots.fips.choices import OF_DAYS, chosen_days, chosen_species, typeset


def fips(
    lake: Queryable, date: str | datetime.date | None = None, species: str | None = None
) -> Figure:
    """Energy spectra of each species at quiet and active times; all days unless one is named."""
    days = chosen_days(lake, date, "fips_series")
    query = f"""
        SELECT species, active, step_num, sum(measured) AS measured, sum(recovered) AS recovered,
            sum(modelled_noise) AS noise,
            CASE WHEN count(energy_per_charge_kev) = count(*)
                AND max(energy_per_charge_kev) <= 1.02 * min(energy_per_charge_kev)
                THEN avg(energy_per_charge_kev) END AS energy
        FROM fips_summary WHERE {OF_DAYS} GROUP BY ALL ORDER BY step_num"""
    rows = fetch(lake, query, day=days.day)
    shown = chosen_species(rows, species)
    counted = rows.where(rows["measured"] > 0)
    by_energy = bool(len(counted)) and (counted["energy"] > 0).all()  # or the steps' energies vary

    figure, panels = style.new_figure(
        days.title,
        days.simulated,
        1.7 + 1.35 * len(shown),
        rows=len(shown),
        columns=2,
        sharex=True,
        sharey="row",
    )
    for index, panel in enumerate(panels):
        name, active = shown[index // 2], index % 2
        own = rows.having("species", name)
        highest = max(own["measured"].max(), own["noise"].max(), 10)
        own = own.having("active", active)
        _one_series(panel, own, own["energy" if by_energy else "step_num"], highest)
        style.name_panel(panel, f"{typeset(name)}, {('quiet', 'active')[active]} times")
        panel.set_ylabel("" if active else "Events (counts)")
    for panel in panels[-2:]:
        panel.set_xlabel("Energy per charge (keV/e)" if by_energy else "Energy step (number)")
        if by_energy:
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    figure.align_ylabels()
    style.add_legend(figure)
    return figure


def _one_series(panel: Axes, rows: Rows, x: np.ndarray, highest: float) -> None:
    panel.set_yscale("symlog", linthresh=1, linscale=0.4)  # zero is a common result
    panel.set_ylim(0, highest * 2)
    if not len(rows):
        style.say_empty(panel, "no such scans")
        return
    panel.fill_between(x, rows["recovered"], step="mid", color=style.SKY, lw=0, label="Recovered")
    panel.plot(x, rows["noise"], color=style.VERMILION, linewidth=1.2, label="Modelled noise")
    style.points(
        panel,
        x,
        rows["measured"],
        yerr=np.sqrt(rows["measured"]),
        color=style.BLACK,
        markersize=1.8,
        label="Measured (1σ counting error)",
    )
