"""ASCII tables of fixed width. The line ends say where rows are, whatever ROW_BYTES claims."""

import re

import numpy as np
import pyarrow as pa

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.arrays import Bytes, matrix_of, raw_strings
from ionlake.ingest.pds3.boundaries import cell_starts
from ionlake.ingest.pds3.layout import TableLayout
from ionlake.ingest.pds3.lines import Lines, data_lines, split_lines
from ionlake.ingest.pds3.records import CR, LF
from ionlake.ingest.pds3.rows import check_row_count
from ionlake.ingest.pds3.slicing import sliced_columns
from ionlake.ingest.pds3.spreadsheet import (
    DELIMITERS,
    Decoded,
    field_columns,
    first_misfit,
    split_fields,
)
from ionlake.ingest.text.findings import Conflict, Findings, counted, excerpt

MOST_STRIPPED_BLANKS = 4096
_REMARK = re.compile(
    rb"[\d.][\s,;|]+[^\s,;|\d][^\d]*$"
)  # words after a number that is in its place


def ascii_columns(
    lines: Lines, layout: TableLayout, ends_file: bool, findings: Findings
) -> Decoded:
    def cells(line: bytes) -> list[bytes]:
        return [line[c.start : c.start + c.width].strip(b' \t\r\n",') for c in layout.columns]

    lines = data_lines(_joined_lines(lines, layout, findings), layout, cells, ends_file, findings)
    if len(lines) and lines.text[-1] != LF:
        lines = _without_cut_row(lines, layout, findings)
    if layout.rows != len(lines) + lines.skipped or not lines.skipped:
        check_row_count(layout.rows, len(lines), findings)
    if len(lines) == 0:
        return sliced_columns(np.empty((0, layout.extent), np.uint8), layout, findings)
    shifted = _check_lengths(lines, layout, findings)

    longest = lines.line(int(lines.lengths.argmax()))
    # A copy may have lost or gained carriage returns, which moves no column.
    as_long = layout.stride in (len(longest), len(longest.rstrip(b"\r\n")) + 2)
    by_position = Findings()
    conflict, columns = None, []
    try:
        columns = sliced_columns(_rows(lines, layout), layout, by_position, as_long)
    except Conflict as error:
        conflict = error
    doubted = shifted is not None or by_position.positions_in_doubt
    if conflict or doubted or by_position.unparsable_cells:
        worst = None if conflict else by_position.unparsable_cells + doubted
        if split := _split_instead(lines, layout, worst, findings):
            if not _same(split[1], columns) or by_position.positions_in_doubt:
                findings.add(f"columns are not where the label says; split at each {split[0]}")
            return split[1]
    if conflict:
        raise conflict
    if shifted is not None and (how := _shift(lines, shifted, layout)):
        raise Conflict(
            f"line {lines.skipped + shifted + 1:,} of the table is {how} than the others, so its "
            f"columns cannot be found: {excerpt(lines.line(shifted))}"
        )
    findings.extend(by_position)
    return columns


def _joined_lines(lines: Lines, layout: TableLayout, findings: Findings) -> Lines:
    """Rows that span several lines become one line each."""
    if len(lines) < 2 or lines.bounds[1] >= layout.stride - 2:
        return lines
    if len(lines) == layout.rows and lines.bounds[1] >= layout.extent:
        return lines
    has_cr = lines.bounds[1] > 1 and lines.data[lines.bounds[1] - 2] == CR
    for restore in (False, True) if not has_cr else (False,):
        bounds = lines.bounds + restore * np.arange(len(lines.bounds))
        # ROW_BYTES may leave out the last line end.
        for stride in (layout.stride, layout.stride + 2):
            span = int(np.searchsorted(bounds, stride))
            joined = bounds[:: max(span, 1)]
            regular = span > 1 and len(joined) > 1 and (np.diff(joined) == stride).all()
            rest = lines.data[lines.bounds[::span][-1] :] if regular else lines.data
            if regular and (len(joined) - 1 == layout.rows or rest.max(initial=0) <= ord(" ")):
                if not restore:
                    return Lines(lines.data, joined)
                findings.add("lines end in LF, where the label counts CR LF")
                text = lines.text.tobytes().replace(b"\n", b"\r\n")
                return Lines(split_lines(np.frombuffer(text, np.uint8)).data, joined)
    return lines


def _without_cut_row(lines: Lines, layout: TableLayout, findings: Findings) -> Lines:
    """A last line without its line end is whole if it is as long as the others."""
    last = lines.line(-1)
    whole = len(lines.line(-2).rstrip()) if len(lines) > 1 else layout.columns[-1].start + 1
    if len(last) >= min(whole, layout.extent):
        return lines
    others = lines.lengths[:-1]
    padded = len(others) > 0 and others.min() == others.max()
    if len(lines) == layout.rows and not (padded and layout.columns[-1].type.kind != "text"):
        findings.add(f"the last line is short and has no line end; it may be cut: {excerpt(last)}")
        return lines
    findings.add(f"the file ends inside a row, which was left out: {excerpt(last)}")
    return lines.between(0, len(lines) - 1)


