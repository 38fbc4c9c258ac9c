"""The ion beam spectrometer of Cassini's plasma spectrometer, CAPS-IBS."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.ibs.settings import IbsConstants
from ionlake.definitions.ibs.tables import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import VIEWS, Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import ibs

    return ibs


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.ibs import write_demo

    write_demo(folder)


def _finder() -> Finder:
    from ionlake.fetch.finders.ibs import find

    return find


_ARCHIVE = Archive(
    "ibs",
    "T5 --with ibs",
    {"ibs": "PPI/CO-E_J_S_SW-CAPS-3-CALIBRATED-V1.0/DATA/CALIBRATED/"},
    _finder,
    accompanies="on request",
)

IBS = Instrument(
    "ibs",
    "Cassini CAPS-IBS",
    _reader,
    tables=TABLES,
    constants=IbsConstants,
    sql_folder=VIEWS / "ibs",
    main_views=("ibs_densities",),
    write_demo=_write_demo,
    archive=_ARCHIVE,
    citation=citations.IBS,
)
