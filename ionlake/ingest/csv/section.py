"""Rows of a delimited file under one header, checked for their width and split into cells."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.header import Header
from ionlake.ingest.text.findings import Findings
from ionlake.ingest.text.names import frame_names

_PADDING = " \t\xa0"


@dataclass(frozen=True)
class Section:
    path: Path
    header: Header
    header_line: int
    rows: bytes  # UTF-8 lines ending in LF; the file's last line may lack it
    first_line: int
    closed: bool = True  # a header or the end of the file follows, not more rows

    def table(self, findings: Findings) -> TextTable:
        """The rows as text. Blank lines and # comments go; a row of the wrong width is refused."""
        separator, names = self.header.separator, frame_names(self.header.names)
        lines = self._checked_lines()
        schema = dict.fromkeys(names, pl.String)
        cells = pl.DataFrame(schema=schema)
        if lines.height:
            cells = self._split(lines, schema).select(pl.all().str.strip_chars(_PADDING))
            cells = cells.select(pl.when(pl.col(name) != "").then(name) for name in names)
        # Spreadsheets leave empty columns behind, without a name.
        unnamed = (name for name, given in zip(names, self.header.names, strict=True) if not given)
        cells = cells.drop(name for name in unnamed if cells[name].count() == 0)
        units = dict(zip(names, self.header.units, strict=True))
        return TextTable(self.path, cells, units, lines["line"], separator, findings)

    def _checked_lines(self) -> pl.DataFrame:
        separator, width = self.header.separator, len(self.header.names)
        mark = f"[{separator}]"
        text = pl.col("text")
        unquoted = text.str.replace_all(f'(^|{mark})(?:"[^"]*")+', "$1")
        lines = pl.read_lines(self.rows or b"\n", name="text").with_row_index(
            "line", self.first_line
        )
        lines = (
            _with_quoted_line_ends_joined(lines.filter(~text.str.contains(r"^\s*#")), separator)
            .filter(~text.str.contains(rf'^[\s"{separator}]*$'))
            .with_columns(text.str.replace_all(f'(^|{mark}) +"', '$1"'))
            .with_columns(text.str.replace_all(f'" +({mark}|$)', '"$1'))
            .with_columns(
                fields=unquoted.str.count_matches(separator, literal=True) + 1,
                open_quote=text.str.count_matches('"', literal=True) % 2 == 1,
            )
        )
        wrong = lines.filter((pl.col("fields") != width) | pl.col("open_quote"))
        if wrong.is_empty():
            return lines
        named = max(place for place, name in enumerate(self.header.names, start=1) if name)
        # A separator too many or too few at the end of every row loses nothing.
        surplus = text.str.contains(f"(?:{mark} *){{{max(wrong['fields'][0] - width, 1)}}}$")
        harmless = (pl.col("fields") == wrong["fields"][0]) & ~pl.col("open_quote")
        harmless &= pl.col("fields").is_between(named, width) | (pl.col("fields") > width) & surplus
        if lines.select(harmless.all()).item():
            return lines
        line, _, fields, open_quote = wrong.row(0)
        column = self.header.names[fields - 1] if fields <= width else None
        cause = f"has {fields} fields where the header has {width}"
        if open_quote:
            cause = "opens a quotation mark and does not close it"
        if line == lines["line"][-1] and self.closed and (fields < width or open_quote):
            cause = f"the last line is cut off: it {cause}; fetch the file again or delete the line"
        else:
            cause = f"the line {cause}"
        raise InputError(self.path, cause, line, column)

    def _split(self, lines: pl.DataFrame, schema: dict[str, type[pl.String]]) -> pl.DataFrame:
        separator = self.header.separator
        # A first row of the right width, so that polars does not judge the schema by the data.
        text = separator * (len(schema) - 1) + "\n" + lines["text"].str.join("\n").item() + "\n"
        try:
            return pl.read_csv(
                text.encode(),
                has_header=False,
                separator=separator,
                schema=schema,
                truncate_ragged_lines=True,
            ).slice(1)
        except pl.exceptions.PolarsError:
            stray = lines.filter(~pl.col("text").str.contains(_well_quoted(separator)))
            line = stray["line"][0] if stray.height else None
            raise InputError(self.path, "a quotation mark stands inside a field", line) from None


def _with_quoted_line_ends_joined(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """A cell may run over several lines, if its quotation marks are all in order."""
    odd = lines["text"].str.count_matches('"', literal=True) % 2
    if not odd.sum():
        return lines
    row = ((odd.cum_sum() - odd) % 2 == 0).cum_sum().alias("row")
    rows = lines.group_by(row, maintain_order=True).agg(
        pl.first("line"), pl.col("text").str.join("\n")
    )
    return rows.drop("row") if rows["text"].str.contains(_well_quoted(separator)).all() else lines


def _well_quoted(separator: str) -> str:
    cell = f'(?: *(?:"[^"]*")+ *|[^"\\n{separator}]*)'
    return f"^{cell}(?:[{separator}]{cell})*$"
