"""Keeps the parts of published files that have been downloaded, within a limit.

Each remote file has a sparse file here, with every part at its own offset. Nothing records which
parts are present: the reader checks whatever it gets against the copy's checksums, and a hole or a
torn write fails that check. So processes share the cache without locks, and a kill cannot spoil it.
"""

import os
import threading
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ionlake.errors import UsageError
from ionlake.fetch.cache import cache_folder

DEFAULT_LIMIT_MB = 2000  # our choice


def folder_for(url: str) -> Path:
    """The folder of one published copy. No copy can name a file in another's."""
    return cache_folder() / ".published" / _digest(url)


class BlockCache:
    """The cached parts of one copy. If the disk refuses, they are merely downloaded again."""

    def __init__(self, url: str) -> None:
        self._folder, self.limit = folder_for(url), _limit_bytes()
        self._used: dict[Path, None] = {}  # in the order of first use
        self._written, self._trimming = 0, threading.Lock()

    def read(self, key: str, start: int, size: int) -> bytes:
        """What the cache has there, which may be short or zeros."""
        path = self._path(key)
        try:
            with path.open("rb") as file:
                file.seek(start)
                return file.read(size)
        except OSError:
            return b""

    def write(self, key: str, start: int, content: bytes) -> None:
        if not self.limit:
            return
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
            with os.fdopen(os.open(self._path(key), flags, 0o666), "wb") as file:
                file.seek(start)
                file.write(content)
        self._written += len(content)
        if self._written > self.limit / 10:
            self.trim()

    def trim(self) -> None:
        """Deletes the files of any copy that were used longest ago, until the rest fit."""
        with self._trimming:
            # What a query reads first, such as the manifest, every other query needs too.
            for path in reversed([*self._used]):
                with suppress(OSError):
                    os.utime(path)
            if not self._written:
                return
            self._written, rank = 0, {path: -number for number, path in enumerate([*self._used])}
            files = []
            for path in self._folder.parent.glob("*/*"):
                with suppress(OSError):
                    stat = path.stat()
                    size = getattr(stat, "st_blocks", stat.st_size // 512) * 512
                    files.append((path in rank, rank.get(path, stat.st_mtime_ns), size, path))
            excess = sum(size for _, _, size, _ in files) - self.limit
            for _, _, size, path in sorted(files):
                if excess > 0:
                    with suppress(OSError):
                        path.unlink()
                    excess -= size

    def _path(self, key: str) -> Path:
        path = self._folder / _digest(key)
        self._used[path] = None
        return path


def _digest(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


def _limit_bytes() -> int:
    typed = os.environ.get("IONLAKE_BLOCK_CACHE_MB") or DEFAULT_LIMIT_MB
    with suppress(ValueError, OverflowError):
        if float(typed) >= 0:
            return int(float(typed) * 1e6)
    raise UsageError(f"$IONLAKE_BLOCK_CACHE_MB must be a number of megabytes, not {typed!r}")
