"""Finds energy scans: one mass measured again and again while the lens voltage steps."""

import numpy as np
from numpy.typing import NDArray

from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms.counters import Mask

Times = NDArray[np.int64]

NO_SCAN = np.iinfo(np.int64).min

_MAX_INTERLEAVED = 4  # masses that one scan may alternate between; our choice
_SLOWER = 3  # times a scan's usual dwell or pause at which rows are no part of it; our choice
_MAX_STEP_US = 5_000_000  # about two passes through a mass table; our choice


def scan_starts(
    time_us: Times, mass: Floats, lens_v: Floats, table: Floats, min_steps: int
) -> Times:
    """For each ion row, in time order, the time at which its scan began, or NO_SCAN."""
    starts = np.full(len(mass), NO_SCAN)
    for stride in range(1, _MAX_INTERLEAVED + 1):
        stepping = (mass[stride:] == mass[:-stride]) & (
            np.abs(lens_v[stride:] - lens_v[:-stride]) > 0
        )
        if np.count_nonzero(stepping & (starts[stride:] == NO_SCAN)) >= min_steps - 1:
            for offset in range(stride):
                lane = slice(offset, None, stride)
                rows = (column[lane] for column in (mass, lens_v, table))
                _mark_runs(time_us[lane], starts[lane], min_steps, *rows)
    return starts


def _mark_runs(
    time_us: Times, starts: Times, min_steps: int, mass: Floats, lens_v: Floats, table: Floats
) -> None:
    free = starts == NO_SCAN
    linked = (mass[1:] == mass[:-1]) & (np.diff(time_us) <= _MAX_STEP_US) & free[1:] & free[:-1]
    for run in _runs(linked, min_steps):
        if _voltages(lens_v[run]) >= min_steps:
            stepping = _stepping(time_us[run], lens_v[run], table[run])
            for scan in _runs(stepping[1:] & stepping[:-1], min_steps):
                if _voltages(lens_v[run][scan]) >= min_steps:
                    starts[run][scan] = time_us[run][scan.start]


def _runs(linked: Mask, shortest: int) -> list[slice]:
    """The stretches of rows in which each is linked to the next."""
    edges = np.flatnonzero(np.diff(linked, prepend=False, append=False)).reshape(-1, 2)
    return [slice(first, last + 1) for first, last in edges[np.diff(edges)[:, 0] >= shortest - 1]]


def _voltages(lens_v: Floats) -> int:
    return len(np.unique(lens_v[~np.isnan(lens_v)]))


def _stepping(time_us: Times, lens_v: Floats, table: Floats) -> Mask:
    """Which rows of a run of one mass belong to a scan. The run can also hold ordinary rows, which
    dwell at one voltage, come at a slower pace or end another mass table."""
    steps, pauses = np.diff(lens_v) != 0, np.diff(time_us)
    dwell = np.bincount(np.concatenate([[0], np.cumsum(steps)]))
    breaks, new_table = pauses > _SLOWER * np.median(pauses[steps]), np.abs(np.diff(table)) > 0
    if new_table[steps].mean() < 0.5:  # else it is the change of table that makes the steps
        breaks |= new_table
    burst = np.concatenate([[0], np.cumsum(breaks)])
    burst_steps = np.bincount(burst[1:], steps & ~breaks, burst[-1] + 1) > 0
    # A level may run on from a scan into the rows after it, so its dwell is counted per burst.
    piece = np.concatenate([[0], np.cumsum(steps | breaks)])
    stepping: Mask = burst_steps[burst] & (np.bincount(piece)[piece] <= _SLOWER * np.median(dwell))
    return stepping
