"""Where a copy's bytes come from: a folder or a zip, on disk or on a server."""

import logging
import threading
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.published.block_cache import BlockCache
from ionlake.published.gathering import Gatherer
from ionlake.published.manifest import Piece
from ionlake.published.places import MARKER, Place

_log = logging.getLogger("ionlake")

ZIP_HEADER_BYTES = 30  # before each member's name
_MARKER_ROOM = 512
_REQUEST_BYTES = 2**24  # our choice: the most that a broken connection costs


class Store(ABC):
    """The bytes of a copy's files. This base has no cache."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.files: dict[str, Piece] = {}  # those known so far, in the order of the zip
        self._offsets: dict[str, int] = {}

    def add(self, files: list[Piece]) -> None:
        """Makes the next files known.

        The zip's members are uncompressed and have plain headers, so their sizes give their
        offsets, and its own directory is never read.
        """
        self.files.update({file.path: file for file in files})
        spans = (ZIP_HEADER_BYTES + len(f.path.encode()) + f.size for f in self.files.values())
        ends = zip(self.files.values(), accumulate(spans), strict=True)
        self._offsets = {file.path: end - file.size for file, end in ends}

    def marker_text(self, patient: bool = True) -> bytes:
        """The marker as it is now; in a zip it is the first member."""
        start = self._beginning("" if self.place.is_zip else MARKER, patient)
        if not self.place.is_zip:
            return start
        text_start = ZIP_HEADER_BYTES + len(MARKER)
        is_ours = start[ZIP_HEADER_BYTES:text_start] == MARKER.encode()
        size = int.from_bytes(start[22:26], "little") if is_ours else 0
        return start[text_start : text_start + size]

    @abstractmethod
    def fetch(
        self, path: str, start: int, stop: int, is_right: Callable[[bytes], bool]
    ) -> bytes | None:
        """These bytes of a file; None if they are not right. FileNotFoundError if it is missing."""

    @abstractmethod
    def _beginning(self, path: str, patient: bool) -> bytes:
        """Enough of a file's first bytes to hold the marker. An empty `path` is the zip."""

    def cached(self, path: str, start: int, stop: int) -> bytes:
        """What the cache has of these bytes, unchecked."""
        return b""

    def remembered_marker(self) -> bytes:
        """The marker as it was when the copy was last read; empty if that is not known."""
        return b""

    def remember_marker(self, text: bytes) -> None:  # noqa: B027
        """Keeps the marker, for when the server cannot be reached."""

    def interrupt(self) -> None:  # noqa: B027
        """Ends the reads that are waiting."""

    def close(self) -> None:  # noqa: B027
        """Lets go of connections. A later read opens them again."""

    def _holder(self, path: str) -> tuple[str, int]:
        """The file on disk or on the server that holds this one, and the offset there."""
        return ("", self._offsets[path]) if self.place.is_zip else (path, 0)


class DiskStore(Store):
    def fetch(
        self, path: str, start: int, stop: int, is_right: Callable[[bytes], bool]
    ) -> bytes | None:
        holder, offset = self._holder(path)
        content = self._read(holder, offset + start, stop - start)
        return content if is_right(content) else None

    def _beginning(self, path: str, patient: bool) -> bytes:
        return self._read(path, 0, _MARKER_ROOM)

    def _read(self, path: str, start: int, size: int) -> bytes:
        try:
            with Path(self.place.at, path).open("rb") as file:
                file.seek(start)
                return file.read(size)
        except FileNotFoundError:
            raise
        except OSError as error:
            raise LakeError(f"{Path(self.place.at, path)}: {error.strerror}") from None


class WebStore(Store):
    def __init__(self, place: Place) -> None:
        from ionlake.published.transport import Http

        self._http, self._cache = Http(str(place.at)), BlockCache(str(place))
        self._gatherer = Gatherer(self._http.read)
        self._has_ranges, self._whole_file = True, threading.Lock()
        super().__init__(place)

    def fetch(
        self, path: str, start: int, stop: int, is_right: Callable[[bytes], bool]
    ) -> bytes | None:
        from ionlake.published.transport import IgnoresRanges

        holder, offset = self._holder(path)
        try:
            if not self._has_ranges:
                raise IgnoresRanges
            content = b"".join(
                self._gatherer.read(holder, at, min(at + _REQUEST_BYTES, offset + stop))
                for at in range(offset + start, offset + stop, _REQUEST_BYTES)
            )
        except IgnoresRanges:
            with self._whole_file:
                # Another thread may just have downloaded the same file.
                if not is_right(content := self.cached(path, start, stop)):
                    content = self._from_whole_file(path, start, stop)
        if not is_right(content):
            return None
        self._cache.write(self.files[path].sha256, start, content)
        return content

    def cached(self, path: str, start: int, stop: int) -> bytes:
        # By content, so that what a new edition leaves unchanged is not downloaded again.
        return self._cache.read(self.files[path].sha256, start, stop - start)

    def remembered_marker(self) -> bytes:
        return self._cache.read(MARKER, 0, _MARKER_ROOM).rstrip(b"\0")

    def remember_marker(self, text: bytes) -> None:
        if text != self.remembered_marker():
            self._cache.write(MARKER, 0, text.ljust(_MARKER_ROOM, b"\0"))

    def interrupt(self) -> None:
        self._http.interrupt()

    def close(self) -> None:
        self._http.close()
        self._cache.trim()

    def _beginning(self, path: str, patient: bool) -> bytes:
        return self._http.read(path, 0, _MARKER_ROOM, fresh=True, patient=patient)

    def _from_whole_file(self, path: str, start: int, stop: int) -> bytes:
        """These bytes, from a server without ranges. All else that it sends goes to the cache."""
        if self._has_ranges:
            self._has_ranges = False
            _log.warning("%s ignores Range requests, so whole files are downloaded", self.place)
        holder = self._holder(path)[0]
        inside = [*self.files.values()] if self.place.is_zip else [self.files[path]]
        offsets = [self._holder(file.path)[1] for file in inside]
        if (size := offsets[-1] + inside[-1].size) > self._cache.limit:
            raise LakeError(
                f"{self.place} ignores Range requests, and {holder or 'the zip'} is larger than "
                "the cache; open a downloaded copy, or raise $IONLAKE_BLOCK_CACHE_MB"
            )
        wanted, first = bytearray(stop - start), self._holder(path)[1] + start

        def keep(at: int, part: bytes) -> None:
            low, high = max(first, at), min(first + len(wanted), at + len(part))
            if low < high:
                wanted[low - first : high - first] = part[low - at : high - at]
            members = range(bisect_right(offsets, at) - 1, bisect_right(offsets, at + len(part)))
            for file, offset in ((inside[n], offsets[n]) for n in members if n >= 0):
                if own := part[max(offset - at, 0) : max(offset + file.size - at, 0)]:
                    self._cache.write(file.sha256, max(at - offset, 0), own)

        self._http.stream(holder, size, keep)
        return bytes(wanted)
