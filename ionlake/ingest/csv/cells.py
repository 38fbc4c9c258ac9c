"""Columns of text from a delimited file, and their conversion to numbers and times."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.text.findings import Findings
from ionlake.ingest.text.numbers import LOCAL_NUMBER_PATTERN, parse_numbers
from ionlake.ingest.text.times import AmbiguousDateError, parse_times
from ionlake.ingest.text.utc import MINUTE_US

# What R, MATLAB, pandas, databases and spreadsheets write for an empty cell.
MISSING_WORDS = ("nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "unk", "\\n")


@dataclass
class TextTable:
    path: Path
    cells: pl.DataFrame  # trimmed text, null where empty, under unique lower-case names
    units: dict[str, str]  # '' where the header states none
    lines: pl.Series  # each row's line in the file
    separator: str = ","
    findings: Findings = field(default_factory=Findings)

    @property
    def names(self) -> list[str]:
        return self.cells.columns

    @property
    def warnings(self) -> list[str]:
        """Complete only after the conversions, which add to it."""
        return self.findings.messages()

    @property
    def needs_whole_columns(self) -> bool:
        """Whether a cell may have a comma for decimals or thousands, or a date like 03/04/2005."""
        open_to_doubt = pl.all().str.contains(r",|^\d\d?[-/ ]\d\d?[-/ ]\d{4}").any()
        return self.separator == ";" or any(self.cells.select(open_to_doubt).row(0))

    def refuse(self, name: str, wrong: pl.Series, cause: str) -> None:
        """Raise for the first row where `wrong` holds, quoting its cell before `cause`."""
        if wrong.any():
            raise self._error(name, wrong.arg_true()[0], cause)

    def note_if_unended(self, text: bytes) -> None:
        """Editors drop the last line end and so does a cut, and the bytes cannot tell which."""
        if self.cells.height and text[text.rfind(b"\n") + 1 :].strip():
            self.findings.unended_line = line = self.lines[-1]
            self.findings.add(
                f"line {line} has no line end: if the file was cut, its last value is incomplete"
            )

    def numbers(self, name: str) -> pl.Series:
        """Finite doubles. A word for 'missing' gives null and a warning; any other is refused."""
        text = self.cells[name]
        values = text.cast(pl.Float64, strict=False)
        unsure_point = self.separator == ";" and text.str.contains(".", literal=True).any()
        if unsure_point or values.is_finite().sum() != text.count():
            text = self._without_missing_words(name)
            values = parse_numbers(self._in_plain_notation(name, text))
            unread = text.is_not_null() & ~values.is_finite().fill_null(False)
            self.refuse(name, unread, "is not a number")
        return values

    def integers(self, name: str, dtype: pl.DataType | type[pl.DataType] = pl.Int64) -> pl.Series:
        """Whole numbers, also when saved as 30.0 or 3E+01."""
        exact = self.cells[name].cast(dtype, strict=False)
        if exact.count() == self.cells[name].count():
            return exact
        values = self.numbers(name)
        self.refuse(name, values != values.round(), "is not a whole number")
        whole = exact.fill_null(values.cast(dtype, strict=False))
        self.refuse(name, whole.is_null() & values.is_not_null(), "is too large")
        return whole

    def times(self, name: str) -> pl.Series:
        """UTC times, one in every row."""
        parsed = self.time_details(name)
        if parsed.height and (parsed["resolution_us"] >= MINUTE_US).all():
            self.findings.add(
                f"the times in {name} have no seconds; a spreadsheet may have cut them to minutes"
            )
        return parsed["time"].alias(name)

    def time_details(self, name: str) -> pl.DataFrame:
        """`parse_times` of a column, with every failure refused."""
        text = self.cells[name]
        advice = "write times as 2005-04-16T19:11:46.123 or 2005-106T19:11:46.123"
        try:
            parsed = parse_times(text)
        except AmbiguousDateError as error:
            cause = f"is ambiguous: the day or the month may come first; {advice}"
            raise self._error(name, error.row, cause) from None
        unread = parsed["time"].is_null()
        if unread.any():
            clock_only = text.str.contains(r"^\d+:\d+[\d:.,]*$")
            self.refuse(name, clock_only, f"has lost its date, as in a spreadsheet; {advice}")
            self.refuse(name, unread, f"is not a time; {advice}")
        return parsed

    def inferred(self, name: str) -> pl.Series:
        """A column of unknown type: doubles if it holds numbers, else its text."""
        text = self.cells[name]
        given = text.filter(~text.str.to_lowercase().is_in(MISSING_WORDS))
        # Leading zeros and more digits than a double holds mark identifiers.
        if given.str.contains(r"^(?:0\d+|\d{16,})$").any():
            return text
        numeric = given.str.contains(f"^{LOCAL_NUMBER_PATTERN}$")
        if numeric.sum() < 0.9 * len(given):
            return text
        return self.numbers(name)

    def _error(self, name: str, row: int, cause: str) -> InputError:
        cell = self.cells[name][row]
        shown = "an empty cell" if cell is None else repr(cell[:60])
        return InputError(self.path, f"{shown} {cause}", self.lines[row], name)

    def _without_missing_words(self, name: str) -> pl.Series:
        text = self.cells[name]
        missing = text.str.to_lowercase().is_in(MISSING_WORDS).fill_null(False)
        if not missing.any():
            return text
        row = missing.arg_true()[0]
        self.findings.count(
            "number cells with a word such as NaN or NA, read as missing",
            int(missing.sum()),
            f"line {self.lines[row]}, column {name}",
        )
        return text.set(missing, None)

    def _in_plain_notation(self, name: str, text: pl.Series) -> pl.Series:
        """Without thousands separators and decimal commas."""
        marks = self._decimal_marks
        if not marks:
            either_way = text.str.contains(_grouped(",", "."))
            if self.separator != ";":
                cause = "is ambiguous: the comma may mark decimals or thousands; use a point"
                self.refuse(name, either_way, cause)
            elif text.str.contains(_grouped(".", ",")).any():
                self.findings.add(
                    f"the points in {name} were read as decimal points, not thousands"
                )
            return text.str.replace(",", ".", literal=True)
        if len(marks) > 1:
            self.refuse(
                name,
                text.str.contains(_grouped(",", ".")) | text.str.contains(_grouped(".", ",")),
                "is ambiguous, as the file has both decimal points and decimal commas",
            )
            return text.str.replace(",", ".", literal=True)
        decimal, thousands = (".", ",") if "." in marks else (",", ".")
        grouping = f"{thousands} '\xa0\u202f"
        grouped = text.str.contains(_grouped(grouping, decimal)).fill_null(False)
        text = text.str.replace_all(f"[{grouping}]", "").zip_with(grouped, text)
        return text.str.replace(",", ".", literal=True)

    @cached_property
    def _decimal_marks(self) -> Collection[str]:
        """The marks that some cell of the table can only be using for decimals."""

        def is_used(mark: str, other: str) -> bool:
            decimal = rf"^[+\-\u2212]?[\d{other}]*[{mark}]\d+(?:[eEdD][+-]?\d+)?$"
            return any(
                (column.str.contains(decimal) & ~column.str.contains(_grouped(mark, other))).any()
                for column in self.cells
            )

        return [mark for mark, other in (".,", ",.") if is_used(mark, other)]


def _grouped(thousands: str, decimal: str) -> str:
    """The pattern of a number such as 1,234 or 12,345,678.9."""
    return rf"^[+\-\u2212]?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[{decimal}]\d*)?$"
