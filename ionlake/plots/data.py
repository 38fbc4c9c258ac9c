"""Query results as arrays, and the choices that every plot of a flyby makes."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import numpy as np

from ionlake.definitions.cassini_flybys import canonical_flyby
from ionlake.errors import QueryError
from ionlake.errors import UsageError as UsageError

Masses = float | Sequence[float] | None
Flybys = str | Sequence[str] | None

MODES = {
    "osi": "open source, ions",
    "csn": "closed source, neutrals",
    "osnb": "open source, neutral beam",
    "osnt": "open source, thermal neutrals",
}
LEGS = ("inbound", "outbound")
_MOST_LISTED = 130  # every Titan flyby


class Queryable(Protocol):
    def sql(self, query: str, params: Any = None) -> Any: ...


@dataclass(frozen=True)
class Rows:
    """Columns as arrays. Null is NaN among numbers and '' in text."""

    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def where(self, chosen: np.ndarray) -> "Rows":
        return Rows({name: values[chosen] for name, values in self.columns.items()})

    def having(self, name: str, value: object) -> "Rows":
        return self.where(self[name] == value)


def fetch(lake: Queryable, query: str, **params: Any) -> Rows:
    columns = {}
    for name, values in lake.sql(query, params=params or None).fetchnumpy().items():
        if values.dtype == object:
            columns[name] = np.ma.filled(values, "").astype(str)
        else:
            columns[name] = np.ma.filled(values.astype(np.float64), np.nan)
    return Rows(columns)


def listed(values: Iterable[Any]) -> str:
    words = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    more = f" and {len(words) - _MOST_LISTED} more" if len(words) > _MOST_LISTED else ""
    return ", ".join(words[:_MOST_LISTED]) + more if words else "none"


def utc_text(epoch_ms: float) -> str:
    """Such as '2005-04-16 19:11:46'."""
    return str(np.datetime64(int(epoch_ms), "ms").astype("M8[s]")).replace("T", " ")


def chosen_word(option: str, typed: str, known: Iterable[str]) -> str:
    """The one of the `known` words that was typed, in any case."""
    word = typed.strip().lower().replace("_", "-")
    if word not in known:
        raise UsageError(f"{option} cannot be {typed!r}; it is one of {listed(known)}")
    return word


def chosen_masses(mass: Masses, available: np.ndarray, what: str, most: int) -> list[float]:
    """The masses asked for, each checked; none if none were."""
    asked = [] if mass is None else list(dict.fromkeys(np.ravel(mass).astype(float).tolist()))
    if len(asked) > most:
        raise UsageError(f"at most {most} masses fit in this plot")
    for each in asked:
        if each not in available:
            raise QueryError(
                f"there are no {what} of mass {each:g}; masses: {listed(np.unique(available))}"
            )
    return asked


def is_simulated(lake: Queryable, products_query: str, **params: Any) -> bool:
    """Whether any of these products, or a plasma table that they were calibrated with, is."""
    query = f"""
        WITH drawn AS (FROM products WHERE product IN ({products_query}))
        SELECT 1 AS found FROM drawn WHERE simulated
        UNION ALL
        SELECT 1 FROM products AS other, drawn
        WHERE other.simulated AND other.instrument = 'plasma' AND drawn.instrument = 'inms'
            AND other.start_time <= drawn.stop_time AND other.stop_time >= drawn.start_time"""
    return len(fetch(lake, query, **params)) > 0


@dataclass(frozen=True)
class Selection:
    """The INMS rows that a figure is about. A limit of None leaves no row out."""

    name: str  # for messages
    title: str
    simulated: bool
    _: KW_ONLY
    flyby: str | None = None
    start_time: str | None = None
    stop_time: str | None = None
    leg: str | None = None

    # A condition on rows, and the same as arguments of a macro. Both take `params`.
    WHERE = """($flyby::VARCHAR IS NULL OR flyby = $flyby)
        AND ($start::TIMESTAMPTZ IS NULL OR time >= $start::TIMESTAMPTZ)
        AND ($stop::TIMESTAMPTZ IS NULL OR time <= $stop::TIMESTAMPTZ)
        AND ($leg::VARCHAR IS NULL OR (time_ca < 0) = ($leg = 'inbound'))"""
    ARGUMENTS = """flyby_name := $flyby::VARCHAR, start_time := $start::VARCHAR,
        stop_time := $stop::VARCHAR, leg := $leg::VARCHAR"""

    @property
    def params(self) -> dict[str, Any]:
        times = {"start": self.start_time, "stop": self.stop_time}
        return {"flyby": self.flyby, "leg": self.leg, **times}


@dataclass(frozen=True)
class FlybySelection(Selection):
    """A whole flyby, with a time axis in minutes."""

    zero_ms: float  # the epoch of the time axis
    zero_name: str
    time_label: str

    # The rows of a plot, with `minute`. Its parameters come from `window`.
    ROWS = """(
        SELECT *, (epoch_ms(time) - $zero) / 60000 AS minute FROM inms
        WHERE flyby = $flyby AND ($minutes::DOUBLE IS NULL OR abs(minute) <= $minutes)
    )"""

    def window(self, lake: Queryable, minutes: float | None) -> dict[str, Any]:
        if minutes is not None and not minutes > 0:
            raise UsageError("minutes must be above 0")
        params = {"flyby": self.name, "zero": self.zero_ms, "minutes": minutes}
        if minutes and not len(fetch(lake, f"SELECT minute FROM {self.ROWS} LIMIT 1", **params)):
            query = f"SELECT min(minute) AS first, max(minute) AS last FROM {self.ROWS}"
            span = fetch(lake, query, **params | {"minutes": None})
            raise QueryError(
                f"{self.name} has no rows within {minutes:g} minutes of {self.zero_name}; "
                f"they run from {span['first'][0]:.1f} to {span['last'][0]:.1f} minutes"
            )
        return params


def typed_flybys(typed: Flybys) -> list[str]:
    """The flybys of a name or a list of names, as typed, but each only once."""
    words = [] if typed is None else [str(each) for each in np.ravel(typed)]
    return list({canonical_flyby(word): word for word in words}.values())


def chosen_flyby(lake: Queryable, given: Flybys) -> FlybySelection:
    """The flyby as typed, or the lake's only one."""
    typed, *others = typed_flybys(given) or [_only_flyby(lake)]
    if others:
        raise UsageError(f"this kind of plot takes one flyby, not {listed([typed, *others])}")
    name = canonical_flyby(typed)
    found = fetch(
        lake,
        """
        SELECT min(target) AS target, epoch_ms(min(time)) AS first,
            (SELECT epoch_ms(time) - time_ca FROM inms WHERE flyby = $flyby
                ORDER BY abs(time_ca) NULLS LAST, 1 LIMIT 1) AS closest
        FROM inms WHERE flyby = $flyby HAVING count(*) > 0""",
        flyby=name,
    )
    if not len(found):
        raise QueryError(f"the lake has no flyby {typed!r}; it has: {listed(flybys_in(lake))}")
    has_closest = name != "none" and np.isfinite(found["closest"][0])
    zero = float(found["closest" if has_closest else "first"][0])
    moment = utc_text(zero)
    zero_name = "closest approach" if has_closest else "the first row"
    subject = "outside flybys" if name == "none" else f"{name} ({found['target'][0].title()})"
    return FlybySelection(
        name,
        f"Cassini INMS, {subject}, {moment[:10]}",
        is_simulated(lake, "SELECT product FROM inms WHERE flyby = $flyby", flyby=name),
        zero,
        zero_name,
        f"Time from {zero_name}, {moment} UTC (min)",
        flyby=name,
    )


