"""Scores FIPS results against what the simulator knows. Shared with benchmarks/noise.py."""

import polars as pl

import ionlake
from ionlake.simulate import fips as simulate


def ingested(days, folder, settings=""):
    """A lake of the days' calibrated files and rates: the fit sees nothing else."""
    for day in days:
        simulate.write_scans(day, folder / "archive")
        simulate.write_calibrated_events(day, folder / "archive")
    lake = lake_with(folder / "lake", settings)
    lake.ingest([folder / "archive"])
    return lake


def lake_with(folder, settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "calibration.toml").write_text(f"[fips]\n{settings}\n")
    return ionlake.open(folder)


def with_truth(lake, days):
    """The scored events, with their `source` and whether that is `noise`."""
    truth = pl.concat(day.events.select("met", "event", "source") for day in days)
    return (
        lake.sql("from fips_events where p_noise is not null")
        .pl()
        .join(truth, on=["met", "event"])
        .with_columns(noise=pl.col("source").is_in(simulate.NOISE_SOURCES))
    )


def tenths(events):
    """For each tenth of `p_noise`: events, their mean probability and their true noise share."""
    return (
        events.group_by(tenth=(pl.col("p_noise") * 10).floor().clip(0, 9))
        .agg(events=pl.len(), p_noise=pl.mean("p_noise"), noise=pl.mean("noise"))
        .with_columns(miss=(pl.col("p_noise") - pl.col("noise")).abs())
        .sort("tenth")
    )


def clear_totals(lake, events, keys):
    """Recovered and true totals by `keys`, where S/sqrt(N) is above 10."""
    summary = (
        lake.sql("from fips_summary")
        .pl()
        .group_by(keys)
        .agg(pl.sum("signal", "measured", "recovered"))
        .filter(pl.col("signal") > 10 * pl.col("measured").sqrt())
    )
    real = events.group_by(keys).agg(real=(~pl.col("noise")).sum().cast(pl.Int64))
    return summary.join(real, on=keys).with_columns(
        error=(pl.col("recovered") / pl.col("real") - 1).abs()
    )


def misidentified(events):
    """Event by event, which is stricter than the paper's count by bins."""
    return (events["is_noise"] != events["noise"]).mean()
