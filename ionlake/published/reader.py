"""Reads a published copy. Every byte that it hands on has been checked against the manifest."""

import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ionlake.errors import FetchError, LakeError
from ionlake.lake.format import FORMAT_VERSION
from ionlake.published.manifest import (
    BLOCK_BYTES,
    COPY_FORMAT,
    MANIFEST,
    MOST_BYTES,
    BlockIndex,
    Marker,
    Piece,
    block_checksums,
    read_manifest,
    typed,
)
from ionlake.published.places import MARKER, Place
from ionlake.published.stores import DiskStore, Store, WebStore

_log = logging.getLogger("ionlake")

UNFINISHED = "unfinished"  # the key of the marker that stands while `publish` moves files


class DamagedFile(LakeError):
    """A file is missing, or is not what the manifest says."""

    def __init__(self, place: Place, path: str, problem: str) -> None:
        super().__init__(place, path, problem)
        self.place, self.path, self.problem = place, path, problem

    def __str__(self) -> str:
        return f"{self.place}: {self.path}: {self.problem}; this copy must be uploaded again"


class Reader:
    """One edition of a copy: the one that was there when the reader was made."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.store: Store = DiskStore(place) if isinstance(place.at, Path) else WebStore(place)
        self._indexes: dict[str, BlockIndex] = {}
        try:
            self._open()
        except BaseException:
            self.store.close()
            raise

    def _open(self) -> None:
        self._marker_text = self._first_marker_text()
        self.marker = self._parsed_marker()
        self.store.add([Piece.of(MARKER, self._marker_text), self.marker.manifest])
        with self.checking(MANIFEST):
            self.manifest = read_manifest(self.piece(self.marker.manifest))
            if {file.path for file in self.manifest.files} & {MARKER, MANIFEST}:
                raise ValueError("it lists itself")
        self.store.add(self.manifest.files)
        self._index_locks = {path: threading.Lock() for path in self.manifest.parquet}
        self.store.remember_marker(self._marker_text)

    def whole(self, path: str) -> bytes:
        return self.piece(self.store.files[path])

    def piece(self, piece: Piece, *, cached: bool = True) -> bytes:
        """A whole file, or a piece of one that has a checksum of its own."""
        start, stop = piece.offset, piece.offset + piece.size
        if cached and piece.matches(content := self.store.cached(piece.path, start, stop)):
            return content
        return self._fetched(piece.path, start, stop, piece.matches)

    def parquet_bytes(self, path: str, start: int, stop: int) -> bytes:
        """Any part of a Parquet file."""
        index = self._index(path)
        body_end = index.tail_start
        tail = index.tail[max(start - body_end, 0) : max(stop - body_end, 0)]
        if start >= min(stop, body_end):
            return tail
        first, end = start // BLOCK_BYTES, -(-min(stop, body_end) // BLOCK_BYTES)
        offset = first * BLOCK_BYTES
        return self._blocks(path, index, first, end)[start - offset : stop - offset] + tail

    @contextmanager
    def checking(self, path: str) -> Iterator[None]:
        """Turns a ValueError about this file's content into a message that names the copy."""
        try:
            yield
        except (ValueError, RecursionError) as error:
            cause = f"{path} is not as ionlake writes it ({error})"
            raise LakeError(f"{self.place}: {cause}, so this copy is refused") from None

    def _index(self, path: str) -> BlockIndex:
        with self._index_locks[path]:
            if path not in self._indexes:
                piece = self.manifest.parquet[path].index
                with self.checking(piece.path):
                    self._indexes[path] = BlockIndex.unpacked(self.piece(piece))
            return self._indexes[path]

    def _blocks(self, path: str, index: BlockIndex, first: int, end: int) -> bytes:
        """These blocks, of which one request fetches those that the cache lacks."""
        expected = [index.checksums[4 * block : 4 * block + 4] for block in range(first, end)]
        start = first * BLOCK_BYTES
        cached = self.store.cached(path, start, end * BLOCK_BYTES)
        found = dict(enumerate(block_checksums(cached)))
        lacking = [number for number, right in enumerate(expected) if found.get(number) != right]
        if not lacking:
            return cached
        wanted = expected[lacking[0] : lacking[-1] + 1]
        low, high = lacking[0] * BLOCK_BYTES, (lacking[-1] + 1) * BLOCK_BYTES
        fetched = self._fetched(
            path, start + low, start + high, lambda got: block_checksums(got) == wanted
        )
        return cached[:low] + fetched + cached[high:]

    def _fetched(
        self, path: str, start: int, stop: int, is_right: Callable[[bytes], bool]
    ) -> bytes:
        """The bytes from the copy itself. If they are wrong, it has changed or is damaged."""
        try:
            if (content := self.store.fetch(path, start, stop, is_right)) is not None:
                return content
            problem = "its checksum does not match"
        except FileNotFoundError:
            problem = "the file is missing"
        with suppress(FileNotFoundError):
            if self.store.marker_text() == self._marker_text:
                raise DamagedFile(self.place, path, problem)
        raise LakeError(f"{self.place} was published anew while it was read; run the command again")

    def _first_marker_text(self) -> bytes:
        """The marker as it is now, or as it last was if the server cannot be reached."""
        known = self.store.remembered_marker()
        try:
            return self.store.marker_text(patient=not known)
        except FileNotFoundError:
            raise self._no_lake("there is no such file" if self.place.is_zip else "") from None
        except FetchError as error:
            from ionlake.fetch.web import Refused

            if not known or isinstance(error, Refused):
                raise
            _log.warning("%s. Meanwhile %s is read from the cache", error, self.place)
            return known

    def _parsed_marker(self) -> Marker:
        if self._marker_text.startswith(b'{"%b"' % UNFINISHED.encode()):
            raise LakeError(
                f"{self.place} is not whole: `ionlake publish` is writing it, or was cut short and "
                "must be run again"
            )
        try:
            fields = json.loads(self._marker_text)
            is_newer = fields["copy_format"] > COPY_FORMAT or fields["lake_format"] > FORMAT_VERSION
        except (ValueError, LookupError, TypeError, RecursionError):
            advice = "`ionlake publish` did not write this zip; if a lake is in it, unzip it"
            raise self._no_lake(advice if self.place.is_zip else "") from None
        if is_newer:
            raise LakeError(f"{self.place} was published by a later ionlake; upgrade ionlake")
        with self.checking(MARKER):
            marker = typed(Marker, fields)
            manifest = marker.manifest
            if manifest.path != MANIFEST or manifest.offset or not 0 < manifest.size <= MOST_BYTES:
                raise ValueError("its manifest")
        return marker

    def _no_lake(self, cause: str) -> LakeError:
        cause = cause or f"it has no {MARKER} such as `ionlake publish` writes"
        return LakeError(f"{self.place} is not a published lake: {cause}")
