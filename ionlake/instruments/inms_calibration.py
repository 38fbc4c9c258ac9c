"""The archive's table of INMS sensitivities, which the neutral densities use if it is there."""

from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.inms_calibration import TABLES
from ionlake.instruments.description import Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import inms_calibration

    return inms_calibration


INMS_CALIBRATION: Instrument[None] = Instrument(
    "inms_calibration",
    "Cassini INMS calibration table",
    _reader,
    tables=TABLES,
    citation=citations.INMS,
)
