"""Finds samples that are no measurement: dropped to zero, or with a flipped bit."""

import numpy as np

from ionlake.transforms.gcms.channel import Channel, relatives
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Integers


def corrupt_samples(channels: list[Channel]) -> tuple[list[Flags], list[Flags]]:
    """Marks in each channel the corrupt samples, and the suspect ones that are kept and flagged.

    Both are false zeros, or spikes that the rest of the sweep lacks. A spike that a reference mass
    shares may be real, so it is kept. Where gas comes in peaks, so may any spike, and a zero may be
    the valley after it, so only a dropout is corrupt.
    """
    constants, masses = channels[0].constants, np.array([each.mass for each in channels])
    sweeps = max(each.sweep[-1] for each in channels) + 1
    zeros, spikes, moves = np.zeros((3, len(channels), sweeps), dtype=bool)
    for number, channel in enumerate(channels):
        if (
            np.ptp(channel.root) > constants.significant_sigmas * constants.root_noise
            and not channel.is_incoherent
        ):
            zero = zeros[number, channel.sweep] = _false_zeros(channel)
            rest = channel.only(~zero)
            spikes[number, rest.sweep] = _spikes(rest) | _lone_overflows(rest)
            moves[number, rest.sweep] = (
                np.abs(rest.steps) > constants.significant_sigmas * rest.noise
            )

    moves[:, :-1] |= moves[:, 1:] & spikes[:, :-1]  # a spike of two ends with a step
    # A narrow GC peak or a change of pressure moves several masses; a garbled sweep moves most.
    moved, several = moves.sum(axis=0), constants.event_masses
    by_chance, garbled = np.minimum(moved, several).mean(), moved > len(channels) / 2
    event = (moved >= several * (1 + by_chance)) & ~garbled
    corrupt, suspect = [], []
    for number, channel in enumerate(channels):
        shared = moves[relatives(masses, number, constants)].any(axis=0) & ~garbled
        real = event & (shared | np.isnan(channel.mass))
        odd = (zeros[number] | spikes[number] & ~real)[channel.sweep]
        alone = (zeros[number] | ~shared)[channel.sweep]
        corrupt.append(odd & (_dropouts(channel) if channel.pulsed else alone))
        suspect.append(odd & ~corrupt[-1])
    return corrupt, suspect


def _dropouts(channel: Channel) -> Flags:
    """Marks the zeros whose two nearest other samples on each side all have the same level."""
    constants, found = channel.constants, channel.root == 0
    others = channel.root[~found]
    places = np.cumsum(~found)[found] + np.arange(4)[:, None]
    sides = np.pad(others, 2, constant_values=np.nan)[places]
    same_level = np.ptp(sides, axis=0) < constants.significant_sigmas * constants.root_noise
    found[found.copy()] = same_level
    return np.asarray(found)


def _false_zeros(channel: Channel) -> Flags:
    """Marks short runs of zeros with values far from zero on both sides."""
    constants, found = channel.constants, channel.root == 0
    zero, other = np.flatnonzero(found), np.flatnonzero(~found)
    place = np.searchsorted(other, zero)
    sides = other[np.clip([place - 1, place], 0, len(other) - 1)]
    change = channel.change(sides, zero)  # of opposite signs, if a Stage 2 root passes through 128
    far = (np.abs(change) > constants.signal_root) & (change[0] * change[1] > 0)
    # A Stage 2 zero may be a root of 128 or 256, but only if other wraps were left in.
    high = channel.root >= WRAP - LOWEST_ROOT
    if not (high[other[:-1]] & (channel.root[other[1:]] < LOWEST_ROOT)).any():
        far |= high[sides]
    # A run that reaches an end of the file has one side, and may be one zero long.
    length = np.append(other, len(found))[place] - np.append(-1, other)[place] - 1
    longest = np.where(sides[0] < sides[1], constants.longest_dropout_sweeps, 1)
    found[zero] = far.all(axis=0) & (length <= longest)
    return np.asarray(found)


def _lone_overflows(channel: Channel) -> Flags:
    """Marks a rare code 128-138 among codes just above: one flipped bit would lift them all."""
    constants, high = channel.constants, channel.root >= WRAP
    lone = high & ~channel.corrected
    for at in np.flatnonzero(lone):
        near = channel.root[max(at - constants.noise_sweeps, 0) : at + constants.noise_sweeps]
        beside = channel.root[max(at - 1, 0) : at + 2]
        lone[at] = (
            np.count_nonzero(near >= WRAP) <= 2
            and LOWEST_ROOT <= np.median(beside) < 2 * LOWEST_ROOT
        )
    return lone


def _spikes(channel: Channel) -> Flags:
    """Marks brief departures from the running median whose neighbours lie on a straight line.

    The neighbours of the top of a broad peak do not, so that is no spike.
    """
    constants, around = channel.constants, channel.around(channel.constants.neighbour_sweeps)
    limit = constants.significant_sigmas * channel.noise
    far: Flags = np.abs(channel.root[around.T] - channel.root).max(axis=0) > limit
    near = around[far]
    # Roots lie on a circle, so the median is the sample nearest to all the others.
    apart = np.abs(channel.change(near[:, :, None], near[:, None, :]))
    from_median = apart[np.arange(len(near)), apart.sum(axis=2).argmin(axis=1)]
    usual = np.median(from_median, axis=1)
    far[far.copy()] = from_median[:, constants.neighbour_sweeps] > limit[far] + usual
    run = np.cumsum(~far)
    # Two in a row on a faint background may be a peak; on a strong signal they are not.
    strong = (channel.root >= LOWEST_ROOT)[around.T].mean(axis=0) > 0.5
    spikes: Flags = far & (np.bincount(run, far)[run] <= 1 + strong)
    # Two faults would not agree with each other, so two samples that do are a real change.
    agrees = far & np.roll(far, 1) & (np.abs(channel.steps) < limit)
    spikes &= ~(agrees | np.roll(agrees, -1))
    for at in np.flatnonzero(spikes):
        rest = np.unique(around[at][~far[around[at]]])
        before = np.count_nonzero(rest < at)  # one neighbour is enough on the side of a valve
        sides = rest, rest[: before + 1], rest[max(before - 1, 0) :]
        lines = (
            _lie_on_a_line(channel, side, limit[at] / 2)
            and not _lie_on_a_line(channel, np.union1d(side, at), limit[at])
            for side in sides
        )
        spikes[at] = 0 < before < len(rest) and any(lines)
    return spikes


def _lie_on_a_line(channel: Channel, samples: Integers, tolerance: float) -> bool:
    """Whether there are enough `samples`, and none is further than `tolerance` from their line."""
    if len(samples) <= channel.constants.neighbour_sweeps:
        return False
    path = np.cumsum(np.append(0, channel.change(samples[:-1], samples[1:])))
    place, path = samples - samples.mean(), path - path.mean()
    return bool(np.abs(path - place * (place @ path) / (place @ place)).max() < tolerance)
