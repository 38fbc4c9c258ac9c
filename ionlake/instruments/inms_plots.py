"""The figures of INMS data, and their options."""

from ionlake.instruments.description import MASS, Drawing, Plot, PlotOption

FLYBY = PlotOption("flyby", str, "Such as T5; else the lake's only one.")
LOWEST = PlotOption("min_altitude_km", float, "The lowest altitude to draw.")
HIGHEST = PlotOption("max_altitude_km", float, "The highest altitude to draw.")
ALTITUDE = PlotOption("altitude_km", float, "1100 unless given.")
SOURCE = PlotOption("source", str, "INMS mode: osi, csn, osnb or osnt.")
COUNTS = PlotOption("counts", bool, "Counts, not densities.")
MINUTES = PlotOption("minutes", float, "Only this near to closest approach.")


def _spectrum_plot() -> Drawing:
    from ionlake.plots.spectra import spectrum

    return spectrum


def _profile_plot() -> Drawing:
    from ionlake.plots.profile import profile

    return profile


def _timeseries_plot() -> Drawing:
    from ionlake.plots.signal import timeseries

    return timeseries


def _spectrogram_plot() -> Drawing:
    from ionlake.plots.signal import spectrogram

    return spectrogram


def _geometry_plot() -> Drawing:
    from ionlake.plots.trajectory import geometry

    return geometry


def _state_plot() -> Drawing:
    from ionlake.plots.trajectory import state

    return state


def _energy_scan_plot() -> Drawing:
    from ionlake.plots.energy_scan import energy_scan

    return energy_scan


def _sectors_plot() -> Drawing:
    from ionlake.plots.spectra import sectors

    return sectors


PLOTS = (
    Plot(
        "spectrum",
        "A flyby's mean spectrum.",
        _spectrum_plot,
        (FLYBY, LOWEST, HIGHEST, SOURCE, COUNTS),
    ),
    Plot("profile", "Ion densities by altitude.", _profile_plot, (FLYBY, MASS, LOWEST, HIGHEST)),
    Plot("timeseries", "Each sample by time.", _timeseries_plot, (FLYBY, MASS, SOURCE, MINUTES)),
    Plot(
        "spectrogram", "Count rate by time and mass.", _spectrogram_plot, (FLYBY, SOURCE, MINUTES)
    ),
    Plot("geometry", "Altitude, pointing and ground track.", _geometry_plot, (FLYBY, MINUTES)),
    Plot("state", "Modes, mass tables and co-adding.", _state_plot, (FLYBY, MINUTES)),
    Plot("energy-scan", "Energy scans and their fits.", _energy_scan_plot, (FLYBY, MASS)),
    Plot("sectors", "Titan spectra by solar sector.", _sectors_plot, (ALTITUDE,)),
)
