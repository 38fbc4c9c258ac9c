"""Finds the overflows that the readings of a series of like sweeps leave out.

Each channel is cut into runs (`runs`), and a hidden Markov model (`chain`) weighs the overflows of
each run by continuity and by channels that track it (`evidence`, `trackers`) and by the rest of the
sweep (`hints`). Only certain values serve as trackers, so the work goes in rounds, weak to strong.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.calibration.gcms import GcmsConstants
from ionlake.transforms.gcms import evidence, hints, priors
from ionlake.transforms.gcms.chain import level_probabilities
from ionlake.transforms.gcms.counter import (
    LOWEST_ROOT,
    WRAP,
    Flags,
    Floats,
    Integers,
    Readings,
)
from ionlake.transforms.gcms.runs import (
    LARGE_STEP,
    Runs,
    find_runs,
    is_incoherent,
    step_noise,
    survey,
)
from ionlake.transforms.gcms.trackers import choose_trackers, likeness

TRACKED_ROUNDS = 4
BLIND_CONFIDENCE = 0.8
CHANNELS_AT_ONCE = 24  # bounds memory when every sample is a run


@dataclass(frozen=True)
class Unwrapped:
    added: Floats  # overflows, by channel and sweep
    confidence: Floats


def unwrap(
    readings: Readings, masses: Floats, seconds: Floats, constants: GcmsConstants
) -> Unwrapped:
    """`readings` are by channel and sweep, `seconds` ascend, and a total has the mass NaN."""
    given = np.sqrt(readings.counts)
    is_mass = np.append(np.isfinite(masses), False)
    # One more row sums masses: the weak ones, to show their jumps; in `roots`, all, to track totals
    weak = np.isfinite(masses) & ~(given >= LOWEST_ROOT).any(axis=1)
    root = np.vstack([given, _root_of_sum(given[weak])])
    may_wrap = np.vstack([_may_wrap(readings, given), np.zeros(len(seconds), dtype=bool)])
    model = _Model(root, may_wrap, np.append(masses, np.inf), seconds, constants)

    suspects = np.asarray(may_wrap.any(axis=1))
    hopeless = np.flatnonzero(suspects)[is_incoherent(root[suspects])]
    model.confidence[hopeless] = np.where(may_wrap[hopeless], 1 / model.levels, 1.0)
    suspects[hopeless] = False

    pending = np.flatnonzero(suspects & is_mass)
    model.solve(pending, None)
    for rounds_done in range(TRACKED_ROUNDS):
        doubts = model.uncertain.sum()
        model.solve(pending, model.roots(only_certain=True))
        pending = pending[model.uncertain[pending].any(axis=1)]
        if not len(pending) or (rounds_done and model.uncertain.sum() == doubts):
            break

    totals = np.flatnonzero(suspects & ~is_mass)
    model.solve(totals, model.roots(only_certain=True) if is_mass.any() else None)
    if len(pending):
        # Uncertain masses are still the best guide to the totals, which then share their doubt.
        totals = totals[model.uncertain[totals].any(axis=1)]
        model.solve(totals, model.roots(only_certain=False))
        model.confidence[totals] *= model.confidence[is_mass].min(axis=0)
    return Unwrapped(model.added[:-1], model.confidence[:-1])


def _may_wrap(readings: Readings, root: Floats) -> Flags:
    """Drops the channels of Stage 2 whose only squares are background counts like 0, 1 and 4."""
    valid = np.isfinite(root)
    strong = (readings.may_wrap & (root >= LOWEST_ROOT)).any(axis=1)
    only_squares = (readings.may_wrap | ~valid).all(axis=1) & (root > 2).any(axis=1)
    return readings.may_wrap & valid & np.reshape(strong | only_squares, (-1, 1))


def _root_of_sum(root: Floats) -> Floats:
    total: Floats = np.sqrt(np.nansum(root**2, axis=0))
    return total


def _decide(chance: Floats, prior: priors.ChannelPriors, runs: Runs) -> tuple[Integers, Floats]:
    """Each run's likeliest level, but no change on thin evidence: least of all to the team's work.

    The last column of `chance` is that of the whole channel being right as given.
    """
    as_given, levels = chance[:, -1], chance[:, :-1].copy()
    levels[:, 0] += as_given
    corrected = prior.corrected[runs.channel]
    leave_alone = (as_given > 0.25) | corrected & (as_given > 1e-9) & (levels[:, 0] > 0.03)
    leave_alone |= prior.innocent[runs.channel] & (as_given > 1e-4)
    if not runs.witnessed.any():
        # Nothing tells a valve from an overflow that was left in, unless the wrap itself shows.
        leave_alone |= corrected & ~runs.joined_to(runs.wraps)
        leaps = np.bincount(runs.channel, runs.calm & (np.abs(runs.step) > WRAP / 2)) > 0
        leave_alone |= (corrected | ~leaps[runs.channel]) & (as_given > 1e-3)
    level = np.where(leave_alone, 0, levels.argmax(axis=1))
    return level, levels[np.arange(len(level)), level]


def _on_unfollowed_peak(runs: Runs, unfollowed: Flags) -> Flags:
    """Blind, the model takes a sharp peak that wraps for a lower one, and is too sure of it."""
    sharp = (runs.unrest > LARGE_STEP) & (runs.length < 3) & unfollowed
    steps = sharp & (np.abs(runs.step) > LARGE_STEP / 2)
    return steps | sharp & np.roll(steps, 1)


def _adrift(runs: Runs, free: Flags) -> Flags:
    """Runs that no smooth path joins to a run of known level, in a channel that has jumped.

    Without trackers, only the prior on the size of a jump speaks for their level.
    """
    jumped = np.bincount(runs.channel, ~runs.calm) > 1
    adrift: Flags = jumped[runs.channel] & ~runs.joined_to(~free)
    return adrift


class _Model:
    def __init__(
        self,
        root: Floats,
        may_wrap: Flags,
        masses: Floats,
        seconds: Floats,
        constants: GcmsConstants,
    ) -> None:
        self.root, self.may_wrap, self.masses = root, may_wrap, masses
        self.seconds, self.constants = seconds, constants
        self.levels = constants.max_overflows + 1
        self.added = np.zeros_like(root)
        self.confidence = np.ones_like(root)
        self.noise = step_noise(root)
        self.survey = survey(root, seconds, self.noise, np.isfinite(masses))
        self.likeness = likeness(root, self.noise)
        self.hints = hints.nitrogen_hints(root, masses, constants)
        rows = np.flatnonzero(np.isfinite(masses))
        mean_counts = np.nanmean(root[rows] ** 2, axis=1)
        self.background = float(np.quantile(mean_counts, 0.25)) if len(rows) > 20 else 0.0
        if (masses[rows] % 1).any():
            shapes = hints.peak_shape_hints(root[rows], may_wrap[rows], masses[rows], constants)
            for place, hint in shapes.items():
                self.hints[int(rows[place])] = self.hints.get(int(rows[place]), 0) + hint

    @property
    def uncertain(self) -> Flags:
        return self.confidence < self.constants.certain_above

    def roots(self, only_certain: bool) -> Floats:
        """The best roots so far, with their sum in the last row; NaN where they are left out."""
        best, is_mass = self.root + WRAP * self.added, np.isfinite(self.masses)
        best[-1] = _root_of_sum(best[is_mass])
        if self.background > 0:
            # Less the background, which damps a weak tracker's changes; gently, to stay above 0.
            best *= best / np.sqrt(best**2 + self.background)
        if only_certain:
            best[self.uncertain] = np.nan
            best[-1, self.uncertain[is_mass].any(axis=0)] = np.nan
        return best

    def solve(self, rows: Integers, known: Floats | None) -> None:
        """Decides the given rows anew, with trackers from `known` if there is any."""
        for begin in range(0, len(rows), CHANNELS_AT_ONCE):
            self._solve(rows[begin : begin + CHANNELS_AT_ONCE], known)

    def _solve(self, rows: Integers, known: Floats | None) -> None:
        runs = find_runs(self.root, self.may_wrap, self.seconds, self.noise, rows, self.survey)
        row = np.repeat(rows[runs.channel], runs.length)
        own = evidence.own_links(runs, self.levels)
        allowed = priors.level_weights(runs, self.may_wrap[row, runs.sweep], self.levels)
        hint = self._hints_at(row, runs.sweep)
        hinted = np.bincount(runs.channel, runs.sums(hint)[:, 0] != 0) > 0
        allowed = (allowed * priors.hint_weights(runs, hint))[:, None]
        links, shapes, tracker_prior = own[:, None], allowed, np.ones((len(rows), 1))
        followed = np.zeros(len(own), dtype=bool)
        if known is not None:
            best, tracker_prior = choose_trackers(known, self.masses, rows, self.likeness[rows])
            per_run = best[runs.channel]
            tracker = known[np.repeat(per_run, runs.length, axis=0), runs.sweep[:, None]]
            tracked, quiet, followed = evidence.tracked_links(
                runs, own, tracker, self.noise[per_run]
            )
            links = np.concatenate([tracked, links], axis=1)
            fits = evidence.tracked_runs(runs, tracker, quiet, self.levels)
            shapes = np.concatenate([fits * allowed, allowed], axis=1)

        # One more level stands for "the whole channel is right as given"; nothing leaves it.
        with_given = np.zeros((*links.shape[:2], self.levels + 1, self.levels + 1))
        with_given[..., :-1, :-1], with_given[..., -1, -1] = links, links[..., 0, 0]
        shapes = np.concatenate([shapes, shapes[..., :1]], axis=2)
        prior = priors.channel_priors(
            runs, self.masses[rows], hinted, self.constants.abundant_masses
        )
        level_prior = prior.of_first_run(allowed[runs.first, 0] > 0)
        chance = level_probabilities(runs.first, level_prior, tracker_prior, shapes, with_given)

        level, confidence = _decide(chance, prior, runs)
        free = allowed[:, 0, 1] > 0
        blind = _on_unfollowed_peak(runs, free & ~followed)
        if not np.isfinite(self.masses).any():
            blind |= _adrift(runs, free) & ~prior.corrected[runs.channel]
        confidence[blind] = np.minimum(confidence[blind], BLIND_CONFIDENCE)
        self.added[row, runs.sweep] = runs.per_sample(level.astype(np.float64))
        self.confidence[row, runs.sweep] = runs.per_sample(confidence)

    def _hints_at(self, row: Integers, sweep: Integers) -> Floats:
        found = np.zeros((len(row), self.levels))
        for hinted, hint in self.hints.items():
            found[row == hinted] = hint[sweep[row == hinted]]
        return found
