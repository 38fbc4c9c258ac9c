"""What Cassini's Langmuir probe (RPWS) and ion beam spectrometer measured beside INMS."""

from typing import TYPE_CHECKING

from ionlake.instruments.description import Instrument
from ionlake.lake.tables.plasma import TABLES

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest import plasma

    return plasma


PLASMA: Instrument[None] = Instrument(
    "plasma",
    "Cassini potential, wind and electrons",
    _reader,
    reader_revision=2,
    tables=TABLES,
    main_views=("plasma",),
)
