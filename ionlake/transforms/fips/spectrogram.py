"""The axes of the energy against time-of-flight spectrogram, learnt from the events themselves.

A row is one step of one scan type, since each scan type has its own energies. A band is a range
of mass per charge: a species window, or a piece of the space between them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.events import CHANNELS
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

_BINS = 1024  # when times of flight are not whole channels
_WIDEST_BAND = 1.4  # ratio of masses, between the species
_TRACK_MARGIN = 1.08  # tracks are kept out of fits this far beyond their windows


@dataclass(frozen=True)
class Spectrogram:
    scan_types: Ints
    energy: Floats  # per row, keV/e
    tof_edges: Floats
    mass: Floats  # per row and bin
    band_edges: Floats  # Da/e, from 0 to infinity
    band_species: tuple[str | None, ...]
    band_tof: Floats  # per row: the time of flight of each band edge
    lightest: float  # no heavy-ion event is lighter

    @property
    def tof(self) -> Floats:
        return (self.tof_edges[1:] + self.tof_edges[:-1]) / 2

    def rows(self, day: Day) -> Ints:
        """The row of each scan and step."""
        table = np.searchsorted(self.scan_types, day.scans["fips_scantype"].to_numpy())
        first = np.minimum(table, len(self.scan_types) - 1) * STEPS
        return np.asarray(first[:, None] + np.arange(STEPS))

    def bins(self, tof_ns: Floats) -> Ints:
        width = self.tof_edges[1] - self.tof_edges[0]
        index = np.clip((tof_ns - self.tof_edges[0]) / width, 0, len(self.tof_edges) - 2)
        return np.asarray(index, np.int64)

    def bands(self, mass: Floats) -> Ints:
        return np.searchsorted(self.band_edges, mass, side="right") - 1

    def histogram(self, rows: Ints, bins: Ints) -> Floats:
        counts = np.bincount(rows * self.mass.shape[1] + bins, minlength=self.mass.size)
        return counts.reshape(self.mass.shape).astype(np.float64)

    def per_band(self, spectrum: Floats) -> Floats:
        """Sums a spectrum, one for all rows or one for each, over each row's bands."""
        running = np.pad(np.broadcast_to(spectrum, self.mass.shape), ((0, 0), (1, 0))).cumsum(1)
        rows = zip(self.band_tof, running, strict=True)
        sums = np.diff([np.interp(edges, self.tof_edges, row) for edges, row in rows])
        return np.maximum(sums, 0)

    def tracks(self, constants: FipsConstants) -> Flags:
        """Where real ions are expected."""
        windows = (*constants.species_windows.values(), constants.solar_wind_window)
        return np.asarray(np.any([in_track(self.mass, window) for window in windows], axis=0))


def in_track(mass: Floats, window: tuple[float, ...], margin: float = _TRACK_MARGIN) -> Flags:
    return (mass >= window[0] / margin) & (mass < window[1] * margin)


def step_energies(day: Day) -> pl.DataFrame:
    return _with_type(day).group_by("type", "step_num").agg(pl.median("energy_per_charge_kev"))


def spectrogram_of(day: Day, constants: FipsConstants) -> Spectrogram | None:
    """None if no event has both a mass and an energy."""
    events = _with_type(day).drop_nulls(["mass_per_charge_da", "energy_per_charge_kev"])
    if events.is_empty():
        return None
    tof_edges, whole_channels = _tof_edges(day.events)
    tof = np.maximum((tof_edges[1:] + tof_edges[:-1]) / 2, 1e-3)
    band_edges, band_species = _bands(constants)
    scan_types = events["type"].unique().sort().to_numpy().astype(np.int64)
    energy, mass, band_tof = [], [], []
    for scan_type in scan_types:
        of_type = events.filter(pl.col("type") == scan_type)
        seen = of_type.group_by("step_num").agg(pl.median("energy_per_charge_kev")).sort("step_num")
        steps, energies = seen.to_numpy().T
        energy.append(np.exp(np.interp(np.arange(STEPS), steps, np.log(energies))))
        for known_tof, slowness in _slowness_by_step(of_type):
            masses = np.maximum.accumulate((tof / np.interp(tof, known_tof, slowness)) ** 2)
            mass.append(masses)
            if whole_channels:  # a channel lies wholly in one band
                band_tof.append(tof_edges[np.searchsorted(masses, band_edges)])
            else:
                band_tof.append(np.interp(band_edges, masses, tof, tof_edges[0], tof_edges[-1]))
    return Spectrogram(
        scan_types,
        np.concatenate(energy),
        tof_edges,
        np.array(mass),
        band_edges,
        band_species,
        np.array(band_tof),
        float(np.quantile(events["mass_per_charge_da"].to_numpy(), 0.001)),
    )


def _with_type(day: Day) -> pl.DataFrame:
    return day.events.with_columns(type=day.scans["fips_scantype"].gather(day.events["scan"]))


def _slowness_by_step(events: pl.DataFrame) -> list[Floats]:
    """For each step, times of flight and TOF / sqrt(mass) there.

    The ratio is constant but for energy lost in the foil, which a calibrated file may allow for.
    A step without events borrows from the nearest that has some.
    """
    slowness = pl.col("tof_ns") / pl.col("mass_per_charge_da").sqrt()
    points = (
        events.group_by("step_num", piece=(pl.col("tof_ns").log() * 8).floor())
        .agg(pl.median("tof_ns"), slowness=slowness.median())
        .sort("step_num", "piece")
    )
    steps = points["step_num"].to_numpy()
    values = points.select("tof_ns", "slowness").to_numpy().T
    return [values[:, steps == steps[np.abs(steps - step).argmin()]] for step in range(STEPS)]


def _tof_edges(events: pl.DataFrame) -> tuple[Floats, bool]:
    """Bin edges, and whether the bins are the digitiser's own channels."""
    digitised = events.filter(pl.col("time_of_flight").is_between(0, CHANNELS - 1))
    channel, tof = digitised["time_of_flight"].to_numpy(), digitised["tof_ns"].to_numpy()
    if len(channel) and channel.min() < channel.max():
        width = float(np.mean((channel - channel.mean()) * tof) / channel.var())
        offset = float(tof.mean() - width * channel.mean())
        if np.abs(tof - offset - width * channel).max() < 0.2 * width:
            return offset + width * (np.arange(channel.max() + 2) - 0.5), True
    longest = np.quantile(events["tof_ns"].to_numpy(), 0.9999)  # one wild value must not set it
    return np.linspace(0, float(longest) * 1.001, _BINS + 1), False


def _bands(constants: FipsConstants) -> tuple[Floats, tuple[str | None, ...]]:
    species = {window[0]: name for name, window in constants.species_windows.items()}
    fixed = {edge for window in constants.species_windows.values() for edge in window}
    edges = [0.0]
    for low, high in pairwise(sorted({constants.lightest_ion, *fixed})):
        pieces = 1 if low in species else int(np.ceil(np.log(high / low) / np.log(_WIDEST_BAND)))
        edges += [low, *np.geomspace(low, high, pieces + 1)[1:-1]]
    return np.array([*edges, high, np.inf]), (*(species.get(edge) for edge in edges), None)
