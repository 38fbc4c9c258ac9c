"""The noise that the model expects in one band, for each scan and step (paper IV A)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.smoothing import TINY, group_sum
from ionlake.transforms.noise.arrays import Floats, Ints

SOURCES = ("harp", "field", "tail", "desorption")
_SWEEPS = 4  # times that two sets of rates are fitted in turn, which is enough to settle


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
    active = np.repeat(day.scans["active"].to_numpy(), STEPS)
    block = np.arange(len(rows)) // (STEPS * constants.scans_alike) * len(axes.energy)
    alike = rows * 2 + active, (block + rows // constants.steps_alike) * 2 + active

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
            scale = _active_scale(measured, *noise, variance, exposure, alike)
        counted[2:] *= scale
        yield Band(species, events, measured, counted * exposure, counted.sum(axis=0), scale)


def _active_scale(
    measured: Ints,
    passive: Floats,
    active: Floats,
    active_variance: float,
    exposure: Floats,
    alike: tuple[Ints, Ints],
) -> float:
    """A factor on tail and desorption, from how the counts follow them from cell to cell.

    Under a track the model is only an interpolation. The slope of counts against predicted noise
    measures it again, and the two are averaged by their errors. The slope allows for real ions
    with any spectrum and slow changes in time: a rate for each group of both kinds in `alike`.
    """
    excess = measured - passive - active
    real = np.maximum(group_sum(alike[0], excess), 1) / (group_sum(alike[0], exposure) + 1)
    weight = (exposure > 0) / (passive + active + real * exposure + TINY)

    def unsteady(values: Floats) -> Floats:
        """What such ions cannot explain."""
        for group in alike * _SWEEPS:
            rate = group_sum(group, weight * exposure * values)
            values = values - exposure * rate / (group_sum(group, weight * exposure**2) + TINY)
        return values

    x, y = unsteady(active), unsteady(excess)
    spread = float((weight * x * x).sum())
    if spread < 1:
        return 1.0
    slope = float((weight * x * y).sum()) / spread
    slope_variance = max(float(((weight * x * (y - slope * x)) ** 2).sum()) / spread, 1) / spread
    model_variance = active_variance / float(active.sum()) ** 2
    return max(1 + slope * model_variance / (model_variance + slope_variance), TINY)
