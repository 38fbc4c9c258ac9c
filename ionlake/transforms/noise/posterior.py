"""The chance that an event is noise, from the posterior of the real rate in its bin.

1. The real rate takes one of about 30 values, or zero; more when counts span many decades. The
   bins are the leaves of a binary tree in which a node keeps its parent's rate, drifts to the next
   value, or jumps. How often is chosen by the likelihood of the data, so steady, stepped and
   bursty signals need no settings.
2. One pass up the tree and one down give each bin's posterior. `p_noise` is the mean of
   noise/(noise + real) under it, averaged over three shifts of the tree.
3. The probabilities are audited. For Poisson noise, the noise among events of probability near p
   equals, on average, the expected noise of the bins where one more event would get that
   probability (Mecke's formula). Where the two differ, `p_noise` is corrected.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ionlake.transforms.noise.arrays import Floats, Ints
from ionlake.transforms.noise.rate_tree import RateTree, Variability

_RATES = 30  # candidate real rates, besides zero
_FINEST_RATIO = 1.25
_FAINT_RATIO = 2.5  # between the further candidates below those
_SHIFTS = (0, 1 / 3, 2 / 3)  # of the tree against the bins, so its seams do not show
_MORE: dict[str, Callable[[float], float]] = {
    "jumps_per_bin": lambda chance: min(8 * chance, 1),
    "drift": lambda chance: 0.5 if chance else 0.15,
    "bursts": lambda chance: min(4 * chance, 0.25) if chance else 0.004,
}
_LEAST_GAIN = 0.1  # in log evidence
_BLOCK = 2**17  # longer series are cut up, which bounds the memory
_OUTLIER_SIGMAS = 4
_MODEL_SLACK = 0.06  # a noise model this much too low casts no doubt on plain noise
_TRUST_EVENTS = 50  # the audit counts as much as the prior once it rests on this many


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
    variability = _likeliest_variability(trees[0], size)
    beliefs, means = zip(*(tree.posterior(variability) for tree in trees), strict=True)
    real = np.mean(means, axis=0)
    p_next = expected_noise / np.maximum(expected_noise + real, 1e-300)  # of one more event
    p_noise = p_next.copy()
    p_noise[bins] = (np.mean(beliefs, axis=0) * noise / total_rate).sum(axis=0)

    # Large counts resolve the rate more finely than the candidates do: such a bin stands alone.
    fitted = expected_noise + real
    alone = np.abs(measured - fitted) > _OUTLIER_SIGMAS * (np.sqrt(fitted) + 1)
    p_noise[alone] = expected_noise[alone] / np.maximum(measured[alone], 1)
    p_next[alone] = p_noise[alone]
    return _audited(p_noise, p_next, measured, expected_noise)


def _audited(p_noise: Floats, p_next: Floats, measured: Ints, expected_noise: Floats) -> Floats:
    """Corrects the probabilities for a prior that does not suit the data, keeping their order.

    The noise among events of probability near p can be counted without knowing which they are.
    For Poisson noise it is, on average, the expected noise of the bins in which one more event
    would get such a probability (Mecke's formula). That is set against what the events claim.
    """

    def near_each_tenth(p: Floats, weight: Floats) -> Floats:
        below = np.minimum((10 * p).astype(np.int64), 9)
        upper = weight * (10 * p - below)
        sums = np.bincount(below, weight - upper, 11) + np.bincount(below + 1, upper, 11)
        return sums.astype(np.float64)

    p_noise = np.clip(p_noise, 0, 1)
    claimed = near_each_tenth(p_noise, measured * p_noise)
    counted = near_each_tenth(p_next, expected_noise)
    tenths = np.linspace(0, 1, 11)
    fair = tenths * (counted + _TRUST_EVENTS) / (claimed + _TRUST_EVENTS)
    top = min(fair[-1] + _MODEL_SLACK, 1)
    fair = np.maximum.accumulate(np.minimum(fair, top * (1 + tenths) / 2))
    fair[-1] = top
    return np.interp(p_noise, tenths, 0.95 * fair + 0.05 * tenths)  # the mix keeps it rising


def _candidate_rates(measured: Ints, expected_noise: Floats) -> Floats:
    """Zero and a geometric ladder up to the largest count, with a rung at the mean real rate."""
    size, noise = len(measured), float(expected_noise.sum())
    mean = max(float(measured.sum()) - noise, noise**0.5, 1.0) / size
    lowest = max(min(mean, noise / size) / 8, 0.25 / size)
    highest = max(float((measured - expected_noise).max()), 2 * mean)
    step = max(np.log(highest / lowest) / _RATES, np.log(_FINEST_RATIO))
    rungs = np.arange(round(np.log(lowest / mean) / step), np.log(highest / mean) / step + 1)
    ladder = mean * np.exp(step * rungs)
    # A bright peak sets both means, yet the quietest bins need candidates on their own scale.
    faintest = max(float(expected_noise.min()), 0.25) / 8
    further = np.arange(int(np.log(ladder[0] / faintest) / np.log(_FAINT_RATIO)), 0, -1)
    return np.concatenate([[0.0], ladder[0] / _FAINT_RATIO**further, ladder])


def _likeliest_variability(tree: RateTree, size: int) -> Variability:
    """Climbs the evidence from a steady rate, each time by the kind of change that helps most."""
    best = Variability(jumps_per_bin=0.03 / size)
    evidence = tree.log_evidence(best)
    kinds = list(_MORE)
    while kinds:
        steps = {kind: replace(best, **{kind: _MORE[kind](getattr(best, kind))}) for kind in kinds}
        gains = {kind: tree.log_evidence(step) - evidence for kind, step in steps.items()}
        kinds = [kind for kind in kinds if gains[kind] > _LEAST_GAIN]
        if kinds:
            chosen = max(kinds, key=gains.__getitem__)
            best, evidence = steps[chosen], evidence + gains[chosen]
    return best
