"""A PDS4 table as a PDS3 object: fields become columns, and groups become containers."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from ionlake.ingest.pds3.block import Block, as_number
from ionlake.ingest.pds3.columns import FROM_PDS4
from ionlake.ingest.pds4.blocks import block_of, quoted
from ionlake.ingest.pds4.data_types import pds3_type, size_of
from ionlake.ingest.pds4.document import text_of
from ionlake.ingest.text.findings import Conflict, counted, excerpt

_RECORDS = ("Record_Character", "Record_Binary", "Record_Delimited")
_RANGE = ("valid_minimum", "valid_maximum")  # special constants that stand for real values
_DELIMITERS = {"HORIZONTAL_TAB": "TAB"}


def record_of(element: Element) -> Element | None:
    """The description of a table's record; None if `element` is no table."""
    return next((child for child in element if child.tag in _RECORDS), None)


def is_table(element: Element) -> bool:
    return element.tag.startswith("Table_") or record_of(element) is not None


def whole_number(element: Element, tag: str, least: int = 0) -> int:
    """The value of a required child that counts something."""
    title = f"{element.tag} {text_of(element, 'name')}".strip()
    if not (text := text_of(element, tag)):
        raise Conflict(f"{title} has no <{tag}>")
    value = as_number(text)
    if value is None or value != int(value) or not least <= value < 2**62:
        raise Conflict(f"{title} has the impossible <{tag}> {excerpt(text)}")
    return int(value)


def table_block(table: Element, kind: str) -> tuple[Block, list[str]]:
    """The table as the PDS3 object `kind`, and warnings. Raises `Conflict` if it cannot be one."""
    record = record_of(table)
    if record is None:
        raise Conflict(f"{table.tag} does not describe its record")
    fields = _Fields(delimited=record.tag == "Record_Delimited")
    delimiter = text_of(table, "field_delimiter").upper().replace(" ", "_")
    block = block_of(
        kind,
        NAME=text_of(table, "name"),
        DESCRIPTION=text_of(table, "description"),
        INTERCHANGE_FORMAT="TABLE_BINARY" if record.tag == "Record_Binary" else "ASCII",
        ROWS=whole_number(table, "records") if text_of(table, "records") else "",
        ROW_BYTES="" if fields.delimited else whole_number(record, "record_length", 1),
        FIELD_DELIMITER=_DELIMITERS.get(delimiter, delimiter),
    )
    block.children = fields.parts(record)
    if not block.children:
        raise Conflict("its record has no fields")
    return block, fields.warnings


