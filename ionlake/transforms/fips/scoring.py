"""From the model to single events (paper IV B 1), and the counts of each series."""

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.expected import SOURCES, Band, bands_of
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.series import SeriesIndex, index_series, separate_band
from ionlake.transforms.noise.arrays import Flags, Floats, Ints


def score(
    day: Day, model: NoiseModel, file: int, constants: FipsConstants
) -> tuple[pl.DataFrame, dict[str, pl.DataFrame]]:
    """For one of the day's files: `p_noise` and `is_noise` of its events, and its counts."""
    cell, exposure = day.events["cell"].to_numpy(), model.incident.exposure.ravel()
    # No ion is this light: such events are the proton's own tail, or background.
    is_noise = day.events["mass_per_charge_da"].to_numpy() < constants.lightest_ion
    is_noise &= exposure[cell] > 0
    p_noise = np.where(is_noise, 1.0, np.nan)

    images = model.background.images[:, day.events["pixel"].to_numpy()]
    index = index_series(day.scans, exposure)
    reported = (exposure > 0) & np.repeat(day.scans["file"].to_numpy() == file, STEPS)
    series, by_scan, energies = [], [], model.axes.energy[model.incident.rows.ravel()]
    for number, band in enumerate(bands_of(day, model, constants)):
        p, removed = separate_band(band.measured, band.sources.sum(0), index, constants, number)
        cells = cell[band.events]
        at_pixel = (band.sources[:2, cells] * images[:, band.events]).sum(axis=0)
        p_noise[band.events], is_noise[band.events] = p[cells], noisiest(cells, at_pixel, removed)
        if band.species is not None:
            counts = _series_counts(band, removed, reported, index, day, energies)
            problem, name = _problem(band, day, constants), pl.lit(band.species)
            series.append(counts.with_columns(species=name, problem=problem))
            by_scan.append(_scan_counts(band, reported, day, problem).filter(file=file))
    events = day.events.select("file", "event", p_noise=p_noise, is_noise=is_noise)
    events = events.filter(pl.col("p_noise").is_not_nan(), file=file).drop("file")
    scans = pl.concat(by_scan).drop("file").sort("time", maintain_order=True)
    helium = pl.when(species="He+").then(constants.he_active_threshold)
    threshold = pl.when("active").then(helium.otherwise(constants.active_threshold))
    table = pl.concat(series).with_columns(threshold=threshold.otherwise(constants.quiet_threshold))
    return events, {"fips_series": table, "fips_scan_counts": scans}


def noisiest(cells: Ints, noise_at_position: Floats, removed: Ints) -> Flags:
    """In each cell, the `removed[cell]` events with the most background at their pixel."""
    order = np.lexsort((-noise_at_position, cells))
    ordered = cells[order]
    picked = np.empty(len(cells), np.bool_)
    picked[order] = np.arange(len(cells)) - np.searchsorted(ordered, ordered) < removed[ordered]
    return picked


def _series_counts(
    band: Band, removed: Ints, reported: Flags, index: SeriesIndex, day: Day, energies: Floats
) -> pl.DataFrame:
    """The counts of `fips_series` for one species, summed over the `reported` cells."""

    def total(values: Floats | Ints | Flags) -> pl.Series:
        return pl.Series(np.bincount(index.series, values * reported, len(index.keys)))

    (ions, variance), energy = _ions(band, day), np.zeros(len(index.keys))
    seconds = day.live * day.scans["accumulation_s"].to_numpy()[:, None]
    energy[index.series[reported]] = energies[reported]
    return index.keys.with_columns(
        *(total(v).alias(f"{name}_noise") for name, v in zip(SOURCES, band.sources, strict=True)),
        energy_per_charge_kev=energy,
        scans=total(reported).cast(pl.Int32),
        measured=total(band.measured).cast(pl.Int64),
        recovered=total(band.measured - removed).cast(pl.Int64),
        active_scale=band.active_scale,
        ions=total(ions),
        ions_error=total(variance).sqrt(),
        noise_error=total(band.counted_noise) * band.relative_error,
        exposure_s=total(seconds.ravel()).fill_nan(None),
    ).filter(pl.col("scans") > 0)


def _scan_counts(band: Band, reported: Flags, day: Day, problem: pl.Expr) -> pl.DataFrame:
    """The rows of `fips_scan_counts` for one species. Scans that were not scored have no counts."""
    share = np.where(reported, day.live.ravel(), np.inf)
    ions, variance = _ions(band, day)
    scored = pl.lit(pl.Series(reported.reshape(-1, STEPS).sum(axis=1) > 0))

    def total(values: Floats) -> pl.Expr:
        return pl.when(scored).then(pl.Series(values.reshape(-1, STEPS).sum(axis=1)))

    cause = pl.when("particles").then(pl.lit("particle event")).otherwise(pl.lit("not scored"))
    return day.scans.select(
        *("file", "time", "date", pl.col("fips_scantype").alias("scan_type")),
        species=pl.lit(band.species),
        exposure_s=pl.when(scored).then("accumulation_s"),
        ions=total(ions / share),
        ions_error=total(variance / share**2).sqrt(),
        noise=total(band.counted_noise / share),
        noise_error=total(band.counted_noise / share) * band.relative_error,
        problem=pl.when(scored).then(problem).otherwise(cause),
    )


def _ions(band: Band, day: Day) -> tuple[Floats, Floats]:
    """Each cell's ions, and their variance: the squared count less the estimated squared mean."""
    n, counted = band.measured, day.sampling.weight.ravel() * band.measured
    variance = counted**2 - day.sampling.pair_weight.ravel() * n * (n - 1)
    return counted - band.counted_noise, np.maximum(variance, counted)


def _problem(band: Band, day: Day, constants: FipsConstants) -> pl.Expr:
    """Why the day's counts of a species may be too low, if they may."""
    if max(day.sampling.surplus, day.sampling.shortfall) > constants.counter_mismatch:
        return pl.lit("events and counters disagree")
    massless = 1 - band.share_with_mass > constants.counter_mismatch
    return pl.lit("events without a mass" if massless else None, pl.String)