def chosen_mode(lake: Queryable, chosen: Selection, typed: str | None) -> str:
    """The mode as typed, else ions if there are any outside energy scans, else the commonest."""
    query = f"""
        SELECT source FROM inms WHERE {Selection.WHERE} AND source IS NOT NULL
        GROUP BY source
        ORDER BY bool_or(energy_scan_start IS NULL) DESC, source = 'osi' DESC, count(*) DESC,
            source"""
    modes = fetch(lake, query, **chosen.params)["source"].tolist()
    mode = typed.strip().lower() if typed else next(iter(modes), "osi")
    if mode not in modes:
        raise QueryError(f"{chosen.name} has no rows of source {mode!r}; it has: {listed(modes)}")
    return str(mode)


def flybys_in(lake: Queryable) -> list[str]:
    """The lake's flybys in time order; an error if it has no INMS rows."""
    names = fetch(lake, "SELECT flyby FROM inms GROUP BY flyby ORDER BY min(time), flyby")["flyby"]
    if not len(names):
        raise QueryError("the lake has no INMS rows; `ionlake status` shows what it holds")
    return [str(name) for name in names]


def _only_flyby(lake: Queryable) -> str:
    names = flybys_in(lake)
    if len(names) > 1:
        raise UsageError(f"name a flyby; the lake has: {listed(names)}")
    return names[0]
