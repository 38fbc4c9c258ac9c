"""The gas chromatograph mass spectrometer of the Huygens probe."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.definitions.gcms.tables import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import MASS, VIEWS, Drawing, Instrument, Option, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest.readers import gcms

    return gcms


def _transform() -> "Transform[GcmsConstants]":
    from ionlake.transforms.context import Transform
    from ionlake.transforms.gcms import derive

    return Transform(derive)


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.gcms import write_demo

    write_demo(folder)


def _gcms_plot() -> Drawing:
    from ionlake.plots.gcms import gcms

    return gcms


_PLOT_OPTIONS = (
    MASS,
    Option("campaign", str, "The descent unless given."),
    Option("ion_source", int, "1 to 5."),
    Option("stage", int, "1 to 3; the rawest unless given."),
    Option("against", str, "time (the default), or altitude, which needs HASI's tables."),
)


def _finder() -> Finder:
    from ionlake.fetch.finders.gcms import find

    return find


_FOLDERS = {"gcms": "ATM/hpgcms_0001/DATA/", "hasi": "ATM/hphasi_0001/DATA/"}
_ARCHIVE = Archive("gcms", "gcms", _FOLDERS, _finder, whole=True)

GCMS = Instrument(
    "gcms",
    "Huygens GCMS",
    _reader,
    reader_revision=3,
    tables=TABLES,
    constants=GcmsConstants,
    transform=_transform,
    revision=5,
    sql_folder=VIEWS / "gcms",
    main_views=("gcms", "gcms_spectra"),
    internal_views=("gcms_total_samples", "gcms_mole_fraction_rows"),
    plots=(Plot("gcms", "Count rates by time or altitude.", _gcms_plot, _PLOT_OPTIONS),),
    write_demo=_write_demo,
    archive=_ARCHIVE,
    citation=citations.GCMS,
)
