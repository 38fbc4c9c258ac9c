"""Finds the overflows of one channel, from its continuity and from the masses that track it.

The model is a hidden Markov chain over the channel's pieces. Its state is the piece's level and
the tracker that the channel follows, so one that explained a peak's foot is trusted at its top.

1. Corrupt samples go: up to ten zeros within a signal, and spikes of one or two sweeps that the
   rest of the sweep does not share.
2. The series is unwrapped by continuity, and cut wherever it or a *tracker* jumps. Trackers are
   the masses within 4 Da, and half and double the mass. Totals are tracked by the sum of the
   masses.
3. Roots from one gas change by one factor, across a valve and along a slow rise alike, but only at
   the right k. A hidden Markov model weighs each k of each piece by that and by the mass's own
   trend. Each tracker is also tried as dead time would bend it, so none need be set.
4. Each piece gets its likeliest k. It takes far more evidence to change a mass that shows no sign
   of overflow, or one that Stage 2 has corrected. The confidence ranks doubt; it is not
   calibrated.
5. Masses of like size can all be out by one overflow and still agree. So each is judged once more
   without those, and keeps the lower confidence.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.transforms.gcms import evidence
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import WRAP, Flags, Floats
from ionlake.transforms.gcms.pieces import cut_into_pieces


@dataclass(frozen=True)
class Unwrapped:
    added: Floats  # overflows, per sample
    confidence: Floats  # per sample
    quiet: bool = True  # nothing in its own readings calls for another overflow
    turns_back: bool = False  # somewhere it falls as its tracker rises, as dead time would have it

    @classmethod
    def as_read(cls, channel: Channel) -> "Unwrapped":
        """The result for a channel that cannot have overflowed."""
        return cls(np.zeros_like(channel.root), np.ones_like(channel.root))


def unwrap(channel: Channel, trackers: Floats, unsure: Flags, hint: Floats) -> Unwrapped:
    """The likeliest overflows. `trackers` has other masses' roots, by sample and tracker.

    `unsure` marks those that must not count as evidence.
    `hint` is a rough root by sample, or NaN. It picks among doubtful levels, but adds no trust.
    """
    constants, pieces = channel.constants, cut_into_pieces(channel, trackers)
    if channel.is_incoherent:
        return Unwrapped(np.zeros_like(channel.root), np.where(channel.may_wrap, 0.0, 1.0), False)
    # One level more than the counter is known to reach, so that going beyond can be seen.
    added = pieces.fewest[:, None] + np.arange(constants.max_overflows + 2)
    suspicion = evidence.suspicion_of(channel, pieces)
    levels = evidence.level_weights(channel, pieces, added)
    links = evidence.own_weights(channel, pieces, added, suspicion) * levels[1:, None, :]

    # Dead time bends a strong mass away from its tracker, so each is also tried bent by that law.
    trials = np.array([0, *(constants.trial_loads if channel.root.max() > WRAP / 2 else ())])
    top_load = np.tile(trials, trackers.shape[1])
    share = (trackers / trackers.max(axis=0)) ** 2
    bent = np.dstack([pieces.mean(trackers * np.exp(-top / 2 * share)) for top in trials])
    plain, load = (np.repeat(pieces.mean(each), len(trials), axis=1) for each in (trackers, share))
    load *= top_load
    follows = evidence.tracker_weights(
        channel, pieces, added, plain, bent.reshape(load.shape), load
    )
    mute = np.repeat(pieces.mean(unsure) > 0, len(trials), axis=1)
    follows[mute[1:] | mute[:-1]] = 1
    # The last tracker is none at all.
    follows = np.pad(follows, ((0, 0), (0, 1), (0, 0), (0, 0)), constant_values=1)
    prior = np.where(top_load > 0, 1 / len(trials) / (1 + top_load), 1)
    prior = np.append(prior, constants.untracked_odds)
    first = levels[0] * np.where(added[0] > 0, suspicion.odds, 1)
    chance = _posterior(
        first, prior / prior.sum(), links[:, None] * follows, constants.tracker_switch
    )

    by_level, quiet = chance.sum(axis=1), suspicion.quiet
    # A quiet mass may match a tracker by chance, and the team's correction deserves trust: in
    # doubt, such a value is flagged but left as it is.
    leave_above = constants.leave_above if quiet else 1
    if suspicion.corrected:
        leave_above = (1 - constants.certain_above) * bool(trackers.size)
    miss = np.log(
        pieces.mean(channel.root[:, None] + WRAP * added + 1) / pieces.mean(hint[:, None])
    )
    fits = np.nan_to_num(np.exp(-0.5 * (miss / constants.nitrogen_spread) ** 2))
    likeliest = (by_level * (constants.nitrogen_doubt + fits)).argmax(axis=1)
    level = np.where(by_level[:, 0] > leave_above, 0, likeliest)
    best = (pieces.fewest + level[pieces.of_sample]) * channel.may_wrap
    confidence = np.minimum(by_level[np.arange(len(level)), level], 1)[pieces.of_sample]
    confidence[channel.root + WRAP * best >= WRAP * (constants.max_overflows + 1)] = 0
    turns_back = (chance[:, :-1].sum(axis=2) * (load > 1)).sum(axis=1).max() > 0.5
    return Unwrapped(best, np.where(channel.may_wrap, confidence, 1), quiet, bool(turns_back))


def _posterior(first: Floats, prior: Floats, links: Floats, switch: float) -> Floats:
    """Probabilities by piece, tracker and level, by the forward-backward algorithm."""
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
