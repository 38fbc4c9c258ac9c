"""Finds energy scans: one mass measured again and again while the lens voltage steps."""

import numpy as np
from numpy.typing import NDArray

from ionlake.transforms.dead_time import Floats

Times = NDArray[np.int64]

NO_SCAN = np.iinfo(np.int64).min

_MAX_INTERLEAVED = 4  # masses that one scan may alternate between; our choice
_MAX_STEP_US = 5_000_000  # about two passes through a mass table; our choice


def scan_starts(time_us: Times, mass: Floats, lens_v: Floats, min_steps: int) -> Times:
    """For each ion row, in time order, the time at which its scan began, or NO_SCAN."""
    starts = np.full(len(mass), NO_SCAN)
    for stride in range(1, _MAX_INTERLEAVED + 1):
        stepping = (mass[stride:] == mass[:-stride]) & (
            np.abs(lens_v[stride:] - lens_v[:-stride]) > 0
        )
        if np.count_nonzero(stepping & (starts[stride:] == NO_SCAN)) >= min_steps - 1:
            for offset in range(stride):
                lane = slice(offset, None, stride)
                _mark_runs(time_us[lane], mass[lane], lens_v[lane], starts[lane], min_steps)
    return starts


def _mark_runs(time_us: Times, mass: Floats, lens_v: Floats, starts: Times, min_steps: int) -> None:
    free = starts == NO_SCAN
    linked = (mass[1:] == mass[:-1]) & (np.diff(time_us) <= _MAX_STEP_US) & free[1:] & free[:-1]
    edges = np.flatnonzero(np.diff(linked, prepend=False, append=False))
    first, last = edges[::2], edges[1::2]
    long_enough = last - first + 1 >= min_steps
    for begin, end in zip(first[long_enough], last[long_enough] + 1, strict=True):
        voltages = lens_v[begin:end]
        if len(np.unique(voltages[~np.isnan(voltages)])) >= min_steps:
            starts[begin:end] = time_us[begin]
