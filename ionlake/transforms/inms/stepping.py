"""Tells the steps of an energy scan from measurements at the usual lens voltage.

The input is a set of series, such as the voltages of each mass. A series' usual voltages are those
that whole mass tables keep coming back to. The thresholds are our own choice.
"""

from typing import NamedTuple

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import (
    Index,
    Mask,
    changes,
    groups,
    nearest_marked,
    run_ends,
    run_numbers,
)

_SAME_V = 0.25  # nearer voltages count as one setting: a mistuning of 0.25 V costs 3%
_NARROWEST_SCAN_V = 0.5  # Mandt et al. 2012, 2.2: a larger shift "has a significant impact"
_DRIFT_V_PER_S = 0.005  # a lens that follows the spacecraft's speed past Titan moves slower
_MOST_DRIFT_V = 3.0  # and no further
_STANDS_OUT = 2.5  # times the votes of a scan's step; a sweep up and down visits steps twice
_HELD_VISITS = 4  # fewer at one voltage can be the end of one scan and the start of the next


class Visits(NamedTuple):
    """A row per series, pass through a mass table and voltage; by series, then in time order."""

    series: Index  # numbered from 0
    seconds: Floats
    volts: Floats
    table: Index
    votes: Floats  # how much the table looks like a spectrum: its number of masses
    pause_s: Floats  # the longest wait between two steps of a scan


def scan_steps(visits: Visits, min_steps: int) -> Mask:
    """Which visits are steps of a scan: away from the usual voltage, or passing through it."""
    series, volts = visits.series, visits.volts
    first = np.flatnonzero(changes(series))
    span = np.maximum.reduceat(volts, first) - np.minimum.reduceat(volts, first)
    stream, steady, middle_v = _streams(visits)
    # A setting is one voltage of a table that steps, or all the tables that rest at one voltage.
    setting_v = np.where(steady, np.round(middle_v, 1), volts)
    setting, example = groups(series, setting_v, np.where(steady, -1, stream))
    steps_in_stream = np.bincount(stream[example], minlength=stream.max() + 1)
    shares = visits.votes / np.where(steady, 1, steps_in_stream[stream])
    votes = np.bincount(setting, shares).astype(np.float64)
    owner, level_v = series[example], setting_v[example]
    usual = votes > _STANDS_OUT * _nth_most(votes, owner, min_steps)[owner]
    usual[setting[_held(visits)]] = True
    usual_v = _usual_voltage(owner, level_v, votes, usual, steady[example])
    usual |= steady[example] & (np.abs(level_v - usual_v[owner]) <= _SAME_V)
    away = ~usual[setting] & (span >= _NARROWEST_SCAN_V)[series]
    stepped = away | _crossing(visits, away, span[series])
    rows = np.flatnonzero(stepped)
    distinct = rows[groups(series[rows], volts[rows])[1]]
    return stepped & (np.bincount(series[distinct], minlength=len(first)) >= min_steps)[series]


def _streams(visits: Visits) -> tuple[Index, Mask, Floats]:
    """For each visit: a number for its series and table, whether that table keeps the series at
    one voltage but for a slow drift, and the middle of its voltages."""
    order = np.lexsort((visits.table, visits.series))
    opens = changes(visits.series[order], visits.table[order])
    first, volts, seconds = np.flatnonzero(opens), visits.volts[order], visits.seconds[order]
    low, high = np.minimum.reduceat(volts, first), np.maximum.reduceat(volts, first)
    travel = np.add.reduceat(np.where(opens, 0, np.abs(volts - np.roll(volts, 1))), first)
    duration = seconds[run_ends(first, len(order))] - seconds[first]
    drift = np.minimum(_DRIFT_V_PER_S * duration, _MOST_DRIFT_V)
    stream = np.empty(len(order), np.intp)
    stream[order] = run_numbers(opens)
    return stream, ((high - low <= _SAME_V) | (travel <= drift))[stream], (low + high)[stream] / 2


def _nth_most(votes: Floats, owner: Index, n: int) -> Floats:
    """For each series, the votes of its nth most voted setting; 0 if it has fewer settings."""
    ranked = votes[np.lexsort((-votes, owner))]
    nth = np.flatnonzero(changes(owner)) + n - 1
    return np.where(np.bincount(owner) >= n, ranked[np.minimum(nth, len(votes) - 1)], 0)


def _held(visits: Visits) -> Mask:
    """The visits of each stay at one voltage that is too long for a step of a scan."""
    first = np.flatnonzero(changes(visits.series, visits.volts))
    last = run_ends(first, len(visits.volts))
    long = visits.seconds[last] - visits.seconds[first] > visits.pause_s[first]
    return np.repeat(long & (last - first >= _HELD_VISITS - 1), last - first + 1)


def _usual_voltage(owner: Index, volts: Floats, votes: Floats, usual: Mask, steady: Mask) -> Floats:
    """For each series, the voltage of its most voted usual setting. If none stands out, that of
    the steady setting nearest the middle, since scans are centred on the usual voltage."""
    first = np.flatnonzero(changes(owner))
    middle = (volts[first] + volts[run_ends(first, len(volts))]) / 2
    off_centre = np.where(steady, np.abs(volts - middle[owner]), np.inf)
    best = np.lexsort((np.where(usual, -votes, off_centre), owner))[first]
    return np.where(usual[best] | steady[best], volts[best], np.nan)


def _crossing(visits: Visits, away: Mask, span_v: Floats) -> Mask:
    """Visits at the usual voltage that a scan makes on its way from one step to the next.

    An ordinary table that runs in between is told apart by its number, which does not lie
    between those of the two steps' tables.
    """
    before, after = nearest_marked(away)
    series, seconds, volts, table, _, pause_s = visits
    crossing: Mask = (
        away[before]
        & away[after]
        & (series[before] == series[after])
        & (seconds[after] - seconds[before] <= 2 * pause_s)
        & ((volts - volts[before]) * (volts[after] - volts) > 0)
        & ((table - table[before]) * (table[after] - table) >= 0)
        & (np.abs(volts[after] - volts[before]) < 0.9 * span_v)  # else it is starting over
    )
    return crossing
