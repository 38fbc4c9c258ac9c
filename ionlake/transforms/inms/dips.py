"""Brief dips in the ion signal, which the guide (2.2.4) blames on the spacecraft's potential.

Charging can come and go between two measurements of the potential (Mandt et al. 2012, figure 4).
It dims all masses at once, so the brightest mass is watched. All thresholds are our own choice.
"""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import Index, Mask, Times, changes, run_numbers

_SIGMA = 5.0
# A dip is below this share of the density both before and after it, within this many seconds. A
# slower dip must be deeper, since a flyby below the ionosphere's peak meets real ones.
_DEPTHS = ((0.7, 20.0), (0.55, 35.0), (0.37, 60.0))


def in_dips(at_us: Times, time_us: Times, density: Floats, error: Floats) -> Mask:
    """Whether each time of `at_us` lies in a dip of the mass that the other arguments sample.

    A dip lasts from the last sample before it to the first one after it.
    """
    if not len(time_us):
        return np.zeros(len(at_us), bool)
    own = np.arange(len(time_us))
    at_least = density - error  # so that the highest of many noisy samples is not too high

    def below(depth: float, reach_s: float) -> Mask:
        reach_us = round(1e6 * reach_s)
        before = _highest(at_least, np.searchsorted(time_us, time_us - reach_us), own + 1)
        after = _highest(at_least, own, np.searchsorted(time_us, time_us + reach_us, "right"))
        level = np.minimum(before, after)
        # The counting error that the sample would have at that level.
        scatter = error * np.sqrt(np.maximum(level / np.maximum(density, error), 1))
        return (density < depth * level) & (density < level - _SIGMA * scatter)

    low = below(_DEPTHS[0][0], 2 * _DEPTHS[-1][1])  # as seen from either end of a dip
    if not low.any():
        return np.zeros(len(at_us), bool)
    # A run of low samples is a dip as a whole if any of them is deep enough.
    run = run_numbers(changes(low))
    low &= np.isin(run, run[np.any([below(*each) for each in _DEPTHS], axis=0)])
    low = np.pad(low, 1)
    inside: Mask = low[np.searchsorted(time_us, at_us, "right")]
    return inside | low[np.searchsorted(time_us, at_us) + 1]


def _highest(values: Floats, start: Index, stop: Index) -> Floats:
    """The largest of `values[start:stop]` for each pair of limits."""
    return np.maximum.reduceat(np.append(values, 0), np.column_stack([start, stop]).ravel())[::2]
