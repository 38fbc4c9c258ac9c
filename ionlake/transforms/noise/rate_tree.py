"""A prior for a rate that is steady, stepped or bursty, and its exact posterior.

The bins are the leaves of a binary tree. Each node keeps its parent's real rate or, with a chance
that grows with its length, draws a new one. One pass up and one down give every leaf's posterior.
A stretch without events has the same likelihood wherever it lies, so only nodes with events are
visited. Arrays hold a row per candidate rate and a column per node.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.transforms.noise.arrays import Floats, Ints

Singles = NDArray[np.float32]

_PRIOR_OF_ZERO = 0.4  # that a newly drawn rate is no signal at all
_MOST_CHANGE = 0.3


@dataclass(frozen=True)
class _Level:
    """Each node's parent and sibling. Past the nodes, sibling n is empty, n + 1 is off the end."""

    parent: Ints
    sibling: Ints
    first_children: Ints


class RateTree:
    def __init__(self, bins: Ints, rates: Floats, likelihood: Floats) -> None:
        """`bins` ascend and include both ends of the series; all others hold no event."""
        self._leaves = likelihood.astype(np.float32)
        self._empty_leaf = np.exp(-np.minimum(rates, 40)).astype(np.float32)[:, None]
        self._prior = np.full(len(rates), (1 - _PRIOR_OF_ZERO) / (len(rates) - 1), np.float32)
        self._prior[0] = _PRIOR_OF_ZERO
        self._levels: list[_Level] = []
        nodes = bins
        while len(nodes) > 1:
            count = len(nodes)
            above = nodes >> 1
            is_first = np.concatenate([[True], above[1:] != above[:-1]])
            second = np.flatnonzero(~is_first)
            sibling = np.full(count, count)
            if nodes[0] % 2 == 1:
                sibling[0] = count + 1
            if nodes[-1] % 2 == 0:
                sibling[-1] = count + 1
            sibling[second], sibling[second - 1] = second - 1, second
            self._levels.append(_Level(np.cumsum(is_first) - 1, sibling, np.flatnonzero(is_first)))
            nodes = above[is_first]

    def log_evidence(self, change_per_bin: float) -> float:
        """Log chance of the counts, up to a constant."""
        return self._upward(change_per_bin)[2]

    def posterior(self, change_per_bin: float) -> Singles:
        """The chance of each candidate rate in each of `bins`."""
        passed, root, _ = self._upward(change_per_bin)
        prior = self._prior[:, None]
        belief = root * prior
        for level, (below, message, change) in zip(self._levels[::-1], passed[::-1], strict=True):
            outside = belief.take(level.parent, axis=1)
            outside /= message
            drawn = change * outside.sum(axis=0)
            outside *= 1 - change
            outside += prior * drawn
            belief = outside * below
            belief += 1e-20  # keeps clear of denormal numbers, which are slow
        return np.asarray(belief / belief.sum(axis=0))

    def _upward(
        self, change_per_bin: float
    ) -> tuple[list[tuple[Singles, Singles, float]], Singles, float]:
        """Likelihoods are scaled to a prior mean of 1, and the scales make up the evidence."""
        passed = []
        below, empty = self._leaves, self._empty_leaf
        evidence = empty_scale = 0.0
        for depth, level in enumerate(self._levels):
            change = min(change_per_bin * 2**depth, _MOST_CHANGE)
            count = below.shape[1]
            nodes = np.concatenate([below, empty, np.ones_like(empty)], axis=1)
            mean = self._prior @ nodes
            nodes /= mean
            message = nodes * (1 - change)
            message += change
            scales = np.log(mean, dtype=np.float64)
            empty_scale += float(scales[count])
            evidence += float(scales[:count].sum() + empty_scale * (level.sibling == count).sum())
            passed.append((nodes[:, :count], message[:, :count], change))
            below = message.take(level.first_children, axis=1)
            below *= message.take(level.sibling[level.first_children], axis=1)
            empty, empty_scale = message[:, count : count + 1] ** 2, 2 * empty_scale
        mean = self._prior @ below
        return passed, below / mean, evidence + float(np.log(mean[0]))
