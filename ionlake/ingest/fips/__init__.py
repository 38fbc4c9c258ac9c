"""MESSENGER FIPS: raw and calibrated event files, and scan rates."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.fips.clock import with_time
from ionlake.ingest.fips.columns import event_rows, scan_rows
from ionlake.ingest.fips.formats import with_published_format
from ionlake.ingest.generic import lake_frame
from ionlake.ingest.labels import read_product, with_known_names
from ionlake.ingest.pds3 import Label, structure_files
from ionlake.ingest.source import RawProduct, Source
from ionlake.lake.tables.fips import FIPS_EVENTS, FIPS_SCANS

# EPPS EDR specification, 6.5. Calibrated rate files are not described there: they stay generic.
_NAME = re.compile(
    r"(?P<kind>FIP[HMLSP]_P|FIPS_R)(?P<day>\d{7})(?P<level>EDR|CDR)(?:[_ ]V(?P<version>\d{1,3}))?",
    re.IGNORECASE,
)
_EVENT_PRODUCTS = ("FIPS_PULSE_HEIGHT", "FIPS_PHA")
_EVENT_FORMAT = re.compile(r'\^STRUCTURE\s*=\s*"?FIPS_PHA\w*\.FMT', re.IGNORECASE)
_COLUMN_NAMES = {column.name for each in (FIPS_EVENTS, FIPS_SCANS) for column in each.raw_columns}
_CALIBRATED = 1000  # added to the version: any calibrated file outranks any raw one


@dataclass(frozen=True)
class _Edition:
    table: str
    identity: str | None
    version: int


def recognises(source: Source) -> bool:
    return source.label is not None and _edition(source.label, source) is not None


def read(source: Source) -> RawProduct:
    label = source.label
    edition = _edition(label, source) if label else None
    if label is None or edition is None:
        raise InputError(source.path, "it is not a FIPS event or rate file with a label")
    formats = structure_files(label)
    meaning = hashlib.sha256(label.text.encode(errors="replace"))
    for path in formats:
        meaning.update(path.read_bytes())
    raw = RawProduct(
        name=label.stem,
        parts=(),
        identity=edition.identity,
        version=edition.version,
        qualifier=meaning.hexdigest(),
        also_read=formats,
    )
    raw.parts = _parts(label if formats else with_published_format(label), edition.table, raw)
    return raw


def _edition(label: Label, source: Source) -> _Edition | None:
    names = (label.path.name, source.path.name, label.get("PRODUCT_ID") or "")
    name = next(filter(None, map(_NAME.match, names)), None)
    if name is None:
        standard = (label.get("STANDARD_DATA_PRODUCT_ID") or "").upper()
        if standard.startswith(_EVENT_PRODUCTS) or _EVENT_FORMAT.search(label.text):
            return _Edition(FIPS_EVENTS.name, None, 0)
        return _Edition(FIPS_SCANS.name, None, 0) if standard == "FIPS_SCAN" else None
    kind, calibrated = name["kind"].upper(), name["level"].upper() == "CDR"
    if kind == "FIPS_R" and calibrated:
        return None
    labelled = re.findall(r"\d{1,3}", label.get("PRODUCT_VERSION_ID") or "")
    version = int(name["version"] or next(iter(labelled), 0)) + _CALIBRATED * calibrated
    table = FIPS_SCANS if kind == "FIPS_R" else FIPS_EVENTS
    return _Edition(table.name, kind + name["day"], version)


def _parts(label: Label, table: str, raw: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    product = read_product(label)
    if product.failures or len(product.tables) != 1:
        cause = "; ".join(product.failures) or f"it describes {len(product.tables)} tables, not 1"
        raise InputError(label.path, cause)
    raw.warnings += product.warnings
    (arrow,) = product.tables.values()
    arrow = with_known_names(arrow, _COLUMN_NAMES)
    rows = (event_rows if table == FIPS_EVENTS.name else scan_rows)(
        lake_frame(arrow)[0], label.path, raw.warnings
    )
    yield {table: with_time(rows, label, raw.warnings)}
