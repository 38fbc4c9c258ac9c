"""Where each column of a table lies in its row. Containers are flattened into list columns."""

from dataclasses import dataclass, replace

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.block import Block
from ionlake.ingest.pds3.columns import LabelColumn, Repeat, described_column, fills_of
from ionlake.ingest.pds3.items import item_layout
from ionlake.ingest.pds3.objects import PARTS
from ionlake.ingest.text.findings import Conflict, Findings
from ionlake.ingest.text.names import unique_names


@dataclass(frozen=True)
class TableLayout:
    columns: tuple[LabelColumn, ...]  # starts include the row prefix
    rows: int | None
    row_bytes: int | None
    prefix: int
    suffix: int
    interchange_format: str
    delimited: bool  # fields are found by their delimiter, not by position
    field_delimiter: str

    @property
    def is_pds4(self) -> bool:
        return self.columns[0].is_pds4

    @property
    def extent(self) -> int:
        return max(column.end for column in self.columns)

    @property
    def stride(self) -> int:
        return self.prefix + (self.row_bytes or self.extent - self.prefix) + self.suffix


def table_layout(table: Block, record_bytes: int | None, findings: Findings) -> TableLayout:
    """`table` has its structure files included."""
    parts = _parts(table)
    if not parts:
        raise Conflict("it has no COLUMN or FIELD objects")
    for keyword, usual in (("TABLE_STORAGE_TYPE", "ROW"), ("ENCODING_TYPE", "UNCOMPRESSED")):
        if not (value := table.given(keyword) or usual).upper().startswith(usual):
            raise Conflict(f"{keyword} = {value} is not supported")
    row_bytes = table.count("ROW_BYTES") or record_bytes
    prefix = table.count("ROW_PREFIX_BYTES") or 0
    suffix = table.count("ROW_SUFFIX_BYTES") or 0
    delimited = all(part.kind == "FIELD" for part in parts) or not any(
        "START_BYTE" in part.values for part in parts
    )
    form = (table.get("INTERCHANGE_FORMAT") or "").upper()
    if delimited:
        columns = _fields(parts, fills_of(table))
    else:
        columns = _Placer(fills_of(table), form.startswith("ASCII"), findings).columns(
            table, row_bytes, ""
        )
        columns = [replace(column, start=column.start + prefix) for column in columns]
    if not columns:
        raise Conflict("all its columns are empty")
    _check_count(table, parts, columns, findings)
    delimiter = (table.get("FIELD_DELIMITER") or "").upper().replace(" ", "_")
    rows = table.count("ROWS")
    layout = TableLayout(
        _named(columns), rows, row_bytes, prefix, suffix, form, delimited, delimiter
    )
    if max(layout.extent, layout.stride) > limits.ROW_BYTES:
        raise Conflict(f"a row is longer than {limits.ROW_BYTES:,} bytes, the limit")
    if sum(column.cells * column.width for column in columns) > limits.OVERLAP * layout.extent:
        raise Conflict(f"its columns cover the row more than {limits.OVERLAP} times, the limit")
    return layout


def _parts(block: Block) -> list[Block]:
    return [child for child in block.children if child.kind in PARTS]


def _fields(parts: list[Block], fills: tuple[str, ...]) -> list[LabelColumn]:
    """Positions count fields, not bytes."""
    numbers = [part.count("FIELD_NUMBER") or part.count("COLUMN_NUMBER") or 0 for part in parts]
    if all(numbers) and len(set(numbers)) == len(parts):
        parts = [parts[index] for index in sorted(range(len(parts)), key=numbers.__getitem__)]
    columns: list[LabelColumn] = []
    for part in parts:
        start = columns[-1].end if columns else 0
        if part.kind == "CONTAINER":
            columns += [replace(c, start=start + c.start) for c in _field_group(part, fills)]
            continue
        repeats = (Repeat(items, 1),) if (items := part.count("ITEMS", least=1)) else ()
        columns.append(
            replace(described_column(part, fills), start=start, width=1, repeats=repeats)
        )
    return columns


def _field_group(group: Block, fills: tuple[str, ...]) -> list[LabelColumn]:
    """The fields of a repeated group in a delimited table, which only PDS4 has."""
    if "ALWAYS_A_LIST" not in group.values:
        raise Conflict("it has a CONTAINER, but no START_BYTE")
    name, inner = group.get("NAME"), _fields(_parts(group), fills)
    if not inner:
        raise Conflict(f"{group.title} has no columns")
    outer = Repeat(group.count("REPETITIONS") or 1, inner[-1].end)
    return [
        replace(c, repeats=(outer, *c.repeats), within=f"{name}.{c.within}".rstrip("."))
        for c in inner
    ]


