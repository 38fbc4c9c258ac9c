"""Fields found by their delimiter: SPREADSHEET objects, and tables whose positions are wrong."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from ionlake.ingest.pds3.arrays import (
    PADDING,
    Positions,
    among,
    from_numpy,
    from_words,
    nested,
    strings,
    without,
)
from ionlake.ingest.pds3.ascii_values import ascii_values
from ionlake.ingest.pds3.boundaries import cell_starts
from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.lines import Lines, data_lines
from ionlake.ingest.pds3.quotes import (
    QUOTE,
    enclosing_quotes,
    joined_inside_quotes,
    outside_quotes,
    paired_quotes,
    unquoted_texts,
)
from ionlake.ingest.pds3.records import LF
from ionlake.ingest.pds3.rows import check_row_count
from ionlake.ingest.text.findings import Conflict, Findings, counted, excerpt
from ionlake.ingest.text.numbers import parse_numbers

DELIMITERS = {"COMMA": ",", "SEMICOLON": ";", "TAB": "\t", "VERTICAL_BAR": "|", "SPACE": " "}
LINES_PER_STRAY = 100  # our choice: more lines with a cell too many mean a wrong label
BLANK = ord(" ")
Decoded = list[tuple[LabelColumn, pa.Array]]


@dataclass(frozen=True)
class Fields:
    """Every field of every line, in order."""

    texts: pa.Array
    counts: Positions  # fields in each line


def spreadsheet_columns(
    lines: Lines, layout: TableLayout, ends_file: bool, found: Findings
) -> Decoded:
    wanted = layout.extent
    lines = _records(lines, layout)
    delimiter = _delimiter(lines, layout, found)

    def cells(line: bytes) -> list[bytes]:
        fields = _fields_of_line(line, delimiter)
        return [fields[c.start] if c.start < len(fields) else b"" for c in layout.columns]

    lines = data_lines(lines, layout, cells, ends_file, found)
    fields = _best_split(lines, delimiter, wanted)
    if len(lines) > 1 and lines.text[-1] != LF and fields.counts[-1] < wanted:
        found.add(f"the file ends inside a row, which was left out: {excerpt(lines.line(-1))}")
        lines = lines.between(0, len(lines) - 1)
        fields = _best_split(lines, delimiter, wanted)
    fields = _without_stray_cells(fields, lines, layout, found)
    if (misfit := first_misfit(fields, wanted)) is not None:
        claim = "" if layout.rows in (None, len(lines)) else f"; ROWS = {layout.rows:,}, too, "
        raise Conflict(
            f"line {lines.skipped + misfit + 1:,} of the table has "
            f"{counted(int(fields.counts[misfit]), 'field')} where the label has {wanted:,} "
            f"({excerpt(lines.line(misfit))}){claim and f'{claim}is not its {len(lines):,} lines'}"
        )
    if len(lines) and lines.text[-1] != LF and len(lines) < (layout.rows or 0):
        found.add("the file has no final line end, so its last value may be cut short")
    if layout.rows != len(lines) + lines.skipped or not lines.skipped:
        check_row_count(layout.rows, len(lines), found)
    places = [cell_starts(c) if len(lines) else np.arange(0) for c in layout.columns]
    return list(field_columns(fields, layout, places, found))


def _records(lines: Lines, layout: TableLayout) -> Lines:
    """The lines, joined at line breaks in quotes if that suits the label better."""
    if len(lines) == layout.rows:
        return lines
    delimiter = DELIMITERS.get(layout.field_delimiter, ",")
    joined = joined_inside_quotes(lines, delimiter)
    if len(joined) in (len(lines), layout.rows):
        return joined

    def misfits(each: Lines) -> int:
        return int((_best_split(each, delimiter, layout.extent).counts != layout.extent).sum())

    return min(lines, joined, key=misfits)


def _best_split(lines: Lines, delimiter: str, wanted: int) -> Fields:
    """The fields, by the slower rule for quotes if that gives more lines the `wanted` number."""
    splits = [split_fields(lines, delimiter)]
    if first_misfit(splits[0], wanted) is not None and QUOTE in lines.text:
        splits.append(split_fields(lines, delimiter, whole_fields=True))
    return min(splits, key=lambda fields: int((fields.counts != wanted).sum()))


def split_fields(lines: Lines, delimiter: str, whole_fields: bool = False) -> Fields:
    """The fields of each line. A run of blanks is one delimiter, and one between quotes is text.

    With `whole_fields`, quotes count only around a whole field.
    """
    text = np.append(lines.text, np.uint8(LF)) if len(lines) else np.empty(0, np.uint8)
    bounds = lines.bounds - lines.bounds[0]
    if len(lines) and text[-2] != LF:
        bounds[-1] += 1
    if delimiter == " ":
        blank = text <= BLANK
        marks = np.flatnonzero(blank[1:] & ~blank[:-1]) + 1
    else:
        marks = np.flatnonzero((text == ord(delimiter)) | (text == LF))
        marks = marks[marks < bounds[-1]]
    if whole_fields:
        marks = outside_quotes(marks, enclosing_quotes(text, bounds, delimiter))
    else:
        marks = outside_quotes(marks, paired_quotes(text, bounds))
    text[marks] = BLANK
    texts = pc.ascii_trim(strings(text, np.concatenate([[0], marks + 1])), PADDING)
    return Fields(texts, np.diff(np.searchsorted(marks, bounds)))


def first_misfit(fields: Fields, wanted: int) -> int | None:
    """The first line with too few fields, or with more that are not empty."""
    misfits = fields.counts < wanted
    misfits[_surplus_cells(fields, wanted)[0]] = True
    return int(misfits.argmax()) if misfits.any() else None


def _surplus_cells(fields: Fields, wanted: int) -> tuple[Positions, Positions]:
    """For each cell past the `wanted` ones that is not empty, its line and its place in `texts`."""
    if not (fields.counts > wanted).any():
        return np.empty(0, np.intp), np.empty(0, np.intp)
    line = np.repeat(np.arange(len(fields.counts)), fields.counts)
    place = np.arange(len(line)) - (np.cumsum(fields.counts) - fields.counts)[line]
    cells = np.flatnonzero((place >= wanted) & ~among(fields.texts, ("",)))
    return line[cells], cells


def _without_stray_cells(
    fields: Fields, lines: Lines, layout: TableLayout, found: Findings
) -> Fields:
    """Empty the surplus cells of a few lines, and a whole line if they may have shifted it.

    They have not if the line has as many fields as most, or if words follow its last number.
    """
    rows, cells = _surplus_cells(fields, layout.extent)
    if not 0 < len(set(rows)) <= min(max(len(lines) // LINES_PER_STRAY, 1), (len(lines) - 1) // 2):
        return fields
    firsts = np.cumsum(fields.counts) - fields.counts
    numbers = parse_numbers(pl.Series(fields.texts)).is_not_null().to_numpy()
    last_is_number = max(layout.columns, key=lambda column: column.end).type.kind != "text"
    is_remark = ~numbers[cells] & numbers[firsts[rows] + layout.extent - 1] & last_is_number
    shifted = np.unique(rows[(fields.counts[rows] != np.median(fields.counts)) & ~is_remark])
    emptied = np.repeat(np.isin(np.arange(len(lines)), shifted), fields.counts)
    emptied[cells] = True
    for which, outcome in (
        (np.setdiff1d(rows, shifted), "a stray cell at the end, which was left out"),
        (shifted, "too many fields to tell the columns apart, now null"),
    ):
        if len(which):
            first = (
                f"first in line {lines.skipped + which[0] + 1:,}: {excerpt(lines.line(which[0]))}"
            )
            found.add(f"{counted(len(which), 'line')} with {outcome} ({first})")
    return Fields(
        pc.if_else(from_numpy(emptied), from_words(("",))[0], fields.texts), fields.counts
    )


def field_columns(
    fields: Fields, layout: TableLayout, places: list[Positions], findings: Findings
) -> Iterator[tuple[LabelColumn, pa.Array]]:
    """`places` says which fields of a line belong to each column."""
    firsts = np.cumsum(fields.counts) - fields.counts
    for column, place in zip(layout.columns, places, strict=True):
        texts = fields.texts.take(from_numpy((firsts[:, None] + place).ravel()))
        values = ascii_values(texts, column, findings)
        if column.type.kind == "text":
            # PDS3 tables, and fixed ones, pad their text inside the quotes.
            values = unquoted_texts(texts, values, keep_blanks=layout.is_pds4 and layout.delimited)
            values = without(values, among(texts, ("",)))
        yield column, nested(values, column.shape)


def _fields_of_line(line: bytes, delimiter: str) -> list[bytes]:
    text = line.decode("latin-1").strip("\r\n" if delimiter != " " else None)
    try:
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = text.split(delimiter)
    return [field.strip().encode("latin-1") for field in fields]


def _delimiter(lines: Lines, layout: TableLayout, findings: Findings) -> str:
    written = layout.field_delimiter
    declared = DELIMITERS.get(written) or (written if written in DELIMITERS.values() else None)
    if len(lines) == 0 or layout.extent == 1:
        return declared or ","
    line = lines.line(len(lines) // 2)
    if declared is None or len(_fields_of_line(line, declared)) == 1:
        for name, delimiter in DELIMITERS.items():
            if len(_fields_of_line(line, delimiter)) == layout.extent:
                if written:
                    findings.add(f"FIELD_DELIMITER is {excerpt(written)}, but the data has {name}")
                return delimiter
    return declared or ","
