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
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For one of the day's files: `p_noise` and `is_noise` of its events, and its series."""
    cell, exposure = day.events["cell"].to_numpy(), model.incident.exposure.ravel()
    # No ion is this light: such events are the proton's own tail, or background.
    is_noise = day.events["mass_per_charge_da"].to_numpy() < constants.lightest_ion
    is_noise &= exposure[cell] > 0
    p_noise = np.where(is_noise, 1.0, np.nan)

    images = model.background.images[:, day.events["pixel"].to_numpy()]
    index = index_series(day.scans, exposure)
    reported = (exposure > 0) & np.repeat(day.scans["file"].to_numpy() == file, STEPS)
    series = []
    for number, band in enumerate(bands_of(day, model, constants)):
        p, removed = separate_band(band.measured, band.sources.sum(0), index, constants, number)
        cells = cell[band.events]
        at_pixel = (band.sources[:2, cells] * images[:, band.events]).sum(axis=0)
        p_noise[band.events], is_noise[band.events] = p[cells], noisiest(cells, at_pixel, removed)
        if band.species is not None:
            series.append(_series_counts(band, removed, reported, index, day, model, constants))
    events = day.events.select("file", "event", p_noise=p_noise, is_noise=is_noise)
    events = events.filter(pl.col("p_noise").is_not_nan(), file=file).drop("file")
    return events, pl.concat(series)


def noisiest(cells: Ints, noise_at_position: Floats, removed: Ints) -> Flags:
    """In each cell, the `removed[cell]` events with the most background at their pixel."""
    order = np.lexsort((-noise_at_position, cells))
    ordered = cells[order]
    picked = np.empty(len(cells), np.bool_)
    picked[order] = np.arange(len(cells)) - np.searchsorted(ordered, ordered) < removed[ordered]
    return picked


def _series_counts(
    band: Band,
    removed: Ints,
    reported: Flags,
    index: SeriesIndex,
    day: Day,
    model: NoiseModel,
    constants: FipsConstants,
) -> pl.DataFrame:
    """The rows of `fips_series` for one species, summed over the `reported` cells."""

    def total(values: Floats | Ints | Flags) -> pl.Series:
        return pl.Series(np.bincount(index.series, values * reported, len(index.keys)))

    weight, energy = day.sampling.weight.ravel(), np.zeros(len(index.keys))
    energy[index.series[reported]] = model.axes.energy[model.incident.rows.ravel()[reported]]
    when_active = (
        constants.he_active_threshold if band.species == "He+" else constants.active_threshold
    )
    return index.keys.with_columns(
        *(total(v).alias(f"{name}_noise") for name, v in zip(SOURCES, band.sources, strict=True)),
        species=pl.lit(band.species),
        energy_per_charge_kev=energy,
        scans=total(reported).cast(pl.Int32),
        measured=total(band.measured).cast(pl.Int64),
        recovered=total(band.measured - removed).cast(pl.Int64),
        active_scale=band.active_scale,
        threshold=pl.when("active").then(when_active).otherwise(constants.quiet_threshold),
        ions=total(weight * band.measured - band.counted_noise),
        ions_error=total(weight**2 * band.measured).sqrt(),
    ).filter(pl.col("scans") > 0)
