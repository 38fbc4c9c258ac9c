"""How likely each number of added overflows makes a run, and the link into it.

Arrays are indexed by run, then tracker where there is one, then overflows added: for a link, those
of the run before and those of this run.
"""

import numpy as np

from ionlake.transforms.gcms.counter import WRAP, Flags, Floats, Integers, wrapped
from ionlake.transforms.gcms.runs import GAP_S, LARGE_STEP, Runs

EDGE_SAMPLES = 8  # averaged on each side of a link, to quieten a weak tracker
VALVE_INTERVAL_S = 1200.0  # typical time between jumps
QUIET_CHANGE = 0.15  # in ln(root); a jump that hides a wrap is at least 0.29
QUIET_CHANGE_PER_S = 0.004  # more, across a gap
TRACKER_LAPSE = 0.01  # chance that a true tracker misses one change
# A tracker follows a change to within the first share of it, and drifts by the second in a run.
CLOSE, LOOSE = (0.02, 0.005), (0.15, 0.06)


def own_links(runs: Runs, levels: int) -> Floats:
    """Density of each link from its channel alone: the trend goes on, or the signal jumps.

    In a gap, the trend may also level off.
    """
    added = np.arange(levels)
    before = (runs.root[runs.start - 1, None] + WRAP * added)[:, :, None]
    after = (runs.root[runs.start, None] + WRAP * added)[:, None, :]
    smooth = _normal(after - before - _cell(runs.expected_step), _cell(runs.step_spread))
    level = _normal(after - before, _cell(runs.step_spread))
    smooth = np.where(_cell(runs.seconds) > GAP_S, 0.8 * smooth + 0.2 * level, smooth)
    jump = _jump_density(before, after)
    chance = _cell(_jump_chance(runs))
    return (1 - chance) * smooth + chance * jump


def _jump_density(before: Floats, after: Floats) -> Floats:
    """Large jumps are by a factor. Small ones are as likely at any level, and so favour none."""
    size = np.abs(after - before)
    before, after = before + 10, after + 10
    levels = np.arange(before.shape[1])
    large = 0.3 * np.exp(-np.abs(np.log(after / before))) / np.sqrt(before * after)
    large *= 0.6 ** np.add.outer(levels, levels)
    return np.where(size <= LARGE_STEP, 0.012 * np.exp(-size / 16), large)


def _jump_chance(runs: Runs) -> Floats:
    unseen = -np.expm1(-np.maximum(runs.seconds, 1.0) / VALVE_INTERVAL_S)
    chance = unseen * np.where(runs.witnessed, 0.2, 1.0)
    chance += 1.5 * runs.jumping_share**2 * _responsiveness(runs) + (runs.unrest / LARGE_STEP) ** 2
    # Away from a wrap, a step of 128 is an overflow that Stage 2 corrected on one side only, or a
    # real jump: alone, a channel cannot tell which.
    chance += 0.5 * ((np.abs(runs.step) > WRAP / 2) & ~runs.wraps & ~runs.witnessed)
    capped: Floats = np.minimum(chance, 0.9)
    return capped


def _responsiveness(runs: Runs) -> Floats:
    """How often the channel has jumped when the others did.

    A carrier gas that stays level under hundreds of peaks has not jumped by just 128 under one.
    """
    occasions = runs.jumping_share**2
    taken = np.bincount(runs.channel, occasions * ~runs.calm) + 2
    share: Floats = (taken / (np.bincount(runs.channel, occasions) + 2))[runs.channel]
    return share


def tracked_links(
    runs: Runs, own: Floats, tracker: Floats, tracker_noise: Floats
) -> tuple[Floats, Flags, Flags]:
    """Density of each link if the channel keeps its ratio to a tracker; the links that are quiet;
    and those at which a tracker moves.

    `tracker` holds roots by sample and tracker, NaN where they are not known for certain.
    """
    added = WRAP * np.arange(own.shape[-1])
    head = np.minimum(runs.length, EDGE_SAMPLES)
    tail = np.roll(head, 1)
    root_before, root_after = _edge_means(runs, runs.root[:, None], tail, head)
    before, after = _edge_means(runs, tracker, tail, head)
    noise = tracker_noise**2 / 2
    variance = _log_variance(before, noise / tail[:, None])
    variance += _log_variance(after, noise / head[:, None])
    change = np.log((after + 0.5) / (before + 0.5))
    moved = change**2 > 16 * variance
    slow = QUIET_CHANGE + np.minimum(QUIET_CHANGE_PER_S * runs.seconds, 0.25)
    quiet = runs.calm & ~(moved & (np.abs(change) > slow[:, None])).any(axis=1)
    variance += (0.003 + 1e-4 * np.minimum(runs.seconds, 1000.0))[:, None] ** 2

    own_noise = _cell(runs.noise**2 / 2)
    root_before, root_after = (root_before + added)[:, :, None], (root_after + added)[:, None, :]
    own_variance = _log_variance(root_before, own_noise / _cell(tail))
    own_variance = own_variance + _log_variance(root_after, own_noise / _cell(head))
    own_change = np.log((root_after + 0.5) / (root_before + 0.5))
    scale = np.sqrt((root_before + 3) * (root_after + 3))

    # A tracker that barely moves rules out jumps. It must not favour a level here: over thousands
    # of links the least bias would add up to false certainty. `tracked_runs` weighs slow change.
    miss = own_change[:, None] - change[..., None, None]
    spread = own_variance[:, None] + variance[..., None, None]
    jumps = (np.abs(root_after - root_before) > LARGE_STEP) | ~quiet[:, None, None]
    density = own[:, None] * np.where(jumps[:, None] & (miss**2 > 25 * spread), TRACKER_LAPSE, 1.0)
    run, which = np.nonzero(moved & ~quiet[:, None])
    miss, spread, size = miss[run, which], spread[run, which], _cell(change[run, which])
    follows = sum(_normal(miss, np.sqrt(spread + (s * size) ** 2)) for s, _ in (CLOSE, LOOSE)) / 2
    density[run, which] = follows / scale[run] + TRACKER_LAPSE * own[run]
    return density, quiet, np.asarray(moved.any(axis=1))


