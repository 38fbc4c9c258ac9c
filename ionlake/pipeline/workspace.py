"""What all tasks of one instrument share in a round of work."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ionlake.definitions.values import Calibration
from ionlake.lake.records import FileRecord


@dataclass(frozen=True)
class Alias:
    """Calls an unpacked file ARCHIVE/MEMBER, since its real path is soon gone."""

    folder: Path | None = None
    archive: Path | None = None

    def text(self, message: str) -> str:
        return message.replace(str(self.folder), str(self.archive)) if self.folder else message

    def path(self, path: Path) -> Path:
        return Path(self.text(str(path)))


@dataclass(frozen=True)
class Workspace:
    """Where a task reads and writes, and the constants that it uses."""

    root: Path
    staging: Path
    instrument: str
    calibration: Calibration | None
    # For each table of inputs, a JSON file that lists its files. A whole mission's list is too long
    # to send to a cluster with every task.
    input_lists: dict[str, Path]
    alias: Alias = field(default_factory=Alias)
    # The server that each folder of the download cache stands for.
    folder_aliases: dict[str, str] = field(default_factory=dict)
    given_name: str = ""  # see Source

    def portable(self, note: str) -> str:
        """The note without paths of staging or the cache, which must not shape the lake."""
        note = self.alias.text(note)
        for folder in sorted(self.folder_aliases, key=len, reverse=True):
            note = note.replace(folder, self.folder_aliases[folder])
        return note

    def input_files(self, table: str) -> list[FileRecord]:
        """The table's files as the round began, in time order."""
        return _listed(self.input_lists[table]) if table in self.input_lists else []


@lru_cache(maxsize=4)
def _listed(path: Path) -> list[FileRecord]:
    return [FileRecord.from_json(fields) for fields in json.loads(path.read_bytes())]
