"""Scores FIPS results against what the simulator knows. Shared with benchmarks/noise.py."""

from datetime import date

import numpy as np
import polars as pl
from scipy.stats import norm

import ionlake
from ionlake.simulate import fips as simulate
from ionlake.simulate.fips.plasma import MASSES

WINDOWS = {
    "He2+": (1.7, 2.3),
    "He+": (3.4, 4.6),
    "O group": (14, 20),
    "Na group": (21, 30),
    "Ca+": (35, 45),
}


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


def rate_pulls(lake, day, scenario, minutes):
    """The rows of `fips_rates` with `true_hz`, the mean rate that went into the scored scans."""
    scored = lake.sql("select time from fips_scan_counts where ions is not null").pl()["time"]
    seconds = pl.when(fips_scantype=0).then(scenario.accumulation_s[0])
    seconds = seconds.otherwise(scenario.accumulation_s[1])
    true = []
    for species, window in WINDOWS.items():
        # A window loses the wings of its own ion, and gains those of its neighbours.
        inside = sum(
            pl.col(ion)
            * np.diff(norm.cdf(np.log(window), np.log(mass), scenario.mass_resolution))[0]
            for ion, mass in MASSES.items()
        )
        true.append(
            day.expected.filter(pl.col("time").is_in(scored.implode()))
            .group_by(pl.col("time").dt.truncate(f"{minutes}m"), scan_type="fips_scantype")
            .agg(true_hz=(inside / seconds).mean(), species=pl.lit(species))
        )
    rates = lake.sql(f"from fips_rates(minutes := {minutes}) where good").pl()
    return rates.join(
        pl.concat(true).cast({"scan_type": pl.Int8}), on=["time", "scan_type", "species"]
    ).with_columns(pull=(pl.col("rate_hz") - pl.col("true_hz")) / pl.col("rate_err_hz"))


def flown(scenario, folder, seed=0):
    """A simulated day, and a lake of its events, its scans and its energy table."""
    day = simulate.simulate_day(scenario, date(2011, 4, 10), seed)
    simulate.write_energy_table(scenario, day.day, folder / "archive")
    return day, ingested([day], folder)


def misidentified(events):
    """Event by event, which is stricter than the paper's count by bins."""
    return (events["is_noise"] != events["noise"]).mean()
