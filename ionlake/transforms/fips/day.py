"""One event file set against the rate counters of its scans."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

COUNTERS = ("start_rate", "stop_rate", "valid_evt_rate", "proton_rate")
SCAN_COLUMNS = ("time", "met", "fips_scantype", *COUNTERS)

_MET_TOLERANCE_S = 3  # under half of the shortest scan, 8 s
_CLOCK_SLACK = timedelta(minutes=10)  # between the labels of an event file and a rate file
_EVENTS_MISSED_IN_A_GAP = 20
_COUNTER_PRECISION = 1 / 32  # counters are sent with a 5-bit mantissa


@dataclass(frozen=True)
class Day:
    """Counters and `exposure` have a row per scan and a column per step."""

    events: pl.DataFrame  # good heavy-ion events with a scan and a time of flight
    protons: pl.DataFrame  # proton events
    scans: pl.DataFrame  # date, fips_scantype, active
    start: Floats
    stop: Floats
    valid: Floats
    proton: Floats
    exposure: Floats  # share of the cell's heavy-ion events that the file holds


def with_activity(scans: pl.DataFrame, constants: FipsConstants) -> pl.DataFrame:
    """Scans in time order, marked active or quiet as in section IV B of the paper."""
    hot = pl.col("proton_rate").list.max() > constants.active_protons
    short_lull = (pl.len().over("run") < constants.quiet_scans) & pl.col("hot").any()
    return (
        scans.unique(["time", "met"], keep="first", maintain_order=True)
        .sort("time", "met")
        .with_columns(hot=hot, run=hot.rle_id())
        .with_columns(active=pl.col("hot") | short_lull, date=pl.col("time").dt.date())
    )


def with_scans(events: pl.DataFrame, scans: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The events with their `scan` and `active`, null without rates, and the scans that they span.

    They are matched by the spacecraft clock, as two labels can disagree on UTC by a second.
    """
    first, last = events.select(pl.min("time").alias("first"), pl.max("time")).row(0)
    near = scans.filter(pl.col("time").is_between(first - _CLOCK_SLACK, last + _CLOCK_SLACK))
    nearest = (
        events.select(pl.col("met").unique().sort())
        .join_asof(
            near.select("met", "active").with_row_index("scan").sort("met", "scan"),
            on="met",
            strategy="nearest",
            tolerance=_MET_TOLERANCE_S,
        )
        .drop_nulls()
    )
    numbers = nearest["scan"].to_numpy()
    lowest, end = (int(numbers.min()), int(numbers.max()) + 1) if len(numbers) else (0, 0)
    nearest = nearest.with_columns(pl.col("scan").cast(pl.Int64) - lowest)
    return events.join(nearest, on="met", how="left", maintain_order="left"), near[lowest:end]


def assemble_day(events: pl.DataFrame, scans: pl.DataFrame, constants: FipsConstants) -> Day:
    """From the results of `with_scans`."""
    reason = pl.col("unscored_reason")
    matched = events.filter(pl.col("scan").is_not_null() & pl.col("step_num").is_between(0, 63))
    sent = matched.filter(reason.ne_missing("proton"))
    usable = sent.filter(reason.is_null() & pl.col("tof_ns").is_not_null())
    start, stop, valid, proton = (
        scans[name].explode().to_numpy().reshape(-1, STEPS).astype(np.float64) for name in COUNTERS
    )
    sent_counts, usable_counts = (count_cells(each, len(scans)) for each in (sent, usable))
    exposure = _sampled_share(sent_counts, valid, proton, constants)
    exposure[~_covered(sent_counts.sum(1), usable_counts.sum(1), (valid - proton).sum(1))] = 0
    return Day(
        usable,
        matched.filter(reason == "proton"),
        scans.select("date", "fips_scantype", "active"),
        start,
        stop,
        valid,
        proton,
        exposure,
    )


def count_cells(events: pl.DataFrame, scans: int) -> Ints:
    cell = events["scan"].to_numpy() * STEPS + events["step_num"].to_numpy()
    return np.bincount(cell, minlength=scans * STEPS).reshape(scans, STEPS)


def _sampled_share(sent: Ints, valid: Floats, proton: Floats, constants: FipsConstants) -> Floats:
    """Telemetry holds only a sample of a busy step (specification 5.2.2.2); counters hold all."""
    per_scan = sent.sum(axis=1, keepdims=True)
    full = (sent == constants.step_buffer) & (sent.max() == constants.step_buffer)
    if per_scan.max() in constants.scan_quotas:
        # Steps are read out in turn, so only the fullest have events left over.
        full |= (per_scan == per_scan.max()) & (sent >= sent.max(axis=1, keepdims=True) - 1)
    heavy = valid - proton
    cut = full & (heavy - sent > _COUNTER_PRECISION * proton)
    return np.where(cut, sent / np.maximum(heavy, 1), 1.0)


def _covered(sent: Ints, usable: Ints, counted: Floats) -> Flags:
    """False for scans with bad rows only, and for gaps: runs where only the counters saw events."""
    counted = np.maximum(counted, 0)
    empty = usable == 0
    run = np.cumsum(~empty)
    yield_ = min(usable.sum() / max(counted.sum(), 1), 1)
    missed = yield_ * np.bincount(run, counted * empty)
    return np.asarray(~empty | ((sent == 0) & (missed[run] < _EVENTS_MISSED_IN_A_GAP)))
