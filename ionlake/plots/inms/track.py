"""The spacecraft's path as a horizontal axis, cut wherever its coordinate turns back."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ionlake.errors import QueryError
from ionlake.plots.data import Queryable, Rows, Selection, fetch


class Coordinate(NamedTuple):
    sql: str  # from `spacecraft_geometry`
    label: str


COORDINATES = {
    "altitude": Coordinate("alt_t", "Altitude (km)"),
    "latitude": Coordinate("latitude_deg", "Latitude (deg)"),
    "longitude": Coordinate("west_longitude_deg", "West longitude (deg)"),
    "saturn-distance": Coordinate("saturn_distance_km", "From Saturn (km)"),
    "saturn-latitude": Coordinate("saturn_latitude_deg", "Saturn latitude (deg)"),
    "saturn-longitude": Coordinate("saturn_west_longitude_deg", "Saturn W. longitude (deg)"),
}
_GAP_MINUTES = 30  # our choice: the path is not interpolated across a longer pause in the rows
_MOST_STRETCHES = 6
_JITTER = 1e-3  # a reversal by less than this share of the range is rounding


class Stretch(NamedTuple):
    """A time in which the coordinate runs one way."""

    minutes: np.ndarray  # since 1970
    values: np.ndarray
    flyby: str = ""  # whose target the coordinate refers to

    def edges(self, bins: int) -> np.ndarray:
        """The times, in order, that cut it into equal steps of the coordinate."""
        if self.values[-1] == self.values[0]:
            return np.linspace(self.minutes[0], self.minutes[-1], bins + 1)
        onward = (self.values - self.values[0]) / (self.values[-1] - self.values[0])
        edges = np.interp(np.linspace(0, 1, bins + 1), np.maximum.accumulate(onward), self.minutes)
        edges[[0, -1]] = self.minutes[[0, -1]]
        return np.asarray(edges)


def read_track(lake: Queryable, chosen: Selection, span_minutes: float) -> Rows:
    """`minute`, `flyby` and every coordinate, for the first and last row of each time step."""
    columns = ", ".join(f'{each.sql} AS "{name}"' for name, each in COORDINATES.items())
    query = f"""
        WITH placed AS NOT MATERIALIZED (
            SELECT epoch_ms(time) / 60000 AS minute, flyby, {columns}
            FROM spacecraft_geometry WHERE {Selection.WHERE}
        ), steps AS (
            SELECT unnest([min(minute), max(minute)]) AS minute FROM placed
            GROUP BY floor(minute / $step), flyby, altitude IS NULL, latitude IS NULL
        )
        SELECT DISTINCT ON (minute) * FROM placed SEMI JOIN steps USING (minute)
        ORDER BY ALL"""
    step = float(np.clip(span_minutes / 3000, 1 / 600, 5))
    return fetch(lake, query, step=step, **chosen.params)


def stretches(track: Rows, against: str, subject: str) -> list[Stretch]:
    """The track, cut at gaps, turning points, changes of target and 360 degrees of longitude."""
    known = track.where(np.isfinite(track[against]))
    if len(known) < 2:
        others = [name for name in COORDINATES if np.isfinite(track[name]).sum() > 1]
        raise QueryError(
            f"{subject} has no {against}; draw it against {', '.join(['time', *others])}"
        )
    minutes, values = known["minute"], known[against]
    jumps = np.diff(minutes) > _GAP_MINUTES
    flybys = np.full(len(known), "") if against.startswith("saturn") else known["flyby"]
    jumps |= flybys[1:] != flybys[:-1]
    if against.endswith("longitude"):
        jumps |= abs(np.diff(values)) > 180
    found = []
    for run in np.split(np.arange(len(values)), np.flatnonzero(jumps) + 1):
        for first, last in pairwise(_turns(values[run], _JITTER * np.ptp(values))):
            own = run[first : last + 1]
            found.append(Stretch(minutes[own], values[own], str(flybys[own[0]])))
    if len(found) > _MOST_STRETCHES:
        raise QueryError(
            f"the {against} turns back or breaks off {len(found) - 1} times in {subject}; "
            "draw a shorter time range, or draw it against time"
        )
    return found


def _turns(values: np.ndarray, jitter: float) -> list[int]:
    """The indices of the first value, of each turning point and of the last value."""
    turns, extreme, direction = [0], 0, 0.0
    for index, value in enumerate(values):
        change = value - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > jitter:
            if direction:
                turns.append(extreme)
            extreme, direction = index, np.sign(change)
    return [*turns, len(values) - 1]
