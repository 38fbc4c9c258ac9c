"""The detector's background, and the chance that a count belongs to it.

The background does not depend on mass or mode, so it is the floor that the quiet channels of a
time window share. All thresholds here are our own choice.

`p_noise` is background / (background + signal). The signal comes from the 15 nearest samples of
the channel, less the count being judged, weighted by how unlikely they are without signal. A wider
view of 61 samples vouches for faint, steady signal, and a row far above the background vouches for
itself.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.definitions.physics import EMPTY_MASSES_DA
from ionlake.transforms.inms.floors import NEARLY_NONE, surprise, window_floors
from ionlake.transforms.inms.runs import Index, Mask, Times, clock_slots

Channels = NDArray[np.int16]
Singles = NDArray[np.float32]

_NEAR, _FAR = 7, 30  # samples of a channel on each side that judge a row
_SIGNAL_ODDS = 3.5  # log-likelihood ratio at which signal and no signal are equally likely
_BURST_ODDS = 7.0  # the same for a row on its own, of which there are many more
_MASS_CHANNELS = 128
_ROWS_PER_STEP = 17  # a quarter of a mass table


def channels(mass: Floats, mode: NDArray[np.int16]) -> Channels:
    """A number for each pair of unit mass and mode."""
    unit_mass = np.fmin(np.fmax(mass + 0.5, 0), _MASS_CHANNELS - 1).astype(np.int16)
    return unit_mass + _MASS_CHANNELS * mode


def background_per_period(
    time_us: Times,
    channel: Channels,
    counts: Floats,
    periods: Floats,
    in_atmosphere: Mask,
    c: InmsConstants,
    counts2: Floats | None = None,
) -> Floats | None:
    """The background counts per period at each row; None if no quiet time or empty mass shows it.

    Rows are in time order, and those to ignore have 0 counts and periods. `counts2` are the counts
    of counter 2, without which a rise in radiation within an atmosphere is not seen.
    """
    starts = _window_starts(time_us, periods, c.background_window_s)
    sizes = np.diff(starts, append=len(time_us))
    shape = (len(starts), int(channel.max()) + 1)
    cell = np.repeat(np.arange(len(starts)) * shape[1], sizes) + channel
    counted, counted2, exposure = (
        np.bincount(cell, values, shape[0] * shape[1]).reshape(shape).astype(np.float64)
        for values in (counts, 0 * counts if counts2 is None else counts2, periods)
    )
    mass = np.arange(shape[1]) % _MASS_CHANNELS
    empty = (mass >= EMPTY_MASSES_DA[0]) & (mass <= EMPTY_MASSES_DA[1])
    middle_us = (time_us[starts] + time_us[starts + sizes - 1]) / 2
    low = np.logical_or.reduceat(in_atmosphere, starts)
    place = middle_us / (1e6 * c.background_window_s)
    floor = window_floors(counted, counted2, exposure, empty, low, place)
    known = ~np.isnan(floor)
    if not known.any():
        return None
    # In steps, which Parquet stores for nothing and which are far finer than its error.
    steps = np.interp(time_us[::_ROWS_PER_STEP], middle_us[known], floor[known])
    return np.repeat(steps, _ROWS_PER_STEP)[: len(time_us)]


def _window_starts(time_us: Times, periods: Floats, window_s: float) -> Index:
    """The first row of each window. Windows follow the clock, so they are the same in any file.

    A sliver, with under half the periods of a window next to it, is joined to that window.
    """
    starts, slots = clock_slots(time_us, round(window_s * 1e6))
    exposure, touching = np.add.reduceat(periods, starts), np.diff(slots) == 1
    joins_earlier = touching & (2 * exposure[1:] < exposure[:-1])
    joins_later = touching & (2 * exposure[:-1] < exposure[1:])
    joins_later[1:] &= ~joins_earlier[:-1]
    return np.delete(starts, 1 + np.flatnonzero(joins_earlier | joins_later))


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
    total, total_noise = (own * shares).astype(np.float64), (own_noise * shares).astype(np.float64)
    total.cumsum(out=total)
    total_noise.cumsum(out=total_noise)

    def around(reach: int) -> tuple[Singles, Singles, Singles]:
        seen = _window_sums(total, reach) - left_out
        expected = np.maximum(_window_sums(total_noise, reach), NEARLY_NONE)
        return np.maximum(seen - expected, 0), expected, _belief(seen, expected, _SIGNAL_ODDS)

    excess, expected, belief = around(_NEAR)
    far_excess, far_expected, far_belief = around(_FAR)
    # The wide view vouches for a weak, steady signal, but lends it at most one count.
    faint = far_belief * np.minimum(far_excess * expected / far_expected, 1)
    signal = np.maximum(np.maximum(belief, far_belief) * excess, faint) / expected * own_noise
    signal = np.minimum(signal * shares, own + 3 * np.sqrt(own) + 3)
    # Only a row that stands above the signal found so far can gain by vouching for itself.
    high = np.flatnonzero(own - left_out - own_noise > signal)
    others, under = own[high] - left_out[high], own_noise[high]
    signal[high] = np.maximum(signal[high], _belief(others, under, _BURST_ODDS) * (others - under))
    whole = np.maximum(own_noise + signal, NEARLY_NONE)
    probability: Singles = (own_noise / whole)[place]
    return probability


def _channel_after_channel(channel: Channels) -> tuple[NDArray[np.intp], int]:
    """A place for each row in a line of channels, with blanks that no window reaches across."""
    sizes = np.bincount(channel)
    order = np.argsort(channel.astype(np.min_scalar_type(len(sizes))), kind="stable")  # bytewise
    blanks = (_FAR + 1) * np.cumsum(sizes > 0)
    place = np.empty(len(channel), np.intp)
    place[order] = np.arange(len(channel)) + np.repeat(blanks, sizes)
    return place, len(channel) + int(blanks[-1]) + _FAR


def _window_sums(running_total: Floats, reach: int) -> Singles:
    """The sum of the values within `reach` places of each, from their running total."""
    sums: Singles = np.zeros(len(running_total), np.float32)
    width = 2 * reach + 1
    sums[reach + 1 : -reach] = running_total[width:] - running_total[:-width]
    return sums


def _belief(counts: Singles, expected: Singles, odds: float) -> Singles:
    """The chance, from 0 to 1, that `counts` hold signal as well as the `expected` background."""
    against: Singles = np.exp(odds - np.minimum(surprise(counts, expected), 50))
    belief: Singles = np.reciprocal(against + 1)
    return belief
