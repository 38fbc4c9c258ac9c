"""MESSENGER's fast imaging plasma spectrometer."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.fips.settings import FipsConstants
from ionlake.definitions.fips.tables import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import VIEWS, Drawing, Instrument, Option, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest.readers import fips

    return fips


def _transform() -> "Transform[FipsConstants]":
    from ionlake.transforms.context import Transform
    from ionlake.transforms.fips import derive, input_windows

    return Transform(derive, input_windows)


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.fips import write_demo

    write_demo(folder)


def _fips_plot() -> Drawing:
    from ionlake.plots.fips.spectra import fips

    return fips


def _time_plot() -> Drawing:
    from ionlake.plots.fips.rates import fips_time

    return fips_time


def _tof_plot() -> Drawing:
    from ionlake.plots.fips.events import fips_tof

    return fips_tof


def _detector_plot() -> Drawing:
    from ionlake.plots.fips.events import fips_detector

    return fips_detector


def _finder() -> Finder:
    from ionlake.fetch.finders.fips import find

    return find


_DATE = Option("date", str, "One day; all unless given.")
_SPECIES = Option("species", str, "One species; all unless given.")
_INTERVAL = Option("interval", float, "Minutes over which each rate is averaged.")
_PLOTS = (
    Plot("fips", "Energy spectra of each species.", _fips_plot, (_DATE, _SPECIES)),
    Plot("fips-time", "Count rates against time.", _time_plot, (_DATE, _SPECIES, _INTERVAL)),
    Plot("fips-tof", "Events and noise by time of flight and energy step.", _tof_plot, (_DATE,)),
    Plot("fips-detector", "Events and noise on the detector.", _detector_plot, (_DATE, _SPECIES)),
)
_FOLDERS = {
    "fips_events": "PPI/mess-epps-fips-calibrated/data/pha/",
    "fips_scans": "PPI/mess-epps-fips-raw/data/scan/",
    "fips_tables": "PPI/mess-epps-fips-calibrated/calibration/",
}

FIPS = Instrument(
    "fips",
    "MESSENGER FIPS",
    _reader,
    reader_revision=3,
    tables=TABLES,
    constants=FipsConstants,
    transform=_transform,
    revision=3,
    inputs=("fips_scans", "fips_events", "fips_voltages", "fips_energies"),
    sql_folder=VIEWS / "fips",
    main_views=("fips_summary", "fips_rates", "fips_events"),
    internal_views=(
        *("fips_noise_map", "fips_noise_model", "fips_noise_tail", "fips_noise_tof"),
        "fips_scan_counts",
    ),
    plots=_PLOTS,
    write_demo=_write_demo,
    archive=Archive("fips", "fips 2011-04-10", _FOLDERS, _finder),
    citation=citations.FIPS,
)
