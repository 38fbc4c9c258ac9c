"""From the model to single events (paper IV B 1), and the counts of each series."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.expected import Band, bands_of
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.positions import incident_share, pixels
from ionlake.transforms.fips.series import Layout, layout_of, separate_band
from ionlake.transforms.noise.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Scores:
    events: pl.DataFrame  # event, p_noise, is_noise
    series: pl.DataFrame


def score(day: Day, model: NoiseModel, constants: FipsConstants) -> Scores:
    steps = day.events["step_num"].to_numpy()
    cell = day.events["scan"].to_numpy() * STEPS + steps
    # No ion is this light: such events are the proton's own tail, or background.
    is_noise = day.events["mass_per_charge_da"].to_numpy() < constants.lightest_ion
    is_noise &= model.incident.exposure.ravel()[cell] > 0
    p_noise = np.where(is_noise, 1.0, np.nan)

    images = _source_images(day, model, steps)
    layout = layout_of(day.scans, model.incident.exposure)
    series = []
    for number, band in enumerate(bands_of(day, model, constants)):
        p, removed = separate_band(
            band.measured.ravel(), band.noise.ravel(), layout, constants, stream=number
        )
        cells = cell[band.events]
        sources = (band.harp, band.field, band.tail, band.desorption)
        amounts = np.array([source.ravel()[cells] for source in sources])
        p_noise[band.events] = p[cells]
        is_noise[band.events] = noisiest(cells, (amounts * images[:, band.events]).sum(0), removed)
        if band.species is not None:
            series.append(_series_counts(band, removed, layout, model, constants))
    events = day.events.select("event").with_columns(
        pl.Series("p_noise", p_noise), pl.Series("is_noise", is_noise)
    )
    return Scores(events.filter(pl.col("p_noise").is_not_nan()), pl.concat(series))


def noisiest(cells: Ints, noise_at_position: Floats, removed: Ints) -> Flags:
    """In each cell, the `removed[cell]` events with the most noise predicted at their pixel."""
    order = np.lexsort((-noise_at_position, cells))
    ordered = cells[order]
    picked = np.empty(len(cells), np.bool_)
    picked[order] = np.arange(len(cells)) - np.searchsorted(ordered, ordered) < removed[ordered]
    return picked


def _source_images(day: Day, model: NoiseModel, steps: Ints) -> Floats:
    """At each event's pixel, the share of harp, field, tail (eq. 13) and desorption (eq. 16)."""
    at, image = pixels(day.events), model.background.image
    place = ["step_num", "x", "y"]
    everything = pl.concat([day.events.select(place), day.protons.select(place)])
    incident = incident_share(everything, steps, at)
    protons = incident if day.protons.is_empty() else incident_share(day.protons, steps, at)
    usual_harp = max(float(image.harp[pixels(everything)].mean()), 1e-300)
    return np.array(
        [image.harp[at], image.field[at], protons, incident * image.harp[at] / usual_harp]
    )


def _series_counts(
    band: Band, removed: Ints, layout: Layout, model: NoiseModel, constants: FipsConstants
) -> pl.DataFrame:
    def total(values: Floats | Ints | Flags) -> pl.Series:
        return pl.Series(np.bincount(layout.series, values.ravel(), len(layout.keys)))

    table = np.searchsorted(model.axes.scan_types, layout.keys["scan_type"].to_numpy())
    rows = table * STEPS + layout.keys["step_num"].to_numpy()
    when_active = (
        constants.he_active_threshold if band.species == "He+" else constants.active_threshold
    )
    return layout.keys.with_columns(
        species=pl.lit(band.species),
        energy_per_charge_kev=pl.Series(model.axes.energy.take(rows, mode="clip")),
        scans=total(model.incident.exposure > 0).cast(pl.Int32),
        measured=total(band.measured).cast(pl.Int64),
        recovered=total(band.measured.ravel() - removed).cast(pl.Int64),
        harp_noise=total(band.harp),
        field_noise=total(band.field),
        tail_noise=total(band.tail),
        desorption_noise=total(band.desorption),
        active_scale=band.active_scale,
        threshold=pl.when("active").then(when_active).otherwise(constants.quiet_threshold),
    ).filter(pl.col("scans") > 0)
