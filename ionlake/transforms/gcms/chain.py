"""The forward-backward algorithm over the runs of all channels at once.

A run's hidden state is a tracker and a level. The tracker is kept from run to run, bar a rare
change, so a mass that explained the foot of a peak is trusted at its top.
"""

import numpy as np

from ionlake.transforms.gcms.counter import Flags, Floats

TRACKER_CHANGE = 0.02  # chance per link
STEPS_UNSCALED = 4  # a step shrinks the weights by far less than 1e-35, so none underflows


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
    change = prior * TRACKER_CHANGE / (1 - TRACKER_CHANGE)  # odds against keeping the tracker
    alive = np.searchsorted(-lengths, -np.arange(lengths[0]))  # channels that reach each step

    # In order of step, so that the loops take slices.
    ends = np.cumsum(alive)
    order = starts[np.arange(len(first)) - np.repeat(ends - alive, alive)]
    order += np.repeat(np.arange(len(alive)), alive)
    moves = links[order]
    moves *= (1 - TRACKER_CHANGE) * runs[order, :, None]
    steps = [slice(end - count, end) for end, count in zip(ends, alive, strict=True)]

    forward = np.empty_like(runs)
    belief = _scaled(prior * level_prior[longest_first, None] * runs[starts])
    forward[steps[0]] = belief
    for step, at in enumerate(steps[1:]):
        belief = belief[: at.stop - at.start]
        belief = belief + change[: len(belief)] * np.add.reduce(belief, axis=1, keepdims=True)
        belief = (belief[:, :, None] @ moves[at])[:, :, 0]
        forward[at] = belief = belief if step % STEPS_UNSCALED else _scaled(belief)

    backward = np.ones_like(runs)
    for step in range(len(steps) - 1, 0, -1):
        at, before = steps[step], steps[step - 1].start
        later = (moves[at] @ backward[at, :, :, None])[..., 0]
        later += change[: len(later)].transpose(0, 2, 1) @ later
        backward[before : before + len(later)] = later if step % STEPS_UNSCALED else _scaled(later)

    posterior = np.empty_like(runs[:, 0])
    posterior[order] = _scaled(forward * backward).sum(axis=1)
    return posterior


def _scaled(weights: Floats) -> Floats:
    scaled: Floats = weights / weights.sum(axis=(1, 2), keepdims=True)
    return scaled
