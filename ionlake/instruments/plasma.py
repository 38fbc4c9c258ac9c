"""What Cassini's Langmuir probe (RPWS) and ion beam spectrometer measured beside INMS."""

from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.plasma import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import plasma

    return plasma


def _finder() -> Finder:
    from ionlake.fetch.finders.rpws import find

    return find


_ARCHIVE = Archive(
    "rpws",
    "comes with each Titan flyby",
    {"rpws": "PPI/CO-SS_S-RPWS-5-LPSWEEP-V1.0/DATA/TITAN/"},
    _finder,
    accompanies="always",
)

PLASMA: Instrument[None] = Instrument(
    "plasma",
    "Cassini potential, wind and electrons",
    _reader,
    reader_revision=2,
    tables=TABLES,
    main_views=("plasma",),
    archive=_ARCHIVE,
    citation=citations.PLASMA,
)
