"""Brief dips in the ion signal, which the guide (2.2.4) blames on the spacecraft's potential.

Charging can come and go between two measurements of the potential (Mandt et al. 2012, figure 4).
It dims all masses at once, so the brightest mass is watched. All thresholds are our own choice.
"""

import numpy as np

from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms.runs import Index, Mask, Times

_DEPTH = 0.7  # a dip is below this share of the density both before and after it
_SIGMA = 5.0
# How far before and after. It is the shorter time at closest approach, where a flyby that passes
# under the ionosphere's peak meets a true dip.
_REACH_S = (30.0, 60.0)


def brightest_mass(mass: Floats, counts: Floats) -> float:
    """The whole mass with the most counts."""
    return float(np.bincount(mass.clip(0, 127).round().astype(np.intp), counts).argmax())


def in_dips(
    at_us: Times, time_us: Times, density: Floats, error: Floats, from_closest_s: Floats
) -> Mask:
    """Whether each time of `at_us` lies in a dip of the mass that the other arguments sample.

    A dip lasts from the last sample before it to the first one after it.
    """
    reach_us = 1e6 * np.fmin(np.fmax(np.abs(from_closest_s), _REACH_S[0]), _REACH_S[1])
    own = np.arange(len(time_us))
    at_least = density - error  # so that the highest of many noisy samples is not too high
    before = _highest(at_least, np.searchsorted(time_us, time_us - reach_us), own + 1)
    after = _highest(at_least, own, np.searchsorted(time_us, time_us + reach_us, "right"))
    level = np.minimum(before, after)
    # The counting error that the sample would have at that level.
    scatter = error * np.sqrt(np.maximum(level / np.maximum(density, error), 1))
    low = (density < _DEPTH * level) & (density < level - _SIGMA * scatter)
    if not low.any():
        return np.zeros(len(at_us), bool)
    low = np.pad(low, 1)
    inside: Mask = low[np.searchsorted(time_us, at_us, "right")]
    return inside | low[np.searchsorted(time_us, at_us) + 1]


def _highest(values: Floats, start: Index, stop: Index) -> Floats:
    """The largest of `values[start:stop]` for each pair of limits."""
    return np.maximum.reduceat(np.append(values, 0), np.column_stack([start, stop]).ravel())[::2]
