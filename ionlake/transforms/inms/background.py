"""The detector's background, and the chance that a count belongs to it.

The background does not depend on mass or mode, so it is the floor that the quiet channels of a
time window share. All thresholds here are our own choice; docs/methods.md gives the reasoning.
"""

import numpy as np
from numpy.typing import NDArray

from ionlake.calibration.inms import InmsConstants
from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms.counters import Mask
from ionlake.transforms.inms.scans import Times

Channels = NDArray[np.int16]

_LOUD = 4.5  # log-likelihood ratio at which a channel leaves the floor; 3 sigma
_MIN_QUIET_CHANNELS = 4
_EMPTY_MASSES = (5, 11)  # Da; no ion or neutral of the Saturn system lies here
_NEAR, _FAR = 7, 30  # samples of a channel on each side that judge a row
_SIGNAL_ODDS = 3.5  # log-likelihood ratio at which signal and no signal are equally likely
_BURST_ODDS = 7.0  # the same for a row on its own, of which there are many more
_MASS_CHANNELS = 128


def channels(mass: Floats, mode: NDArray[np.int16]) -> Channels:
    unit_mass = np.clip(np.nan_to_num(mass) + 0.5, 0, _MASS_CHANNELS - 1).astype(np.int16)
    return unit_mass + _MASS_CHANNELS * mode


def _surprise(counts: Floats, expected: Floats) -> Floats:
    """Poisson log-likelihood ratio of an excess; 0 where there is none."""
    expected = np.maximum(expected, 1e-9)
    counts = np.maximum(counts, expected)
    return counts * np.log(counts / expected) - (counts - expected)


def background_per_period(
    time_us: Times,
    channel: Channels,
    counts: Floats,
    periods: Floats,
    in_atmosphere: Mask,
    c: InmsConstants,
) -> Floats | None:
    """None if no window has enough quiet channels. Rows to ignore have zero counts and periods."""
    seconds = (time_us - time_us[0]) / 1e6
    slot = (seconds / c.background_window_s).astype(np.int64)
    window = np.cumsum(np.diff(slot, prepend=0) != 0)  # numbered without gaps
    shape = (window[-1] + 1, int(channel.max()) + 1)
    cell = window * shape[1] + channel
    counted = np.bincount(cell, counts, shape[0] * shape[1]).reshape(shape)
    exposure = np.bincount(cell, periods, shape[0] * shape[1]).reshape(shape)
    floor, quiet = _floors(counted, exposure)
    known = quiet.sum(axis=1) >= _MIN_QUIET_CHANNELS
    if not known.any():
        return None
    centre = np.bincount(window, seconds) / np.bincount(window)
    # Where most masses carry signal, the floor is only an upper limit.
    busy = (2 * quiet.sum(axis=1) < (exposure > 0).sum(axis=1)) | (
        np.bincount(window, in_atmosphere) > 0
    )
    floor = np.where(busy, _lowered_to_empty_masses(floor, counted, exposure), floor)
    if (calm := known & ~busy).any():
        from_calm = np.interp(centre, centre[calm], floor[calm])
        floor = np.where(known, np.minimum(floor, from_calm), from_calm)
        known[:] = True
    return np.asarray(np.interp(seconds, centre[known], floor[known]))


def _floors(counted: Floats, exposure: Floats) -> tuple[Floats, Mask]:
    """For each window, the pooled rate of the channels that do not stand out above it."""
    quiet = exposure > 0
    while True:
        floor = (counted * quiet).sum(axis=1) / np.maximum((exposure * quiet).sum(axis=1), 1)
        loud = quiet & (_surprise(counted, floor[:, None] * exposure) > _LOUD)
        if not loud.any():
            return floor, quiet
        quiet &= ~loud


def _lowered_to_empty_masses(floor: Floats, counted: Floats, exposure: Floats) -> Floats:
    """Weak signal in every other channel can pass for a floor; the empty masses show it."""
    mass = np.arange(counted.shape[1]) % _MASS_CHANNELS
    empty = (mass >= _EMPTY_MASSES[0]) & (mass <= _EMPTY_MASSES[1])
    counts, periods = counted[:, empty].sum(axis=1), exposure[:, empty].sum(axis=1)
    clearly_lower = counts + 2 * np.sqrt(floor * periods) < floor * periods
    return np.where(clearly_lower, (counts + 0.5) / np.maximum(periods, 1), floor)


def noise_probability(channel: Channels, counts: Floats, noise: Floats, alone: Mask) -> Floats:
    """Background over the whole rate, the latter estimated without the count in question.

    Leaving it out keeps a lone background count from being its own evidence of signal. Rows marked
    `alone` neither judge their neighbours nor are judged by them.
    """
    order = np.argsort(channel, kind="stable")
    sizes = np.bincount(channel)
    ends = np.cumsum(sizes)
    first, end = np.repeat(ends - sizes, sizes), np.repeat(ends, sizes)
    own, own_noise, shares = counts[order], noise[order], ~alone[order]
    left_out = np.minimum(own, 1)
    total = np.concatenate([[0], np.cumsum(own * shares)])
    total_noise = np.concatenate([[0], np.cumsum(own_noise * shares)])
    position = np.arange(len(order))

    def around(reach: int) -> tuple[Floats, Floats, Floats]:
        low, high = np.maximum(position - reach, first), np.minimum(position + reach + 1, end)
        seen = total[high] - total[low] - left_out
        expected = np.maximum(total_noise[high] - total_noise[low], 1e-9)
        return np.maximum(seen - expected, 0), expected, _belief(seen, expected, _SIGNAL_ODDS)

    excess, expected, belief = around(_NEAR)
    far_excess, far_expected, far_belief = around(_FAR)
    # The wide view vouches for a weak, steady signal, but lends it at most one count.
    faint = far_belief * np.minimum(far_excess * expected / far_expected, 1)
    signal = np.maximum(np.maximum(belief, far_belief) * excess, faint) / expected * own_noise
    signal = np.minimum(signal * shares, own + 3 * np.sqrt(own) + 3)
    others = own - left_out
    burst = _belief(others, own_noise, _BURST_ODDS) * np.maximum(others - own_noise, 0)
    probability = np.empty(len(order))
    probability[order] = own_noise / np.maximum(own_noise + np.maximum(signal, burst), 1e-30)
    return probability


def _belief(counts: Floats, expected: Floats, odds: float) -> Floats:
    against: Floats = np.exp(odds - np.minimum(_surprise(counts, expected), 50))
    return 1 / (1 + against)
