"""One day's events, from every kind of packet, set against the rate counters of their scans."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import SCAN_TYPES, STEPS, FipsConstants
from ionlake.transforms.fips.counting import COUNTERS, counter, heavy_surge
from ionlake.transforms.fips.events import CHANNELS, NO_SCAN_TYPE, NOWHERE, species
from ionlake.transforms.fips.sampling import Sampling, sampling_of
from ionlake.transforms.noise.arrays import Floats, Ints

SCAN_COLUMNS = ("time", "met", "fips_scantype", *COUNTERS)


@dataclass(frozen=True)
class Day:
    """Counters have a row per scan and a column per step. One step of one scan is a `cell`."""

    events: pl.DataFrame  # good heavy-ion events with a scan and a time of flight
    scans: pl.DataFrame  # without counters, and with the `file` that reports each scan
    live: Floats  # a step's accumulation time over the scan's longest; 0 if idle or spoiled
    start: Floats
    stop: Floats
    valid: Floats
    proton: Floats
    sampling: Sampling


def with_activity(scans: pl.DataFrame, constants: FipsConstants) -> pl.DataFrame:
    """Each scan once, in time order, marked active or quiet as in section IV B of the paper."""
    hot = pl.col("proton_rate").list.max() > constants.active_protons
    short_lull = (pl.len().over("run") < constants.quiet_scans) & pl.col("hot").any()
    given = pl.col("fips_scantype")
    scan_type = pl.when(given.is_between(0, SCAN_TYPES - 1)).then(given).otherwise(NO_SCAN_TYPE)
    return (
        scans.sort("time", "met", maintain_order=True)
        .filter(pl.col("met").diff().ne_missing(0))
        .with_columns(scan_type, hot=hot, run=hot.rle_id())
        .with_columns(active=pl.col("hot") | short_lull, date=pl.col("time").dt.date())
    )


def merged(
    files: Sequence[pl.DataFrame], scans: pl.DataFrame, constants: FipsConstants
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The events of a day's files with `file`, `scan`, `cell` and `active`, and their scans.

    They are matched by the spacecraft clock, as two labels can disagree on UTC by a second.
    """
    events = pl.concat(each.with_columns(file=number) for number, each in enumerate(files))
    first, last = events.select(pl.min("time").alias("first"), pl.max("time")).row(0)
    slack = timedelta(seconds=constants.label_slack_s)
    near = scans.filter(pl.col("time").is_between(first - slack, last + slack))
    nearest = (
        events.select(pl.col("met").unique().sort())
        .join_asof(
            near.select("met", "active").with_row_index("scan").sort("met", "scan"),
            on="met",
            strategy="nearest",
            tolerance=constants.scan_match_s,
        )
        .drop_nulls()
    )
    numbers = nearest["scan"].to_numpy()
    lowest, end = (int(numbers.min()), int(numbers.max()) + 1) if len(numbers) else (0, 0)
    nearest = nearest.with_columns(pl.col("scan").cast(pl.Int64) - lowest)
    step = pl.col("step_num")
    events = events.join(nearest, on="met", how="left", maintain_order="left").with_columns(
        cell=pl.when(step.is_between(0, STEPS - 1)).then(pl.col("scan") * STEPS + step)
    )
    return _with_repeats(events) if len(files) > 1 else events, near[lowest:end]


def _with_repeats(events: pl.DataFrame) -> pl.DataFrame:
    """Marks as `repeated` each event that an earlier file holds too.

    Events are the same if scan, step, time of flight and position are, as far as all packets give
    them. Twins within one file are two events.
    """
    reason, channel = pl.col("unscored_reason"), pl.col("time_of_flight")
    place = ["scan", "step_num", "unscored_reason"]
    marks = events.select(
        *("file", "step_num", "pixel", reason.eq_missing("proton")),
        pl.coalesce("scan", -pl.col("met")),
        pl.when(channel < CHANNELS).then(channel),
    ).with_columns(
        pl.when(~pl.col(name).has_nulls().over(place)).then(name)
        for name in ("pixel", "time_of_flight")
    )
    marks = marks.with_columns(file=pl.int_range(pl.len()).over(marks.columns))  # which twin
    first = marks.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    return events.with_columns(pl.when(first).then(reason).otherwise(pl.lit("repeated")))


def assemble_day(events: pl.DataFrame, scans: pl.DataFrame, constants: FipsConstants) -> Day:
    """The counters as arrays, and how the events sample them, from the results of `merged`."""
    reason = pl.col("unscored_reason")
    sent = events.filter(
        pl.col("cell").is_not_null(), ~reason.is_in(["proton", "repeated"]).fill_null(False)
    )
    usable = sent.filter(reason.is_null(), pl.col("tof_ns").is_not_null())
    alphas = usable.filter(species(constants) == "He2+")
    start, stop, valid, proton = (counter(scans, name) for name in COUNTERS)

    def per_cell(rows: pl.DataFrame) -> Ints:
        return np.bincount(rows["cell"].to_numpy(), minlength=valid.size).reshape(valid.shape)

    mass, live = pl.col("mass_per_charge_da"), scans["live"].to_numpy()
    last = max(high for _, high in constants.species_windows.values()) * constants.track_margin
    found = [per_cell(usable.filter(mass > least)) for least in (0, last)]
    cells = np.array([start, valid - proton, *found])
    particles, types = scans["particles"].to_numpy().copy(), scans["fips_scantype"].to_numpy()
    for scan_type in np.unique(types[live.any(axis=1)]):
        own = (types == scan_type) & live.any(axis=1)
        particles[own] |= heavy_surge(cells[:, own][..., live[own].any(axis=0)], constants)

    # Each scan goes into the series of one file only, so that sums over files count it once.
    reporters = events.group_by("scan").agg(pl.min("file"))
    scans = scans.with_columns(scan=pl.int_range(pl.len()), particles=particles)
    scans = scans.join(reporters, on="scan", how="left", maintain_order="left")
    return Day(
        usable.with_columns(pl.col("pixel").fill_null(NOWHERE)),
        scans.drop(*COUNTERS, "live").with_columns(pl.col("file").forward_fill()),
        live * ~particles[:, None],
        *(start, stop, valid, proton),
        sampling_of(per_cell(sent), per_cell(usable), per_cell(alphas), valid, proton, constants),
    )
