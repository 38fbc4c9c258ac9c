"""Finding the header of a delimited file: its separator, names and units."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ionlake.ingest.text.numbers import LOCAL_NUMBER_PATTERN

# Given the names of a line, in lower case and without units: is this the header?
HeaderTest = Callable[[Sequence[str]], bool]

MAX_TITLE_LINES = 200
MAX_COLUMNS = 2000

_SEPARATORS = (",", ";", "\t", "|")
_NAME_AND_UNIT = re.compile(r"(.*?)\s*[(\[<]([^()\[\]<>]*)[)\]>]")
_VALUE = re.compile(rf"{LOCAL_NUMBER_PATTERN}$|\d+[-/.:]\w+[-/.:T ]")


@dataclass(frozen=True)
class Header:
    separator: str
    names: tuple[str, ...]  # lower case, with underscores for spaces; may be empty or repeat
    units: tuple[str, ...]  # '' where none is stated
    written: tuple[str, ...]  # the names as the file has them, without units


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line.strip("\r\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_blank(line: str) -> bool:
    return not line.strip(' \t\r\n,;|"\xa0')


def is_data(line: str) -> bool:
    """Whether the line starts with a number or a time."""
    return _VALUE.match(line.lstrip('" ')) is not None


def find_header(lines: Sequence[str], is_header: HeaderTest) -> tuple[Header, int, int] | None:
    """The header, the index of its first line, and the index of the line after its last.

    A header may run on with a row of units and with its names again, as the three rows of L1A do.
    """
    for start, line in enumerate(lines[:MAX_TITLE_LINES]):
        if header := header_of(line, is_header):
            header, rows = _with_following_rows(header, lines[start + 1 : start + 8])
            return header, start, start + 1 + rows
    return None


def header_of(line: str, is_header: HeaderTest) -> Header | None:
    for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
        if separator not in line:
            break
        header = _as_header(line, separator)
        if header and is_header(header.names):
            return header
    return None


def _with_following_rows(header: Header, lines: Sequence[str]) -> tuple[Header, int]:
    taken, units_row_seen = 0, False
    for count, line in enumerate(lines, start=1):
        if is_blank(line):
            continue
        row = _as_header(line, header.separator)
        if row is None or len(row.names) != len(header.names) or line.startswith("#"):
            break
        repeated = sum(a == b for a, b in zip(row.names, header.names, strict=True))
        if repeated > len(header.names) // 2:
            units = row.units
        elif not units_row_seen:
            units = tuple(unit or name for name, unit in zip(row.written, row.units, strict=True))
            units_row_seen = True
        else:
            break
        merged = tuple(old or new for old, new in zip(header.units, units, strict=True))
        header, taken = replace(header, units=merged), count
    return header, taken


def _as_header(line: str, separator: str) -> Header | None:
    """None for a row of data: one that holds a number or a time."""
    return None if is_data(line) else _parsed(line, separator)


@lru_cache(maxsize=64)  # a volume has a hundred thousand files and a handful of headers
def _parsed(line: str, separator: str) -> Header | None:
    cells = split_line(line.lstrip("\ufeff#%"), separator)
    if any(_VALUE.match(cell) for cell in cells):
        return None
    pairs = [
        found.groups() if (found := _NAME_AND_UNIT.fullmatch(cell)) else (cell, "")
        for cell in cells
    ]
    return Header(
        separator,
        names=tuple(re.sub(r"[\s-]+", "_", name.strip("'").lower()) for name, _ in pairs),
        units=tuple(unit.strip() for _, unit in pairs),
        written=tuple(name for name, _ in pairs),
    )
