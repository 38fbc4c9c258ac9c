"""Which events to remove, given the chance that each is noise."""

import numpy as np

from ionlake.transforms.noise.arrays import Floats, Ints

_CERTAIN = 1e-9
_SIGMAS = 6  # removals further than this from a bin's mean are never in doubt
_GOLDEN = (5**0.5 - 1) / 2


def total_to_remove(measured: Ints, expected_noise: Floats) -> int:
    """The expected total, rounded, but no more than the events that could be noise."""
    return min(int(expected_noise.sum() + 0.5), int(measured[expected_noise > 0].sum()))


def remove_likeliest(measured: Ints, p_noise: Floats, total: int) -> Ints:
    """Removes `total` events so that the fewest are expected to be wrong.

    A bin's noise count is binomial, so its j-th removal is right with chance P(noise >= j).
    Removals are taken in order of that chance.
    """
    if total >= measured.sum():
        return measured.copy()
    removed = np.zeros_like(measured)
    if total == 0:
        return removed
    occupied = np.flatnonzero(measured)
    counts = measured[occupied]
    p = matched_to_total(counts, p_noise[occupied], total)
    reach = _SIGMAS * (np.sqrt(counts * p * (1 - p)) + 1)
    fewest = np.maximum(counts * p - reach, 0).astype(np.int64)
    most = np.minimum(counts * p + reach, counts).astype(np.int64)
    bins, chance = _removal_chances(counts, p, fewest, most)

    needed = total - int(fewest.sum())
    cut = np.partition(chance, -needed)[-needed]
    sure, tied = bins[chance > cut], bins[chance == cut]
    # Spread ties evenly: taking the first ones would strip the start of a series.
    spread = np.argsort(np.arange(len(tied)) * _GOLDEN % 1)[: needed - len(sure)]
    chosen = np.concatenate([sure, tied[spread]])
    removed[occupied] = fewest + np.bincount(chosen, minlength=len(counts))
    return removed


def matched_to_total(counts: Ints, p_noise: Floats, total: int) -> Floats:
    """Scales all odds by one factor, so that `total` events are expected to be noise."""
    p = np.clip(p_noise, _CERTAIN, 1 - _CERTAIN)
    against = (1 - p) / p
    low, high, shift = -60.0, 60.0, 0.0
    for _ in range(100):
        p = 1 / (1 + against * np.exp(-shift))
        expected = counts * p
        miss = float(expected.sum()) - total
        if abs(miss) < 0.25:
            break
        low, high = (low, shift) if miss > 0 else (shift, high)
        newton = shift - miss / max(float((expected * (1 - p)).sum()), 1e-12)
        shift = newton if low < newton < high else (low + high) / 2
    return np.clip(p, 1e-30, 1 - 1e-15)


def _removal_chances(counts: Ints, p: Floats, fewest: Ints, most: Ints) -> tuple[Ints, Floats]:
    """Bin and P(noise >= j) of each removal j in (fewest, most]."""
    sizes = most - fewest + 1
    first = np.cumsum(sizes) - sizes
    bins = np.repeat(np.arange(len(counts)), sizes)
    j = np.arange(len(bins)) + (fewest - first)[bins]
    # Binomial terms from the ratio of each to the one before: no factorial, so any count will do.
    steps = np.log((counts[bins] - j + 1) / np.maximum(j, 1)) + np.log(p / (1 - p))[bins]
    log_terms = np.cumsum(steps)
    terms = np.exp(log_terms - np.maximum.reduceat(log_terms, first)[bins])
    terms /= np.add.reduceat(terms, first)[bins]
    before = np.cumsum(terms) - terms
    chance = 1 - (before - before[first][bins])
    removal = j > fewest[bins]
    return bins[removal], chance[removal].round(8)  # rounding lets equal bins tie
