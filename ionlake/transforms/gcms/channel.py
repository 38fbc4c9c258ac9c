"""One mass or total through time, as square roots of counts, whose noise is nearly constant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Integers


@dataclass(frozen=True)
class Channel:
    """The arrays have an entry per usable sample, in order of time."""

    mass: float  # NaN for a total
    row: Integers  # place among the file's samples
    sweep: Integers  # place in the series
    seconds: Floats
    root: Floats  # as read
    may_wrap: Flags
    constants: GcmsConstants
    pulsed: bool = False  # gas comes in peaks, as behind the pyrolyser and the chromatograph

    def only(self, kept: Flags) -> "Channel":
        """The channel with just the `kept` samples."""
        if kept.all():
            return self
        arrays = self.row[kept], self.sweep[kept], self.seconds[kept], self.root[kept]
        return Channel(self.mass, *arrays, self.may_wrap[kept], self.constants, self.pulsed)

    @property
    def corrected(self) -> Flags:
        """Marks the roots that no code gives: Stage 2 has added overflows to them."""
        return self.root >= WRAP + LOWEST_ROOT

    def log_change(self, root: Floats, noise: Floats | float) -> tuple[Floats, Floats]:
        """The change of ln(root) from each row to the next, and its variance."""
        variance = (noise / (root + 1)) ** 2 + (self.constants.background_root / (root + 1)) ** 4
        return np.diff(np.log(root + 1), axis=0), variance[1:] + variance[:-1]

    def change(self, start: Integers, stop: Integers) -> Floats:
        """The smallest change of root between two samples that their codes allow: 127 to 0 is 1."""
        step = self.root[stop] - self.root[start]
        wraps = -np.rint(step / WRAP)
        allowed = np.where(wraps > 0, self.may_wrap[stop], self.may_wrap[start])
        smallest: Floats = step + WRAP * wraps * allowed
        return smallest

    def around(self, reach: int) -> Integers:
        """For each sample, itself and `reach` on each side, mirrored at the ends."""
        last = len(self.root) - 1
        places = np.clip(last - np.abs(last - np.abs(np.arange(-reach, last + reach + 1))), 0, last)
        return np.lib.stride_tricks.sliding_window_view(places, 2 * reach + 1)

    @cached_property
    def steps(self) -> Floats:
        """The change into each sample from the one before; 0 for the first."""
        place = np.arange(len(self.root))
        return self.change(np.maximum(place - 1, 0), place)

    @cached_property
    def trend(self) -> tuple[Floats, Floats]:
        """The running median of the steps, and how far those near each sample stray from it."""
        reach = self.constants.neighbour_sweeps - 1
        near = self.steps[self.around(reach)]
        median = np.sort(near, axis=1)[:, reach]
        return median, np.abs(near - median[:, None]).mean(axis=1)

    @cached_property
    def is_incoherent(self) -> bool:
        """Whether the readings scatter so widely that neither a spike nor an overflow can show."""
        bends, constants = np.abs(np.diff(self.steps)), self.constants
        return (
            len(bends) > constants.edge_sweeps and np.median(bends).item() > 2 * constants.wild_step
        )

    @cached_property
    def noise(self) -> Floats:
        """Standard deviation of each root: that of counting, or more if its neighbours scatter."""
        size = min(self.constants.noise_sweeps, len(self.root))
        bends = np.abs(np.diff(self.steps, prepend=0))  # six times a root's variance, and no trend
        blocks = np.pad(bends, (0, -len(bends) % size), "symmetric").reshape(-1, size)
        scatter = np.repeat(np.median(blocks, axis=1), size)[: len(bends)] / (0.6745 * np.sqrt(6))
        return np.asarray(scatter.clip(self.constants.root_noise, self.constants.most_root_noise))


def relatives(masses: Floats, row: int, constants: GcmsConstants) -> Integers:
    """Returns the rows of the reference masses: near isotopes and fragments, half and double."""
    own = masses[row]
    near = np.isin(np.abs(masses - own), np.arange(constants.tracker_reach_da) + 1)
    return np.flatnonzero(near | (masses == own / 2) | (masses == own * 2))
