"""What is believed of a channel and of its runs before continuity and trackers are weighed."""

from dataclasses import dataclass

import numpy as np

from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Floats, wrapped
from ionlake.transforms.gcms.hints import NITROGEN
from ionlake.transforms.gcms.runs import LARGE_STEP, Runs

ORDINARY_CHANCE = 0.03  # at the top of the counter's range; less in proportion below

# All the hints of a channel count as this many independent ones; jumps give better evidence.
HINT_WEIGHT, HINT_WEIGHT_WITH_JUMPS = 1.5, 1.0


@dataclass(frozen=True)
class ChannelPriors:
    suspicion: Floats  # chance that the channel has overflows to add
    next_level_odds: Floats  # of starting with one more of them
    corrected: Flags  # Stage 2 has corrected some of it
    innocent: Flags  # an ordinary mass whose own readings show no sign of overflow

    def of_first_run(self, possible: Flags) -> Floats:
        """Chance of each level, and last of "the whole channel is right as given"."""
        odds = possible * self.next_level_odds[:, None] ** np.arange(possible.shape[1])
        levels = self.suspicion[:, None] * odds / odds.sum(axis=1, keepdims=True)
        return np.column_stack([levels, 1 - self.suspicion])


def channel_priors(
    runs: Runs, masses: Floats, hinted: Flags, abundant_masses: tuple[float, ...]
) -> ChannelPriors:
    top = np.maximum.reduceat(runs.root, runs.start[runs.first])
    large = ~runs.first & (np.abs(runs.step) > LARGE_STEP)
    restless = np.bincount(runs.channel, large) > 0
    peaked = np.bincount(runs.channel, large & (runs.unrest > LARGE_STEP / 2)) > 0
    plain = ~peaked & (top < WRAP)
    abundant = np.isin(np.floor(masses + 0.5), abundant_masses)
    corrected = top >= WRAP + LOWEST_ROOT  # no code gives such a root: Stage 2 has been at work
    nitrogen = abundant & (masses == NITROGEN) & hinted & ~corrected
    cases = (
        (corrected & restless, 0.05),
        (corrected, 0.005),
        (nitrogen, 0.75),
        (np.isnan(masses), 0.3),  # a total
        # At the most that mass 28 can count, nitrogen takes 14 to the first wrap, 29 not half way.
        (plain & (masses == 29), 0.003),
        (plain & (masses == 14), 0.05),
        (restless | (top >= WRAP), 0.35),
        (abundant, 0.12),
    )
    holds, chances = zip(*cases, strict=True)
    return ChannelPriors(
        suspicion=np.select(holds, chances, ORDINARY_CHANCE * top / WRAP),
        next_level_odds=np.where(nitrogen, 1.0, 0.5),
        corrected=corrected,
        innocent=~(abundant | restless | (top >= WRAP) | np.isnan(masses)),
    )


def level_weights(runs: Runs, may_wrap: Flags, levels: int) -> Floats:
    """By run and overflows added: 0 where the readings rule it out, and most often else 1."""
    added = np.arange(levels)
    top = np.maximum.reduceat(runs.root, runs.start)[:, None]
    free = np.logical_and.reduceat(may_wrap, runs.start)[:, None]
    possible = (added == 0) | (free & (top + WRAP * added < WRAP * levels))
    # In Stage 2, a spell of 0, 1 and 4 counts is far more often background than a wrapped root.
    small = (free & (top < LOWEST_ROOT))[:, 0]
    spell = np.cumsum(runs.first | ~(small & np.roll(small, 1)))
    faint = np.bincount(spell, top[:, 0] > 2)[spell] == 0
    doubt = 0.02 ** (faint / np.bincount(spell)[spell])
    weight: Floats = possible * np.where(added > 0, doubt[:, None], 1.0)
    # But counts that hop from square to square, 25, 36, 49, are no true counts.
    hopped = (runs.root >= 3) & (np.diff(runs.root, prepend=0) != 0)
    hopped[runs.start] = False
    hops = np.minimum(runs.sums(hopped.astype(np.float64)), 8)
    weight[:, 0] *= 0.3 ** (hops * small)
    return weight


def hint_weights(runs: Runs, hints: Floats) -> Floats:
    """From log weights by sample. Stretches between jumps count equally, however long."""
    broken = runs.first | (np.abs(wrapped(runs.step)) > LARGE_STEP) | (runs.jumping_share > 0.3)
    stretch = np.cumsum(broken) - 1
    samples = np.bincount(stretch, runs.length)[stretch]
    stretches = np.bincount(runs.channel, broken)[runs.channel]
    total = np.where(stretches > 1, HINT_WEIGHT_WITH_JUMPS, HINT_WEIGHT)
    weight: Floats = np.exp(runs.sums(hints) * (total / stretches / samples)[:, None])
    return weight
