"""A PDS4 label restated as a PDS3 one, with a FILE object for each object in a file of tables."""

import re
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element

from ionlake.errors import InputError
from ionlake.ingest.findings import Conflict
from ionlake.ingest.names import unique_names
from ionlake.ingest.pds3 import Label, limits
from ionlake.ingest.pds3.block import Block
from ionlake.ingest.pds4.blocks import block_of
from ionlake.ingest.pds4.document import read_document, text_of
from ionlake.ingest.pds4.keywords import product_keywords
from ionlake.ingest.pds4.tables import is_table, table_block, whole_number

# In these formats more may follow a table than the label describes, and none of it is rows.
_WRAPPERS = re.compile(r"FITS|CDF|VICAR|ISIS", re.IGNORECASE)


@dataclass(frozen=True)
class TableNotes:
    """What the label says about a table that its PDS3 form has no place for."""

    name: str  # unique in the label
    warnings: tuple[str, ...] = ()
    conflict: str | None = None  # why it cannot be read


@dataclass(frozen=True)
class Pds4Label(Label):
    """`text` is the XML. `root` holds what `keywords.py` and `tables.py` make of it."""

    tables: tuple[TableNotes, ...] = ()  # in label order
    file_names: tuple[str, ...] = ()  # every file of the product, with tables or without


def read_label(path: str | PathLike[str]) -> Pds4Label:
    """Parses a label. A table that is described wrongly is refused only when it is read."""
    path = Path(path)
    text, document = read_document(path)
    root = block_of("", **product_keywords(document))
    areas = [area for area in document if area.tag.startswith("File_Area")]
    if sum(map(len, areas)) - len(areas) > limits.DATA_OBJECTS:
        raise InputError(path, f"more than {limits.DATA_OBJECTS:,} data objects, the limit")
    tables = [element for area in areas for element in area if is_table(element)]
    names = dict(zip(tables, _table_names(tables), strict=True))
    notes = []
    for area in areas:
        if not any(element in names for element in area):
            continue
        for element in area:
            if element in names:
                kind = _kind(names[element]) if len(tables) > 1 else "TABLE"
                notes.append(_add_table(root, area, element, kind, names[element]))
            elif element.tag != "File":
                with suppress(Conflict):  # it serves only to show where a table ends
                    root.children.append(_file(area, "OTHER", whole_number(element, "offset")))
    files = [*document.findall("*/File"), *document.iter("Document_File")]
    file_names = tuple(filter(None, map(_file_name, files)))
    return Pds4Label(path, text, root, len(text), (), tuple(notes), file_names)


def _add_table(root: Block, area: Element, table: Element, kind: str, name: str) -> TableNotes:
    """Adds the table's FILE object to `root`. A table in conflict is added without columns."""
    block, offset = block_of(kind, ROWS=0), 0
    try:
        offset = whole_number(table, "offset")
        if not text_of(area, "File/file_name"):
            raise Conflict("its file area has no <file_name>")
        block, warnings = table_block(table, kind)
        notes = TableNotes(name, tuple(dict.fromkeys(warnings)))
    except Conflict as conflict:
        notes = TableNotes(name, conflict=str(conflict))
    root.children.append(_file(area, kind, offset))
    root.children[-1].children.append(block)
    size = (block.count("ROWS") or 0) * (block.count("ROW_BYTES") or 0)
    standards = " ".join(each.text or "" for each in area.iter("parsing_standard_id"))
    if size and _WRAPPERS.search(standards):
        root.children.append(_file(area, "OTHER", offset + size))
    return notes


def _file(area: Element, kind: str, offset: int) -> Block:
    """A FILE object that points to one object in the area's file."""
    file = area.find("File")
    block = block_of("FILE", FILE_NAME=(file is not None and _file_name(file)) or "?")
    block.add(f"^{kind}", f"{offset + 1} <BYTES>")
    return block


def _file_name(file: Element) -> str:
    folder, name = text_of(file, "directory_path_name"), text_of(file, "file_name")
    return f"{folder.rstrip('/')}/{name}" if folder and name else name


def _table_names(tables: list[Element]) -> list[str]:
    """Each table's local identifier, else its name, else TABLE_0, TABLE_1 and so on."""
    return unique_names(
        text_of(table, "local_identifier") or text_of(table, "name") or f"TABLE_{number}"
        for number, table in enumerate(tables)
    )


def _kind(name: str) -> str:
    """The name of the object in a lake's views: without the dates and orbits of one product."""
    words = [
        word for word in re.findall("[A-Z0-9]+", name.upper()) if not re.search(r"\d{4}", word)
    ]
    return "_".join([*(word for word in words if word != "TABLE"), "TABLE"])
