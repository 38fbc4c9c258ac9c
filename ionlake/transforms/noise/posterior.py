"""The chance that an event is noise, from the posterior of the real rate in its bin."""

import numpy as np

from ionlake.transforms.noise.arrays import Floats, Ints
from ionlake.transforms.noise.rate_tree import RateTree

_RATES = 30  # candidate real rates, besides zero
_FINEST_RATIO = 1.25
_SHIFTS = (0, 1 / 3, 2 / 3)  # of the tree against the bins, so its seams do not show
_BLOCK = 2**17  # longer series are cut up, which bounds the memory
_OUTLIER_SIGMAS = 4


def noise_probability(measured: Ints, expected_noise: Floats) -> Floats:
    """E[noise / (noise + real)] in each bin, given all the counts; 0 where no noise is expected."""
    if not measured.any() or not expected_noise.any():
        return (expected_noise > 0).astype(np.float64)
    if len(measured) > _BLOCK:
        blocks = -(-len(measured) // _BLOCK)
        pairs = zip(
            np.array_split(measured, blocks), np.array_split(expected_noise, blocks), strict=True
        )
        return np.concatenate([noise_probability(*pair) for pair in pairs])

    size = len(measured)
    known = measured > 0
    known[[0, -1]] = True  # the tree needs its ends
    bins = np.flatnonzero(known)
    counts, noise = measured[bins], expected_noise[bins]
    rates = _candidate_rates(measured, expected_noise)
    total_rate = np.maximum(noise + rates[:, None], 1e-300)
    log_likelihood = counts * np.log(total_rate) - rates[:, None]
    likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=0), -40))

    trees = [RateTree(bins + int(shift * size), rates, likelihood) for shift in _SHIFTS]
    changes = _likeliest_changes(trees[0], size)
    belief = sum(tree.posterior(changes / size) for tree in trees) / np.float64(len(trees))
    real = np.interp(np.arange(size), bins, rates @ belief)
    p_noise = expected_noise / np.maximum(expected_noise + real, 1e-300)
    p_noise[bins] = (belief * noise / total_rate).sum(axis=0)

    # Large counts resolve the rate more finely than the candidates do: such a bin stands alone.
    fitted = expected_noise + real
    alone = np.abs(measured - fitted) > _OUTLIER_SIGMAS * (np.sqrt(fitted) + 1)
    p_noise[alone] = expected_noise[alone] / np.maximum(measured[alone], 1)
    return np.clip(p_noise, 0, 1)


def _candidate_rates(measured: Ints, expected_noise: Floats) -> Floats:
    """Zero and a geometric ladder up to the largest count, with a rung at the mean real rate."""
    size, noise = len(measured), float(expected_noise.sum())
    mean = max(float(measured.sum()) - noise, noise**0.5, 1.0) / size
    lowest = max(min(mean, noise / size) / 8, 0.25 / size)
    highest = max(float((measured - expected_noise).max()), 2 * mean)
    step = max(np.log(highest / lowest) / _RATES, np.log(_FINEST_RATIO))
    rungs = np.arange(round(np.log(lowest / mean) / step), np.log(highest / mean) / step + 1)
    return np.concatenate([[0.0], mean * np.exp(step * rungs)])


def _likeliest_changes(tree: RateTree, size: int) -> float:
    """How often the real rate changes, by the evidence: upwards by eights while that grows."""
    changes = 0.03
    best = tree.log_evidence(changes / size)
    while changes < size / 8:
        evidence = tree.log_evidence(8 * changes / size)
        if evidence < best:
            break
        changes, best = 8 * changes, evidence
    return changes
