"""Any other PDS table, stored as its label describes it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.instruments.description import MASS, Drawing, Instrument, Plot, PlotOption


if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest import generic

    return generic


GENERIC: Instrument[None] = Instrument(
    "generic", "Other PDS tables", _reader, reader_revision=2, fallback=True
)
