"""Cuts a channel into pieces within which continuity fixes the overflows, up to one level each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.transforms.gcms.channel import Channel
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Integers


@dataclass(frozen=True)
class Pieces:
    """A piece at level n has n overflows more than the fewest that make it continuous."""

    start: Integers  # per piece: its first sample
    after_cut: Flags  # per piece: the signal may jump on the way into it
    jump_chance: Floats  # per piece: that it does
    expected_step: Floats  # per piece: on that way, if it does not jump
    step_scale: Floats  # per piece: how far a step strays from that
    of_sample: Integers  # per sample: its piece
    fewest: Floats  # per sample: overflows added at level 0
    shows_wrap: bool  # somewhere, the readings pass smoothly through a wrap
    may_hide_wrap: bool  # sweeps are far apart, or only this mass leaps, by just one overflow

    @cached_property
    def length(self) -> Integers:
        """The samples in each piece, as a column."""
        return np.bincount(self.of_sample)[:, None]

    def mean(self, values: Floats | Flags) -> Floats:
        """The mean of each piece, for each column of `values`."""
        mean: Floats = np.add.reduceat(values, self.start, dtype=float) / self.length
        return mean


def cut_into_pieces(channel: Channel, references: Floats) -> Pieces:
    """Cuts wherever an overflow could hide, and parts each stretch's ends from its middle.

    A valve that lowers a root by just 128 leaves its code unchanged, so a jump of a reference mass
    also makes a cut.
    """
    constants, root, steps = channel.constants, channel.root, channel.steps
    (trend, stray), noise = channel.trend, np.sqrt(2) * channel.noise
    elapsed = np.diff(channel.seconds, prepend=channel.seconds[0])
    drift = constants.gap_drift_per_s * elapsed
    jumps = np.abs(steps - trend) > constants.significant_sigmas * np.hypot(noise, drift)
    jumps |= np.convolve(np.abs(steps) > constants.large_step, [True] * 3)[1:-1]
    change, variance = channel.log_change(references, constants.root_noise)
    least = constants.significant_sigmas**2 * variance + constants.tracker_slip**2
    reference_jumps = np.append(False, (change**2 > least).any(axis=1))
    jumps |= reference_jumps
    # A reading leaps at a wrap. Elsewhere, Stage 2 corrected one side only, or the signal jumped.
    wraps = np.rint((steps - np.diff(root, prepend=root[0])) / WRAP)
    at_a_wrap = np.minimum(root, np.roll(root, 1)) <= LOWEST_ROOT + np.abs(steps)
    shows_wrap = bool(((wraps != 0) & at_a_wrap & ~jumps).any())
    lapses = (wraps != 0) & ~jumps & (references.size > 0)
    jumps |= (wraps != 0) & ~at_a_wrap
    jumps |= (elapsed > constants.gap_s) & (not references.size)
    faint = ~channel.may_wrap | (root <= constants.background_root)
    cut = jumps & ~(faint & np.roll(faint, 1))
    cut[0] = True

    stretch = np.cumsum(cut) - 1
    place, length = np.arange(len(root)) - np.flatnonzero(cut)[stretch], np.bincount(stretch)
    edge, length = constants.edge_sweeps, length[stretch]
    begins = cut | (length >= 2 * edge) & ((place == edge) | (place == length - edge))
    start, piece, path = np.flatnonzero(begins), np.cumsum(begins) - 1, np.cumsum(wraps)
    scale = noise + drift + stray / 2
    begins_to_jump = reference_jumps & ~np.roll(reference_jumps, 1)
    chance = np.where(begins_to_jump, constants.shared_jump_chance, constants.jump_chance)
    chance = np.where(scale > constants.wild_step, 1, chance)[start]
    fewest = path - np.minimum.reduceat(path, start)[piece]
    unwatched = (cut | (elapsed > constants.gap_s)).mean() >= 0.5
    links = cut[start], chance, trend[start], scale[start]
    return Pieces(start, *links, piece, fewest, shows_wrap, bool(unwatched or lapses.any()))