@dataclass
class _Fields:
    """Restates the fields and groups of one table."""

    delimited: bool
    warnings: list[str] = field(default_factory=list)
    groups: int = 0  # met so far, to name those without a name

    def parts(self, parent: Element) -> list[Block]:
        """The fields and groups directly in a record or group, in label order."""
        self._check_counts(parent)
        parts = []
        for child in parent:
            if child.tag.startswith("Field_"):
                parts += self._columns(child)
            elif child.tag.startswith("Group_Field_"):
                parts += self._container(child)
        return parts

    def _check_counts(self, parent: Element) -> None:
        """Warns of fields that the label may have lost, or that are numbered out of order."""
        for tag, prefix in (("fields", "Field_"), ("groups", "Group_Field_")):
            described = sum(child.tag.startswith(prefix) for child in parent)
            if (as_number(stated := text_of(parent, tag)) or described) != described:
                self.warnings.append(f"<{tag}> is {stated}, but the label describes {described}")
        numbers = [as_number(text_of(each, "field_number")) for each in parent]
        given = [number for number in numbers if number is not None]
        if self.delimited and given != sorted(given):
            self.warnings.append("<field_number> is out of order; fields were read in label order")

    def _container(self, group: Element) -> list[Block]:
        self.groups += 1
        name = text_of(group, "name") or f"GROUP_{self.groups}"
        count = whole_number(group, "repetitions")
        if count == 0:
            return []
        block = block_of("CONTAINER", NAME=name, REPETITIONS=count, ALWAYS_A_LIST="TRUE")
        if not self.delimited:
            length = whole_number(group, "group_length", 1)  # of all repetitions, unlike BYTES
            start = whole_number(group, "group_location")
            block.values |= {
                "START_BYTE": str(start),
                "BYTES": str(self._step(group, length, count)),
            }
        block.children = self.parts(group)
        return [block]

    def _step(self, group: Element, length: int, count: int) -> int:
        """The bytes from one repetition to the next."""
        ends = [
            whole_number(child, f"{part}_location") - 1 + whole_number(child, f"{part}_length")
            for child in group
            if (part := child.tag.partition("_")[0].lower()) in ("field", "group")
            and child.tag[0].isupper()
        ]
        extent, name = max(ends, default=0), text_of(group, "name") or "without a name"
        if count > 1 and extent == length:
            self.warnings.append(f"the <group_length> of group {name} is that of one repetition")
            return length
        if length % count:
            raise Conflict(f"group {name}: {length} bytes do not divide into {count} repetitions")
        return length // count

    def _columns(self, element: Element) -> list[Block]:
        """The field's column and, if its bits need it, a second one of the same bytes."""
        if self.delimited:
            return [_column("FIELD", element, None)]
        length = whole_number(element, "field_length", 1)
        place = {"START_BYTE": str(whole_number(element, "field_location")), "BYTES": str(length)}
        column = _column("COLUMN", element, length)
        column.values |= place
        if (size := size_of(written := text_of(element, "data_type"))) not in (None, length):
            self.warnings.append(
                f"field {column.get('NAME')} is {written}, of {counted(size or 0, 'byte')}, but "
                f"its length is {length}; its bytes are kept as they are"
            )
        bits = [_bit_column(each) for each in element.findall("Packed_Data_Fields/Field_Bit")]
        if not bits or not (column.get("DATA_TYPE") or "").startswith(("LSB", "PC")):
            column.children = bits
            return [column]
        # PDS4 counts bits through the bytes as they are stored, where PDS3 reverses them first.
        name = column.get("NAME")
        self.warnings.append(
            f"field {name} is little-endian; its bits were counted through its bytes as stored, "
            "as the standard says: check them against the whole values"
        )
        stored = block_of("COLUMN", NAME=f"{name}_as_stored", DATA_TYPE="MSB_BIT_STRING", **place)
        stored.children = bits
        return [column, stored]


def _bit_column(element: Element) -> Block:
    # Early versions of the standard call them start_bit and stop_bit.
    ending = "" if element.find("start_bit") is not None else "_location"
    start = whole_number(element, f"start_bit{ending}", 1)
    stop = whole_number(element, f"stop_bit{ending}", start)
    block = _column("BIT_COLUMN", element, None)
    block.values |= {"START_BIT": str(start), "BITS": str(stop - start + 1)}
    return block


def _column(kind: str, element: Element, length: int | None) -> Block:
    """Everything about a field but its position."""
    name = text_of(element, "name") or "FIELD"
    data_type = pds3_type(text_of(element, "data_type"), length)
    block = block_of(
        kind,
        NAME=name,
        DATA_TYPE=data_type,
        UNIT=text_of(element, "unit"),
        DESCRIPTION=text_of(element, "description"),
        SCALING_FACTOR=text_of(element, "scaling_factor"),
        OFFSET=text_of(element, "value_offset"),
    )
    block.values[FROM_PDS4] = "TRUE"
    for tag in _RANGE:
        if text := text_of(element, f"Special_Constants/{tag}"):
            block.values[tag.upper()] = quoted(_fill(text, data_type))
    constants = [each for each in element.findall("Special_Constants/*") if each.tag not in _RANGE]
    if fills := [_fill(text, data_type) for each in constants if (text := text_of(each, "."))]:
        block.values["MISSING_CONSTANT"] = f"({','.join(map(quoted, fills))})"
    return block


def _fill(text: str, data_type: str) -> str:
    """A special constant, marked with its base where its field's type implies one."""
    text = text.replace('"', "")
    if (based := re.search(r"BASE(\d+)", data_type)) and re.fullmatch(r"[0-9A-Fa-f]+", text):
        return f"{based[1]}#{text}#"
    is_pattern = re.fullmatch(r"([0-9A-F]{2}){1,8}", text, re.I) and as_number(text) is None
    return (
        f"16#{text}#" if is_pattern and data_type.startswith(("MSB", "LSB", "IEEE", "PC")) else text
    )
