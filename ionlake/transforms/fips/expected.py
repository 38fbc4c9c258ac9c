"""The noise that the model expects in one band, for each scan and step (paper IV A)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.background import Background
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.fips.smoothing import TINY, group_sum
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

SOURCES = ("harp", "field", "tail", "desorption")
_SWEEPS = 4  # times that two sets of rates are fitted in turn, which is enough to settle
_WIND_TAIL_ERROR = 0.02  # of the tail under the solar wind's tracks, as found on simulated days


@dataclass(frozen=True)
class Band:
    """Arrays run over the day's cells, except for `events`."""

    species: str | None
    events: Ints  # positions in Day.events
    measured: Ints
    sources: Floats  # for each of SOURCES, the noise expected in the file
    counted_noise: Floats  # the noise expected before telemetry took its sample
    relative_error: float  # of the day's total of that noise
    active_scale: float
    share_with_mass: float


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
    passive = (rate[:, None] * day.live for rate in background.rates)
    drivers = np.array(np.broadcast_arrays(*passive, incident.protons, incident.starts))
    drivers = drivers.reshape(len(SOURCES), -1) * (exposure > 0)
    shape_events = axes.per_band(background.shapes[0] * background.exposure.sum(axis=0))
    row_background = np.bincount(rows, drivers[:2].mean(axis=0) * exposure, len(axes.energy)) * 1.0
    active = np.repeat(day.scans["active"].to_numpy(), STEPS)
    block = np.arange(len(rows)) // (STEPS * constants.scans_alike) * len(axes.energy)
    alike = rows * 2 + active, (block + rows // constants.steps_alike) * 2 + active

    for band, species in list(enumerate(axes.band_species))[1:]:
        inside = event_band == band
        events = np.flatnonzero(inside & has_mass)
        if species is None and not len(events):
            continue
        measured = np.bincount(cell[events], minlength=len(rows))
        with_mass = float(has_mass[inside].mean()) if inside.any() else 1.0
        counted = shares[:, rows, band] * drivers * with_mass
        *_, tail, desorbed = noise = counted * exposure

        # The solar wind's ions come and go with its protons, or against them within one step as
        # its speed changes. Under them the counts say nothing about the tail.
        low, high = axes.band_edges[band : band + 2]
        scale, scale_error = 1.0, _WIND_TAIL_ERROR
        if high <= constants.he2_window[0] or low >= constants.solar_wind_window[1]:
            # The tail is less certain the further it is continued, and desorption the fewer
            # background events its shape rests on.
            variance = (constants.model_error * max(np.log(low), 1) * tail.sum()) ** 2
            shape_error = 1 / (shape_events[rows, band] + 1) + constants.model_error**2
            variance += (desorbed * shape_error).sum() * desorbed.sum()
            scale, scale_error = _active_scale(measured, noise, variance, exposure, alike)
        passive_error = _background_error(background, axes.bands(axes.mass) == band, row_background)
        error = np.hypot(counted[:2].sum() * passive_error, counted[2:].sum() * scale_error)
        counted[2:] *= scale
        total, share = counted.sum(axis=0), error / (counted.sum() + TINY)
        yield Band(species, events, measured, counted * exposure, total, share, scale, with_mass)


def _background_error(background: Background, in_band: Flags, row_background: Floats) -> float:
    """The relative error of a band's background over the day, from the events behind its shape.

    Events that are both in the band and behind the shape cancel in the difference of the two.
    """
    shape, fitted = background.shapes.sum(axis=0), background.exposure
    needed, shared = (row_background[:, None] * in_band).sum(axis=0), (fitted * in_band).sum(axis=0)
    variance = (shape * needed * (needed - 2 * shared) / (fitted.sum(axis=0) + 1)).sum()
    return float(np.sqrt(max(variance, 0)) / ((shape * needed).sum() + TINY))


def _active_scale(
    measured: Ints, noise: Floats, variance: float, exposure: Floats, alike: tuple[Ints, Ints]
) -> tuple[float, float]:
    """A factor on tail and desorption and its error, from how the counts follow them.

    Under a track the model is only an interpolation. The slope of counts against predicted noise
    measures it again, and the two are averaged by their errors. The slope allows for real ions
    with any spectrum and slow changes in time: a rate for each group of both kinds in `alike`.
    """
    passive, active = noise[:2].sum(axis=0), noise[2:].sum(axis=0)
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
    model_variance = variance / max(float(active.sum()) ** 2, TINY)
    if spread < 1:
        return 1.0, model_variance**0.5
    slope = float((weight * x * y).sum()) / spread
    slope_variance = max(float(((weight * x * (y - slope * x)) ** 2).sum()) / spread, 1) / spread
    trust = model_variance / (model_variance + slope_variance)
    return max(1 + slope * trust, TINY), (slope_variance * trust) ** 0.5
