"""Restricts the overflow correction behind the pyrolyser and the chromatograph.

There gas comes in peaks that may be narrower than the time between sweeps, and each peak is
another gas. So neither continuity nor a reference mass is strong evidence by itself.
"""

from dataclasses import replace

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import WRAP, Flags
from ionlake.transforms.gcms.unwrap import Unwrapped

UNDECIDED = 0.5  # the highest confidence of a sample whose overflows these rules leave open
STEEP_FACTOR = 2.0  # a root that changes by this much in one sweep has not been followed
FAINT_ROOT = 5.0  # added to each root first, so that counting noise makes no steep edge


def restricted(
    channel: Channel, found: Unwrapped, by_continuity: Unwrapped, stage: int
) -> Unwrapped:
    """`found` without the overflows that rest on weak evidence, and with doubt at steep edges.

    A run of overflows is certain only if the model is sure of all of it, continuity alone finds it
    too, and both its ends are seen and gentle. Stage 2 keeps the archive's value in any other run.
    Stage 1 has no such value, so it gets the overflows that the model is sure of, and a flag.
    """
    sure = found.confidence >= channel.constants.certain_above
    steep = _near_a_steep_edge(channel.root + WRAP * found.added * sure)
    weak = (found.added > 0) & (~sure | steep | (found.added != by_continuity.added))
    weak[[0, -1]] = found.added[[0, -1]] > 0
    run = np.cumsum(found.added == 0)
    strong = np.bincount(run, weak)[run] == 0
    added = found.added * (sure if stage == 1 else strong)
    doubted = np.where(found.added > 0, ~strong, steep & channel.may_wrap)
    confidence = np.where(added == found.added, found.confidence, 1 - found.confidence)
    confidence = np.minimum(confidence, np.where(doubted, UNDECIDED, 1))
    return replace(found, added=added, confidence=confidence)


def _near_a_steep_edge(root: Floats) -> Flags:
    """Marks both ends of each steep step, and their neighbours if those are not faint."""
    steep = np.abs(np.diff(np.log(root + FAINT_ROOT))) > np.log(STEEP_FACTOR)
    ends = np.append(steep, False) | np.append(False, steep)
    beside = np.convolve(ends, [True] * 3)[1:-1]
    return np.asarray(ends | beside & (root >= FAINT_ROOT))
