"""Runs and groups of rows in arrays, for the methods that look along one mass at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Times = NDArray[np.int64]  # microseconds since 1970


def changes(*columns: NDArray[Any]) -> Mask:
    """Marks the first row, and each row that differs from the one before in any column."""
    changed = np.zeros(len(columns[0]), bool)
    changed[:1] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def run_numbers(opens: Mask) -> Index:
    """For each row, the number of its run, from 0. `opens` marks the first row of each run."""
    return np.cumsum(opens) - 1


def run_ends(first: Index, rows: int) -> Index:
    """The last row of each run, given the first row of each and the number of rows."""
    last: Index = np.append(first[1:], rows) - 1
    return last


def groups(*columns: NDArray[Any]) -> tuple[Index, Index]:
    """Groups rows that agree in every column, in sorted order of the columns.

    Returns each row's group number, and each group's first row.
    """
    order = np.lexsort(columns[::-1])
    opens = changes(*(column[order] for column in columns))
    number = np.empty(len(order), np.intp)
    number[order] = run_numbers(opens)
    return number, order[opens]


def nearest_marked(marked: Mask) -> tuple[Index, Index]:
    """For each row, the marked row at or before it and the one at or after it.

    Where there is none, these are the first and the last row, which are then unmarked.
    """
    rows = np.arange(len(marked))
    before = np.maximum.accumulate(np.where(marked, rows, 0))
    return before, np.minimum.accumulate(np.where(marked, rows, len(rows) - 1)[::-1])[::-1]


def clock_slots(time_us: Times, slot_us: int) -> tuple[Index, Times]:
    """Cuts sorted times at multiples of `slot_us`: the first row of each slot, and its number."""
    first, last = time_us[0] // slot_us, time_us[-1] // slot_us
    if 8 * (last - first) < len(time_us):  # few slots are sooner looked up than computed
        starts = np.searchsorted(time_us, np.arange(first, last + 1) * slot_us)
        starts = starts[changes(starts)]
    else:
        starts = np.flatnonzero(changes(time_us // slot_us))
    return starts, time_us[starts] // slot_us
