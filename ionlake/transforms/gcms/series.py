"""Arranges a file's samples as channels through time, and corrects one after another."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.gcms.channel import Channel, relatives
from ionlake.transforms.gcms.corrupt import corrupt_samples
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Floats, Readings
from ionlake.transforms.gcms.evidence import nitrogen_root
from ionlake.transforms.gcms.saturation import dead_time_gain
from ionlake.transforms.gcms.unwrap import Unwrapped, unwrap


def correct_samples(samples: pl.DataFrame, readings: Readings, constants: GcmsConstants) -> Floats:
    """Four rows of a value per sample: overflows to add, the confidence in that, the gain for
    dead time, and 1 if saturated. All are NaN for an invalid or corrupt sample."""
    results = np.full((4, samples.height), np.nan)
    root, time = np.sqrt(readings.counts), samples["time"].dt.epoch("us").to_numpy() / 1e6
    for series in _series(samples.with_row_index("row")):
        channels = []
        for mass, sweep, row in zip(series["mass"], series["place"], series["row"], strict=True):
            at = row.to_numpy().astype(np.intp)
            arrays = at, sweep.to_numpy().astype(np.intp), time[at], root[at], readings.may_wrap[at]
            channels.append(Channel(mass, *arrays, constants))
        corrupt = corrupt_samples(channels)
        _correct([each.only(~bad) for each, bad in zip(channels, corrupt, strict=True)], results)
    return results


def _series(samples: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each series of sweeps that start at one mass, as a row per channel.

    Where mass ranges take turns, as in fractional sweeps, the totals are a series of their own.
    """
    samples = samples.with_columns(start=pl.col("mass").min().over("sweep"))
    most_share_it = pl.len().over("start") > pl.len() / 2
    keyed = samples.with_columns(start=pl.when(most_share_it | (pl.col("slot") > 0)).then("start"))
    for series in keyed.drop_nulls(["value", "time"]).drop("value", "stage").partition_by("start"):
        order = np.lexsort((series["sweep"].to_numpy(), series["time"].to_numpy().view(np.int64)))
        placed = series[order].with_columns(place=pl.col("sweep").rle_id())
        mass = pl.col("mass").first().fill_null(np.nan)
        yield placed.group_by("slot").agg("place", "row", mass).sort("slot")


def _correct(channels: list[Channel], results: Floats) -> None:
    """Fills in `results`: each mass alone, then twice with trackers, weak first; totals last."""
    constants, masses = channels[0].constants, np.array([each.mass for each in channels])
    every, is_mass = np.arange(max(each.sweep[-1] for each in channels) + 1), np.isfinite(masses)
    roots = np.array([np.interp(every, each.sweep, each.root) for each in channels])
    trust = np.ones_like(roots)
    solved_with: dict[int, Floats] = {}

    def solve(
        number: int, trackers: Floats, sure: Floats, may_overflow: bool = True, wary: bool = False
    ) -> None:
        channel = channels[number]
        trackers, doubted = trackers[:, channel.sweep], sure < constants.certain_above
        used = (trackers > constants.signal_root).any(axis=1)
        trackers = trackers[used].T
        doubted = doubted[used][:, channel.sweep].T
        unsure = doubted if wary else _doubtful_dips(channel, trackers, doubted)
        given = np.where(unsure, -trackers - 1, trackers)  # equal only if both are
        if number in solved_with and np.array_equal(given, solved_with[number]):
            return
        solved_with[number] = given
        hint = nitrogen_root(channel.mass, masses, roots, constants)[channel.sweep]
        found = (
            unwrap(channel, trackers, unsure, hint) if may_overflow else Unwrapped.as_read(channel)
        )
        gain, saturated = dead_time_gain(channel, found, trackers)
        results[:, channel.row] = found.added, found.confidence, gain, saturated
        best = (channel.root + WRAP * found.added) * np.sqrt(np.nan_to_num(gain, nan=np.e))
        roots[number] = np.interp(every, channel.sweep, best)
        trust[number, channel.sweep] = np.maximum(found.confidence, found.quiet)

    suspects = np.array([_may_overflow(each) for each in channels])
    for number in range(len(channels)):
        solve(number, roots[:0], trust[:0], suspects[number] & is_mass[number])
        if not is_mass[number]:
            del solved_with[number]
    # At first a doubtful mass is no evidence, or two wrong guesses would confirm each other.
    for wary in (True, False):
        for number in sorted(
            np.flatnonzero(suspects & is_mass).tolist(), key=lambda n: roots[n].max()
        ):
            rows = relatives(masses, number, constants)
            solve(number, roots[rows], trust[rows], wary=wary)
    for number in np.flatnonzero(suspects & is_mass).tolist():
        channel, rows = channels[number], relatives(masses, number, constants)
        added, confidence = results[:2, channel.row]
        if other := _without_peers(channel, roots[number], roots[rows]):
            agreement = np.where(other.added == added, other.confidence, 1 - other.confidence)
            results[1, channel.row] = np.minimum(confidence, agreement)
            shown = np.maximum(agreement, other.quiet)
            trust[number, channel.sweep] = np.minimum(trust[number, channel.sweep], shown)
    for number in np.flatnonzero(suspects & ~is_mass).tolist():
        solve(number, np.linalg.norm(roots[is_mass], axis=0)[None], np.ones_like(trust[:1]))
        # A total shares the doubt of the masses that it follows.
        total = channels[number].only(channels[number].may_wrap & ~channels[number].corrected)
        shared = trust[is_mass].min(axis=0, initial=1)[total.sweep]
        results[1, total.row] = np.minimum(results[1, total.row], shared)


def _without_peers(channel: Channel, own: Floats, trackers: Floats) -> Unwrapped | None:
    """The overflows as judged without the trackers of like size; None if there are none such.

    Those would agree with the channel just as well if all were out by one overflow.
    """
    constants, own, trackers = channel.constants, own[channel.sweep], trackers[:, channel.sweep]
    trackers = trackers[(trackers > constants.signal_root).any(axis=1)].T
    apart = np.abs(np.log((trackers + 1) / (own[:, None] + 1)))
    peers = (apart < np.log(constants.like_size_ratio)) & (trackers >= LOWEST_ROOT)
    return unwrap(channel, trackers, peers, np.full(len(own), np.nan)) if peers.any() else None


def _doubtful_dips(channel: Channel, trackers: Floats, doubted: Flags) -> Flags:
    """Marks the `doubted` roots that lie far below a neighbour on each side."""
    constants, dips = channel.constants, np.zeros_like(doubted)
    if doubted.any():
        at, tracker = np.nonzero(doubted & (np.ptp(trackers, axis=0) > constants.large_step))
        near = trackers[channel.around(constants.neighbour_sweeps)[at].T, tracker]
        rim = np.minimum(*(side.max(axis=0) for side in np.array_split(near, 2)))
        dips[at, tracker] = rim - trackers[at, tracker] > constants.large_step
    return dips


def _may_overflow(channel: Channel) -> bool:
    """False for a channel of background counts, whose only squares are such as 0, 1 and 4."""
    only_squares = channel.may_wrap.all() and channel.root.max() > channel.constants.background_root
    return bool(only_squares or channel.root.max() >= LOWEST_ROOT)
