"""Tells headers and footers from rows. In doubt a line is a row, and its bad cells are counted."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ionlake.ingest.pds3.ascii_values import ABSENT_PATTERN
from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.text.numbers import NUMBER_PATTERN
from ionlake.ingest.text.times import TIME_PATTERN

_VALUE = re.compile(f"{NUMBER_PATTERN}|{TIME_PATTERN}".encode())
_CLOCK_TIME = re.compile(rb"\d{4}-[\d-]{3,5}(T.*)?")
_ABSENT = re.compile(ABSENT_PATTERN.encode())
_BOOLEAN = re.compile(rb"(?i)true|false|[tf]")
_HEX = re.compile(rb"(?i)[0-9a-f]+")
# Gives the text of each column's first cell in a line.
CellReader = Callable[[bytes], list[bytes]]


@dataclass(frozen=True)
class Prose:
    columns: tuple[LabelColumn, ...]
    cells: CellReader
    typed: list[int]  # the columns in which rows hold numbers or times

    @classmethod
    def of(
        cls, models: list[bytes], layout: TableLayout, cells: CellReader, any_text: bool
    ) -> "Prose":
        """Without model rows, the label's types are believed.

        With `any_text`, words in a text column never count against a line, even among times.
        """
        rows = [cells(line) for line in models]
        typed = []
        for index, column in enumerate(layout.columns):
            is_text = column.type.kind in ("text", "spare")
            if is_text and any_text:
                continue
            pattern = _CLOCK_TIME if is_text else _VALUE
            if any(pattern.fullmatch(row[index]) for row in rows) or not (rows or is_text):
                typed.append(index)
        return cls(layout.columns, cells, typed)

    def is_header(self, line: bytes, surplus: bool) -> bool:
        """`surplus`: there are more lines than ROWS, so less evidence is needed."""
        found = self.cells(line)
        for index in self.typed:
            cell, name = _words(found[index]), _words(self.columns[index].name.encode())
            if self._is_word(found, index) and cell and f" {cell} " in f" {name} ":
                return True
        return self.is_prose(line, surplus) or (is_mostly_words(line) and self._names(line))

    def is_prose(self, line: bytes, surplus: bool) -> bool:
        if not self.typed or not is_mostly_words(line):
            return False
        found = self.cells(line)
        words = sum(self._is_word(found, index) for index in self.typed)
        values = sum(_VALUE.fullmatch(found[index]) is not None for index in self.typed)
        if surplus:
            return words > 0 or not _VALUE.search(line)
        return words > max(values, 1)

    def _is_word(self, found: list[bytes], index: int) -> bool:
        cell = found[index]
        is_fill = _ABSENT.fullmatch(cell) or cell.decode("latin-1") in self.columns[index].fills
        kind = self.columns[index].type
        in_letters = _BOOLEAN if kind.kind == "boolean" else _HEX if kind.base == 16 else _VALUE
        is_value = _VALUE.fullmatch(cell) or in_letters.fullmatch(cell)
        return not is_fill and not is_value and not cell[:1].isdigit()

    def _names(self, line: bytes) -> bool:
        words = _words(line)
        names = [_words(column.name.encode()) for column in self.columns[:50]]
        if len(names) < 4:
            return len(words) > 1 and words == " ".join(names)
        named = sum(f" {name} " in f" {words} " for name in names if not name.isdigit())
        return named > 0.75 * len(names)


def _words(text: bytes) -> str:
    return re.sub(rb"[^A-Z0-9]+", b" ", text.upper()).strip().decode()


def is_mostly_words(line: bytes) -> bool:
    """A row with a damaged cell still has its other numbers, and must not pass for a header."""
    tokens = [token for token in re.split(rb'[\s,;|"]+', line) if token]
    numbers = sum(_VALUE.fullmatch(token) is not None for token in tokens)
    return numbers == 0 or (len(tokens) - numbers >= 2 and not _VALUE.fullmatch(tokens[0]))
