"""The likelihoods from which `unwrap` finds the overflows of one mass. The method is our own.

A piece that reads the root x has the true root r = x + 128 k after k overflows. The step from r to
the next piece's r' has the likelihood L = L_own * L_ref, where

    L_own = (1 - p) Cauchy(r' - r; trend, scale) + p sqrt(min(r'/r, r/r')) / (4 r')
    L_ref = lapse + g exp(-(ln(r'/r) - ln(q'/q))^2 / (2 s^2))

The signal keeps to its trend or, with the chance p, jumps by any factor. The roots of one gas all
change by one factor, so a reference mass that goes from q to q' predicts r'/r to within s, which
holds noise, slip and drift. The gain g is sqrt(2), and more for a change that is larger than s.
A mass that reads 60 and then 100, while its reference gains 21%, has gone from 188 to 228.

Arrays are indexed by step, reference mass (where there is one), level before and level after.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP
from ionlake.transforms.gcms.pieces import Pieces

NEVER = 1e-12  # not 0, so that readings that contradict one another still have a likeliest path


@dataclass(frozen=True)
class Suspicion:
    """What a channel's own readings say of overflows that they do not show."""

    odds: float  # that it begins in overflow, or enters it unseen
    corrected: bool = False  # by Stage 2, with no wrap left in that can be seen
    quiet: bool = False  # not abundant, and it never leaps


def suspicion_of(channel: Channel, pieces: Pieces) -> Suspicion:
    """Sorts a channel into corrected by the archive, likely to overflow, or quiet."""
    constants, root = channel.constants, channel.root
    if channel.corrected.any() and not pieces.shows_wrap:
        odds = constants.likely_odds if pieces.may_hide_wrap else constants.corrected_odds
        return Suspicion(odds, corrected=True)
    leaps = root.max() >= WRAP or (np.abs(np.diff(root)) > constants.large_step).any()
    if (
        leaps
        or channel.pulsed
        or np.isnan(channel.mass)
        or round(channel.mass) in constants.abundant_masses
    ):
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
    """Returns the prior weight of each piece's levels. `added` is indexed by sample and level."""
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
    """Returns L_own for each step, times the odds of entering an overflow unseen."""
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


def reference_weights(
    channel: Channel, pieces: Pieces, added: Floats, plain: Floats, bent: Floats, load: Floats
) -> Floats:
    """Returns L_ref for each step and reference mass.

    `plain` is each reference's mean root in each piece. `bent` is that root as it would be lowered
    by the channel's dead time, at the mean `load` (the true rate times the dead time).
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
