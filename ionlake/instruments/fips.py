"""MESSENGER's fast imaging plasma spectrometer."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.fips.settings import FipsConstants
from ionlake.definitions.fips.tables import TABLES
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
    from ionlake.plots.fips import fips

    return fips


_PLOT_OPTIONS = (
    Option("date", str, "One day; all unless given."),
    Option("species", str, "One species; all unless given."),
)

FIPS = Instrument(
    "fips",
    "MESSENGER FIPS",
    _reader,
    reader_revision=2,
    tables=TABLES,
    constants=FipsConstants,
    transform=_transform,
    revision=2,
    inputs=("fips_scans", "fips_events", "fips_voltages", "fips_energies"),
    sql_folder=VIEWS / "fips",
    main_views=("fips_summary", "fips_events"),
    internal_views=("fips_noise_map", "fips_noise_model", "fips_noise_tail", "fips_noise_tof"),
    plots=(Plot("fips", "Energy spectra of each species.", _fips_plot, _PLOT_OPTIONS),),
    write_demo=_write_demo,
    citation=citations.FIPS,
)
