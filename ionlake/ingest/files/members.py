"""The members of a zip or tar file, one after another, with the file's own checks made."""

import bz2
import gzip
import lzma
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal

from ionlake.errors import InputError
from ionlake.ingest.text.file_kind import kind_of_file

CHUNK_BYTES = 2**20
MOST_PADDING_BYTES = 2**26  # after the end of a tar file
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    ValueError,
    RuntimeError,
)


@dataclass(frozen=True)
class Member:
    name: str  # as the archive gives it, which may be any text
    kind: Literal["file", "folder", "copy", "link or device"]
    size: int
    open: Callable[[], IO[bytes] | None]
    original: str = ""  # for a copy, the earlier member that has its bytes


@contextmanager
def members_of(archive: Path) -> Iterator[Iterator[Member]]:
    """The members in their order. Damage raises `InputError`, also while a member is read."""
    with archive.open("rb") as file:
        start = file.read(8)
    if not start:
        raise InputError(archive, "the file is empty")
    opener = next((each for mark, each in _OPENERS.items() if start.startswith(mark)), open)
    try:
        if start.startswith(b"PK"):
            with zipfile.ZipFile(archive) as zipped:
                yield _zip_members(zipped, archive)
        else:
            if kind := kind_of_file(archive):
                raise InputError(archive, f"it is {kind}")
            with opener(archive, "rb") as stream:
                yield _tar_members(_Watched(stream))
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:  # the disk's fault, not the archive's
            raise
        cause = f"it is damaged, cut off, or no zip or tar file ({error}); download it again"
        raise InputError(archive, cause) from None


def stated_bytes(archive: Path) -> int:
    """The unpacked size that a zip file lists; 0 for a tar file, which has no list."""
    with archive.open("rb") as file:
        if file.read(2) != b"PK":
            return 0
    with members_of(archive) as members:
        return sum(member.size for member in members)


def _zip_members(zipped: zipfile.ZipFile, archive: Path) -> Iterator[Member]:
    for entry in zipped.infolist():
        if entry.flag_bits & 1:
            raise InputError(archive, "it is encrypted; unpack it first")
        # Python cannot limit the memory that the other methods take.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(archive, "its compression method is not deflate; unpack it first")
        if not entry.filename.endswith(("/", "\\")):
            is_link = stat.S_ISLNK(entry.external_attr >> 16)
            kind: Literal["file", "link or device"] = "link or device" if is_link else "file"
            yield Member(entry.filename, kind, entry.file_size, partial(zipped.open, entry))


def _tar_members(stream: Any) -> Iterator[Member]:
    with tarfile.open(fileobj=stream, mode="r:") as tar:
        for entry in tar:
            content = partial(tar.extractfile, entry)
            if entry.isfile():
                yield Member(entry.name, "file", entry.size, content)
            elif entry.islnk():
                yield Member(entry.name, "copy", 0, content, entry.linkname)
            elif entry.isdir():
                yield Member(entry.name, "folder", 0, content)
            else:
                yield Member(entry.name, "link or device", entry.size, content)
    # tarfile takes a damaged or missing header for the end, and never reaches gzip's checksum.
    if stream.last != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError("its end mark is missing")
    for _ in range(MOST_PADDING_BYTES // CHUNK_BYTES):
        if not (rest := stream.read(CHUNK_BYTES)):
            return
        if rest.strip(b"\0"):
            break
    raise tarfile.ReadError("more follows its end mark")


class _Watched:
    """A stream that keeps what was read last, and refuses a header too large for memory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._read, self.seek, self.tell = stream.read, stream.seek, stream.tell
        self.last = b""

    def read(self, size: int) -> bytes:
        if not 0 <= size <= 2 * CHUNK_BYTES:
            raise tarfile.ReadError(f"a header claims {size:,} bytes")
        self.last = self._read(size)
        return self.last

    def seekable(self) -> bool:
        return True
