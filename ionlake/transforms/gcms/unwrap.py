"""Finds the overflows of one mass from its continuity in time and from its reference masses.

Reference masses are those that may come from the same gas: the masses within 4 Da, and half and
double the mass. The reference of a total is the sum of the masses.

The series is unwrapped by continuity, and cut into pieces wherever it or a reference jumps. That
leaves one unknown for each piece, its level: the number of further overflows. A hidden Markov
model, whose state is the level and the reference that the mass follows, gives the probability of
each level from the likelihoods in `evidence`. Each reference is also tried as dead time would bend
it. A piece gets its likeliest level. That probability ranks doubt, but is not calibrated.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.gcms import evidence
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import WRAP, Flags
from ionlake.transforms.gcms.pieces import cut_into_pieces

LEAST_ODDS = 3.0  # a level must beat level 0 by this factor, and all other levels together


@dataclass(frozen=True)
class Unwrapped:
    added: Floats  # overflows, per sample
    confidence: Floats  # per sample
    quiet: bool = True  # nothing in its own readings calls for another overflow
    turns_back: bool = False  # somewhere it falls as its reference rises, as dead time can cause

    @classmethod
    def as_read(cls, channel: Channel) -> "Unwrapped":
        """The result for a channel that cannot have overflowed."""
        return cls(np.zeros_like(channel.root), np.ones_like(channel.root))


def unwrap(channel: Channel, references: Floats, unsure: Flags, hint: Floats) -> Unwrapped:
    """Returns the likeliest overflows. `references` holds roots by sample and reference mass.

    `unsure` marks those that must not count as evidence. `hint` is a rough root for each sample, or
    NaN. It chooses among doubtful levels, but does not raise the confidence.
    """
    constants, pieces = channel.constants, cut_into_pieces(channel, references)
    if channel.is_incoherent:
        return Unwrapped(np.zeros_like(channel.root), np.where(channel.may_wrap, 0.0, 1.0), False)
    # One level more than the counter is known to reach, so that going beyond can be seen.
    added = pieces.fewest[:, None] + np.arange(constants.max_overflows + 2)
    suspicion = evidence.suspicion_of(channel, pieces)
    levels = evidence.level_weights(channel, pieces, added)
    links = evidence.own_weights(channel, pieces, added, suspicion) * levels[1:, None, :]

    # Dead time bends a strong mass away from its reference, so each is also tried bent by that law.
    trials = np.array([0, *(constants.trial_loads if channel.root.max() > WRAP / 2 else ())])
    top_load = np.tile(trials, references.shape[1])
    share = (references / references.max(axis=0)) ** 2
    bent = np.dstack([pieces.mean(references * np.exp(-top / 2 * share)) for top in trials])
    plain, load = (
        np.repeat(pieces.mean(each), len(trials), axis=1) for each in (references, share)
    )
    load *= top_load
    follows = evidence.reference_weights(
        channel, pieces, added, plain, bent.reshape(load.shape), load
    )
    mute = np.repeat(pieces.mean(unsure) > 0, len(trials), axis=1)
    follows[mute[1:] | mute[:-1]] = 1
    follows = np.pad(follows, ((0, 0), (0, 1), (0, 0), (0, 0)), constant_values=1)  # no reference
    prior = np.where(top_load > 0, 1 / len(trials) / (1 + top_load), 1)
    prior = np.append(prior, constants.untracked_odds)
    first = levels[0] * np.where(added[0] > 0, suspicion.odds, 1)
    chance = _posterior(
        first, prior / prior.sum(), links[:, None] * follows, constants.tracker_switch
    )

    by_level, quiet = chance.sum(axis=1), suspicion.quiet
    # A quiet mass may match a reference by chance, and the team's correction deserves trust: in
    # doubt, such a value is flagged but left as it is.
    leave_above = constants.leave_above if quiet else 1
    if suspicion.corrected:
        leave_above = (1 - constants.certain_above) * bool(references.size)
    miss = np.log(
        pieces.mean(channel.root[:, None] + WRAP * added + 1) / pieces.mean(hint[:, None])
    )
    fits = np.nan_to_num(np.exp(-0.5 * (miss / constants.nitrogen_spread) ** 2))
    weighed = by_level * (constants.nitrogen_doubt + fits)
    needed = np.maximum(LEAST_ODDS * weighed[:, 0], weighed.sum(axis=1) / 2)
    close_call = weighed.max(axis=1) < needed
    level = np.where(close_call | (by_level[:, 0] > leave_above), 0, weighed.argmax(axis=1))
    best = (pieces.fewest + level[pieces.of_sample]) * channel.may_wrap
    confidence = np.minimum(by_level[np.arange(len(level)), level], 1)[pieces.of_sample]
    confidence[channel.root + WRAP * best >= WRAP * (constants.max_overflows + 1)] = 0
    turns_back = (chance[:, :-1].sum(axis=2) * (load > 1)).sum(axis=1).max() > 0.5
    return Unwrapped(best, np.where(channel.may_wrap, confidence, 1), quiet, bool(turns_back))


def _posterior(first: Floats, prior: Floats, links: Floats, switch: float) -> Floats:
    """Probabilities by piece, reference and level, by the forward-backward algorithm."""
    fresh = switch * prior[:, None]
    forward, backward = [prior[:, None] * first], [np.ones((len(prior), len(first)))]
    for link in links:
        belief = forward[-1] / forward[-1].sum()
        forward.append(((belief + fresh * belief.sum(axis=0))[:, None] @ link)[:, 0])
    for link in links[::-1]:
        later = (link @ backward[-1][..., None])[..., 0]
        backward.append((later + (fresh * later).sum(axis=0)) / later.sum())
    both = np.array(forward) * np.array(backward[::-1])
    chance: Floats = both / both.sum(axis=(1, 2), keepdims=True)
    return chance
