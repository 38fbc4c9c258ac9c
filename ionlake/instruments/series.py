"""Users' own time series, such as an ephemeris or a solar index."""

from typing import TYPE_CHECKING

from ionlake.instruments.description import VIEWS, Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import series

    return series


SERIES: Instrument[None] = Instrument(
    "series", "Your own series", _reader, takes_named_files=True, sql_folder=VIEWS / "series"
)
