"""Finds the overflows that the readings of a series of like sweeps leave out.

Each channel is cut into runs (`runs`), and a hidden Markov model (`chain`) weighs the overflows of
each run by continuity and by channels that track it (`evidence`, `trackers`) and by the rest of the
sweep (`hints`). Only certain values serve as trackers, so the work goes in rounds, weak to strong.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.calibration.gcms import GcmsConstants
from ionlake.transforms.gcms import evidence, hints
from ionlake.transforms.gcms.chain import level_probabilities
from ionlake.transforms.gcms.counter import (
    LOWEST_ROOT,
    WRAP,
    Flags,
    Floats,
    Integers,
    Readings,
    wrapped,
)
from ionlake.transforms.gcms.runs import LARGE_STEP, Runs, find_runs, step_noise, survey
from ionlake.transforms.gcms.trackers import choose_trackers, likeness

TRACKED_ROUNDS = 3
LEAVE_ALONE_ABOVE = 0.25  # probability that a whole channel is right as given
CHANNELS_AT_ONCE = 24  # bounds memory when every sample is a run

# Prior chances that a channel has overflows to add.
ORDINARY_MASS = 0.03  # at the top of the counter's range; less in proportion below
RESTLESS_MASS = 0.2
ABUNDANT_MASS = 0.3
CORRECTED_BEFORE, CORRECTED_BUT_RESTLESS = 0.005, 0.05
NEXT_LEVEL = 0.5  # odds of starting with one more overflow


@dataclass(frozen=True)
class Unwrapped:
    added: Floats  # overflows, by channel and sweep
    confidence: Floats


def unwrap(
    readings: Readings, masses: Floats, seconds: Floats, constants: GcmsConstants
) -> Unwrapped:
    """`readings` are by channel and sweep, `seconds` ascend, and a total has the mass NaN."""
    given = np.sqrt(readings.counts)
    # The last row sums masses: first the weak ones, to show their jumps; later all, to track totals
    is_mass = np.append(np.isfinite(masses), False)
    weak = np.isfinite(masses) & ~(given >= LOWEST_ROOT).any(axis=1)
    root = np.vstack([given, _root_of_sum(given[weak])])
    may_wrap = np.vstack([_may_wrap(readings, given), np.zeros(len(seconds), dtype=bool)])
    model = _Model(root, may_wrap, np.append(masses, np.inf), seconds, constants)

    suspects = may_wrap.any(axis=1)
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
        self.survey = survey(root, self.noise, np.isfinite(masses))
        self.likeness = likeness(root, self.noise)
        self.hints = hints.nitrogen_hints(root, masses, constants)
        rows = np.flatnonzero(np.isfinite(masses))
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
        if only_certain:
            best[self.uncertain] = np.nan
            best[-1, self.uncertain[is_mass].any(axis=0)] = np.nan
        return best

    def solve(self, rows: Integers, known: Floats | None) -> None:
        """Decides the given rows anew, with trackers from `known` if there is any."""
        for begin in range(0, len(rows), CHANNELS_AT_ONCE):
            self._solve(rows[begin : begin + CHANNELS_AT_ONCE], known)

    def _solve(self, rows: Integers, known: Floats | None) -> None:
        runs = find_runs(self.root, self.seconds, self.noise, rows, self.survey)
        row = np.repeat(rows[runs.channel], runs.length)
        own = evidence.own_links(runs, self.levels)
        allowed = self._run_weights(runs, row)[:, None]
        links, shapes, tracker_prior = own[:, None], allowed, np.ones((len(rows), 1))
        if known is not None:
            best, tracker_prior = choose_trackers(known, self.masses, rows, self.likeness[rows])
            per_run = best[runs.channel]
            tracker = known[np.repeat(per_run, runs.length, axis=0), runs.sweep[:, None]]
            tracked, quiet = evidence.tracked_links(runs, own, tracker, self.noise[per_run])
            links = np.concatenate([tracked, links], axis=1)
            fits = evidence.tracked_runs(runs, tracker, quiet, self.levels)
            shapes = np.concatenate([fits * allowed, allowed], axis=1)

        # One more level stands for "the whole channel is right as given"; nothing leaves it.
        with_given = np.zeros((*links.shape[:2], self.levels + 1, self.levels + 1))
        with_given[..., :-1, :-1], with_given[..., -1, -1] = links, links[..., 0, 0]
        shapes = np.concatenate([shapes, shapes[..., :1]], axis=2)
        suspicion = self._suspicion(rows, runs)[:, None]
        open_levels = (allowed[runs.first, 0] > 0) * NEXT_LEVEL ** np.arange(self.levels)
        level_prior = np.hstack(
            [suspicion * open_levels / open_levels.sum(axis=1, keepdims=True), 1 - suspicion]
        )
        chance = level_probabilities(runs.first, level_prior, tracker_prior, shapes, with_given)

        as_given = chance[:, -1]
        chance[:, 0] += as_given
        level = np.where(as_given > LEAVE_ALONE_ABOVE, 0, chance[:, :-1].argmax(axis=1))
        self.added[row, runs.sweep] = np.repeat(level, runs.length)
        self.confidence[row, runs.sweep] = runs.per_sample(chance[np.arange(len(level)), level])

    def _run_weights(self, runs: Runs, row: Integers) -> Floats:
        """Zero for the levels that a run cannot have; else the weight that hints give them."""
        added = np.arange(self.levels)
        top = np.maximum.reduceat(runs.root, runs.start)[:, None]
        free = np.logical_and.reduceat(self.may_wrap[row, runs.sweep], runs.start)[:, None]
        possible = (added == 0) | (free & (top + WRAP * added < WRAP * self.levels))
        # In Stage 2, a run of 0, 1 and 4 counts is far more often background than a wrapped root.
        weight: Floats = possible * np.where((top <= 2) & (added > 0), 0.02, 1.0)

        hint = np.zeros((len(row), self.levels))
        for hinted in self.hints.keys() & set(row[runs.start].tolist()):
            hint[row == hinted] = self.hints[hinted][runs.sweep[row == hinted]]
        # A hint counts once between two jumps, and at most one and a half times in a channel.
        broken = runs.first | (np.abs(wrapped(runs.step)) > LARGE_STEP) | (runs.jumping_share > 0.3)
        stretch = np.cumsum(broken) - 1
        samples = np.bincount(stretch, runs.length)[stretch]
        stretches = np.bincount(runs.channel, broken)[runs.channel]
        return weight * np.exp(
            runs.sums(hint) * (np.minimum(1.5 / stretches, 1) / samples)[:, None]
        )

    def _suspicion(self, rows: Integers, runs: Runs) -> Floats:
        """Prior chance that each channel has overflows to add."""
        top, masses = np.nanmax(self.root[rows], axis=1), self.masses[rows]
        restless = np.bincount(runs.channel, ~runs.first & (np.abs(runs.step) > LARGE_STEP)) > 0
        abundant = np.isin(np.floor(masses + 0.5), self.constants.abundant_masses)
        corrected = top >= WRAP + LOWEST_ROOT
        return np.select(
            [
                corrected & restless,
                corrected,
                abundant | np.isnan(masses) | (top >= WRAP),
                restless,
            ],
            [CORRECTED_BUT_RESTLESS, CORRECTED_BEFORE, ABUNDANT_MASS, RESTLESS_MASS],
            ORDINARY_MASS * top / WRAP,
        )
