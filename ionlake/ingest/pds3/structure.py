"""^STRUCTURE: format files, put in the place of their pointers."""

from dataclasses import replace
from pathlib import Path

from ionlake.ingest.pds3 import limits
from ionlake.ingest.pds3.block import INCLUDE, Block, members
from ionlake.ingest.pds3.label import Label, read_label
from ionlake.ingest.pds3.objects import PARTS
from ionlake.ingest.pds3.volume import find_structure_file
from ionlake.ingest.text.findings import Conflict, Findings


class Structures:
    """The structure files of one product, each read once."""

    def __init__(self, label_path: Path) -> None:
        self.label_path = label_path
        self._by_name: dict[str, Label] = {}
        self._objects_left = 0

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(file.path for file in self._by_name.values()))

    def expanded(self, table: Block, findings: Findings) -> Block:
        self._objects_left = limits.COLUMNS
        return self._expand(table, (), 0, findings)

    def _expand(self, block: Block, chain: tuple[Path, ...], depth: int, found: Findings) -> Block:
        self._objects_left -= 1
        if self._objects_left < 0:
            raise Conflict(f"more than {limits.COLUMNS:,} columns after expansion, the limit")
        if depth > limits.NESTING_DEPTH:
            raise Conflict(f"structures are nested more than {limits.NESTING_DEPTH} deep")
        if not block.children:
            return block
        result = replace(block, children=[])
        for child in block.children:
            if child.kind != INCLUDE:
                result.children.append(self._expand(child, chain, depth + 1, found))
                continue
            for name in members(child.values["FILE_NAME"]):
                file = self._read(name)
                if file.path in chain:
                    cycle = " -> ".join(path.name for path in (*chain, file.path))
                    raise Conflict(f"^STRUCTURE runs in a cycle: {cycle}")
                for warning in file.warnings:
                    found.add(warning)
                included = self._expand(file.root, (*chain, file.path), depth + 1, found)
                _merge(included, result)
        return result

    def _read(self, name: str) -> Label:
        if name not in self._by_name:
            file = read_label(find_structure_file(self.label_path, name))
            if file.size + sum(each.size for each in self._by_name.values()) > limits.LABEL_BYTES:
                limit = limits.LABEL_BYTES // 2**20
                raise Conflict(f"the structure files hold more than {limit} MiB, the limit")
            self._by_name[name] = file
        return self._by_name[name]


def _merge(included: Block, into: Block) -> None:
    """The label's own keywords win over those of the file."""
    into.values = included.values | into.values
    for child in included.children:
        if child.kind not in PARTS and any(part.kind in PARTS for part in child.children):
            _merge(child, into)  # the file repeats the OBJECT = TABLE around its columns
        else:
            into.children.append(child)