@dataclass
class _Placer:
    table_fills: tuple[str, ...]
    is_ascii: bool
    findings: Findings

    def columns(self, parent: Block, size: int | None, within: str) -> list[LabelColumn]:
        parts = [p for p in _parts(parent) if 0 not in map(p.count, _SIZES)]
        columns = []
        for part, start, room in _rooms(parts, "START_BYTE", size, self.findings):
            if part.kind == "CONTAINER":
                columns += self._container(part, start, room, within)
            else:
                columns.append(replace(self._column(part, room), start=start, within=within))
        return columns

    def _column(self, block: Block, room: int | None) -> LabelColumn:
        column = described_column(block, self.table_fills)
        is_text = self.is_ascii or not column.type.is_binary
        column = item_layout(block, column, room, is_text, self.findings)
        if block.given("VAR_RECORD_TYPE"):
            note = "holds positions in a file of variable-length records, which is not read"
            self.findings.add(note, column.name)
        bit_blocks = [child for child in block.children if child.kind == "BIT_COLUMN"]
        bit_columns = [
            replace(
                item_layout(part, described_column(part), bits, False, self.findings), start=start
            )
            for part, start, bits in _rooms(
                bit_blocks, "START_BIT", 8 * column.width, self.findings
            )
        ]
        return replace(column, bit_columns=tuple(bit_columns))

    def _container(
        self, block: Block, start: int, room: int | None, within: str
    ) -> list[LabelColumn]:
        name = block.get("NAME") or block.kind
        size, count = block.count("BYTES"), block.count("REPETITIONS") or 1
        if size is None:
            raise Conflict(f"{block.title} has no BYTES")
        columns = self.columns(block, size, f"{within}.{name}" if within else name)
        if not columns:
            raise Conflict(f"{block.title} has no columns")
        extent = max(column.end for column in columns)
        if extent > size >= extent - start and min(column.start for column in columns) >= start:
            self.findings.add(f"{block.title} counts START_BYTE from the row, not from itself")
            columns = [replace(column, start=column.start - start) for column in columns]
            extent -= start
        # The last repetition may leave its final delimiter out.
        if count > 1 and room is not None and size * (count - 1) + extent > room:
            if size % count == 0 and extent <= size // count:
                self.findings.add(f"{block.title} gives the BYTES of all {count} repetitions")
                size //= count
            elif size * count > room + 2:
                raise Conflict(f"{block.title}: {count} x {size} bytes do not fit in {room}")
        if count > 1 and extent > size:
            raise Conflict(f"{block.title} has BYTES = {size}, but its columns take {extent}")
        outer = (Repeat(count, size),) if count > 1 or "ALWAYS_A_LIST" in block.values else ()
        return [replace(c, start=c.start + start, repeats=outer + c.repeats) for c in columns]


_SIZES = ("BYTES", "ITEMS", "REPETITIONS")


def _rooms(
    parts: list[Block], keyword: str, size: int | None, findings: Findings
) -> list[tuple[Block, int, int | None]]:
    """Each part with its start and the space up to the next part, or to the end if it is known."""
    starts = []
    for part in parts:
        start = part.count(keyword)
        if start is None:
            raise Conflict(f"{part.title} has no {keyword}")
        starts.append(start - 1)
    if -1 in starts:
        first = parts[starts.index(-1)]
        # Only counting from 0 lets the second part start where the first one ends.
        if (first.count(keyword.removeprefix("START_") + "S") or 0) - 1 not in set(starts) - {-1}:
            raise Conflict(f"{first.title} has {keyword} = 0, but positions count from 1")
        findings.add(f"{keyword} counts from 0; read so")
        starts = [start + 1 for start in starts]
    ordered = sorted(set(starts))
    ends = dict(zip(ordered, [*ordered[1:], size], strict=False))
    return [
        (part, start, end - start if (end := ends[start]) and end > start else None)
        for part, start in zip(parts, starts, strict=True)
    ]


def _named(columns: list[LabelColumn]) -> tuple[LabelColumn, ...]:
    """Whole columns have first claim to a name, then bit columns."""
    bit_columns = [bits for column in columns for bits in column.bit_columns]
    names = unique_names(column.name for column in [*columns, *bit_columns])
    bit_names = iter(names[len(columns) :])
    return tuple(
        replace(
            column,
            name=name,
            bit_columns=tuple(
                replace(bits, name=next(bit_names), within=name) for bits in column.bit_columns
            ),
        )
        for column, name in zip(columns, names, strict=False)
    )


def _check_count(
    table: Block, parts: list[Block], columns: list[LabelColumn], found: Findings
) -> None:
    """Writers count items, bit columns and repetitions in many ways; only too few is telling."""
    keyword = "FIELDS" if "FIELDS" in table.values else "COLUMNS"
    text = table.get(keyword) or ""
    most = sum(part.kind == "CONTAINER" for part in parts)
    most += sum(c.cells * (1 + sum(b.cells for b in c.bit_columns)) for c in columns)
    if text.isdecimal() and len(text) < 10 and int(text) > most:
        found.add(f"{keyword} = {text}, but only {len(columns)} are described")
