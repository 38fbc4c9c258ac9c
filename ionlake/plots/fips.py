"""MESSENGER FIPS heavy ions: what was measured, what the model calls noise, and what is left."""
# ruff: noqa: RUF001 (labels are typeset)

import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ionlake.errors import QueryError
from ionlake.plots import style
from ionlake.plots.data import Queryable, Rows, UsageError, fetch, is_simulated, listed

_BY_MASS = ("He2+", "He+", "O group", "Na group", "Ca+")
_TYPESET = {"He2+": "He²⁺", "He+": "He⁺", "Ca+": "Ca⁺"}
_OF_DAYS = "date = coalesce($day::DATE, date)"


def fips(
    lake: Queryable, date: str | datetime.date | None = None, species: str | None = None
) -> Figure:
    """Energy spectra of each species at quiet and active times; all days unless one is named."""
    day = _day(date)
    days = fetch(lake, "SELECT DISTINCT date::VARCHAR AS day FROM fips_summary ORDER BY 1")["day"]
    if not len(days):
        raise QueryError(
            "the lake has no FIPS events with a species and a noise model; "
            "if it has events, `fips_events.unscored_reason` says why"
        )
    if day and day not in days:
        raise QueryError(f"the lake has no FIPS results for {day}; it has: {listed(days)}")
    query = f"""
        SELECT species, active, step_num, sum(measured) AS measured, sum(recovered) AS recovered,
            sum(modelled_noise) AS noise,
            CASE WHEN count(energy_per_charge_kev) = count(*)
                AND max(energy_per_charge_kev) <= 1.02 * min(energy_per_charge_kev)
                THEN avg(energy_per_charge_kev) END AS energy
        FROM fips_summary WHERE {_OF_DAYS} GROUP BY ALL ORDER BY step_num"""
    rows = fetch(lake, query, day=day)
    shown = _chosen_species(rows, species)
    counted = rows.where(rows["measured"] > 0)
    by_energy = bool(len(counted)) and (counted["energy"] > 0).all()  # or the steps' energies vary

    span = day or (days[0] if len(days) == 1 else f"{len(days)} days, {days[0]} to {days[-1]}")
    simulated = is_simulated(lake, f"SELECT product FROM fips_series WHERE {_OF_DAYS}", day=day)
    figure, panels = style.new_figure(
        f"MESSENGER FIPS, {span}",
        simulated,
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
        style.name_panel(panel, f"{_TYPESET.get(name, name)}, {('quiet', 'active')[active]} times")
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


def _day(date: str | datetime.date | None) -> str | None:
    if date is None:
        return None
    for form in ("%Y-%m-%d", "%Y-%j"):
        try:
            return str(datetime.datetime.strptime(str(date).split(" ")[0], form).date())
        except ValueError:
            continue
    raise UsageError(f"{date!r} is not a date; write 2011-04-10 or 2011-100")


def _chosen_species(rows: Rows, typed: str | None) -> list[str]:
    present = set(rows["species"].tolist())
    every = [name for name in _BY_MASS if name in present] + sorted(present - set(_BY_MASS))
    if typed is None:
        return every
    chosen = [name for name in every if name.lower() == typed.strip().lower()]
    if not chosen:
        raise QueryError(f"there is no species {typed!r}; there are: {listed(every)}")
    return chosen
