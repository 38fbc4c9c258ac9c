"""The noise that the model expects in one band, for each scan and step (paper IV A)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.smoothing import TINY, group_sum
from ionlake.transforms.noise.arrays import Floats, Ints

SOURCES = ("harp", "field", "tail", "desorption")


@dataclass(frozen=True)
class Band:
    """Arrays run over the day's cells, except for `events`."""

    species: str | None
    events: Ints  # positions in Day.events
    measured: Ints
    sources: Floats  # for each of SOURCES, the noise expected in the file
    counted_noise: Floats  # the noise expected before telemetry took its sample
    active_scale: float


def bands_of(day: Day, model: NoiseModel, constants: FipsConstants) -> Iterator[Band]:
    """Every band above the lightest ion, one at a time to bound the memory."""
    axes, incident, background = model.axes, model.incident, model.background
    rows, exposure = incident.rows.ravel(), incident.exposure.ravel()
    cell, mass = day.events["cell"].to_numpy(), day.events["mass_per_charge_da"].to_numpy()
    has_mass = ~np.isnan(mass)
    event_band = axes.bands(np.where(has_mass, mass, axes.mass[rows[cell], axes.bins(day.events)]))
    event_band[exposure[cell] == 0] = -1

    desorption = model.desorption.shape * model.desorption.scale
    spectra = (*background.shapes, model.tail.per_proton, desorption)
    shares = np.array([axes.per_band(spectrum) for spectrum in spectra])
    passive = (rate[:, None] for rate in background.rates)
    drivers = np.array(np.broadcast_arrays(*passive, incident.protons, incident.starts))
    drivers = drivers.reshape(len(SOURCES), -1) * (exposure > 0)
    shape_events = axes.per_band(background.shapes[0] * background.exposure)
    steps = rows // constants.steps_alike * 2 + np.repeat(day.scans["active"].to_numpy(), STEPS)
    block = np.arange(len(rows)) // (STEPS * constants.scans_alike)
    alike = steps, block * (steps.max() + 1) + steps

    for band, species in list(enumerate(axes.band_species))[1:]:
        inside = event_band == band
        events = np.flatnonzero(inside & has_mass)
        if species is None and not len(events):
            continue
        measured = np.bincount(cell[events], minlength=len(rows))
        counted = shares[:, rows, band] * drivers * (has_mass[inside].mean() if inside.any() else 1)
        harp, field, tail, desorbed = counted * exposure

        # The solar wind's ions come and go with its protons, or against them within one step as
        # its speed changes. Under them the counts say nothing about the tail.
        low, high = axes.band_edges[band : band + 2]
        scale = 1.0
        if high <= constants.he2_window[0] or low >= constants.solar_wind_window[1]:
            # The tail is less certain the further it is continued, and desorption the fewer
            # background events its shape rests on.
            variance = (constants.model_error * max(np.log(low), 1) * tail.sum()) ** 2
            shape_error = 1 / (shape_events[rows, band] + 1) + constants.model_error**2
            variance += (desorbed * shape_error).sum() * desorbed.sum()
            noise = harp + field, tail + desorbed
            scale = _active_scale(measured, *noise, variance, exposure, alike, constants)
        counted[2:] *= scale
        yield Band(species, events, measured, counted * exposure, counted.sum(axis=0), scale)


def _active_scale(
    measured: Ints,
    passive: Floats,
    active: Floats,
    active_variance: float,
    exposure: Floats,
    alike: tuple[Ints, Ints],
    constants: FipsConstants,
) -> float:
    """A factor on tail and desorption, from how the counts follow them from cell to cell.

    Under a track the model is only an interpolation. The slope of counts against predicted noise
    measures it again, allowing for a steady rate of real ions in each group of cells that are
    `alike`, and the two are averaged by their errors. A slope far above the model is put down to
    real ions that come and go with the protons, and ignored.
    """
    excess = measured - passive - active
    all_day, group = alike  # the weights need the longer average
    real = np.maximum(group_sum(all_day, excess), 1) / (group_sum(all_day, exposure) + 1) * exposure
    weight = (exposure > 0) / (passive + active + real + TINY)

    def unsteady(values: Floats) -> Floats:
        """What a steady rate of ions in each group cannot explain."""
        rate = group_sum(group, weight * exposure * values)
        return values - exposure * rate / (group_sum(group, weight * exposure**2) + TINY)

    x, y = unsteady(active), unsteady(excess)
    spread = float((weight * x * x).sum())
    if spread < 1:
        return 1.0
    slope = float((weight * x * y).sum()) / spread
    slope_variance = max(float(((weight * x * (y - slope * x)) ** 2).sum()) / spread, 1) / spread
    model_variance = active_variance / float(active.sum()) ** 2
    if slope > constants.clear_sigmas * np.sqrt(model_variance + slope_variance):
        return 1.0
    return max(1 + slope * model_variance / (model_variance + slope_variance), TINY)
