"""The forward-backward algorithm over the runs of all channels at once.

A run's hidden state is a tracker and a level. The tracker is kept from run to run, bar a rare
change, so a mass that explained the foot of a peak is trusted at its top.
"""

import numpy as np

from ionlake.transforms.gcms.counter import Flags, Floats

TRACKER_CHANGE = 0.02  # chance per link


def level_probabilities(
    first: Flags, level_prior: Floats, tracker_prior: Floats, runs: Floats, links: Floats
) -> Floats:
    """Posterior probability of each level in each run.

    `first` marks the run that starts each channel, and the priors are per channel. `runs` has the
    likelihoods by run, tracker and level; `links` by run, tracker, level before and level.
    """
    starts = np.flatnonzero(first)
    lengths = np.diff(starts, append=len(first))
    longest_first = np.argsort(-lengths, kind="stable")
    starts, lengths = starts[longest_first], lengths[longest_first]
    prior = tracker_prior[longest_first, :, None]
    fresh = TRACKER_CHANGE * prior
    alive = np.searchsorted(-lengths, -np.arange(lengths[0]))  # channels that reach each step

    forward = np.empty_like(runs)
    belief = forward[starts] = _scaled(prior * level_prior[longest_first, None] * runs[starts])
    for step, count in enumerate(alive[1:], start=1):
        at, belief = starts[:count] + step, belief[:count]
        belief = (1 - TRACKER_CHANGE) * belief + fresh[:count] * belief.sum(axis=1, keepdims=True)
        belief = _scaled(np.einsum("cti,ctij->ctj", belief, links[at]) * runs[at])
        forward[at] = belief

    backward = np.ones_like(runs)
    for step in range(len(alive) - 1, 0, -1):
        count = alive[step]
        at = starts[:count] + step
        later = np.einsum("ctij,ctj->cti", links[at], runs[at] * backward[at])
        changed = (fresh[:count] * later).sum(axis=1, keepdims=True)
        backward[at - 1] = _scaled((1 - TRACKER_CHANGE) * later + changed)
    posterior: Floats = _scaled(forward * backward).sum(axis=1)
    return posterior


def _scaled(weights: Floats) -> Floats:
    scaled: Floats = weights / weights.sum(axis=(1, 2), keepdims=True)
    return scaled