def tracked_runs(runs: Runs, tracker: Floats, quiet: Flags, levels: int) -> Floats:
    """How much likelier the slow changes are with a tracker than with an unrelated channel.

    Roots of masses from one gas are proportional, so d ln(tracker) / d ln(root) is 1 at the right
    number of overflows. A root that climbs from 60 to 100 beside a tracker that gains 21% is
    really climbing from 188 to 228. Runs joined by quiet links are one stretch of evidence, which
    the longest of them carries.
    """
    stretch = np.cumsum(~quiet) - 1
    carrier = np.lexsort((-runs.length, stretch))[~quiet]
    wraps = np.cumsum(np.where(quiet, wrapped(runs.step) - runs.step, 0.0))
    root = runs.root + runs.per_sample(wraps - wraps[carrier][stretch])
    start = runs.start[~quiet]
    count = np.diff(start, append=len(root))

    def mean_of(per_sample: Floats) -> Floats:
        return np.add.reduceat(per_sample, start, axis=0) / count[:, None]

    mean = mean_of(root[:, None])
    own = root[:, None] - np.repeat(mean, count, axis=0)
    known = np.isfinite(tracker)
    share = mean_of(known.astype(np.float64))
    ratio = np.ones((len(runs.start), tracker.shape[1], levels))
    with np.errstate(invalid="ignore", divide="ignore"):
        tracker_mean = mean_of(np.where(known, tracker, 0.0)) / share
        other = np.where(known, tracker - np.repeat(tracker_mean, count, axis=0), 0.0)
        own_variance = mean_of(own**2)
        slope = mean_of(own * other) / own_variance
        residual = np.maximum(mean_of(other**2) - slope**2 * own_variance, 0.3)
        error = np.sqrt(residual / own_variance / count[:, None]) / slope
    varies = (count[:, None] >= 5) & (own_variance > 8 * runs.noise[carrier, None] ** 2)
    varies = varies & (share > 0.95)
    run, which = np.nonzero(varies & (tracker_mean > 5))
    ratio[carrier[run], which] = 0.3  # unless it follows, below
    run, which = np.nonzero(varies & (error > 0) & (error < 0.25))

    slope, level, error = slope[run, which], tracker_mean[run, which], error[run, which]
    span = 3.5 * slope * np.sqrt(own_variance[run, 0]) / level  # range of ln(tracker)
    misfit = np.sqrt(np.maximum(residual[run, which] - 0.5, 0)) / level
    miss = np.log((slope / level)[:, None] * np.maximum(mean[run] + WRAP * np.arange(levels), 1))
    related = sum(
        _normal(miss, np.sqrt(error**2 + s**2 + (drift**2 + 4 * misfit**2) / span**2)[:, None])
        for s, drift in (CLOSE, LOOSE)
    )
    unrelated = _normal(np.zeros(1), np.sqrt(1.5**2 + (LOOSE[1] / span) ** 2))[:, None]
    ratio[carrier[run], which] = 0.025 + related / 2 / unrelated
    return ratio


def _edge_means(
    runs: Runs, values: Floats, tail: Integers, head: Integers
) -> tuple[Floats, Floats]:
    """Means of the `tail` samples before each link and the `head` after; NaN if one is missing."""
    before = np.zeros((len(runs.start), values.shape[1]))
    after = before.copy()
    for offset in range(EDGE_SAMPLES):
        before[offset < tail] += values[runs.start[offset < tail] - 1 - offset]
        after[offset < head] += values[runs.start[offset < head] + offset]
    return before / tail[:, None], after / head[:, None]


def _log_variance(root: Floats, noise_variance: Floats) -> Floats:
    """Of ln(root): noise, the unknown rounding of the root, and a background of a few counts."""
    square = np.maximum(root, 1.0) ** 2
    variance: Floats = (noise_variance + 0.1) / square + 4 / square**2
    return variance


def _normal(miss: Floats, spread: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * (miss / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
    return density


def _cell(per_run: Floats | Integers) -> Floats:
    return np.asarray(per_run, dtype=np.float64)[:, None, None]
