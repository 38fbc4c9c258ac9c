"""The reader of Cassini INMS L1A files: hourly archive files, and exports made from them."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.csv.delimited import has_header, sections
from ionlake.ingest.readers.inms.clean import read_clean_file, read_clean_section
from ionlake.ingest.readers.inms.layout import FileFields, is_l1a_header
from ionlake.ingest.readers.inms.parts import WHOLE_FILE_BYTES, Piece, cut_into_parts, finish_part
from ionlake.ingest.readers.inms.resaved import read_resaved_section
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem
from ionlake.ingest.text.file_kind import kind_of_file
from ionlake.ingest.text.findings import Findings

_ARCHIVE_NAME = re.compile(r"(\d{9}_L1A)_(\d\d)", re.IGNORECASE)
_HOUSEKEEPING_NAME = re.compile(r"\d{9}_HKG_\d\d", re.IGNORECASE)
_LABEL_ROWS = re.compile(r"^\s*ROWS\s*=\s*\"?(\d+)", re.IGNORECASE | re.MULTILINE)
_HEADER_ROWS = 3


def recognises(source: Source) -> bool:
    if len(source.data) != 1 or _HOUSEKEEPING_NAME.match(source.path.name):
        return False
    named = _ARCHIVE_NAME.fullmatch(plain_stem(source.path))
    return bool(named) or has_header(source.head, is_l1a_header)


def read(source: Source) -> RawProduct:
    product = RawProduct(plain_stem(source.path), ())
    if named := _ARCHIVE_NAME.fullmatch(product.name):
        product.name = product.identity = named[1].upper()
        product.version = int(named[2])
    product.parts = _parts(source, product)
    return product


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    findings = Findings()
    fields = FileFields(source, product)
    rows = 0
    for frame in cut_into_parts(_pieces(source.path, fields, findings)):
        rows += frame.height
        yield finish_part(frame, source.path, findings)
    if message := fields.missing_columns_warning():
        findings.add(message)
    if rows == 0:
        findings.add("the file has a header and no rows")
    _compare_with_label(source, rows, findings)
    product.warnings += findings.messages()


def _pieces(path: Path, fields: FileFields, findings: Findings) -> Iterator[Piece]:
    if kind := kind_of_file(path):
        raise InputError(path, f"it is {kind}")
    size = path.stat().st_size
    if size <= WHOLE_FILE_BYTES and (frame := read_clean_file(path, fields)) is not None:
        yield Piece(frame, size)
        return
    for section in sections(path, is_l1a_header, findings):
        frame = read_clean_section(section, fields)
        if frame is None:
            frame = read_resaved_section(section, fields, findings)
        yield Piece(frame, len(section.rows))


def _compare_with_label(source: Source, rows: int, findings: Findings) -> None:
    try:
        label = source.label
    except InputError as error:
        findings.add(f"its label was not used: {error.cause}")
        return
    stated = [int(count) for count in _LABEL_ROWS.findall(label.text)] if label else []
    if not stated or {rows, rows + _HEADER_ROWS} & set(stated):
        return
    conflict = f"the label has ROWS = {max(stated)} but the file has {rows} rows"
    if rows > max(stated):
        findings.add(conflict)
    elif findings.unended_line is None:
        findings.add(f"{conflict}: it may be cut off at a line end")
    else:
        raise InputError(
            source.path, f"the last line is cut off: {conflict}", findings.unended_line
        )
