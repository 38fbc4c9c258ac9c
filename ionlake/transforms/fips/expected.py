"""The noise that the model expects in one band, for each scan and step (paper IV A)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.model import NoiseModel
from ionlake.transforms.noise.arrays import Floats, Ints

_LEAST_TAIL_ERROR = 0.03  # relative, as are the next two
_EDGE_ERROR = 0.2
_LEAST_DESORPTION_ERROR = 0.1
_STEPS_ALIKE = 4  # real ions are taken as equally common in this many neighbouring steps
_CREDIBLE_SIGMAS = 3


@dataclass(frozen=True)
class Band:
    """Arrays have a row per scan and a column per step, except for `events`."""

    species: str | None
    events: Ints  # positions in Day.events
    measured: Ints
    harp: Floats
    field: Floats
    tail: Floats
    desorption: Floats
    active_scale: float

    @property
    def noise(self) -> Floats:
        return self.harp + self.field + self.tail + self.desorption


def bands_of(day: Day, model: NoiseModel, constants: FipsConstants) -> Iterator[Band]:
    """Every band above the lightest ion, one at a time to bound the memory."""
    axes, incident, background = model.axes, model.incident, model.background
    rows = axes.rows(day)
    cell = day.events["scan"].to_numpy() * STEPS + day.events["step_num"].to_numpy()
    mass = day.events["mass_per_charge_da"].to_numpy()
    has_mass = ~np.isnan(mass)
    by_tof = axes.mass[rows.ravel()[cell], axes.bins(day.events["tof_ns"].to_numpy())]
    event_band = axes.bands(np.where(has_mass, mass, by_tof))
    event_band[incident.exposure.ravel()[cell] == 0] = -1

    harp, field = (
        axes.per_band(shape) * model.background_rate[:, None]
        for shape in (background.harp, background.field)
    )
    tail = axes.per_band(model.tail.per_proton)
    desorption = axes.per_band(model.desorption.shape) * model.desorption.scale
    shape_events = axes.per_band(background.harp * background.harp_exposure)
    for band, species in list(enumerate(axes.band_species))[1:]:
        inside = event_band == band
        events = np.flatnonzero(inside & has_mass)
        if species is None and not len(events):
            continue
        measured = np.bincount(cell[events], minlength=rows.size).reshape(rows.shape)
        exposure = incident.exposure * (len(events) / inside.sum() if inside.any() else 1)
        passive = harp[:, band][rows] * exposure, field[:, band][rows] * exposure
        from_tail = tail[:, band][rows] * incident.protons * exposure
        desorbed = desorption[:, band][rows] * incident.starts * exposure

        shape_variance = (desorbed / (shape_events[:, band][rows] + 1)).sum() * desorbed.sum()
        # Below the first track, the proton threshold can cut into what the tail was fitted to.
        below_tracks = axes.band_edges[band + 1] <= constants.he2_window[0]
        tail_error = _EDGE_ERROR if below_tracks else _LEAST_TAIL_ERROR
        variance = (
            shape_variance
            + desorbed.sum() ** 2 * (model.desorption.scale_error**2 + _LEAST_DESORPTION_ERROR**2)
            + from_tail.sum() ** 2 * (model.tail.band_error[band] ** 2 + tail_error**2)
        )
        active = from_tail + desorbed
        alike = (rows // _STEPS_ALIKE * 2 + day.scans["active"].to_numpy()[:, None]).ravel()
        # The solar wind's ions come and go with its protons, or against them within one step as
        # its speed changes. Under them the counts say nothing about the tail.
        scale = 1.0
        if below_tracks or axes.band_edges[band] >= constants.solar_wind_window[1]:
            scale = active_scale(
                measured.ravel(),
                (passive[0] + passive[1]).ravel(),
                active.ravel(),
                np.where(exposure.ravel() > 0, alike + 1, 0),
                float(np.sqrt(variance) / max(active.sum(), 1e-300)),
            )
        yield Band(species, events, measured, *passive, from_tail * scale, desorbed * scale, scale)


def active_scale(
    measured: Ints, passive: Floats, active: Floats, alike: Ints, model_error: float
) -> float:
    """A factor on the active noise, from how the counts follow it from cell to cell.

    Under a track the model is only an interpolation, with relative error `model_error`. The slope
    of counts against predicted noise, within groups of cells that are `alike`, measures it again,
    and the two are averaged by their errors. A slope far above the model is put down to real ions
    that come and go with the protons, and ignored.
    """
    if active.sum() < 1:
        return 1.0

    def group_mean(values: Floats, weight: Floats) -> Floats:
        means = np.bincount(alike, values * weight) / (np.bincount(alike, weight) + 1e-300)
        return np.asarray(means[alike])

    excess = measured - passive - active
    real = np.maximum(group_mean(excess, np.ones_like(active)), 0)
    weight = 1 / (passive + active + real + 0.01)
    x, y = active - group_mean(active, weight), excess - group_mean(excess, weight)
    spread = float((weight * x * x).sum())
    if spread == 0:
        return 1.0
    slope = float((weight * x * y).sum()) / spread
    slope_variance = max(float(((weight * x * (y - slope * x)) ** 2).sum()) / spread, 1) / spread
    if slope > _CREDIBLE_SIGMAS * np.sqrt(model_error**2 + slope_variance):
        return 1.0
    return max(1 + slope * model_error**2 / (model_error**2 + slope_variance), 0.01)
