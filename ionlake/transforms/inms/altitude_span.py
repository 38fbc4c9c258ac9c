"""The range of altitude over which a co-added row was summed.

The instrument repeats a cycle of mass tables `coadd_cnt` times and sends the sums. A row carries
the time of its first period, and lasts until the same entry of the same table is sent again.
"""

from collections.abc import Callable

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import Index, Times, changes

_TABLE_PASS_S = 68 * 0.034  # users' guide, 1.3.3
_NEAR_S = 5.0  # a row this near in time gives the altitude; our choice


def altitude_span_km(time_us: Times, rows: Index, column: Callable[[str], Floats]) -> Floats:
    """For the co-added `rows`, the highest less the lowest altitude during each.

    `time_us` and the raw columns, which `column` gives by name, are of all rows, in time order.
    """
    altitude = column("alt_t")
    placed = ~np.isnan(altitude)
    track_s, track_km = time_us[placed] / 1e6, altitude[placed]
    start_s, start_km = time_us[rows] / 1e6, altitude[rows]
    table, position, periods = (column(n)[rows] for n in ("mass_table", "ipnum", "coadd_cnt"))
    duration_s = _duration_s(start_s, np.nan_to_num(table), np.nan_to_num(position), periods)
    end_s = start_s + duration_s
    end_km = np.interp(end_s, track_s, track_km)
    # Past the last row, the spacecraft is at worst taken to move as far as it did just before.
    past = np.flatnonzero(end_s > track_s[-1])
    end_km[past] = 2 * start_km[past] - np.interp((start_s - duration_s)[past], track_s, track_km)
    lowest_km = np.minimum(start_km, end_km)

    # No row gives the altitude in a gap, past the end, or at a closest approach between two rows.
    from_s = column("time_ca")[rows] / 1000
    to_s = from_s + duration_s
    next_row_s = track_s.take(np.searchsorted(track_s, end_s - _NEAR_S), mode="clip")
    ends_unseen, dips = np.abs(next_row_s - end_s) > _NEAR_S, (from_s < 0) & (to_s > 0)
    if len(unseen := np.flatnonzero(ends_unseen | dips)):
        flown_km = _straight_flight(rows[unseen], column)
        modelled_km = flown_km(to_s[unseen])
        trusted = ends_unseen[unseen] & ~np.isnan(modelled_km)
        end_km[unseen[trusted]] = modelled_km[trusted]
        dip_km = flown_km(np.where(dips[unseen], 0, np.nan))
        lowest_km[unseen] = np.fmin(np.minimum(start_km, end_km)[unseen], dip_km)
    span_km: Floats = np.maximum(start_km, end_km) - lowest_km
    return span_km


def _duration_s(seconds: Floats, table: Floats, position: Floats, periods: Floats) -> Floats:
    """How long each row took: the time from one sending of its table entry to the next."""
    entry = table * 256 + position
    order = np.argsort(entry, kind="stable")
    cycle_s = np.diff(seconds[order], prepend=np.nan) / periods[order]
    # A table can recur within a cycle, far sooner than the sums are sent.
    cycle_s[changes(entry[order], periods[order]) | (cycle_s < 0.9 * _TABLE_PASS_S)] = np.nan
    # The shorter of the waits before and after a row, since the other may be a gap in the data.
    cycle_s[order] = np.fmin(cycle_s, np.roll(cycle_s, -1))
    unknown = np.isnan(cycle_s)
    for count in np.unique(periods[unknown]):  # entries sent once go by others co-added alike
        alike = periods == count
        wanted, known = alike & unknown, alike & ~unknown
        if known.any():
            cycle_s[wanted] = np.interp(seconds[wanted], seconds[known], cycle_s[known])
        else:
            cycle_s[wanted] = _TABLE_PASS_S * len(np.unique(table[alike]))
    duration_s: Floats = cycle_s * periods
    return duration_s


def _straight_flight(rows: Index, column: Callable[[str], Floats]) -> Callable[[Floats], Floats]:
    """A function from seconds after closest approach to the altitude on a straight line through
    each row's place."""

    def squared(prefix: str) -> Floats:
        x, y, z = (column(prefix + axis)[rows] for axis in "xyz")
        return x * x + y * y + z * z

    radius2, speed2 = squared("sc_pos_t_"), squared("sc_vel_t_sc")
    along2 = speed2 * (column("time_ca")[rows] / 1000) ** 2
    closest2 = np.maximum(radius2 - along2, 0)
    surface_km = np.sqrt(closest2 + along2) - column("alt_t")[rows]
    return lambda seconds: np.sqrt(closest2 + speed2 * seconds**2) - surface_km
