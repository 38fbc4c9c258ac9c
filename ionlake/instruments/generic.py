"""Any other PDS table, stored as its label describes it."""

from typing import TYPE_CHECKING

from ionlake.instruments.description import Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import generic

    return generic


GENERIC: Instrument[None] = Instrument(
    "generic", "Other PDS tables", _reader, reader_revision=3, fallback=True
)
