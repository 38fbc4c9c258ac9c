"""What a day's counters show beyond their background (paper III A), and its events summed up.

A cell (one step of one scan) is dark when its counters show only background, and lit otherwise.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.counting import STARTS_PER_PROTON
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.smoothing import exceeds, running_sum, scans_to_average
from ionlake.transforms.fips.spectrogram import Spectrogram, in_track
from ionlake.transforms.noise.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Incident:
    """What entered the instrument, for each scan and step."""

    rows: Ints  # of the spectrogram
    exposure: Floats  # as sampled, but zero in idle steps and where no background is known
    level: Floats  # the start counter's background
    protons: Floats  # above their background
    starts: Floats  # above their background
    dark: Flags
    windless: Flags  # free of the solar wind's heavy ions


@dataclass(frozen=True)
class Accumulation:
    """Sums over a day, weighted by exposure. They are per row and bin unless noted."""

    dark_events: Ints  # row, bin, pixel and scan of each event in a dark cell
    dark_level: Floats  # per row
    lit_counts: Floats
    lit_level: Floats
    protons: Floats
    starts: Floats


def energy_rank(axes: Spectrogram) -> Ints:
    """For each row, how many steps of its mode have a lower energy. Idle steps rank last."""
    energy = np.where(axes.live > 0, axes.energy, np.inf).reshape(-1, STEPS)
    return energy.argsort(axis=1, kind="stable").argsort(axis=1).ravel()


def incident_of(day: Day, mode: Ints, axes: Spectrogram, constants: FipsConstants) -> Incident:
    """Follows the counters' background through the day, for the scans whose `mode` is not -1.

    It is measured in the lowest counting steps, and interpolated while ions reach those.
    """
    exposure, level, protons, starts = (np.zeros_like(day.start) for _ in range(4))
    dark, windless = (np.zeros(day.start.shape, np.bool_) for _ in range(2))
    lowest_steps = (energy_rank(axes) < constants.background_steps).reshape(-1, STEPS)
    for number, lowest in enumerate(lowest_steps):
        scans = np.flatnonzero((mode == number) & day.live[:, lowest].any(axis=1))
        if not len(scans):
            continue
        live = day.live[scans]
        reach = scans_to_average(day.start[scans], live, constants)
        start, valid, proton, steps = (
            running_sum((each[scans] * (live > 0))[:, lowest].sum(axis=1), reach)
            for each in (day.start, day.valid, day.proton, day.live)
        )
        calm = start > constants.background_start_ratio * valid
        if not calm.any():
            continue
        proton_share = np.median(proton[calm] / start[calm])
        start -= STARTS_PER_PROTON * np.maximum(proton - proton_share * start, 0)
        level[scans] = np.interp(scans, scans[calm], (start / steps)[calm])[:, None] * live
        exposure[scans] = day.sampling.exposure[scans] * (live > 0)
        starts[scans] = _net_counts(day.start[scans], level[scans], reach, constants)
        protons[scans] = _net_counts(
            day.proton[scans], proton_share * level[scans], reach, constants
        )
        dark[scans] = ((protons == 0) & (starts <= constants.dark_excess * level))[scans]
        dark[np.ix_(scans[~calm], lowest)] = False
        energy = axes.energy.reshape(-1, STEPS)[number]
        windless[scans] = _free_of_solar_wind_ions(protons[scans], energy, constants)
    rows = np.maximum(mode, 0)[:, None] * STEPS + np.arange(STEPS)
    return Incident(rows, exposure, level, protons, starts * ~dark, dark, windless)


def accumulate(
    day: Day, incident: Incident, axes: Spectrogram, constants: FipsConstants
) -> Accumulation:
    """Sums the day's events and counters. The solar wind's track takes windless cells only."""
    cell = day.events["cell"].to_numpy()
    rows, bins = incident.rows.ravel()[cell], axes.bins(day.events)
    wind = constants.he2_window[0], constants.solar_wind_window[1]
    wind_track = in_track(axes.mass, wind, constants.track_margin)
    watched, dark = incident.exposure.ravel()[cell] > 0, incident.dark.ravel()[cell]
    lit = watched & ~dark & (incident.windless.ravel()[cell] | ~wind_track[rows, bins])

    def per_row(values: Floats) -> Floats:
        weighted = (values * incident.exposure).ravel()
        return np.asarray(np.bincount(incident.rows.ravel(), weighted, len(axes.energy)))

    def per_bin(values: Floats) -> Floats:
        windless = per_row(values * incident.windless)
        return np.where(wind_track, windless[:, None], per_row(values)[:, None])

    return Accumulation(
        np.array([rows, bins, day.events["pixel"].to_numpy(), cell // STEPS])[:, watched & dark],
        per_row(incident.level * incident.dark),
        axes.histogram(rows[lit], bins[lit]),
        per_bin(incident.level * ~incident.dark),
        per_bin(incident.protons),
        per_bin(incident.starts),
    )


def _net_counts(counts: Floats, background: Floats, reach: int, constants: FipsConstants) -> Floats:
    """Counts above the background, never negative, for each scan and step.

    Clipping each difference at zero would turn counting noise into a steady signal. So a cell
    keeps its own excess only if that is significant; the others share their neighbourhood's,
    if that is.
    """
    clear = exceeds(counts, background, constants)
    cells, seen, expected = (
        running_sum(values * ~clear, reach) for values in (1.0, counts, background)
    )
    shared = (seen - expected) / np.maximum(cells, 1) * exceeds(seen, expected, constants)
    return np.where(clear, counts - background, shared)


def _free_of_solar_wind_ions(protons: Floats, energy: Floats, constants: FipsConstants) -> Flags:
    """Cells in which the solar wind's track shows the proton tail alone.

    Those ions move with the protons, so they arrive at m/q times the protons' energy per charge.
    A step has none to speak of when that scan has few protons at such lower energies.
    """
    order = np.argsort(energy, kind="stable")
    slower = np.searchsorted(energy[order], energy / np.mean(constants.he2_window))
    most_slower = np.maximum.accumulate(protons[:, order], axis=1)[:, slower]
    return np.asarray(most_slower < constants.wind_free_share * protons)
