"""The archive's table of INMS sensitivities, which the neutral densities use if it is there."""

from typing import TYPE_CHECKING

from ionlake.instruments.description import Instrument
from ionlake.lake.tables.inms_calibration import TABLES

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest import inms_calibration

    return inms_calibration


INMS_CALIBRATION: Instrument[None] = Instrument(
    "inms_calibration", "Cassini INMS calibration table", _reader, tables=TABLES
)
