"""How well each pair of levels fits the link from one piece to the next.

Arrays are indexed by link, then tracker where there is one, level before and level after.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Floats
from ionlake.transforms.gcms.pieces import Pieces

NEVER = 1e-12  # not 0, so that readings that contradict one another still have a likeliest path


@dataclass(frozen=True)
class Suspicion:
    """What a channel's own readings say of overflows that they do not show."""

    odds: float  # that it begins in overflow, or enters it unseen
    corrected: bool = False  # by Stage 2, with no wrap left in that can be seen
    quiet: bool = False  # not abundant, and it never leaps


def suspicion_of(channel: Channel, pieces: Pieces) -> Suspicion:
    """Sorts a channel into corrected, likely to overflow, or quiet."""
    constants, root = channel.constants, channel.root
    if channel.corrected.any() and not pieces.shows_wrap:
        odds = constants.likely_odds if pieces.may_hide_wrap else constants.corrected_odds
        return Suspicion(odds, corrected=True)
    leaps = root.max() >= WRAP or (np.abs(np.diff(root)) > constants.large_step).any()
    if leaps or np.isnan(channel.mass) or round(channel.mass) in constants.abundant_masses:
        return Suspicion(constants.likely_odds)
    return Suspicion(constants.unlikely_odds, quiet=True)


def nitrogen_root(mass: float, masses: Floats, roots: Floats, constants: GcmsConstants) -> Floats:
    """The root of mass 28 by sweep, as masses 14 and 29 suggest it.

    It is NaN for another mass, and if the two disagree that the gas is N2.
    """
    ratios = {-14: constants.nitrogen_14_to_28, 1: constants.nitrogen_29_to_28}
    guesses = [
        np.maximum(roots[row], 1) / np.sqrt(ratio)
        for offset, ratio in ratios.items()
        for row in np.flatnonzero(masses == mass + offset)
        if ratio > 0 and abs(mass - 28) < 0.5
    ]
    if guesses:
        root: Floats = np.exp(np.log(guesses).mean(axis=0))
        apart = np.average(np.ptp(np.log(guesses), axis=0), weights=root**2)
        if apart < 2 * constants.nitrogen_spread:
            return root
    return np.full(roots.shape[1], np.nan)


def level_weights(channel: Channel, pieces: Pieces, added: Floats) -> Floats:
    """Weights by piece and level, from the readings alone. `added` is by sample and level."""
    constants, root, raised = channel.constants, channel.root[:, None], added > 0
    top = np.maximum.reduceat(root, pieces.start)
    unusual = (top <= constants.background_root) & raised[pieces.start]
    # True counts are seldom all squares: in Stage 2, a row of 9, 16, 16, 25 has wrapped.
    squares = pieces.mean(channel.may_wrap[:, None]) * pieces.length >= constants.edge_sweeps
    unusual |= (
        squares & (top > constants.background_root) & (top < LOWEST_ROOT) & ~raised[pieces.start]
    )
    weights = np.where(unusual & pieces.after_cut[:, None], constants.unusual_odds, 1.0)
    weights[pieces.mean(raised & ~channel.may_wrap[:, None]) > 0] = NEVER
    weights[0] *= constants.likely_odds ** np.maximum(added[0] - 1, 0)
    return weights


def own_weights(channel: Channel, pieces: Pieces, added: Floats, suspicion: Suspicion) -> Floats:
    """Weights of each link from the channel alone: it keeps to its trend, or jumps by a factor."""
    constants, into = channel.constants, pieces.start[1:]
    root = channel.root[:, None] + WRAP * added + LOWEST_ROOT  # so that a jump from 0 has a factor
    before, after = root[into - 1, :, None], root[into, None, :]
    expected, scale = pieces.expected_step[1:, None, None], pieces.step_scale[1:, None, None]
    jump = np.sqrt(np.minimum(after / before, before / after)) / (4 * after)
    trend = 1 / (np.pi * scale * (1 + ((after - before - expected) / scale) ** 2))  # Cauchy
    chance = pieces.jump_chance[1:, None, None]
    enters = (added[into - 1, :, None] == 0) & (added[into, None, :] > 0)
    trend *= np.where(enters & suspicion.corrected, suspicion.odds, 1)
    at_a_cut = (1 - chance) * trend + chance * jump * np.where(enters, suspicion.odds, 1)
    ceiling = WRAP * (constants.max_overflows + 1) + LOWEST_ROOT
    raises = enters | (added[into, None, :] > 0) & suspicion.corrected
    unusual = (before < ceiling) & (after >= ceiling) | raises & channel.corrected[into, None, None]
    at_a_cut *= np.where(unusual, constants.unusual_odds, 1)
    continuous = np.abs(after - before) < WRAP / 2
    return np.where(pieces.after_cut[1:, None, None], at_a_cut, continuous + NEVER)


def tracker_weights(
    channel: Channel, pieces: Pieces, added: Floats, plain: Floats, bent: Floats, load: Floats
) -> Floats:
    """How much likelier each tracker's change is if it follows the channel than if it does not.

    Roots from one gas change by one factor. A root that reads 60 and then 100, beside a tracker
    that gains 21%, has really gone from 188 to 228. By piece and tracker, `plain` is the mean
    root, and `bent` is that as the channel's dead time would lower it under the mean `load`.
    """
    constants, samples = channel.constants, np.sqrt(pieces.length)
    own = pieces.mean(channel.root[:, None] + WRAP * added) + 1
    change = np.diff(np.log(bent + 1), axis=0)
    variance = channel.log_change(plain, constants.root_noise / samples)[1]
    variance += channel.log_change(own[:, :1], pieces.mean(channel.noise[:, None]) / samples)[1]
    variance += constants.tracker_slip**2 * (change**2 + np.diff(load, axis=0) ** 2)
    hours = np.diff(pieces.mean(channel.seconds[:, None]), axis=0) / 3600
    spread = np.sqrt(variance + constants.tracker_drift**2 * hours)
    # An unrelated mass changes on any scale, so a match counts for more the larger the change.
    # With no change, the root of 2 makes the mean weight 1.
    worth = np.where(pieces.after_cut[1:, None], constants.jump_match_gain, 1)
    gain = np.sqrt(2) + worth * np.maximum(np.abs(change) / spread - 1, 0)
    miss = np.log(own[1:, None, :] / own[:-1, :, None])[:, None] - change[..., None, None]
    follows = gain[..., None, None] * np.exp(-0.5 * (miss / spread[..., None, None]) ** 2)
    weights: Floats = follows + constants.tracker_lapse
    return weights
