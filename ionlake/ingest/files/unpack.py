"""Unpacks a zip or tar file into a folder that no member can leave, up to a limited size.

Only plain files are ever made there, so no path can lead out through a link.
"""

import errno
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.files.members import CHUNK_BYTES, Member, members_of, stated_bytes
from ionlake.ingest.files.walk import ARCHIVE_NAME
from ionlake.ingest.text.decoding import EXPANSION_CHECKED_FROM, MAX_EXPANSION

# Our own choices, well above real use.
MOST_NESTING = 3  # archives in archives
MOST_FOLDER_DEPTH = 64
ENTRY_BYTES = 4096  # what a file or folder counts for at least, which limits their number
SPARE_DISK_BYTES = 2**28  # stay free for the lake; for a smaller archive, its own unpacked size

_BAD_NAME = (errno.ENAMETOOLONG, errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.EILSEQ)


@dataclass
class Unpacked:
    """An archive's files on disk. Its messages name the archive and the member."""

    archive: Path
    folder: Path  # named as the archive without its suffix, since a folder's name can matter
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def unpack(archive: Path, scratch: Path) -> Unpacked:
    """Unpacks `archive` and the archives in it under `scratch`, which the caller removes.

    A damaged or oversized archive raises `InputError`. An unsafe member is left out, as an error.
    """
    unpacked = Unpacked(archive, scratch / (ARCHIVE_NAME.sub("", archive.name).strip(".") or "_"))
    unpacked.folder.mkdir(parents=True)
    _Unpacker(unpacked).extract(archive, unpacked.folder, 1)
    return unpacked


class _Unpacker:
    """Counts what one archive and those inside it unpack to."""

    def __init__(self, unpacked: Unpacked) -> None:
        self.unpacked, self.used = unpacked, 0
        self.allowed = max(EXPANSION_CHECKED_FROM, MAX_EXPANSION * unpacked.archive.stat().st_size)
        self.free = shutil.disk_usage(unpacked.folder).free

    def extract(self, archive: Path, folder: Path, depth: int) -> None:
        """Writes the members into `folder`. An archive among them becomes a folder of its name."""
        self._check(self.used + stated_bytes(archive))
        written: dict[Path, None] = {}
        with members_of(archive) as members:
            for member in members:
                if target := self._write(member, folder):
                    if target in written:
                        self._warn(target, "the archive holds it twice; the last was read")
                    written[target] = None
        for inner in written:
            if ARCHIVE_NAME.search(inner.name) and not inner.name.startswith("."):
                self._extract_inner(inner, depth + 1)

    def _extract_inner(self, path: Path, depth: int) -> None:
        packed = path.rename(self.unpacked.folder.parent / f".{depth}")
        path.mkdir()
        try:
            if depth > MOST_NESTING:
                raise InputError(packed, f"archives are nested more than {MOST_NESTING} deep")
            self.extract(packed, path, depth)
        except InputError as error:
            if error.path != packed:  # a limit, which ends the whole archive
                raise
            shutil.rmtree(path)
            self.unpacked.errors.append(InputError(self._shown(path), error.cause))
        packed.unlink()

    def _write(self, member: Member, folder: Path) -> Path | None:
        """Writes one member and returns its path; None if it is left out."""
        parts = _parts(member.name)
        self._spend(member.size + ENTRY_BYTES)
        if member.kind == "folder":  # made when a file needs it
            return None
        if parts is None:
            return self._refuse(member, folder, "its name leads out of the archive")
        target, copied = folder.joinpath(*parts), _parts(member.original)
        if member.kind == "copy" and copied and (original := folder.joinpath(*copied)).is_file():
            self._spend(original.stat().st_size)
        elif member.kind != "file":
            self._warn(target, "passed over: it is a link or a device")
            return None
        try:
            self._spend(ENTRY_BYTES * sum(not each.exists() for each in target.parents))
            target.parent.mkdir(parents=True, exist_ok=True)
            if member.kind == "copy":
                if original != target:
                    shutil.copyfile(original, target)
            elif content := member.open():
                with content, target.open("wb") as file:
                    shutil.copyfileobj(content, file, CHUNK_BYTES)
        except OSError as error:
            if error.errno not in _BAD_NAME:
                raise
            return self._refuse(member, folder, f"its name cannot be used: {error.strerror}")
        return target

    def _spend(self, size: int) -> None:
        self.used += size
        self._check(self.used)

    def _check(self, size: int) -> None:
        """Raises before anything past a limit is written."""
        if size > self.allowed:
            cause = (
                f"its unpacked size is past the limit of {MAX_EXPANSION} times its own; "
                "if it holds real data, unpack it first"
            )
            raise InputError(self.unpacked.archive, cause)
        if (needed := size + min(size, SPARE_DISK_BYTES)) > self.free:
            cause = (
                f"the lake's disk has no room to unpack it: {needed / 1e6:,.3f} MB or more are "
                f"needed, and {self.free / 1e6:,.3f} MB are free"
            )
            raise InputError(self.unpacked.archive, cause)

    def _shown(self, path: Path) -> Path:
        return self.unpacked.archive / path.relative_to(self.unpacked.folder)

    def _warn(self, path: Path, message: str) -> None:
        self.unpacked.warnings.append(f"{self._shown(path)}: {message}")

    def _refuse(self, member: Member, folder: Path, cause: str) -> Path | None:
        cause = f"the member {member.name[:200]!r} was left out: {cause}"
        self.unpacked.errors.append(InputError(self._shown(folder), cause))
        return None


def _parts(name: str) -> list[str] | None:
    """A member's folders and name; None if they lead upwards. A leading / or C: is dropped."""
    parts = re.split(r"[/\\]", re.sub(r"^[A-Za-z]:", "", name))
    parts = [part for part in parts if part not in ("", ".")]
    unsafe = ".." in parts or "\0" in name or len(parts) > MOST_FOLDER_DEPTH
    return None if unsafe or not parts else parts
