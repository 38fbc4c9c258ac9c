"""The fast path: one typed parse of rows that are as the archive writes them.

It never diagnoses. At the first doubt it gives None, and `resaved` reads the same rows as text.
"""

import math
import os
import re
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from ionlake.ingest.delimited import Section
from ionlake.ingest.delimited_header import MAX_TITLE_LINES, find_header, split_line
from ionlake.ingest.inms.layout import (
    ARCHIVE_TYPES,
    COUNTERS,
    NEVER_NEGATIVE,
    TEXT_COLUMNS,
    Layout,
    Layouts,
    is_l1a_header,
)
from ionlake.ingest.text import plain_start
from ionlake.ingest.times import archive_times
from ionlake.lake.types import POLARS_TYPES

_PLAIN_NUMBER = re.compile(r"(?!0\d|\d{16,}$)[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|")
_WORD = re.compile(r"[A-Za-z][\w-]*")


def read_clean_file(path: Path, layouts: Layouts) -> pl.DataFrame | None:
    start = plain_start(path)
    if start is None or not _ends_with_line_end(path):
        return None
    lines = start.decode(errors="replace").split("\n", MAX_TITLE_LINES)
    found = find_header(lines[:-1], is_l1a_header)
    if found is None or found[0].separator != "," or "\ufffd" in "".join(lines[: found[2]]):
        return None
    header, header_line, skipped = found
    return _parse(path, skipped, lines[skipped], layouts.of(header, header_line + 1), layouts)


def read_clean_section(section: Section, layouts: Layouts) -> pl.DataFrame | None:
    if section.header.separator != "," or not section.rows.endswith(b"\n"):
        return None
    first_row = section.rows[: section.rows.index(b"\n")].decode()
    layout = layouts.of(section.header, section.header_line)
    return _parse(section.rows, 0, first_row, layout, layouts)


def _ends_with_line_end(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) == b"\n"


def _parse(
    data: Path | bytes, skipped: int, first_row: str, layout: Layout, layouts: Layouts
) -> pl.DataFrame | None:
    schema = _schema(layout, first_row)
    if schema is None:
        return None
    try:
        frame = pl.read_csv(
            data.absolute() if isinstance(data, Path) else data,  # or polars expands a leading ~
            has_header=False,
            skip_lines=skipped,
            schema=schema,
            glob=False,
        )
    except pl.exceptions.PolarsError:
        return None
    time = archive_times(frame["sclk"])
    if time is None or not _rows_are_whole(frame, data, skipped) or not _values_are_plain(frame):
        return None
    return layouts.arranged(layout, frame.insert_column(0, time))


def _schema(layout: Layout, first_row: str) -> dict[str, pl.DataType] | None:
    types = ARCHIVE_TYPES
    if layout.extras:
        cells = dict(zip(layout.names, split_line(first_row, ","), strict=False))
        types = dict(types)
        for column in layout.extras:
            cell = cells.get(column.name, "?")
            if column.type:
                types[column.name] = POLARS_TYPES[column.type]
            elif _PLAIN_NUMBER.fullmatch(cell) and not column.name.startswith("column_"):
                types[column.name] = pl.Float64()
            else:
                return None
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


def _values_are_plain(frame: pl.DataFrame) -> bool:
    for column in frame:
        name = column.name
        if column.dtype == pl.Float64:
            if not math.isfinite(column.sum()):
                return False
        elif name in NEVER_NEGATIVE:
            if (column < 0).any():
                return False
        elif column.dtype == pl.String and name != "sclk":
            words = column.rle().struct.field("value").unique().drop_nulls()
            if not all(_is_plain_word(name, word) for word in words):
                return False
    return True


@lru_cache(maxsize=1024)
def _is_plain_word(name: str, word: str) -> bool:
    spelt = {"source": word.lower(), "target": word.upper()}.get(name, word)
    unset = name in TEXT_COLUMNS and word.lower() in ("na", "nan", "null")
    return bool(word) and word == spelt.strip() and not unset and not set(word) & set('",\r\n')
