"""Cassini's ion and neutral mass spectrometer."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.analyses.calibrate import calibrate
from ionlake.definitions import citations
from ionlake.definitions.cassini_flybys import known_flyby
from ionlake.definitions.constant import Scope
from ionlake.definitions.inms.quality import SQL_MACROS
from ionlake.definitions.inms.reference_tables import ROW_TABLES
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.definitions.inms.tables import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import VIEWS, Analysis, Instrument, Option
from ionlake.instruments.inms.flyby_words import PAPER, flybys_named
from ionlake.instruments.inms.neutral_plots import NEUTRALS_PLOT
from ionlake.instruments.inms.plots import PLOTS

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest.readers import inms

    return inms


def _transform() -> "Transform[InmsConstants]":
    from ionlake.transforms.context import Transform
    from ionlake.transforms.inms import derive, input_windows

    return Transform(derive, input_windows)


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.inms import write_demo

    write_demo(folder)


def _finder() -> Finder:
    from ionlake.fetch.finders.inms import find

    return find


_ARCHIVE = Archive(
    "inms",
    f"T5, titan, {PAPER} or 2005-04-16T18:00..2005-04-16T21:00",
    {
        "inms": "PPI/CO-S-INMS-3-L1A-U-V2.0/DATA/",
        "inms_older": "PPI/CO-S-INMS-3-L1A-U-V1.0/DATA/SATURN/",
    },
    _finder,
    takes_bare_dates=True,
    events=flybys_named,
    summaries={PAPER: "published_checks published_comparison_summary"},
)

INMS = Instrument(
    "inms",
    "Cassini INMS",
    _reader,
    reader_revision=2,
    tables=TABLES,
    constants=InmsConstants,
    scope=Scope("flyby", "T5", known_flyby, overview="flyby_summary"),
    transform=_transform,
    revision=3,
    inputs=("plasma", "inms"),
    sql_folder=VIEWS / "inms",
    reference_tables=ROW_TABLES,
    main_views=(
        "flyby_summary",
        "inms",
        "neutral_densities",
        "mean_spectrum",
        "altitude_profile",
        "sector_spectra",
    ),
    overviews=("flyby_summary", "peak_densities", "mass_tables"),
    analyses=(
        Analysis(calibrate, (Option("write", bool, "Save the result in calibration.toml."),)),
    ),
    plots=(*PLOTS, NEUTRALS_PLOT),
    write_demo=_write_demo,
    archive=_ARCHIVE,
    citation=citations.INMS,
    sql_macros=SQL_MACROS,
    seam_rows=6 * 68,  # a cycle of six scans
)
