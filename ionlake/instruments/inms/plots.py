"""The figures of INMS data, and their options."""

from dataclasses import replace
from pathlib import Path

from ionlake.instruments.description import MASS, Drawing, Option, Plot

FLYBY = Option("flyby", str, "Such as T5; else the lake's only one. Some kinds take several.")
FLYBYS = replace(FLYBY, repeats=True)
LOWEST = Option("min_altitude_km", float, "The lowest altitude to draw.")
HIGHEST = Option("max_altitude_km", float, "The highest altitude to draw.")
ALTITUDE = Option("altitude_km", float, "1100 unless given.")
SOURCE = Option("source", str, "INMS mode: osi, csn, osnb or osnt.")
COUNTS = Option("counts", bool, "Counts, not densities.")
MINUTES = Option("minutes", float, "Only this near to closest approach.")
START = Option("start_time", str, "UTC, as 2005-04-16T19:05 or 2005-106T19:05.")
STOP = Option("stop_time", str, "The end of the time range.")
LEG = Option("leg", str, "inbound or outbound; both unless given.")
MASS_TABLE = Option("mass_table", int, "Only this mass table; repeat for more.", repeats=True)
UNCORRECTED = Option("uncorrected", bool, "Without the transmission correction.")
MODEL = Option("model", Path, "equilibrium, or a CSV of altitude, mass and density; repeats.", True)
F107 = Option("f107", str, "F10.7 for the model equilibrium, or the name of your series of it.")
BROWSE_AGAINST = Option(
    "against",
    str,
    "time (the default), altitude, latitude, longitude, saturn-distance, saturn-latitude or "
    "saturn-longitude.",
)
TOTALS_AGAINST = Option("against", str, "altitude (the default) or time.")
BIN = Option("bin_km", float, "The height of an altitude bin; 50 unless given.")


def _spectrum_plot() -> Drawing:
    from ionlake.plots.inms.spectra import spectrum

    return spectrum


def _profile_plot() -> Drawing:
    from ionlake.plots.inms.profile import profile

    return profile


def _timeseries_plot() -> Drawing:
    from ionlake.plots.inms.signal import timeseries

    return timeseries


def _spectrogram_plot() -> Drawing:
    from ionlake.plots.inms.signal import spectrogram

    return spectrogram


def _geometry_plot() -> Drawing:
    from ionlake.plots.inms.trajectory import geometry

    return geometry


def _state_plot() -> Drawing:
    from ionlake.plots.inms.trajectory import state

    return state


def _energy_scan_plot() -> Drawing:
    from ionlake.plots.inms.energy_scan import energy_scan

    return energy_scan


def _sectors_plot() -> Drawing:
    from ionlake.plots.inms.sectors import sectors

    return sectors


def _browse_plot() -> Drawing:
    from ionlake.plots.inms.browse import browse

    return browse


def _scans_plot() -> Drawing:
    from ionlake.plots.inms.scan_overlay import scans

    return scans


def _totals_plot() -> Drawing:
    from ionlake.plots.inms.totals import totals

    return totals


def _potentials_plot() -> Drawing:
    from ionlake.plots.inms.plasma import potentials

    return potentials


def _electron_ratio_plot() -> Drawing:
    from ionlake.plots.inms.plasma import electron_ratio

    return electron_ratio


def _sector_profiles_plot() -> Drawing:
    from ionlake.plots.inms.sectors import sector_profiles

    return sector_profiles


def _peaks_plot() -> Drawing:
    from ionlake.plots.inms.sectors import peaks

    return peaks


PLOTS = (
    Plot(
        "spectrum",
        "The mean spectrum of a flyby or a time range.",
        _spectrum_plot,
        (
            FLYBYS,
            LOWEST,
            HIGHEST,
            SOURCE,
            COUNTS,
            START,
            STOP,
            LEG,
            MASS_TABLE,
            UNCORRECTED,
            MODEL,
            F107,
        ),
    ),
    Plot(
        "profile",
        "Ion densities by altitude.",
        _profile_plot,
        (FLYBYS, MASS, LOWEST, HIGHEST, MODEL, F107),
    ),
    Plot("timeseries", "Each sample by time.", _timeseries_plot, (FLYBY, MASS, SOURCE, MINUTES)),
    Plot(
        "spectrogram", "Count rate by time and mass.", _spectrogram_plot, (FLYBY, SOURCE, MINUTES)
    ),
    Plot("geometry", "Altitude, pointing and ground track.", _geometry_plot, (FLYBY, MINUTES)),
    Plot("state", "Modes, mass tables and co-adding.", _state_plot, (FLYBY, MINUTES)),
    Plot("energy-scan", "Energy scans and their fits.", _energy_scan_plot, (FLYBYS, MASS)),
    Plot("sectors", "Titan spectra by solar sector.", _sectors_plot, (ALTITUDE,)),
    Plot(
        "browse",
        "Count rates of every mode, over any time range.",
        _browse_plot,
        (FLYBY, START, STOP, LEG, MASS, SOURCE, BROWSE_AGAINST, MINUTES),
    ),
    Plot("scans", "The energy scans of one mass, overlaid.", _scans_plot, (FLYBYS, MASS)),
    Plot(
        "totals",
        "Potential, counts, and the densities of INMS, RPWS and IBS.",
        _totals_plot,
        (FLYBY, LEG, LOWEST, HIGHEST, TOTALS_AGAINST),
    ),
    Plot(
        "potentials",
        "The spacecraft potential of RPWS against that of IBS.",
        _potentials_plot,
        (FLYBYS,),
    ),
    Plot(
        "electron-ratio",
        "Total ion density over electron density.",
        _electron_ratio_plot,
        (FLYBYS, LOWEST, HIGHEST),
    ),
    Plot(
        "sector-profiles",
        "Titan's total ion density by altitude and sector.",
        _sector_profiles_plot,
        (LOWEST, HIGHEST, BIN),
    ),
    Plot("peaks", "Titan's peak densities by zenith angle.", _peaks_plot),
)
