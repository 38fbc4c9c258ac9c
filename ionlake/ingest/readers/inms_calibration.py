"""The reader of the INMS calibration table, CALIB/2004001_CAL_01.CSV, and of extracts from it."""

import csv
import re
from collections.abc import Iterator, Sequence

import polars as pl

from ionlake.definitions.inms_calibration import CALIBRATIONS
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem, refuse_if_larger, text_blocks

_NAME = re.compile(r"(\d{7}_CAL)_(\d\d)( ?\(\d+\))?", re.IGNORECASE)
_FORMAT = re.compile(r'\^STRUCTURE\s*=\s*"?CAL_STRUCT\w*\.FMT', re.IGNORECASE)
_OTHER_NAMES = {"name": "gas", "molecular_weight": "mol_wt", "peak": "major_peak"}
_LISTS = {"peak_masses": "mass", "peak_responses": "rel_response"}
_SINGLE = [column for column in CALIBRATIONS.raw_columns[1:] if column.name not in _LISTS]
# The fields of CAL_STRUCT.FMT, in order.
_FIELDS = [
    *(column.name for column in _SINGLE),
    *(f"{stem}_{number:02}" for number in range(1, 100) for stem in _LISTS.values()),
]
_MAX_BYTES = 2**22  # the archive's has some hundred rows


def recognises(source: Source) -> bool:
    if len(source.data) != 1:
        return False
    if source.label and _FORMAT.search(source.label.text):
        return True
    if source.label and "INMS" not in source.label.text.upper():
        return False
    return bool(_NAME.fullmatch(plain_stem(source.path))) or has_header(source.head, _is_header)


def read(source: Source) -> RawProduct:
    product = RawProduct(plain_stem(source.path), ())
    if named := _NAME.fullmatch(product.name):
        product.name = product.identity = named[1].upper()
        product.version = int(named[2])
    product.parts = _parts(source, product)
    return product


def _is_header(names: Sequence[str]) -> bool:
    return {"formula", "sensitivity", "major_peak"} <= {_OTHER_NAMES.get(n, n) for n in names}


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    refuse_if_larger(source.path, _MAX_BYTES)
    headed = has_header(source.head, _is_header)
    text = read_delimited(source.path, _is_header) if headed else _by_position(source)
    if not text.cells.height:
        raise InputError(source.path, "it holds no row of an INMS calibration table")
    renamed = {old: new for old, new in _OTHER_NAMES.items() if new not in text.names}
    text.cells = text.cells.rename(renamed, strict=False)
    absent = (column.name for column in _SINGLE if column.name not in text.names)
    text.cells = text.cells.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    rows = pl.DataFrame(
        text.cells[column.name] if column.type == "VARCHAR" else text.numbers(column.name)
        for column in _SINGLE
    )
    cause = "is above 1, the most that the archive allows: it must be in counts/s per cm^-3"
    text.refuse("sensitivity", rows["sensitivity"] > 1, cause)
    for name, stem in _LISTS.items():
        items = [text.numbers(each) for each in text.names if re.fullmatch(rf"{stem}_\d+", each)]
        listed = pl.concat_list(items) if items else pl.lit(None, pl.List(pl.Float64))
        rows = rows.with_columns(listed.alias(name))
    for name in text.names:
        if name not in _FIELDS:
            text.findings.add("not a field of the calibration table, and left out", name)
    product.warnings += text.warnings
    yield {CALIBRATIONS.name: rows.with_columns(entry=pl.int_range(1, pl.len() + 1))}


def _by_position(source: Source) -> TextTable:
    """A table without a header that we know. A row may end after its last peak."""
    table = TextTable(source.path, pl.DataFrame(), {}, pl.Series())
    lines = b"".join(text_blocks(source.path, _MAX_BYTES, table.findings)).decode().splitlines()
    rows: dict[int, list[str | None]] = {}
    for number, line in enumerate(lines, start=1):
        cells = [cell.strip() or None for cell in next(csv.reader([line], skipinitialspace=True))]
        is_entry = len(_SINGLE) <= len(cells) <= len(_FIELDS)
        if is_entry and (cells[0] or "").upper() in ("CS", "OS"):
            rows[number] = cells
        elif rows and any(cells):
            raise InputError(source.path, "it is not a row of the INMS calibration table", number)
    width = max(map(len, rows.values()), default=0)
    padded = [cells + [None] * (width - len(cells)) for cells in rows.values()]
    table.cells = pl.DataFrame(padded, dict.fromkeys(_FIELDS[:width], pl.String), orient="row")
    table.lines = pl.Series(list(rows))
    return table
