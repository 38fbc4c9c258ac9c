"""Every table of a label. One that cannot be read does not hide the others."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.errors import InputError, Pds3Warning
from ionlake.ingest.pds3.block import unquoted
from ionlake.ingest.pds3.label import Label, has_label, read_label
from ionlake.ingest.pds3.layout import table_layout
from ionlake.ingest.pds3.objects import TableObject, has_tables, table_objects
from ionlake.ingest.pds3.pointers import Pointer, data_file, data_files, data_pointers
from ionlake.ingest.pds3.structure import Structures
from ionlake.ingest.pds3.volume import entry
from ionlake.ingest.text.findings import Conflict, Findings

if TYPE_CHECKING:
    import pyarrow as pa

HEAD_BYTES = 2**14


@dataclass
class Pds3Product:
    tables: dict[str, "pa.Table"] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # each starts with its table's name
    failures: list[str] = field(default_factory=list)  # likewise; one for each unread table
    structure_files: list[Path] = field(default_factory=list)


def read_pds3(path: str | PathLike[str]) -> dict[str, "pa.Table"]:
    """Reads the tables of any PDS3 product, without a lake.

    Each defect that was repaired and each table that could not be read gives a `Pds3Warning`.

    Args:
        path: A label, a file with an attached label, or a data file with its label beside it.

    Returns:
        Arrow tables by object name, repeated names numbered (`TIME_SERIES_0`). A field's metadata
            holds its `unit` and `description`; `scaling_factor` and `offset` if they were applied;
            and `within`, the containers or column around a nested one.

    Raises:
        InputError: No table can be read.

    Examples:
        >>> tables = ionlake.read_pds3("demo-archive/fips/FIPP_P2011100CDR_V1.LBL")
        >>> frames = {name: table.to_pandas() for name, table in tables.items()}
    """
    label = _label_for(Path(path))
    product = read_product(label)
    if not product.tables:
        raise InputError(label.path, "; ".join(product.failures) or "the label describes no table")
    for message in (*product.warnings, *product.failures):
        warnings.warn(f"{label.path}: {message}", Pds3Warning, stacklevel=2)
    return product.tables


def read_product(label: Label) -> Pds3Product:
    product = Pds3Product(warnings=list(label.warnings))
    reader = _Reader(label)
    for table in table_objects(label):
        findings = Findings()
        try:
            product.tables[table.name] = reader.read(table, findings)
        except (Conflict, InputError) as error:
            product.failures.append(f"{table.name} cannot be read: {error}")
        else:
            product.warnings += [f"{table.name}: {message}" for message in findings.messages()]
    product.structure_files = reader.structures.paths
    return product


def structure_files(label: Label) -> list[Path]:
    """The structure files that the label's tables include, without reading any data."""
    structures = Structures(label.path)
    for table in table_objects(label):
        with suppress(Conflict, InputError):  # reported when the table is read
            structures.expanded(table.block, Findings())
    return structures.paths


class _Reader:
    def __init__(self, label: Label) -> None:
        from ionlake.ingest.pds3.records import file_bytes

        self.label = label
        self.structures = Structures(label.path)
        self.file_bytes = lru_cache(maxsize=1)(file_bytes)
        self.by_file: dict[str, list[Pointer]] = {}
        for pointer in data_pointers(label.root):
            self.by_file.setdefault(self._file_key(pointer), []).append(pointer)

    def read(self, table: TableObject, findings: Findings) -> "pa.Table":
        from ionlake.ingest.pds3.table import read_table

        pointer = table.pointer
        if pointer is None:
            raise Conflict(f"the label has no pointer ^{table.name}")
        if pointer.name not in (table.block.kind, "FILE"):
            findings.add(f"it has no pointer of its name; followed ^{pointer.name}")
        block = self.structures.expanded(table.block, findings)
        if pointer.record_type == "VARIABLE_LENGTH" and pointer.file_name is None:
            raise Conflict("RECORD_TYPE = VARIABLE_LENGTH is not supported")
        layout = table_layout(block, pointer.record_bytes, findings)
        path = data_file(self.label, pointer, findings)
        label_bytes = self.label.size if self.label.size and path.samefile(self.label.path) else 0
        others = self.by_file[self._file_key(pointer)]
        arrow = read_table(self.file_bytes(path), layout, pointer, others, label_bytes, findings)
        described = {
            "object": unquoted(table.block.kind),
            "description": block.get("DESCRIPTION") or "",
        }
        return arrow.replace_schema_metadata(described)

    def _file_key(self, pointer: Pointer) -> str:
        return (pointer.file_name or self.label.path.name).casefold()


def _label_for(path: Path) -> Label:
    if path.suffix.lower() == ".lbl":
        return read_label(path)
    try:
        with path.open("rb") as file:
            attached = read_label(path) if has_label(file.read(HEAD_BYTES)) else None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from error
    if attached and has_tables(attached):
        return attached
    name = Path(path.stem) if path.suffix.lower() == ".gz" else Path(path.name)
    for stem in (name.stem, name.name):
        if beside := entry(path.parent, f"{stem}.LBL") or entry(path.parent, f"{stem}.LBL.txt"):
            return read_label(beside)
    for beside in sorted(path.parent.glob("*.[Ll][Bb][Ll]")):
        try:
            label = read_label(beside)
        except InputError:
            continue
        if any(path.samefile(file) for file in data_files(label)):
            return label
    if attached is None:
        raise InputError(
            path, "has no PDS3 label, and no label beside it points to it; read_pds4 reads PDS4"
        )
    return attached
