"""Pointers: which file holds an object, and where in it the object starts."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.block import NOT_GIVEN, Block, as_number, members
from ionlake.ingest.pds3.label import Label
from ionlake.ingest.pds3.volume import find_data_file
from ionlake.ingest.text.findings import Conflict, Findings, excerpt

# These lead to prose or to more label, not to data.
_NOT_DATA = re.compile(r"(STRUCTURE|CATALOG|DESCRIPTION|DESC|MAP_PROJECTION)$")


@dataclass(frozen=True, eq=False)
class Pointer:
    name: str
    value: str  # as written
    scopes: tuple[Block, ...]  # the blocks around it, innermost first

    @cached_property
    def file_name(self) -> str | None:
        """None when the object is in the file of the label."""
        for member in members(self.value):
            if as_number(member) is None and not member.startswith("<"):
                return member
        for scope in self.scopes[:-1]:
            if scope.kind.endswith("FILE") and (name := scope.get("FILE_NAME")):
                return name
        return None

    @cached_property
    def in_bytes(self) -> bool:
        return re.search(r"<\s*BYTES?\s*>", self.value, re.IGNORECASE) is not None

    @cached_property
    def position(self) -> int:
        """The record or byte at which the object starts, counted from 1."""
        parts = [part for part in members(self.value) if not part.startswith("<")]
        numbers = [number for number in map(as_number, parts) if number is not None]
        position = numbers[0] if numbers else 1
        if len(numbers) > 1 or len(parts) - len(numbers) > 1 or position != int(position):
            raise Conflict(f"^{self.name} = {excerpt(self.value)} is not one file and one position")
        if not 0 <= position < 2**62:
            raise Conflict(f"^{self.name} has the impossible position {position}")
        return max(int(position), 1)  # some writers count from 0

    @cached_property
    def record_type(self) -> str:
        return (self._scope("RECORD_TYPE").get("RECORD_TYPE") or "").upper().replace(" ", "_")

    @cached_property
    def record_bytes(self) -> int | None:
        return self._scope("RECORD_BYTES").count("RECORD_BYTES") or None

    @cached_property
    def file_bytes(self) -> int | None:
        """The size that the label gives the file."""
        records = as_number(self._scope("FILE_RECORDS").get("FILE_RECORDS") or "")
        return int(records) * self.record_bytes if records and self.record_bytes else None

    @cached_property
    def offset(self) -> int | None:
        """Bytes before the object, by the label's word; None when records have no one length."""
        if self.in_bytes or self.position == 1:
            return self.position - 1
        return (self.position - 1) * self.record_bytes if self.record_bytes else None

    def _scope(self, keyword: str) -> Block:
        return next((scope for scope in self.scopes if keyword in scope.values), self.scopes[0])


def data_pointers(block: Block, outer: tuple[Block, ...] = ()) -> list[Pointer]:
    scopes = (block, *outer)
    found = [
        Pointer(name, value, scopes)
        for name, value in block.pointers
        if not _NOT_DATA.search(name) and value.strip("\"'").upper() not in NOT_GIVEN
    ]
    if not found and block.kind == "FILE" and "FILE_NAME" in block.values:
        found.append(Pointer("FILE", block.values["FILE_NAME"], scopes))
    for child in block.children:
        if child.kind not in ("COLUMN", "FIELD"):
            found += data_pointers(child, scopes)
    return found


def data_file(label: Label, pointer: Pointer, findings: Findings) -> Path:
    name = pointer.file_name
    if name is None:
        return label.path
    found = find_data_file(label.path, name) or _namesake_of_label(label, name)
    if found is None:
        raise Conflict(f"the data file {name} is missing; looked in {label.path.parent}")
    if not found.name.casefold().startswith(
        re.split(r"[/\\\]]", name)[-1].casefold().removesuffix(";1")
    ):
        findings.add(f"^{pointer.name} names {name}, which is missing; read {found.name}")
    return found


def data_files(label: Label) -> list[Path]:
    """The existing files that the label's pointers lead to; its own if it is attached."""
    by_name = {pointer.file_name: pointer for pointer in data_pointers(label.root)}
    if len(by_name) > limits.DATA_OBJECTS:
        raise InputError(label.path, f"more than {limits.DATA_OBJECTS:,} data files, the limit")
    files = []
    for pointer in by_name.values():
        try:
            files.append(data_file(label, pointer, Findings()))
        except Conflict:
            continue  # reported when the table is read
    return list(dict.fromkeys(files))


def _namesake_of_label(label: Label, name: str) -> Path | None:
    """A detached label shares its data file's stem, which settles a misspelt or stale pointer."""
    suffix = Path(name).suffix.casefold()
    found = find_data_file(label.path, label.stem + suffix)
    if found is None or (found.name.casefold() == label.path.name.casefold() and suffix == ".lbl"):
        return None
    names = {(pointer.file_name or "").casefold() for pointer in data_pointers(label.root)}
    return found if sum(Path(each).suffix == suffix for each in names if each) == 1 else None
