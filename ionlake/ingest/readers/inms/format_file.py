"""The optional L1A format file, which is consulted only for columns beyond the 76."""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ionlake.definitions.columns import Column
from ionlake.errors import InputError
from ionlake.ingest.pds3 import read_label
from ionlake.ingest.pds3.block import NOT_GIVEN
from ionlake.ingest.pds3.volume import find_structure_file
from ionlake.ingest.source import Source
from ionlake.ingest.text.findings import Conflict

_POINTER = re.compile(r'\^STRUCTURE\s*=\s*"?([^"\s]+)', re.IGNORECASE)


def find_format_file(source: Source, version: int) -> Path | None:
    """The one that the label names, else L1A_STRUCT_VV.FMT for an archive file of version VV."""
    names = [f"L1A_STRUCT_{version:02}.FMT"] if version else []
    with suppress(InputError):
        names[:0] = _POINTER.findall(source.label.text) if source.label else []
    for name in names:
        with suppress(Conflict):
            return find_structure_file(source.label_path or source.path, name)
    return None


def declared_columns(path: Path) -> dict[str, Column]:
    return _declared_columns(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=8)  # one format file serves thousands of hours
def _declared_columns(path: Path, modified: int) -> dict[str, Column]:
    columns = {}
    for field in read_label(path).root.children:
        name, kind = (field.get("NAME") or "").lower(), (field.get("DATA_TYPE") or "").upper()
        unit = field.get("UNIT") or ""
        unit = "" if unit.upper() in NOT_GIVEN else unit
        columns[name] = Column(name, _lake_type(kind), unit, field.get("DESCRIPTION") or "")
    return columns


def _lake_type(data_type: str) -> str:
    if "INT" in data_type:
        return "BIGINT"
    if "REAL" in data_type or "FLOAT" in data_type:
        return "DOUBLE"
    return "VARCHAR" if data_type else ""
