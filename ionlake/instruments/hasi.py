"""Altitude, pressure and temperature of the Huygens descent, which the GCMS views use."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.hasi import TABLES
from ionlake.instruments.description import Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import hasi

    return hasi


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.hasi import write_volume

    write_volume(folder)


HASI: Instrument[None] = Instrument(
    "hasi",
    "Huygens HASI",
    _reader,
    tables=TABLES,
    main_views=("hasi",),
    write_demo=_write_demo,
    citation=citations.HASI,
)
