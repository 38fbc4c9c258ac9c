"""Any CSV as people save it, cut into sections of rows under one header.

`read_delimited` gives a whole file as text columns. `sections` streams one that is large, or joined
from files of different layouts.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.delimited_cells import TextTable
from ionlake.ingest.delimited_header import (
    MAX_COLUMNS,
    MAX_TITLE_LINES,
    Header,
    HeaderTest,
    find_header,
    header_of,
    is_blank,
    is_data,
)
from ionlake.ingest.delimited_index import without_index
from ionlake.ingest.findings import Findings
from ionlake.ingest.names import frame_names
from ionlake.ingest.text import refuse_if_larger, text_blocks

BLOCK_BYTES = 16 * 2**20
_SMALL_BLOCK_BYTES = 2**20  # splitting a block as text takes many times its size
MAX_WHOLE_FILE_BYTES = 2**30  # of text, for tables that are not streamed

_HEADER_BYTES = 2**18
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


def has_header(head: str, is_header: HeaderTest) -> bool:
    """Whether the start of a file, as `read_head` gives it, holds such a header."""
    lines = head.split("\n")
    # A title past the limit is followed too, so that the file is refused for what it is.
    lines[MAX_TITLE_LINES:] = takewhile(lambda line: not is_data(line), lines[MAX_TITLE_LINES:])
    return any(header_of(line, is_header) for line in lines)


def read_delimited(path: Path, is_header: HeaderTest) -> TextTable:
    """The rows under the first line that `is_header` accepts. The header may recur."""
    return _joined(list(_tables(path, is_header)))


def read_converted(
    path: Path, is_header: HeaderTest, convert: Callable[[TextTable], pl.DataFrame]
) -> TextTable:
    """`read_delimited`, with what `convert` makes of the table in the place of its cells.

    Text takes several times the memory of numbers, so each block is converted as it is read,
    unless the meaning or the type of its cells may depend on other blocks.
    """
    with suppress(InputError):  # the whole columns may settle it, and if not it is raised again
        done: list[TextTable] = []
        for table in _tables(path, is_header):
            if table.needs_whole_columns:
                break
            done.append(replace(table, cells=convert(table)))
            if done[-1].cells.schema != done[0].cells.schema:
                break
        else:
            return _joined(done)
    table = read_delimited(path, is_header)
    return replace(table, cells=convert(table))


def _tables(path: Path, is_header: HeaderTest) -> Iterator[TextTable]:
    """The text of each section. All share one `Findings`."""
    refuse_if_larger(path, MAX_WHOLE_FILE_BYTES)
    findings, units = Findings(), dict[str, str]()
    for section in sections(path, is_header, findings, min(BLOCK_BYTES, _SMALL_BLOCK_BYTES)):
        table = section.table(findings)
        for name, unit in table.units.items():
            if unit != units.setdefault(name, unit):
                cause = f"a later header changes the unit from {units[name]!r} to {unit!r}"
                raise InputError(path, cause, section.header_line, name)
        table.note_if_unended(section.rows)
        yield table


def _joined(tables: list[TextTable]) -> TextTable:
    return replace(
        tables[0],
        cells=pl.concat([table.cells for table in tables], how="diagonal"),
        units={name: unit for table in tables for name, unit in table.units.items()},
        lines=pl.concat([table.lines for table in tables]),
    )


def sections(
    path: Path, is_header: HeaderTest, findings: Findings, block_bytes: int | None = None
) -> Iterator[Section]:
    """At least one section; a new one starts at each header and after each block of bytes."""
    held: Section | None = None
    blocks = without_index(text_blocks(path, block_bytes or BLOCK_BYTES, findings), is_header)
    for section, is_new_header in _open_sections(path, is_header, blocks):
        if held and (section.rows or is_new_header):
            yield replace(held, closed=is_new_header)
        if section.rows or is_new_header:
            held = section
    if held:
        yield held


def _open_sections(
    path: Path, is_header: HeaderTest, blocks: Iterator[bytes]
) -> Iterator[tuple[Section, bool]]:
    header: Header | None = None
    title, unread, header_line, line = b"", b"", 1, 1
    block: bytes | None = next(blocks)
    while block is not None:
        following = next(blocks, None)
        block, unread, start = unread + block, b"", 0
        at_header = header is None or _next_header(block, 0, header, is_header, 1) == 0
        while start < len(block) or header is None:
            if at_header:
                lines = block[start : start + _HEADER_BYTES].split(b"\n", MAX_TITLE_LINES + 8)
                if following is not None and len(lines) <= 8 and start + _HEADER_BYTES > len(block):
                    unread = block[start:]  # the header's other rows may be in the next block
                    break
                found = find_header([each.decode(errors="ignore") for each in lines], is_header)
                if found is None:
                    raise _no_header(path, block)
                if header is None:
                    title = b"".join(each + b"\n" for each in lines[: found[1]])
                header, header_line, rows = found[0], line + found[1], found[2]
                if len(header.names) > MAX_COLUMNS:
                    cause = (
                        f"its {len(header.names):,} columns are past the limit of {MAX_COLUMNS:,}"
                    )
                    raise InputError(path, cause, header_line)
                start += sum(len(each) + 1 for each in lines[:rows])
                line += rows
            assert header is not None
            stop = _next_header(block, start, header, is_header, len(block))
            text = block[start:stop]
            yield Section(path, header, header_line, text.removesuffix(title), line), at_header
            line += text.count(b"\n")
            start, at_header = stop, True
        block = following


def _next_header(block: bytes, start: int, header: Header, is_header: HeaderTest, end: int) -> int:
    """Where the next header line that begins before `end` starts; else the length of the block."""
    name = next(name for name in header.written if name).encode()
    nearest = len(block)
    end = block.find(b"\n", end - 1) + 1 or len(block)
    for spelling in {name, name.lower(), name.upper()}:
        position = start
        while (hit := block.find(spelling, position, min(end, nearest))) >= 0:
            begin = block.rfind(b"\n", 0, hit) + 1
            position = block.find(b"\n", hit) + 1 or len(block)
            if header_of(block[begin:position].decode().rstrip("\n"), is_header):
                nearest = begin
    return nearest


def _no_header(path: Path, block: bytes) -> InputError:
    if is_blank(block[:_HEADER_BYTES].decode(errors="ignore")):
        return InputError(path, "the file is empty")
    cause = f"no row of column names in its first {MAX_TITLE_LINES} lines, the limit for a title"
    return InputError(path, cause)
