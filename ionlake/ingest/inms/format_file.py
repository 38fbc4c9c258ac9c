"""The optional L1A format file, which is consulted only for columns beyond the 76."""

from pathlib import Path

from ionlake.ingest.source import Source
from ionlake.lake.columns import Column


def find_format_file(source: Source, version: int) -> Path | None:
    return None


def declared_columns(path: Path) -> dict[str, Column]:
    return {}
