"""A day's counter backgrounds (paper III A), and its events summed over dark and lit steps.

A cell, one step of one scan, is dark when its counters show nothing but their background.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.positions import pixels
from ionlake.transforms.fips.smoothing import running_sum
from ionlake.transforms.fips.spectrogram import Spectrogram, in_track
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

_NEIGHBOURS = 8  # scans on either side; a test on one cell alone would select against its events
_DARK_EXCESS = 0.25  # of the start background
_SLOW_PROTONS = 0.05  # of a step's own


@dataclass(frozen=True)
class Incident:
    """What entered the instrument, for each scan and step."""

    protons: Floats  # above the background
    starts: Floats
    exposure: Floats  # as in Day, but zero where no background is known


@dataclass(frozen=True)
class Accumulation:
    counter_backgrounds: Floats  # per scan type: start, stop, proton, valid; NaN if unknown
    dark_rows: Ints  # of each event in a dark cell
    dark_bins: Ints
    dark_pixels: Ints
    dark_cells: Floats  # per row, weighted by exposure
    lit_cells: Floats  # the rest are per row and bin
    protons: Floats
    starts: Floats
    lit_counts: Floats


def background_rows(axes: Spectrogram, constants: FipsConstants) -> Flags:
    """The steps of lowest energy in each scan type."""
    order = axes.energy.reshape(-1, STEPS).argsort(axis=1, kind="stable")
    return np.asarray(order.argsort(axis=1).ravel() < constants.background_steps)


def accumulate(
    day: Day, scan_types: Ints, axes: Spectrogram, constants: FipsConstants
) -> tuple[Accumulation, Incident]:
    """Uses only the day's scans of the given types."""
    lowest = background_rows(axes, constants).reshape(-1, STEPS)
    backgrounds = np.full((len(axes.scan_types), 4), np.nan)
    protons, starts, exposure = (np.zeros_like(day.start) for _ in range(3))
    dark, windless = (np.zeros(day.start.shape, np.bool_) for _ in range(2))
    for table, scan_type in enumerate(axes.scan_types):
        scans = np.flatnonzero(day.scans["fips_scantype"].to_numpy() == scan_type)
        if scan_type not in scan_types or not len(scans):
            continue
        counters = (day.start, day.stop, day.proton, day.valid)
        low = np.array([each[scans][:, lowest[table]].sum(axis=1) for each in counters])
        undisturbed = _undisturbed(low[0], low[3], constants)
        if not undisturbed.any():
            continue
        backgrounds[table] = low[:, undisturbed].mean(axis=1) / constants.background_steps
        start_background, _, proton_background, _ = backgrounds[table]
        starts[scans] = net_counts(day.start[scans], start_background)
        protons[scans] = net_counts(day.proton[scans], proton_background)
        exposure[scans] = day.exposure[scans]
        dark[scans] = (protons[scans] == 0) & (starts[scans] <= _DARK_EXCESS * start_background)
        dark[np.ix_(scans[~undisturbed], lowest[table])] = False
        energy = axes.energy.reshape(-1, STEPS)[table]
        windless[scans] = _free_of_solar_wind_ions(protons[scans], energy, constants)

    rows = axes.rows(day)
    cell = day.events["scan"].to_numpy(), day.events["step_num"].to_numpy()
    event_rows, bins = rows[cell], axes.bins(day.events["tof_ns"].to_numpy())
    watched = exposure[cell] > 0
    wind_track = in_track(axes.mass, (constants.he2_window[0], constants.solar_wind_window[1]))
    in_dark = watched & dark[cell]
    in_lit = watched & ~dark[cell] & (windless[cell] | ~wind_track[event_rows, bins])

    def per_row(values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(rows.ravel(), (values * exposure).ravel(), len(axes.energy)))

    def per_bin(values: Floats | Flags) -> Floats:
        return np.where(wind_track, per_row(values * windless)[:, None], per_row(values)[:, None])

    sums = Accumulation(
        backgrounds,
        event_rows[in_dark],
        bins[in_dark],
        pixels(day.events)[in_dark],
        per_row(dark),
        per_bin(~dark),
        per_bin(protons),
        per_bin(starts * ~dark),
        axes.histogram(event_rows[in_lit], bins[in_lit]),
    )
    return sums, Incident(protons, starts * ~dark, exposure)


def net_counts(counts: Floats, background: float) -> Floats:
    """Counts above the background, never negative, for each scan and step.

    Clipping each difference at zero would turn counting noise into a steady signal. So a cell
    keeps its own excess only if that is significant; the others share their neighbourhood's,
    if that is.
    """
    excess = counts - background
    clear = excess > 4 * background**0.5 + 2
    faint = (~clear).astype(np.float64)
    cells = np.maximum(running_sum(faint, _NEIGHBOURS), 1)
    nearby = running_sum(excess * faint, _NEIGHBOURS)
    shared = np.where(nearby > 3 * np.sqrt(background * cells) + 2, nearby / cells, 0)
    return np.where(clear, excess, shared)


def _free_of_solar_wind_ions(protons: Floats, energy: Floats, constants: FipsConstants) -> Flags:
    """Cells in which the solar wind's track shows the proton tail alone.

    Those ions move with the protons, so they arrive at m/q times the protons' energy per charge.
    A step has none to speak of when that scan has few protons at such lower energies.
    """
    order = np.argsort(energy)
    slower = np.searchsorted(energy[order], energy / np.mean(constants.he2_window))
    return np.maximum.accumulate(protons[:, order], axis=1)[:, slower] < _SLOW_PROTONS * protons


def _undisturbed(starts: Floats, valid: Floats, constants: FipsConstants) -> Flags:
    """Scans whose lowest steps saw no ions, which give a valid event for every second start."""
    scans = running_sum(np.ones_like(valid), _NEIGHBOURS)
    starts, valid = running_sum(starts, _NEIGHBOURS), running_sum(valid, _NEIGHBOURS)
    passed = starts > constants.background_start_ratio * valid
    if passed.any():
        # Under a large start background, faint ions pass the ratio test.
        for _ in range(3):
            usual = np.median((valid / scans)[passed]) * scans
            passed &= valid <= usual + 3.5 * np.sqrt(usual) + 2
    return passed
