"""How the events of a file sample those that were counted (specification 5.2.2.2).

A step's buffer keeps its first events, and a packet takes one from each step in turn until its
quota is met. The counters miss nothing, but they are rounded, and heavy ions are the small
difference of two of them: valid events less protons.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.smoothing import TINY, group_sum
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

_OFFSETS = (np.arange(32) + 0.5) / 32  # where a rounding interval is sampled to average over it


@dataclass(frozen=True)
class Sampling:
    """Arrays have a row per scan and a column per step."""

    exposure: Floats  # share of the step for which events were kept; 0 in a gap of the file
    weight: Floats  # counted events for each one sent
    pair_weight: Floats  # pairs of counted events for each pair sent, less the counters' rounding
    surplus: float  # share of the file's events that the counters do not have
    shortfall: float  # share of the counted events that are missing from steps with room left


def sampling_of(
    sent: Ints, usable: Ints, alphas: Ints, valid: Floats, proton: Floats, constants: FipsConstants
) -> Sampling:
    """From the heavy-ion events of each cell: all, the good ones, and those of He2+.

    A full step that counted H events took its n in n / (H + 1) of its time, on average. So 12 of
    59 give an exposure of 0.2 and a weight of 59 / 12. (n / H would overstate the noise.)
    """
    unit = rounding_unit(np.stack([valid, proton])).max(axis=0)
    heavy = valid - proton
    fewest = np.maximum(heavy - unit + 1, 0)
    surplus = np.clip(sent - (heavy + unit - 1), 0, sent).sum() / max(sent.sum(), 1)
    full = _full(sent, fewest > sent, constants) & (surplus <= constants.counter_mismatch)

    exposure, weight, pairs = (np.ones_like(valid) for _ in range(3))
    if full.any():
        n = sent[full]
        alpha_class = np.rint(alphas[full] / np.maximum(n, 1) * (constants.alpha_classes - 1))
        counts, chance = _counted(n, heavy[full], unit[full], valid[full], alpha_class, constants)
        exposure[full] = n * (chance / (counts + 1)).sum(axis=0)
        weight[full] = (chance * counts).sum(axis=0) / np.maximum(n, 1)
        counted, rounding = weight[full] * n, (unit[full] ** 2 - 1) / 6
        pairs[full] = np.maximum(counted * (counted - 1) - rounding, 0) / np.maximum(n * (n - 1), 1)

    empty = ~usable.any(axis=1)
    missed = group_sum(np.cumsum(~empty), fewest.sum(axis=1) * empty)
    exposure[empty & (sent.any(axis=1) | (missed >= constants.gap_events))] = 0
    roomy = (exposure == 1) & (unit == 1)
    shortfall = 1 - sent[roomy].sum() / heavy[roomy].sum() if heavy[roomy].sum() > 0 else 0
    return Sampling(exposure, weight, pairs, float(surplus), float(shortfall))


def rounding_unit(counts: Floats) -> Floats:
    """The spacing of the values that a counter can take near each count; 1 where it is exact.

    The specification does not say how its 10-bit code is expanded, so the spacing is read from
    the values themselves, for each power of two. It can at most double from one to the next.
    """
    values = np.unique(counts).astype(np.int64)
    octaves = np.frexp(values)[1]
    units = [1]
    for octave in range(1, octaves.max() + 1):
        spacing = np.gcd.reduce(np.diff(values[octaves == octave]))
        units.append(int(np.gcd(spacing, 2 * units[-1])) if octave > 2 else 1)
    return np.array(units, np.float64)[np.frexp(counts)[1]]


def _full(sent: Ints, lost: Flags, constants: FipsConstants) -> Flags:
    """Cells that had no room for one more event, in their buffer or in their packet.

    A scan's total is a quota if most scans with that total surely `lost` events for want of turns.
    """
    total, turns = sent.sum(axis=1), sent.max(axis=1, keepdims=True)
    last_served = np.where(sent == turns, np.arange(STEPS), 0).max(axis=1, keepdims=True)
    no_turn_left = sent >= turns - (np.arange(STEPS) > last_served)
    buffer_full = sent >= max(sent.max(), constants.step_buffer)
    cut = (lost & no_turn_left & ~buffer_full).any(axis=1)
    at_quota = (group_sum(total, cut) > group_sum(total, ~cut)) & (total > 0)
    return np.asarray(buffer_full | (at_quota[:, None] & no_turn_left))


def _counted(
    sent: Ints, heavy: Floats, unit: Floats, valid: Floats, kind: Floats, constants: FipsConstants
) -> tuple[Floats, Floats]:
    """Possible true counts of heavy ions in each full cell (a column each), and their chances.

    The difference of two rounded counters is right on average, but up to one `unit` off. Cells of
    one `kind` and brightness tell which part of that range is likely, as a log-normal prior.
    """
    valid = np.maximum(valid, 1)
    alike = (np.frexp(valid)[1] * constants.alpha_classes + kind).astype(np.int64)
    cells = group_sum(alike, np.ones_like(valid))
    mean = np.maximum(group_sum(alike, heavy / valid) / cells * valid, np.maximum(sent, 1))
    rounding_variance = (unit**2 - 1) / 6  # of a triangle
    scatter = group_sum(alike, ((heavy - mean) ** 2 - rounding_variance) / mean**2) / cells
    variance = np.log1p(np.maximum(scatter, constants.least_count_scatter**2))

    low = np.maximum(heavy - unit + 1, sent)
    counts = low + _OFFSETS[:, None] * np.maximum(heavy + unit - 1 - low, 0)
    logs = np.log(np.maximum(counts, 1) / mean)
    log_prior = -logs - (logs + variance / 2) ** 2 / (2 * variance)
    chance = np.exp(log_prior - log_prior.max(axis=0))
    chance *= np.maximum(1 - np.abs(counts - heavy) / unit, TINY)
    return counts, chance / chance.sum(axis=0)
