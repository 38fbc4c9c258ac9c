"""The fit of gases to the spectra of several instruments, and a user's own fragment patterns."""

from typing import TYPE_CHECKING

from ionlake.definitions.gases.tables import OWN_PATTERNS, ROW_TABLES
from ionlake.instruments.description import VIEWS, Instrument

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import gases

    return gases


GASES: Instrument[None] = Instrument(
    "gases",
    "Gases and their fragment patterns",
    _reader,
    tables=(OWN_PATTERNS,),
    sql_folder=VIEWS / "gases",
    reference_tables=ROW_TABLES,
    main_views=("gas_patterns",),
    internal_views=(OWN_PATTERNS.name,),
)