def _check_lengths(lines: Lines, layout: TableLayout, findings: Findings) -> int | None:
    """Report lines that are not ROW_BYTES long; return one whose columns may have shifted."""
    lengths = lines.lengths
    if lines.text[-1] != LF and len(lines) > 1:
        lengths = lengths[:-1]
    shortest, longest = int(lengths.min()), int(lengths.max())
    if shortest == longest:
        if longest != layout.stride and layout.row_bytes:
            if longest >= 2 * layout.stride and len(lines) < (layout.rows or 0):
                raise Conflict(
                    f"the label has {layout.rows:,} ROWS of {layout.stride:,} bytes, but the data "
                    f"has {counted(len(lines), 'line')} of {longest:,}"
                )
            lost_cr = longest == layout.stride - 1 and not lines.line(0).endswith(b"\r\n")
            cause = " (they end in LF, not CR LF)" if lost_cr else ""
            findings.add(f"rows are {longest:,} bytes long, not {layout.stride:,}{cause}")
        return None
    findings.add(f"rows are {shortest:,} to {longest:,} bytes long, not all {layout.stride:,}")
    if _shift(lines, int(lengths.argmax()), layout):
        return int(lengths.argmax())
    ending = 2 if lines.line(0).endswith(b"\r\n") else 1
    return int(lengths.argmin()) if shortest - ending < layout.extent else None


def _shift(lines: Lines, index: int, layout: TableLayout) -> str | None:
    """How a line's text differs from a usual line's, if more than stripped blanks can explain."""
    usual = int(np.argpartition(lines.lengths, len(lines) // 2)[len(lines) // 2])
    length, usual_length = (len(lines.line(each).rstrip()) for each in (index, usual))
    last = max(layout.columns, key=lambda column: column.end)
    if length > max(usual_length, layout.extent) and lines.lengths[index] > lines.lengths[usual]:
        is_remark = _REMARK.match(lines.line(index), layout.extent - 1)
        return None if is_remark and last.type.kind in ("integer", "real") else "longer"
    cut = last.end - last.width < length < last.end == usual_length
    mostly_usual = (lines.lengths == lines.lengths[usual]).mean() > 0.6
    return "shorter" if cut and mostly_usual and last.type.kind in ("integer", "real") else None


def _rows(lines: Lines, layout: TableLayout) -> Bytes:
    lengths = lines.lengths
    longest = int(lengths.max())
    if lengths.min() == longest >= layout.extent:
        return lines.text.reshape(len(lines), longest)
    last = max(layout.columns, key=lambda column: column.end)
    # Blanks at the end of a line are often stripped; columns of numbers are not.
    missing = [c for c in layout.columns if c.end - c.width >= longest and c.type.kind != "text"]
    width = max(longest, layout.extent)
    if (
        missing
        or width > 2 * longest + MOST_STRIPPED_BLANKS
        or len(lines) * width > max(limits.FREE_BYTES, 8 * len(lines.text))
    ):
        name = (missing or [last])[0].name
        raise Conflict(
            f"column {name} does not fit lines of {int(lengths.min()):,} to {longest:,} bytes"
        )
    return matrix_of(raw_strings(lines.data, lines.bounds), width)


def _split_instead(
    lines: Lines, layout: TableLayout, worst: int | None, findings: Findings
) -> tuple[str, Decoded] | None:
    """Delimiters settle it if every line has one field for each cell, and they read better."""
    wanted = sum(column.cells for column in layout.columns)
    if (wanted == 1 and layout.columns[0].type.kind == "text") or wanted > lines.lengths.min():
        return None
    starts = [cell_starts(column) for column in layout.columns]
    order = np.sort(np.concatenate(starts))
    if (np.diff(order) == 0).any():
        return None
    places = [np.searchsorted(order, each) for each in starts]
    for name, delimiter in DELIMITERS.items():
        if first_misfit(split_fields(lines.between(0, 1), delimiter), wanted) is not None:
            continue
        fields = split_fields(lines, delimiter)
        if first_misfit(fields, wanted) is None:
            attempt = Findings()
            columns = list(field_columns(fields, layout, places, attempt))
            if worst is None or attempt.unparsable_cells < worst:
                findings.extend(attempt)
                return name, columns
    return None


def _same(first: Decoded, second: Decoded) -> bool:
    pairs = zip(first, second, strict=False)
    return bool(second) and all(pa.Array.equals(a, b) for (_, a), (_, b) in pairs)
