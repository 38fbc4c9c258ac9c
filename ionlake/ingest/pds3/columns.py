"""What a COLUMN, FIELD or BIT_COLUMN says about its values."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from ionlake.ingest.pds3.block import NOT_GIVEN, Block, as_number, is_based, members
from ionlake.ingest.pds3.data_types import DataType, data_type
from ionlake.ingest.text.findings import Findings

FROM_PDS4 = "from_pds4"  # a keyword in lower case, which no PDS3 label can have
_FILL_KEYWORD = re.compile(
    r"(MISSING|INVALID|NULL|UNKNOWN|NOT_APPLICABLE|INFINITY|FILL|MISSING_DATA)(_CONSTANT|_VALUE)?"
    r"|(HIGH|LOW)_(INSTR|REPR)_SATURATION"
)


@dataclass(frozen=True)
class Repeat:
    """One level of list: ITEMS, or a container's REPETITIONS."""

    count: int
    step: int


@dataclass(frozen=True)
class LabelColumn:
    """Positions count from 0, in bytes of the row; for a bit column, in bits of its column."""

    name: str
    type: DataType
    start: int = 0
    width: int = 0  # of one value
    repeats: tuple[Repeat, ...] = ()  # outermost first
    fills: tuple[str, ...] = ()
    scaling_factor: float = 1
    offset: float = 0
    bit_mask: int | None = None
    format_width: int = 0
    unit: str = ""
    description: str = ""
    within: str = ""  # the containers or the column around it
    bit_columns: tuple["LabelColumn", ...] = ()
    valid_range: tuple[float, float] = (-math.inf, math.inf)
    is_pds4: bool = False  # such labels are validated, so they are believed where they can be

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(repeat.count for repeat in self.repeats)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def end(self) -> int:
        return self.start + sum((r.count - 1) * r.step for r in self.repeats) + self.width

    @property
    def is_scaled(self) -> bool:
        return (self.scaling_factor, self.offset) != (1, 0)


def described_column(block: Block, table_fills: tuple[str, ...] = ()) -> LabelColumn:
    """Everything but its position."""
    kind = data_type(block.given("BIT_DATA_TYPE") or block.given("DATA_TYPE") or _spare(block))
    form = re.match(r"\(?\d{0,6}([A-Z])(\d{1,4})", (block.get("FORMAT") or "").upper())
    if form and form[1] == "Z" and kind.kind == "integer":
        kind = replace(kind, base=16)
    unit = block.get("UNIT") or block.get("UNITS") or ""
    factor = block.number("SCALING_FACTOR")
    return LabelColumn(
        name=block.get("NAME") or block.kind,
        type=kind,
        fills=fills_of(block) or table_fills,
        scaling_factor=1 if factor is None else factor,
        offset=block.number("OFFSET") or block.number("SCALING_OFFSET") or 0,
        bit_mask=_bit_mask(block),
        format_width=int(form[2]) if form else 0,
        unit="" if unit.upper() in NOT_GIVEN and unit != "nA" else unit,
        description=block.get("DESCRIPTION") or "",
        valid_range=(
            _limit(block.get("VALID_MINIMUM") or "", kind, -math.inf),
            _limit(block.get("VALID_MAXIMUM") or "", kind, math.inf),
        ),
        is_pds4=FROM_PDS4 in block.values,
    )


def _limit(text: str, kind: DataType, default: float) -> float:
    """One end of the valid range. A real's bit pattern, such as 16#FF7FFFFA#, gives none."""
    value = as_number(text)
    return default if value is None or (is_based(text) and kind.kind == "real") else value


def fills_of(block: Block) -> tuple[str, ...]:
    return tuple(
        member
        for keyword, value in block.values.items()
        if _FILL_KEYWORD.fullmatch(keyword)
        for member in members(value)
    )


def report_overlaps(columns: Iterable[LabelColumn], findings: Findings) -> None:
    """One column inside another is a common idiom; a partial overlap is a wrong position."""
    scalars = sorted((c for c in columns if not c.repeats), key=lambda column: column.start)
    for left, right in pairwise(scalars):
        findings.positions_in_doubt |= right.start < left.end
        if left.start < right.start < left.end < right.end:
            findings.add(f"overlaps {right.name}; one of them may be misplaced", left.name)


def _spare(block: Block) -> str:
    return "N/A" if block.get("BIT_DATA_TYPE") or block.get("DATA_TYPE") else ""


def _bit_mask(block: Block) -> int | None:
    text = block.given("BIT_MASK") or ""
    if len(text) >= 8 and len(text) % 8 == 0 and not text.strip("01"):
        return int(text, 2)  # written without 2#...#
    mask = block.number("BIT_MASK")
    return int(mask) if mask else None
