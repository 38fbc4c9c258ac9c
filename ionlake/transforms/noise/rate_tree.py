"""A prior for a rate that is steady, stepped or bursty, and its exact posterior.

The bins are the leaves of a binary tree. Each node keeps its parent's real rate, drifts to the next
candidate or, with a chance that grows with its length, jumps to a newly drawn one. One pass up
and one down give every leaf's posterior.
A stretch without events has the same likelihood wherever it lies, so only nodes with events are
visited. Arrays hold a row per candidate rate and a column per node.
No step calls BLAS, whose last bits depend on its number of threads.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.transforms.noise.arrays import Floats, Ints

Singles = NDArray[np.float32]

_PRIOR_OF_ZERO = 0.25  # that a newly drawn rate is no signal at all
_MOST_JUMPS = 0.3


@dataclass(frozen=True)
class Variability:
    jumps_per_bin: float
    drift: float = 0.0  # chance of a step to a neighbouring candidate, at each node
    bursts: float = 0.0  # further chance of a jump in a single bin


@dataclass(frozen=True)
class _Level:
    """Each node's parent and sibling. Past the nodes, sibling n is empty, n + 1 is off the end."""

    nodes: Ints
    parent: Ints
    sibling: Ints
    first_children: Ints


@dataclass(frozen=True)
class _Pass:
    """What the way up leaves at one level for the way down."""

    likelihood: Singles  # of the counts under each node, given its rate
    message: Singles  # the same, given its parent's rate
    jump: float  # chance that a node draws a new rate
    rate_if_empty: Singles  # mean rate under an empty node, given its parent's


class RateTree:
    def __init__(self, bins: Ints, rates: Floats, likelihood: Floats) -> None:
        """`bins` ascend and include both ends of the series; all others hold no event."""
        self._bins, self._rates = bins, rates.astype(np.float32)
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
            parent = np.cumsum(is_first) - 1
            self._levels.append(_Level(nodes, parent, sibling, np.flatnonzero(is_first)))
            nodes = above[is_first]

    def log_evidence(self, variability: Variability) -> float:
        """Log chance of the counts, up to a constant."""
        return self._upward(variability)[2]

    def posterior(self, variability: Variability) -> tuple[Singles, Floats]:
        """The chance of each candidate rate in each of `bins`, and the mean rate in every bin."""
        passes, root, _ = self._upward(variability)
        belief = root * self._prior[:, None]
        first, size = self._bins[0], self._bins[-1] - self._bins[0] + 1
        rises = np.zeros(size + 1)  # of the mean rate, from each empty bin to the next
        for depth in reversed(range(len(passes))):
            level, step = self._levels[depth], passes[depth]
            outside = belief.take(level.parent, axis=1)
            alone = level.sibling == len(level.nodes)
            rate = _weighted(step.rate_if_empty, outside)[alone]
            start = ((level.nodes[alone] ^ 1) << depth) - first
            rises[start] += rate
            rises[start + 2**depth] -= rate
            outside /= step.message
            belief = _drifted(outside, variability.drift, 1 - step.jump)
            belief += step.jump * self._prior[:, None] * outside.sum(axis=0)
            belief *= step.likelihood
            belief += 1e-20  # keeps clear of denormal numbers, which are slow
        belief /= belief.sum(axis=0)
        mean = np.maximum(np.cumsum(rises[:-1]), 0)
        mean[self._bins - first] = _weighted(self._rates, belief)
        return belief, mean

    def _upward(self, variability: Variability) -> tuple[list[_Pass], Singles, float]:
        """Likelihoods are scaled to a prior mean of 1, and the scales make up the evidence."""
        passes = []
        rate_if_empty = self._rates
        below, empty = self._leaves, self._empty_leaf
        evidence = empty_scale = 0.0
        for depth, level in enumerate(self._levels):
            jump = min(variability.jumps_per_bin * 2**depth, _MOST_JUMPS)
            jump += variability.bursts if depth == 0 else 0
            count = below.shape[1]
            nodes = np.concatenate([below, empty, np.ones_like(empty)], axis=1)
            mean = _weighted(self._prior, nodes)
            nodes /= mean
            message = _drifted(nodes, variability.drift, 1 - jump)
            message += jump
            scales = np.log(mean, dtype=np.float64)
            empty_scale += float(scales[count])
            evidence += float(scales[:count].sum() + empty_scale * (level.sibling == count).sum())
            below_empty = nodes[:, count] * rate_if_empty
            rate_if_empty = _drifted(below_empty, variability.drift, 1 - jump)
            rate_if_empty += jump * (self._prior * below_empty).sum()
            rate_if_empty /= message[:, count]
            passes.append(_Pass(nodes[:, :count], message[:, :count], jump, rate_if_empty))
            below = message.take(level.first_children, axis=1)
            below *= message.take(level.sibling[level.first_children], axis=1)
            empty, empty_scale = message[:, count : count + 1] ** 2, 2 * empty_scale
        mean = _weighted(self._prior, below)
        return passes, below / mean, evidence + float(np.log(mean[0]))


def _drifted(values: Singles, chance: float, scale: float) -> Singles:
    """`scale` times the values, mixed between neighbouring rates. A rate of zero stays zero."""
    mixed = values * np.float32(scale)
    if chance:
        flow = mixed[2:] - mixed[1:-1]
        flow *= chance / 2
        mixed[1:-1] += flow
        mixed[2:] -= flow
    return mixed


def _weighted(weights: Singles, columns: Singles) -> Singles:
    """The weighted sum of each column."""
    return np.asarray(np.einsum("r,rn->n", weights, columns))
