"""Arranges a file's samples as channels through time, and corrects one after another."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.gcms.channel import Channel, relatives
from ionlake.transforms.gcms.corrupt import corrupt_samples
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Readings
from ionlake.transforms.gcms.evidence import nitrogen_root
from ionlake.transforms.gcms.pulses import FAINT_ROOT, restricted
from ionlake.transforms.gcms.saturation import dead_time_gain
from ionlake.transforms.gcms.unwrap import Unwrapped, unwrap


def correct_samples(samples: pl.DataFrame, readings: Readings, constants: GcmsConstants) -> Floats:
    """Returns the overflows to add, their confidence, the dead-time gain and 1 where saturated.

    These are four rows with a value for each sample, which is NaN if it is invalid or corrupt.
    """
    results = np.full((4, samples.height), np.nan)
    root, time = np.sqrt(readings.counts), samples["time"].dt.epoch("us").to_numpy() / 1e6
    for series in _series(samples.with_row_index("row")):
        channels = []
        columns = series.select("mass", "place", "row", "ion_source")
        for mass, sweep, row, ion_source in zip(*columns, strict=True):
            at = row.to_numpy().astype(np.intp)
            arrays = at, sweep.to_numpy().astype(np.intp), time[at], root[at], readings.may_wrap[at]
            channels.append(Channel(mass, *arrays, constants, ion_source > 1))
        corrupt, suspect = corrupt_samples(channels)
        sound = [each.only(~bad) for each, bad in zip(channels, corrupt, strict=True)]
        _correct(sound, samples["stage"][0], results)
        for channel, kept in zip(channels, suspect, strict=True):
            results[1, channel.row[kept]] = 0
    return results


def _series(samples: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yields each series of sweeps with one first mass and electron energy, a row per channel.

    Where mass ranges take turns, as in fractional sweeps, the totals are a series of their own.
    """
    samples = samples.with_columns(
        start=pl.col("mass").min().over("sweep"), energy=pl.col("energy").max().over("sweep")
    )
    most_share_it = pl.len().over("start") > pl.len() / 2
    keyed = samples.with_columns(start=pl.when(most_share_it | (pl.col("slot") > 0)).then("start"))
    for series in keyed.drop_nulls(["value", "time"]).partition_by("start", "energy"):
        order = np.lexsort((series["sweep"].to_numpy(), series["time"].to_numpy().view(np.int64)))
        placed = series[order].with_columns(place=pl.col("sweep").rle_id())
        mass = pl.col("mass").first().fill_null(np.nan)
        yield placed.group_by("slot").agg("place", "row", mass, pl.first("ion_source")).sort("slot")


def _correct(channels: list[Channel], stage: int, results: Floats) -> None:
    """Fills in `results`: each mass alone, then twice with its references, and the totals last."""
    constants, masses = channels[0].constants, np.array([each.mass for each in channels])
    every, is_mass = np.arange(max(each.sweep[-1] for each in channels) + 1), np.isfinite(masses)
    roots = np.array([np.interp(every, each.sweep, each.root) for each in channels])
    trust = np.ones_like(roots)
    solved_with: dict[int, Floats] = {}
    by_continuity: dict[int, Unwrapped] = {}

    def solve(
        number: int, references: Floats, sure: Floats, may_overflow: bool = True, wary: bool = False
    ) -> None:
        channel = channels[number]
        references, doubted = references[:, channel.sweep], sure < constants.certain_above
        used = (references > constants.signal_root).any(axis=1)
        references = references[used].T
        unsure = doubted[used][:, channel.sweep].T & wary
        given = np.where(unsure, -references - 1, references)  # equal only if both are
        if number in solved_with and np.array_equal(given, solved_with[number]):
            return
        solved_with[number] = given
        hint = nitrogen_root(channel.mass, masses, roots, constants)[channel.sweep]
        found = (
            unwrap(channel, references, unsure, hint)
            if may_overflow
            else Unwrapped.as_read(channel)
        )
        if channel.pulsed and may_overflow:
            if number not in by_continuity:
                by_continuity[number] = unwrap(channel, references[:, :0], unsure[:, :0], hint)
            found = restricted(channel, found, by_continuity[number], stage)
        gain, saturated = dead_time_gain(channel, found, references)
        results[:, channel.row] = found.added, found.confidence, gain, saturated
        best = (channel.root + WRAP * found.added) * np.sqrt(np.nan_to_num(gain, nan=np.exp(1)))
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
        if other := _without_like_masses(channel, roots[number], roots[rows]):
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


def _without_like_masses(channel: Channel, own: Floats, references: Floats) -> Unwrapped | None:
    """Finds the overflows again without the references of like size; None if there are none.

    Those would agree with the channel just as well if all were out by one overflow.
    """
    constants, own, references = channel.constants, own[channel.sweep], references[:, channel.sweep]
    references = references[(references > constants.signal_root).any(axis=1)].T
    apart = np.abs(np.log((references + 1) / (own[:, None] + 1)))
    peers = (apart < np.log(constants.like_size_ratio)) & (references >= LOWEST_ROOT)
    return unwrap(channel, references, peers, np.full(len(own), np.nan)) if peers.any() else None


def _may_overflow(channel: Channel) -> bool:
    """False for a channel of background counts, whose only squares are such as 0, 1 and 4."""
    top, square = channel.root.max(), channel.root[channel.may_wrap].max(initial=0)
    only_squares = channel.may_wrap.all() and top > channel.constants.background_root
    return bool(only_squares or top >= LOWEST_ROOT or (channel.pulsed and square >= FAINT_ROOT))
