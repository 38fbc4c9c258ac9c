"""The days and species that a FIPS figure is about."""

import datetime
from dataclasses import dataclass

from ionlake.errors import QueryError
from ionlake.plots.data import Queryable, Rows, UsageError, fetch, is_simulated, listed

OF_DAYS = "date = coalesce($day::DATE, date)"
_BY_MASS = ("He2+", "He+", "O group", "Na group", "Ca+")
_TYPESET = {"He2+": "He²⁺", "He+": "He⁺", "Ca+": "Ca⁺"}


@dataclass(frozen=True)
class Days:
    day: str | None  # the parameter of OF_DAYS; None stands for all days
    title: str
    simulated: bool


def chosen_days(lake: Queryable, date: str | datetime.date | None, table: str) -> Days:
    """The day as typed, or else every day, of those for which the table has results."""
    day = _day(date)
    days = fetch(lake, f"SELECT DISTINCT date::VARCHAR AS day FROM {table} ORDER BY 1")["day"]
    if not len(days):
        raise QueryError(
            "the lake has no FIPS events with a species and a noise model; if it has events, "
            "`fips_events.unscored_reason` says why, or `ionlake status` asks for a rebuild"
        )
    if day and day not in days:
        raise QueryError(f"the lake has no FIPS results for {day}; it has: {listed(days)}")
    span = day or (days[0] if len(days) == 1 else f"{len(days)} days, {days[0]} to {days[-1]}")
    simulated = is_simulated(lake, f"SELECT product FROM {table} WHERE {OF_DAYS}", day=day)
    return Days(day, f"MESSENGER FIPS, {span}", simulated)


def typeset(species: str) -> str:
    return _TYPESET.get(species, species)


def _day(date: str | datetime.date | None) -> str | None:
    if date is None:
        return None
    for form in ("%Y-%m-%d", "%Y-%j"):
        try:
            return str(datetime.datetime.strptime(str(date).split(" ")[0], form).date())
        except ValueError:
            continue
    raise UsageError(f"{date!r} is not a date; write 2011-04-10 or 2011-100")


def chosen_species(rows: Rows, typed: str | None) -> list[str]:
    """The species as typed, or else all those of the rows in order of mass."""
    present = set(rows["species"].tolist())
    every = [name for name in _BY_MASS if name in present] + sorted(present - set(_BY_MASS))
    if typed is None:
        return every
    chosen = [name for name in every if name.lower() == typed.strip().lower()]
    if not chosen:
        raise QueryError(f"there is no species {typed!r}; there are: {listed(every)}")
    return chosen
