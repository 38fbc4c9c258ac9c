"""The axes of the energy against time-of-flight spectrogram, learnt from the events themselves.

A mode is a scan type at one voltage, and a row is one step of one mode. A band is a range of mass
per charge: a species window, or a piece of the space between them.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.events import CHANNELS
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

_CHANNEL_ROUNDING = 0.2  # of a channel: times of flight this near to a grid lie on it


@dataclass(frozen=True)
class Spectrogram:
    modes: pl.DataFrame  # fips_scantype, kv
    energy: Floats  # per row, keV/e
    live: Floats  # per row: its accumulation time over the longest of its mode; 0 if idle
    tof_edges: Floats
    mass: Floats  # per row and bin
    tracks: Flags  # per row and bin: real ions are expected here
    band_edges: Floats  # Da/e, from 0 to infinity
    band_species: tuple[str | None, ...]
    band_tof: Floats  # per row: the time of flight of each band edge

    @property
    def tof(self) -> Floats:
        """The middle of each bin, ns."""
        return (self.tof_edges[1:] + self.tof_edges[:-1]) / 2

    def bins(self, events: pl.DataFrame) -> Ints:
        """The bin of each event."""
        return np.searchsorted(self.tof_edges[1:-1], events["tof_ns"].to_numpy(), side="right")

    def bands(self, mass: Floats) -> Ints:
        """The band of each mass."""
        return np.searchsorted(self.band_edges, mass, side="right") - 1

    def histogram(self, rows: Ints, bins: Ints) -> Floats:
        """Counts per row and bin."""
        counts = np.bincount(rows * self.mass.shape[1] + bins, minlength=self.mass.size)
        return counts.reshape(self.mass.shape).astype(np.float64)

    def per_band(self, spectrum: Floats) -> Floats:
        """Sums a spectrum, one for all rows or one for each, over each row's bands."""
        running = np.pad(np.broadcast_to(spectrum, self.mass.shape), ((0, 0), (1, 0))).cumsum(1)
        rows = zip(self.band_tof, running, strict=True)
        sums = np.diff([np.interp(edges, self.tof_edges, row) for edges, row in rows])
        return np.maximum(sums, 0)


def in_track(mass: Floats, window: tuple[float, ...], margin: float) -> Flags:
    """Whether each mass lies in the window, widened by the factor `margin` at both ends."""
    return (mass >= window[0] / margin) & (mass < window[1] * margin)


def mode_of(scans: pl.DataFrame, modes: pl.DataFrame, constants: FipsConstants) -> Ints:
    """For each scan, the first of `modes` that it was taken in, or -1."""
    mode = np.full(len(scans), -1)
    for number, (scan_type, kv) in reversed(list(enumerate(modes.iter_rows()))):
        same = np.isclose(scans["kv"].to_numpy(), kv, rtol=constants.same_within)
        mode[same & (scans["fips_scantype"].to_numpy() == scan_type)] = number
    return mode


def spectrogram_of(day: Day, constants: FipsConstants) -> Spectrogram | None:
    """The axes of a day; None if no event has both a mass and an energy."""
    events = day.events.drop_nulls(["mass_per_charge_da", "energy_per_charge_kev"])
    if events.is_empty():
        return None
    taken_in = day.scans.select("fips_scantype", "kv")[events["scan"]]
    modes = taken_in.unique().sort(pl.all())
    modes = modes[np.unique(mode_of(modes, modes, constants))]
    mode = mode_of(taken_in, modes, constants)
    tof_edges, whole_channels = _tof_edges(day.events, constants)
    tof = np.abs(tof_edges[1:] + tof_edges[:-1]) / 2
    band_edges, band_species = _bands(constants)
    energy, live, mass = [], [], []
    for number in range(len(modes)):
        own = events.filter(mode == number)
        seen = own.group_by("step_num").agg(pl.median("energy_per_charge_kev")).sort("step_num")
        steps, energies = seen.to_numpy().T
        energy.append(np.exp(np.interp(np.arange(STEPS), steps, np.log(energies))))
        live.append(day.live[mode_of(day.scans, modes, constants) == number].max(axis=0))
        mass += _masses_by_step(own, tof, constants)
    band_tof = [
        tof_edges[np.searchsorted(row, band_edges)]  # a channel lies wholly in one band
        if whole_channels
        else np.interp(band_edges, row, tof, tof_edges[0], tof_edges[-1])
        for row in mass
    ]
    windows = (*constants.species_windows.values(), constants.solar_wind_window)
    masses = np.array(mass)
    tracks = np.logical_or.reduce([in_track(masses, w, constants.track_margin) for w in windows])
    bands = band_edges, band_species, np.array(band_tof)
    return Spectrogram(modes, np.hstack(energy), np.hstack(live), tof_edges, masses, tracks, *bands)


def _masses_by_step(events: pl.DataFrame, tof: Floats, constants: FipsConstants) -> list[Floats]:
    """For each step, the mass at each time of flight. A step without events takes the nearest's.

    TOF / sqrt(mass) is constant but for energy lost in the foil, which a calibrated file may
    allow for, so it is interpolated between the events.
    """
    slowness = pl.col("tof_ns") / pl.col("mass_per_charge_da").sqrt()
    piece = (pl.col("tof_ns").log() / constants.mass_scale_step).floor()
    points = events.group_by("step_num", piece=piece).agg(pl.median("tof_ns"), s=slowness.median())
    steps, _, known_tof, known = points.sort("step_num", "piece").to_numpy().T
    nearest = (steps == steps[np.abs(steps - step).argmin()] for step in range(STEPS))
    masses = ((tof / np.interp(tof, known_tof[own], known[own])) ** 2 for own in nearest)
    return [np.maximum.accumulate(row) for row in masses]


def _tof_edges(events: pl.DataFrame, constants: FipsConstants) -> tuple[Floats, bool]:
    """Bin edges, and whether the bins are the digitiser's own channels."""
    digitised = events.filter(pl.col("time_of_flight").is_between(0, CHANNELS - 1))
    channel, tof = digitised["time_of_flight"].to_numpy(), digitised["tof_ns"].to_numpy()
    if len(channel) and channel.min() < channel.max():
        width = float(np.mean((channel - channel.mean()) * tof) / channel.var())
        offset = float(tof.mean() - width * channel.mean())
        if np.abs(tof - offset - width * channel).max() < _CHANNEL_ROUNDING * width:
            return offset + width * (np.arange(channel.max() + 2) - 0.5), True
    longest = np.quantile(events["tof_ns"].to_numpy(), 1 - constants.stray_share)
    return np.linspace(0, float(longest), constants.tof_bins + 1), False


def _bands(constants: FipsConstants) -> tuple[Floats, tuple[str | None, ...]]:
    """The edges of the bands, and the species of each."""
    species = {window[0]: name for name, window in constants.species_windows.items()}
    fixed = {edge for window in constants.species_windows.values() for edge in window}
    edges = [0.0]
    for low, high in pairwise(sorted({constants.lightest_ion, *fixed})):
        pieces = int(np.ceil(np.log(high / low) / np.log(constants.widest_band)))
        edges += [low] if low in species else [low, *np.geomspace(low, high, pieces + 1)[1:-1]]
    return np.array([*edges, high, np.inf]), (*(species.get(edge) for edge in edges), None)
