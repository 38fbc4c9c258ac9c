"""The detector's background, and the chance that a count belongs to it.

The background does not depend on mass or mode, so it is the floor that the quiet channels of a
time window share. All thresholds here are our own choice; docs/inms.md gives the reasoning.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionlake.calibration.inms import InmsConstants
from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms.counters import Mask
from ionlake.transforms.inms.scans import Times

Channels = NDArray[np.int16]
Singles = NDArray[np.float32]

_LOUD = 4.5  # log-likelihood ratio at which a channel leaves the floor; 3 sigma
_MIN_QUIET_CHANNELS = 4
_EMPTY_MASSES = (5, 11)  # Da; no ion or neutral of the Saturn system lies here
_NEAR, _FAR = 7, 30  # samples of a channel on each side that judge a row
_SIGNAL_ODDS = 3.5  # log-likelihood ratio at which signal and no signal are equally likely
_BURST_ODDS = 7.0  # the same for a row on its own, of which there are many more
_MASS_CHANNELS = 128
_ROWS_PER_STEP = 17  # a quarter of a mass table
_NEARLY_NONE = 1e-9  # counts; stands in for zero under a division


def channels(mass: Floats, mode: NDArray[np.int16]) -> Channels:
    unit_mass = np.fmin(np.fmax(mass + 0.5, 0), _MASS_CHANNELS - 1).astype(np.int16)
    return unit_mass + _MASS_CHANNELS * mode


def _surprise(counts: NDArray[Any], expected: NDArray[Any]) -> NDArray[Any]:
    """Poisson log-likelihood ratio of an excess; 0 where there is none."""
    expected = np.maximum(expected, _NEARLY_NONE)
    counts = np.maximum(counts, expected)
    surprise: NDArray[Any] = counts * np.log(counts / expected) - (counts - expected)
    return surprise


def background_per_period(
    time_us: Times,
    channel: Channels,
    counts: Floats,
    periods: Floats,
    in_atmosphere: Mask,
    c: InmsConstants,
) -> Floats | None:
    """None if no quiet time or empty mass shows it. Rows to ignore have 0 counts and periods."""
    seconds = (time_us - time_us[0]) / 1e6
    slot = (seconds * (1 / c.background_window_s)).astype(np.int64)
    starts = np.flatnonzero(np.concatenate([[True], slot[1:] != slot[:-1]]))
    sizes = np.diff(starts, append=len(slot))
    shape = (len(starts), int(channel.max()) + 1)
    cell = np.repeat(np.arange(len(starts)) * shape[1], sizes) + channel
    counted, exposure = (
        np.bincount(cell, values, shape[0] * shape[1]).reshape(shape).astype(np.float64)
        for values in (counts, periods)
    )
    floor, quiet = _floors(counted, exposure)
    known = quiet.sum(axis=1) >= _MIN_QUIET_CHANNELS
    centre = np.add.reduceat(seconds, starts) / sizes
    # Where most masses carry signal, the floor is only an upper limit.
    busy = 2 * quiet.sum(axis=1) < (exposure > 0).sum(axis=1)
    busy |= np.logical_or.reduceat(in_atmosphere, starts)
    mass = np.arange(shape[1]) % _MASS_CHANNELS
    empty = (mass >= _EMPTY_MASSES[0]) & (mass <= _EMPTY_MASSES[1])
    stray, watched = counted[:, empty].sum(axis=1), exposure[:, empty].sum(axis=1)
    # Weak signal in every other channel can pass for a floor; the empty masses show it.
    too_high = busy & (stray + 2 * np.sqrt(floor * watched) < floor * watched)
    floor = np.where(too_high, (stray + 0.5) / np.maximum(watched, 1), floor)
    if (calm := known & ~busy).any():
        from_calm = np.interp(centre, centre[calm], floor[calm])
        floor = np.where(known, np.minimum(floor, from_calm), from_calm)
        known[:] = True
    else:
        known &= watched > 0
    if not known.any():
        return None
    # In steps, which Parquet stores for nothing and which are far finer than its error.
    moments = seconds[::_ROWS_PER_STEP]
    return np.repeat(np.interp(moments, centre[known], floor[known]), _ROWS_PER_STEP)[
        : len(seconds)
    ]


def _floors(counted: Floats, exposure: Floats) -> tuple[Floats, Mask]:
    """For each window, the pooled rate of the channels that do not stand out above it."""
    quiet = exposure > 0
    while True:
        floor = (counted * quiet).sum(axis=1) / np.maximum((exposure * quiet).sum(axis=1), 1)
        loud = quiet & (_surprise(counted, floor[:, None] * exposure) > _LOUD)
        if not loud.any():
            return floor, quiet
        quiet &= ~loud


def noise_probability(channel: Channels, counts: Floats, noise: Floats, alone: Mask) -> Singles:
    """Background over the whole rate, the latter estimated without the count in question.

    Leaving it out keeps a lone background count from being its own evidence of signal. Rows marked
    `alone` neither judge their neighbours nor are judged by them.
    """
    place, length = _channel_after_channel(channel)

    def laid_out(values: NDArray[Any]) -> Singles:
        row = np.zeros(length, np.float32)  # seven digits are plenty, at half the time
        row[place] = values
        return row

    own, own_noise, shares = laid_out(counts), laid_out(noise), laid_out(~alone)
    left_out = np.minimum(own, 1)
    total = np.cumsum(own * shares, dtype=np.float64)
    total_noise = np.cumsum(own_noise * shares, dtype=np.float64)

    def around(reach: int) -> tuple[Singles, Singles, Singles]:
        seen = _window_sums(total, reach) - left_out
        expected = np.maximum(_window_sums(total_noise, reach), _NEARLY_NONE)
        return np.maximum(seen - expected, 0), expected, _belief(seen, expected, _SIGNAL_ODDS)

    excess, expected, belief = around(_NEAR)
    far_excess, far_expected, far_belief = around(_FAR)
    # The wide view vouches for a weak, steady signal, but lends it at most one count.
    faint = far_belief * np.minimum(far_excess * expected / far_expected, 1)
    signal = np.maximum(np.maximum(belief, far_belief) * excess, faint) / expected * own_noise
    signal = np.minimum(signal * shares, own + 3 * np.sqrt(own) + 3)
    others = own - left_out
    burst = _belief(others, own_noise, _BURST_ODDS) * np.maximum(others - own_noise, 0)
    whole = np.maximum(own_noise + np.maximum(signal, burst), _NEARLY_NONE)
    probability: Singles = (own_noise / whole)[place]
    return probability


def _channel_after_channel(channel: Channels) -> tuple[NDArray[np.intp], int]:
    """A place for each row in a line of channels, with blanks that no window reaches across."""
    order = np.argsort(channel, kind="stable")
    sizes = np.bincount(channel)
    blanks = (_FAR + 1) * np.cumsum(sizes > 0)
    place = np.empty(len(channel), np.intp)
    place[order] = np.arange(len(channel)) + np.repeat(blanks, sizes)
    return place, len(channel) + int(blanks[-1]) + _FAR


def _window_sums(running_total: Floats, reach: int) -> Singles:
    sums: Singles = np.zeros(len(running_total), np.float32)
    width = 2 * reach + 1
    sums[reach + 1 : -reach] = running_total[width:] - running_total[:-width]
    return sums


def _belief(counts: Singles, expected: Singles, odds: float) -> Singles:
    against: Singles = np.exp(odds - np.minimum(_surprise(counts, expected), 50))
    belief: Singles = np.reciprocal(against + 1)
    return belief
