"""Picks, for each channel, the few others that may follow the same gas."""

import numpy as np

from ionlake.transforms.gcms.counter import Floats, Integers, wrapped

TRACKERS = 6
# Prior weights against 1 for any other mass: a mass of the same molecule, and no tracker at all.
RELATED_WEIGHT = 10.0
UNTRACKED_WEIGHT, UNTRACKED_WEIGHT_IF_ALONE = 1.5, 6.0
WEAKEST_ROOT = 4.0


def likeness(root: Floats, noise: Floats) -> Floats:
    """From 0 to 2 for each pair of rows: whether they jump together, and drift together."""
    steps = np.nan_to_num(wrapped(np.diff(root, axis=1, prepend=root[:, :1])))
    activity = np.clip(np.abs(steps) / noise[:, None] - 3, 0, 5)
    drift = np.cumsum(np.where(activity < 5, steps, 0.0), axis=1)
    drift -= drift.mean(axis=1, keepdims=True)
    return _cosines(activity) + np.maximum(_cosines(drift), 0)


def choose_trackers(
    known: Floats, masses: Floats, chosen: Integers, alike: Floats
) -> tuple[Integers, Floats]:
    """Rows of `known` that may track each `chosen` row, and prior weights: one more, for none.

    `known` has the roots that are certain. Totals, whose mass is NaN, track nothing; the sum of
    all masses, whose mass is infinite, tracks totals only.
    """
    own = masses[chosen, None]
    with np.errstate(invalid="ignore"):
        offset = masses - own
    # An isotope, a loss of hydrogens, half the molecule or a double charge, or the peak's flank.
    related = np.isin(offset, (1, -1, -2, -3, -4)) | (masses == own / 2) | (np.abs(offset) < 0.5)
    related |= np.isnan(own) & np.isinf(masses)
    strength = np.nan_to_num(known).max(axis=1)
    usable = (strength > WEAKEST_ROOT) & (np.isfinite(masses) | related) & (offset != 0)
    coverage = np.isfinite(known).mean(axis=1)
    score = (alike + 0.5 * related + 0.1 * np.log1p(strength)) * coverage
    best = np.argsort(-score * usable, axis=1, kind="stable")[:, :TRACKERS]
    weight = usable * coverage**2 * np.where(related, RELATED_WEIGHT, 1.0)
    weight = np.take_along_axis(weight, best, axis=1)
    alone = (weight < RELATED_WEIGHT / 2).all(axis=1)
    weight = np.column_stack([weight, np.where(alone, UNTRACKED_WEIGHT_IF_ALONE, UNTRACKED_WEIGHT)])
    return best, weight / weight.sum(axis=1, keepdims=True)


def _cosines(rows: Floats) -> Floats:
    unit = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    cosines: Floats = unit @ unit.T
    return cosines
