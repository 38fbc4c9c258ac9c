"""The fast path: one typed parse of rows that are as the archive writes them.

It never diagnoses. At the first doubt it gives None, and `resaved` reads the same rows as text.
"""

import math
import os
import re
from collections.abc import Collection
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from ionlake.definitions.types import POLARS_TYPES
from ionlake.ingest.csv.cells import MISSING_WORDS
from ionlake.ingest.csv.header import MAX_TITLE_LINES, find_header, split_line
from ionlake.ingest.csv.index import index_names
from ionlake.ingest.csv.section import Section
from ionlake.ingest.readers.inms.layout import (
    ARCHIVE_TYPES,
    COUNTERS,
    NEVER_NEGATIVE,
    UNSET_TEXT,
    FileFields,
    HeaderFields,
    is_l1a_header,
)
from ionlake.ingest.text.decoding import plain_start
from ionlake.ingest.text.times import archive_times

_PLAIN_NUMBER = re.compile(r"(?!0\d|\d{16,}$)[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|")
_MOST_WORDS = 200
_SUMMARY = (
    pl.col(pl.Float64).sum(),  # finite only if every value is
    pl.selectors.by_name(NEVER_NEGATIVE, require_all=False).min(),
    pl.col(pl.String)
    .exclude("sclk")
    .rle()  # cheaper than hashing each value, as they seldom change
    .struct.field("value")
    .unique()
    .head(_MOST_WORDS)
    .implode()
    .name.keep(),
)


def read_clean_file(path: Path, fields: FileFields) -> pl.DataFrame | None:
    start = plain_start(path)
    if start is None or not _ends_with_line_end(path):
        return None
    lines = start.decode(errors="replace").split("\n", MAX_TITLE_LINES)
    found = find_header(lines[:-1], is_l1a_header)
    if found is None or found[0].separator != "," or "\ufffd" in "".join(lines[: found[2]]):
        return None
    header, header_line, skipped = found
    if index_names(header):
        return None
    return _parse(path, skipped, lines[skipped], fields.of(header, header_line + 1), fields)


def read_clean_section(section: Section, fields: FileFields) -> pl.DataFrame | None:
    if section.header.separator != "," or not section.rows.endswith(b"\n"):
        return None
    first_row = section.rows[: section.rows.index(b"\n")].decode()
    layout = fields.of(section.header, section.header_line)
    return _parse(section.rows, 0, first_row, layout, fields)


def _ends_with_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) == b"\n"


def _parse(
    data: Path | bytes, skipped: int, first_row: str, layout: HeaderFields, fields: FileFields
) -> pl.DataFrame | None:
    schema = _schema(layout, first_row)
    if schema is None:
        return None
    try:
        # Given a path, polars expands ~ and patterns, and fails on a name that is not UTF-8.
        with data.open("rb") if isinstance(data, Path) else nullcontext(data) as rows:
            frame = pl.read_csv(rows, has_header=False, skip_lines=skipped, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    time = archive_times(frame["sclk"])
    guessed = [column.name for column in layout.extras if not column.type]
    if time is None or not (
        _rows_are_whole(frame, data, skipped) and _values_are_plain(frame, guessed)
    ):
        return None
    return fields.arranged(layout, frame.insert_column(0, time))


def _schema(layout: HeaderFields, first_row: str) -> dict[str, pl.DataType] | None:
    types = ARCHIVE_TYPES
    if layout.extras:
        cells = dict(zip(layout.names, split_line(first_row, ","), strict=False))
        types = dict(types)
        for column in layout.extras:
            cell = cells.get(column.name, "?")
            if column.type:
                types[column.name] = POLARS_TYPES[column.type]
            elif column.name.startswith("column_"):  # nameless, and to be dropped if empty
                return None
            else:
                types[column.name] = pl.Float64() if _PLAIN_NUMBER.fullmatch(cell) else pl.String()
    return {name: types[name] for name in layout.names}


def _rows_are_whole(frame: pl.DataFrame, data: Path | bytes, skipped: int) -> bool:
    """polars fills a short row with nulls, so a null in the last column needs a closer look."""
    if any(name in frame.columns and frame[name].has_nulls() for name in COUNTERS):
        return False
    if not frame.to_series(-1).has_nulls():
        return True
    start = 0
    if isinstance(data, Path):
        with data.open("rb") as file:
            start = sum(len(file.readline()) for _ in range(skipped))
    content = np.memmap(data, mode="r") if isinstance(data, Path) else np.frombuffer(data, np.uint8)
    commas = sum(
        np.count_nonzero(content[at : at + 2**18] == ord(","))
        for at in range(start, len(content), 2**18)
    )
    return bool(commas == frame.height * (frame.width - 1))


def _values_are_plain(frame: pl.DataFrame, guessed: Collection[str]) -> bool:
    """Every check in one query, which runs without the interpreter's lock."""
    for name, found in frame.select(_SUMMARY).row(0, named=True).items():
        if isinstance(found, list):
            words = [word for word in found if word is not None]
            plain = len(found) < _MOST_WORDS and all(_is_plain(name, word) for word in words)
            if name in guessed:
                plain &= all(
                    word[:1].isalpha() and word.lower() not in MISSING_WORDS for word in words
                )
        else:
            plain = math.isfinite(found) if isinstance(found, float) else (found or 0) >= 0
        if not plain:
            return False
    return True


@lru_cache(maxsize=1024)
def _is_plain(name: str, word: str) -> bool:
    spelt = {"source": word.lower(), "target": word.upper()}.get(name, word)
    unset = not word or word.lower() in UNSET_TEXT
    return word == spelt.strip() and not unset and set(word).isdisjoint('",\r\n\0')
