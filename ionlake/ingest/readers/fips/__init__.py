"""MESSENGER FIPS: event files, scan rates, housekeeping and energy tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ionlake.definitions.fips.tables import FIPS_ENERGIES, FIPS_EVENTS, FIPS_SCANS, FIPS_VOLTAGES
from ionlake.errors import InputError
from ionlake.ingest.labels import read_product, with_known_names
from ionlake.ingest.pds3 import Label, structure_files
from ionlake.ingest.readers import generic
from ionlake.ingest.readers.fips.clock import with_time
from ionlake.ingest.readers.fips.columns import event_rows, scan_rows
from ionlake.ingest.readers.fips.extracts import with_extract
from ionlake.ingest.readers.fips.formats import with_published_format
from ionlake.ingest.source import RawProduct, Source

# File names (EPPS EDR specification, 6.5) and the table that each kind feeds.
_KINDS = {
    **dict.fromkeys(("FIPH_P", "FIPM_P", "FIPL_P", "FIPS_P", "FIPP_P"), FIPS_EVENTS.name),
    **dict.fromkeys(("FIPS_R", "FIPH_S", "FIPM_S"), FIPS_SCANS.name),
    **dict.fromkeys(("FIPH_H", "ELONG", "EPPS"), FIPS_VOLTAGES.name),
    "FIPA_E": FIPS_ENERGIES.name,
}
_NAME = re.compile(
    rf"(?P<kind>{'|'.join(_KINDS)})(?P<day>\d{{7}})(?P<level>EDR|CDR)"
    r"(?:[_ ]V(?P<version>\d{1,3}))?",
    re.IGNORECASE,
)
# A file of another name is known by its STANDARD_DATA_PRODUCT_ID or its format file.
_PRODUCTS = {
    "FIPS_PULSE_HEIGHT.*|FIPS_PHA.*": "FIPP_P",
    "FIPS_SCAN": "FIPS_R",
    "FIPS_(HI|MED)_SPECTRA": "FIPH_S",
    "FIPS_HI_HOUSEKEEPING|EPPS_(LONG_)?STATUS": "ELONG",
}
_EVENT_FORMAT = re.compile(r'\^STRUCTURE\s*=\s*"?FIPS_PHA\w*\.FMT', re.IGNORECASE)
_ENERGY_TABLE = re.compile(r"FIPS_EQ|EQ_TABLE|energy.per.charge", re.IGNORECASE)
_COLUMN_NAMES = {column.name for each in (FIPS_EVENTS, FIPS_SCANS) for column in each.raw_columns}
_CALIBRATED = 1000  # added to the version: any calibrated file outranks any raw one
_GENERIC_VERSION = 1000  # what V1 is for a generic product


@dataclass(frozen=True)
class _Edition:
    kind: str
    identity: str | None
    version: int


def recognises(source: Source) -> bool:
    """Whether the source's name or label is that of a FIPS product."""
    return source.label is not None and _edition(source.label, source) is not None


def read(source: Source) -> RawProduct:
    """The product, whose rows are read when its parts are asked for."""
    label = source.label
    edition = _edition(label, source) if label else None
    if label is None or edition is None:
        raise InputError(source.path, "it is not a FIPS file with a label")
    table = _KINDS[edition.kind]
    if not structure_files(label):
        label = with_published_format(label)
    raw = generic.read_labelled(label, source)
    raw.identity = edition.identity
    if table == FIPS_EVENTS.name or edition.kind == "FIPS_R":
        raw.version = edition.version
        raw.parts = _parts(label, table, raw)
    else:
        # On the scale of generic products, as which a lake may already hold this file.
        raw.version = max(raw.version, edition.version * _GENERIC_VERSION)
        raw.parts = with_extract(raw.parts, table, label, raw.warnings)
    return raw


def _edition(label: Label, source: Source) -> _Edition | None:
    """Which kind of product this is, and which edition of which day; None if it is none of ours."""
    names = (label.path.name, source.path.name, label.get("PRODUCT_ID") or "")
    name = next(filter(None, map(_NAME.match, names)), None)
    if name is None:
        standard = (label.get("STANDARD_DATA_PRODUCT_ID") or "").upper()
        kinds = [kind for pattern, kind in _PRODUCTS.items() if re.fullmatch(pattern, standard)]
        if _EVENT_FORMAT.search(label.text):
            kinds.append("FIPP_P")
        undated = re.fullmatch(r"FIP(?!.*\d{7}).*", label.stem, re.IGNORECASE)
        if undated and _ENERGY_TABLE.search(label.text):
            kinds.append("FIPA_E")
        return _Edition(kinds[0], None, 0) if kinds else None
    kind, calibrated = name["kind"].upper(), name["level"].upper() == "CDR"
    if calibrated and _KINDS[kind] in (FIPS_SCANS.name, FIPS_VOLTAGES.name):
        return None  # the specification does not describe these, so they stay generic
    labelled = re.findall(r"\d{1,3}", label.get("PRODUCT_VERSION_ID") or "")
    version = int(name["version"] or next(iter(labelled), 0)) + _CALIBRATED * calibrated
    return _Edition(kind, kind + name["day"], version)


def _parts(label: Label, table: str, raw: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    """The one part of an event or rate file."""
    product = read_product(label)
    if product.failures or len(product.tables) != 1:
        cause = "; ".join(product.failures) or f"it describes {len(product.tables)} tables, not 1"
        raise InputError(label.path, cause)
    raw.warnings += product.warnings
    (arrow,) = product.tables.values()
    arrow = with_known_names(arrow, _COLUMN_NAMES)
    rows = (event_rows if table == FIPS_EVENTS.name else scan_rows)(
        generic.lake_frame(arrow)[0], label.path, raw.warnings
    )
    yield {table: with_time(rows, label, raw.warnings)}
