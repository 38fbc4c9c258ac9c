"""A PDS4 label restated as a PDS3 one, with a FILE object for each object in a file of tables."""

import re
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element

from ionlake.errors import InputError
from ionlake.ingest.pds3 import Label, limits
from ionlake.ingest.pds3.block import Block, as_number
from ionlake.ingest.pds4.blocks import block_of
from ionlake.ingest.pds4.document import read_document, text_of
from ionlake.ingest.pds4.keywords import product_keywords
from ionlake.ingest.pds4.tables import is_table, table_block, whole_number
from ionlake.ingest.text.findings import Conflict
from ionlake.ingest.text.names import unique_names

# In these formats more may follow a table than the label describes, and none of it is rows.
_WRAPPERS = re.compile(r"FITS|CDF|VICAR|ISIS", re.IGNORECASE)
_MOST_HEADER_RECORDS = 3  # with more left undescribed, the table is one among others in its file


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
    block, offset, conflict = block_of(kind, ROWS=0), 0, None
    warnings: list[str] = []
    try:
        offset = whole_number(table, "offset")
        if not text_of(area, "File/file_name"):
            raise Conflict("its file area has no <file_name>")
        block, warnings = table_block(table, kind)
    except Conflict as error:
        conflict = str(error)
    root.children.append(_file(area, kind, offset))
    root.children[-1].children.append(block)

    # Whole records after the stated last one mean a wrong count, except in these two cases.
    length = block.count("ROW_BYTES") or 0
    end = offset + (block.count("ROWS") or 0) * length
    standards = " ".join(each.text or "" for each in area.iter("parsing_standard_id"))
    unread = (as_number(text_of(area, "File/file_size")) or 0) - end
    is_excerpt = len(area) == 2 and offset > _MOST_HEADER_RECORDS * length and unread >= length
    if end > offset and (is_excerpt or _WRAPPERS.search(standards)):
        root.children.append(_file(area, "OTHER", end))
        if is_excerpt:
            warnings.append(
                f"it lies amid bytes that the label does not describe; {unread:,} follow"
            )
    return TableNotes(name, tuple(dict.fromkeys(warnings)), conflict)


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
