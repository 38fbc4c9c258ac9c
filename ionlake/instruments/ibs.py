"""The ion beam spectrometer of Cassini's plasma spectrometer, CAPS-IBS."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.calibration.ibs import IbsConstants
from ionlake.instruments.description import Instrument
from ionlake.lake.tables.ibs import TABLES

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest import ibs

    return ibs


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.ibs import write_demo

    write_demo(folder)


IBS = Instrument(
    "ibs",
    "Cassini CAPS-IBS",
    _reader,
    tables=TABLES,
    constants=IbsConstants,
    sql_files="ibs*.sql",
    main_views=("ibs_densities",),
    write_demo=_write_demo,
)
