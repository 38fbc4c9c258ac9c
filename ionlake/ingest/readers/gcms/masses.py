"""The mass of each sample of a sweep (interface document, 4.1.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats

Flags = NDArray[np.bool_]

SAMPLES = 142
OSCILLATOR_CHANGE_DA = 20


@dataclass(frozen=True)
class Ladder:
    masses: Floats  # by sweep and sample; NaN where START and END do not give one
    settling: Flags  # by sweep and sample: the next sample repeats this one
    fits: Flags  # by sweep


def mass_ladder(start: Floats, end: Floats, step: float, may_stop_early: bool) -> Ladder:
    """Sample 2 repeats START, each later one adds `step`, and the first at mass 20 is repeated.

    From 2 in steps of 1, sample 19 has mass 19, samples 20 and 21 mass 20, and sample 142 mass 141.
    END is a whole number, so a fractional sweep fits if it ends less than 1 Da from it.
    """
    steps = np.maximum(np.arange(SAMPLES) - 1, 0)
    steps_to_change = np.ceil((OSCILLATOR_CHANGE_DA - start[:, None]) / step)
    changes = steps_to_change > 0
    masses = start[:, None] + step * (steps - (changes & (steps > steps_to_change)))
    settling = (np.arange(SAMPLES) == 0) | (changes & (steps == steps_to_change))

    fits = (start > 0) & (np.abs(masses[:, -1] - end) < 1)
    if may_stop_early:
        short = ~fits & (start > 0) & (start <= end) & (end < masses[:, -1])
        masses[short[:, None] & (masses > end[:, None])] = np.nan
        fits |= short
    masses[~fits] = np.nan
    return Ladder(masses, settling, fits)
