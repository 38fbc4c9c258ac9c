"""Cuts the steps of energy scans into single scans, each one sweep across the line."""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import Index, Mask, changes, run_ends

_ORDERLY_STEPS = 7  # so many in one direction hardly ever come by chance; our choice


def sweep_openings(opens: Mask, volts: Floats) -> Mask:
    """Marks the rows at which a sweep begins.

    The rows come in stretches of one mass in time order, whose first rows `opens` marks. A sweep
    ends where the voltage flies back or turns round. Where the voltages come in no order,
    it ends before a voltage is repeated.
    """
    first = np.flatnonzero(opens | changes(volts))  # of each stay at one voltage
    level, fresh = volts[first], opens[first]
    direction = np.where(fresh, 0, np.sign(level - np.roll(level, 1)))
    # A leg is a run of steps one way. The first stay of a stretch is a leg without length.
    leg = np.flatnonzero(fresh | changes(direction))
    leg_end = run_ends(leg, len(first))
    length = np.where(fresh[leg], np.inf, np.abs(level[leg_end] - level[leg - 1]))
    beside = np.minimum(np.roll(length, 1), np.roll(length, -1))
    # A short step back is no new sweep: the ranges of two tables may overlap.
    flies_back = (leg_end == leg) & ~fresh[leg] & (length >= beside / 2)
    turns = leg[(leg_end > leg) & np.roll(leg_end > leg, 1)]

    begins = opens.copy()
    begins[first[leg[flies_back]]] = True
    begins[(first[turns - 1] + first[turns] + 1) // 2] = True  # both sweeps share the turning stay
    for part in _disorderly(leg, leg_end, fresh):
        begins[first[part.start] : first[part.stop - 1] + 1] = False
        begins[first[part][_repeats(level[part])]] = True
        begins[first[part.stop : part.stop + 1]] = True
    return begins


def _disorderly(leg: Index, leg_end: Index, fresh: Mask) -> list[slice]:
    """The runs of stays, between long legs, in which most steps change direction."""
    long = leg_end - leg >= _ORDERLY_STEPS - 1
    opening = np.flatnonzero(fresh[leg] | changes(long))
    closing = run_ends(opening, len(leg))
    start, stop = leg[opening], leg_end[closing] + 1
    turning = closing - opening - 1 > (stop - start) / 2
    # The stay from which a long leg sets out belongs to that leg.
    stop -= np.append(long, False)[closing + 1]
    return [slice(*ends) for ends in zip(start[turning], stop[turning], strict=True)]


def _repeats(volts: Floats) -> Index:
    """The first step, and each whose voltage has been seen since the last such step."""
    found = [0]
    seen: set[float] = set()
    for step, level in enumerate(volts.tolist()):
        if level in seen:
            found.append(step)
            seen.clear()
        seen.add(level)
    return np.array(found, np.intp)
