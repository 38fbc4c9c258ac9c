"""Arranges a file's samples as series of like sweeps, channel by time, for unwrapping."""

import numpy as np
import polars as pl

from ionlake.calibration.gcms import GcmsConstants
from ionlake.transforms.gcms.counter import Flags, Floats, Readings
from ionlake.transforms.gcms.unwrap import unwrap


def unwrap_samples(
    samples: pl.DataFrame, readings: Readings, constants: GcmsConstants
) -> tuple[Floats, Floats]:
    """Overflows to add to each row of `samples`, and the confidence in that; in any row order.

    Sweeps that start at one mass form a series: in them, one slot always holds the same mass.
    """
    added, confidence = np.zeros(samples.height), np.ones(samples.height)
    if not np.isfinite(readings.counts).any():
        return added, confidence
    sweeps = (
        samples.drop_nulls("time")
        .group_by("sweep")
        .agg(pl.col("time").first().dt.epoch("us"), start=pl.col("mass").min())
        .sort("time", "sweep")
        # The totals of a sweep without masses join the series of a neighbour.
        .with_columns(pl.col("start").forward_fill().backward_fill().fill_null(0))
    )
    sweep, mass = samples["sweep"].to_numpy(), samples["mass"].to_numpy()
    slot = samples["slot"].to_numpy()
    slot = slot - slot.min()
    valid = np.isfinite(readings.counts)
    for series, wanted in _series(sweeps, is_total=(samples["slot"] < 0).to_numpy()):
        place = np.full(sweep.max() + 1, -1)
        place[series["sweep"].to_numpy()] = np.arange(series.height)
        rows = np.flatnonzero(valid & wanted & (place[sweep] >= 0))
        if not len(rows):
            continue
        used = np.bincount(slot[rows]) > 0
        cell = (np.cumsum(used) - 1)[slot[rows]], place[sweep[rows]]
        shape = int(used.sum()), series.height
        counts, may_wrap = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        masses = np.full(shape[0], np.nan)
        counts[cell], may_wrap[cell] = readings.counts[rows], readings.may_wrap[rows]
        masses[cell[0]] = mass[rows]
        seconds = (series["time"] - series["time"][0]).to_numpy() / 1e6
        found = unwrap(Readings(counts, may_wrap), masses, seconds, constants)
        added[rows], confidence[rows] = found.added[cell], found.confidence[cell]
    return added, confidence


def _series(sweeps: pl.DataFrame, is_total: Flags) -> list[tuple[pl.DataFrame, Flags]]:
    """Each series, and which samples take part in it.

    Where mass ranges take turns, as in fractional sweeps, totals keep their continuity instead.
    """
    by_start = sweeps.partition_by("start")
    if 2 * max(each.height for each in by_start) > sweeps.height:
        return [(each, np.ones_like(is_total)) for each in by_start]
    return [*((each, ~is_total) for each in by_start), (sweeps, is_total)]
