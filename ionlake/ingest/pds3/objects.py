"""Which objects of a label are tables, and which pointer belongs to each."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from ionlake.errors import InputError
from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.block import INCLUDE, Block, unquoted
from ionlake.ingest.pds3.label import Label
from ionlake.ingest.pds3.pointers import Pointer, data_pointers

PARTS = ("COLUMN", "FIELD", "CONTAINER")
TABLE_NAMES = ("TABLE", "SERIES", "SPECTRUM", "SPREADSHEET", "PALETTE")
_TABLE_KEYWORDS = ("ROWS", "ROW_BYTES", "COLUMNS", "FIELDS")


@dataclass(frozen=True)
class TableObject:
    name: str  # unique in its label: repeated names are numbered from 0
    block: Block
    pointer: Pointer | None


def has_tables(label: Label) -> bool:
    """False for images, documents and catalogs, and for structure files that look like labels."""
    if next(_table_blocks(label.root, ()), None) is None:
        return False
    return "RECORD_TYPE" in label.root.values or bool(data_pointers(label.root))


def table_objects(label: Label) -> list[TableObject]:
    tables = list(_table_blocks(label.root, ()))
    free = data_pointers(label.root)
    if max(len(tables), len(free)) > limits.DATA_OBJECTS:
        raise InputError(label.path, f"more than {limits.DATA_OBJECTS:,} data objects, the limit")
    pointers = [_take_pointer(block, scopes, free) for block, scopes in tables]
    for index, (_, scopes) in enumerate(tables):
        # ^TABLE beside OBJECT = INDEX_TABLE: one of each left over in a scope belong together.
        alone = pointers[index] is None and (
            sum(p is None and t[1][0] is scopes[0] for p, t in zip(pointers, tables, strict=True))
            == 1
        )
        if alone:
            described = {child.kind for child in scopes[0].children}
            spare = [p for p in free if p.scopes[0] is scopes[0] and p.name not in described]
            if len(spare) > 1:
                spare = [p for p in spare if p.name.endswith(TABLE_NAMES)]
            pointers[index] = spare[0] if len(spare) == 1 else None
    repeats = Counter(block.kind for block, _ in tables)
    numbers: Counter[str] = Counter()
    objects = []
    for (block, _), pointer in zip(tables, pointers, strict=True):
        name = block.kind
        while repeats[block.kind] > 1 and name in repeats:
            name = f"{block.kind}_{numbers[block.kind]}"
            numbers[block.kind] += 1
        objects.append(TableObject(unquoted(name), block, pointer))
    return objects


def _take_pointer(block: Block, scopes: tuple[Block, ...], free: list[Pointer]) -> Pointer | None:
    for scope in (block, *scopes):
        for pointer in free:
            if pointer.scopes[0] is scope and pointer.name == block.kind:
                free.remove(pointer)
                return pointer
    return None


def _table_blocks(
    block: Block, outer: tuple[Block, ...]
) -> Iterator[tuple[Block, tuple[Block, ...]]]:
    scopes = (block, *outer)
    for child in block.children:
        if child.kind not in PARTS:
            if _is_table(child):
                yield child, scopes
            yield from _table_blocks(child, scopes)
    # An image's line prefixes can have a pointer of their own, and only a structure file.
    for name, value in block.pointers:
        if outer and name.endswith("_STRUCTURE"):
            kind = name.removesuffix("STRUCTURE") + "TABLE"
            if f"^{kind}" in outer[0].values and all(c.kind != kind for c in outer[0].children):
                yield Block(kind, children=[Block(INCLUDE, {"FILE_NAME": value})]), outer


def _is_table(block: Block) -> bool:
    kinds = {child.kind for child in block.children}
    if kinds.intersection(PARTS):
        return True
    named = block.kind.endswith(TABLE_NAMES)
    sized = any(keyword in block.values for keyword in _TABLE_KEYWORDS)
    return (named or sized) if INCLUDE in kinds else (named and sized)
