"""Where things are in a lake, and whether a folder is one."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.lake.durable import sync_folder, write_atomically
from ionlake.lake.footer import read_footer
from ionlake.lake.format import FORMAT_VERSION, check_format

DEFAULT_WAIT_S = 300.0  # our choice: longer than any ordinary query

_PRIVATE = ".ionlake"
_CALIBRATION = "calibration.toml"
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # what Finder and Explorer leave in a folder
_HARMLESS = {_PRIVATE, _CALIBRATION, "lost+found", *_LITTER}
_MAX_NAME_BYTES = 160  # leaves room for suffixes within the usual limit of 255


@dataclass(frozen=True)
class LakeFolder:
    """The folder of a lake, which need not exist yet."""

    root: Path
    wait_s: float = DEFAULT_WAIT_S  # how long a replacement waits for readers

    @property
    def private(self) -> Path:
        return self.root / _PRIVATE

    @property
    def catalog(self) -> Path:
        return self.private / "catalog.sqlite"

    @property
    def staging(self) -> Path:
        return self.private / "staging"

    @property
    def calibration(self) -> Path:
        return self.root / _CALIBRATION

    @property
    def format_file(self) -> Path:
        return self.private / "format"

    def exists(self) -> bool:
        """True for a lake, False for a missing or empty folder; anything else is an error."""
        try:
            if self.format_file.exists():
                check_format(self.format_file.read_text(errors="replace").strip(), self.root)
                return True
            if not self.root.exists() or {e.name for e in self.root.iterdir()} <= _HARMLESS:
                return False
            # Another process may have just made it; or `cp lake/*` left the dot folder behind.
            if self.format_file.exists() or self._holds_our_files():
                return True
        except OSError as error:
            raise LakeError(f"{self.root}: {error.strerror}") from None
        raise LakeError(f"{self.root}: this folder is neither empty nor a lake; choose another")

    def require(self) -> None:
        """Raises LakeError unless there is a lake here."""
        if not self.exists():
            raise LakeError(f"{self.root}: there is no lake here; `ionlake ingest` makes one")

    def create(self) -> None:
        """Makes an empty folder a lake; leaves a lake as it is."""
        self.exists()
        if not self.format_file.exists():
            self.private.mkdir(parents=True, exist_ok=True)
            self.mark_format()
            sync_folder(self.root)
            sync_folder(self.root.parent)

    def mark_format(self) -> None:
        """Records today's format, which keeps older releases out of the lake."""
        mark = f"{FORMAT_VERSION}\n".encode()
        if not self.format_file.exists() or self.format_file.read_bytes() != mark:
            write_atomically(self.format_file, mark, self.private)

    def table_folders(self) -> list[Path]:
        entries = self.root.iterdir()
        return sorted(e for e in entries if e.is_dir() and e.name not in _HARMLESS)

    def files_in(self, folder: Path) -> Iterator[str]:
        """Lake-relative paths of all that is below `folder`."""
        for parent, folders, names in os.walk(folder):
            folders.sort()
            relative = Path(parent).relative_to(self.root).as_posix()
            yield from (f"{relative}/{name}" for name in sorted(set(names) - _LITTER))

    def _holds_our_files(self) -> bool:
        """Whether the footers show a lake, which matters when its format file is lost."""
        for folder in self.table_folders():
            path = next(self.files_in(folder), "")
            footer = read_footer(self.root / path) if path.endswith(".parquet") else None
            if footer and footer["file"]["path"] == path:
                return True
        return False


def safe_name(text: str) -> str:
    """One path component that no reader skips, expands as a pattern or takes for a partition."""
    plain = re.sub(r"[^\w.+-]+", "_", unicodedata.normalize("NFC", text)).strip("_.-")
    return plain.encode()[:_MAX_NAME_BYTES].decode(errors="ignore") or "unnamed"


def file_path(table: str, partition: Mapping[str, object], product: str, part: int) -> str:
    """Where a part of a product lies in the lake: TABLE/KEY=VALUE/PRODUCT.parquet."""
    folders = [f"{key}={safe_name(str(value))}" for key, value in partition.items()]
    # No product name holds '@', so a part never collides with another product.
    name = f"{product}@{part}.parquet" if part else f"{product}.parquet"
    return "/".join([safe_name(table), *folders, name])
