"""Puts a finished draft in place of an older copy. An interrupted copy never passes for whole.

A zip is replaced in one step. A folder is changed in place, as it may be a mount point or have a
parent that cannot be written. While its entries move, its marker says that it is unfinished.
"""

import json
import logging
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.lake.durable import patiently, sync_folder, write_atomically
from ionlake.locks import try_lock
from ionlake.published.manifest import BLOCKS, MANIFEST, PAGE
from ionlake.published.places import MARKER, Place
from ionlake.published.publish import Draft
from ionlake.published.reader import UNFINISHED
from ionlake.published.stores import DiskStore

_log = logging.getLogger("ionlake")

_SCRATCH = ".ionlake-draft"
_ZIP_TIME = (1980, 1, 1, 0, 0, 0)  # the earliest that a zip can hold; it keeps the bytes the same


@contextmanager
def drafting(target: Path) -> Iterator[Draft]:
    """An empty draft. If the block succeeds, it becomes the folder or the zip `target`."""
    is_zip = target.suffix.lower() == ".zip" and not target.is_dir()
    scratch = target.with_name(f".{target.name}{_SCRATCH}") if is_zip else target / _SCRATCH
    try:
        _check_replaceable(target, is_zip)
        was_there = target.exists()
        with _scratch_folder(scratch, target):
            (scratch / "new").mkdir()
            try:
                yield (draft := Draft(scratch / "new"))
            except BaseException:
                if not is_zip and not was_there:
                    shutil.rmtree(scratch, ignore_errors=True)
                    with suppress(OSError):
                        target.rmdir()
                raise
            (_install_zip if is_zip else _install_folder)(draft, target, scratch)
    except OSError as error:
        raise LakeError(f"cannot write {target}: {error.strerror or error}") from None


def _check_replaceable(target: Path, is_zip: bool) -> None:
    """Refuses to write over anything but a published copy."""
    if not target.exists():
        return
    if is_zip:
        is_ours = not target.stat().st_size or bool(DiskStore(Place(target, True)).marker_text())
    else:
        is_free = target.is_dir() and not (target / ".ionlake").exists()
        is_ours = is_free and (_holds_a_copy(target) or not _visible_entries(target))
    if not is_ours:
        raise LakeError(f"{target} is neither empty nor a published lake; choose another name")


def _holds_a_copy(folder: Path) -> bool:
    """Whether `publish` wrote here. A file that merely has the marker's name does not show that."""
    return (folder / MARKER).exists() and (
        (folder / BLOCKS).exists() or _listed_entries(folder) is not None
    )


@contextmanager
def _scratch_folder(scratch: Path, target: Path) -> Iterator[None]:
    """Locks the folder, clears what a killed run left in it, and deletes it afterwards."""
    scratch.mkdir(parents=True, exist_ok=True)
    with try_lock(scratch / "lock", alone=True, patience_s=0) as held:
        if not held:
            raise LakeError(f"another process is publishing {target}")
        try:
            for name in ("new", "old"):
                shutil.rmtree(scratch / name, ignore_errors=True)
            yield
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    shutil.rmtree(scratch, ignore_errors=True)  # Windows deletes no open lock file


def _install_zip(draft: Draft, target: Path, scratch: Path) -> None:
    with (scratch / "zip").open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_STORED) as archive:
            for path in draft.paths:
                member = zipfile.ZipInfo(path, _ZIP_TIME)
                member.create_system, member.external_attr = 3, 0o100644 << 16
                archive.writestr(member, (draft.root / path).read_bytes())
                (draft.root / path).unlink()
        file.flush()
        os.fsync(file.fileno())
    patiently(lambda: (scratch / "zip").replace(target))
    sync_folder(target.parent)


def _install_folder(draft: Draft, target: Path, scratch: Path) -> None:
    new = {path.partition("/")[0] for path in draft.paths} - {MARKER}
    present, listed = _visible_entries(target) - {MARKER}, _listed_entries(target)
    old = present & (new if listed is None else listed)
    # The old tables' folders are deleted whole, so they may hold nothing but Parquet.
    inside = (path for name in old for path in (target / name).rglob("[!.]*") if path.is_file())
    clashes = [target / name for name in (present - old) & new]
    if clashes := clashes + [path for path in inside if path.suffix != ".parquet"]:
        raise LakeError(f"{min(clashes)} is not part of the old copy; move it away")
    if others := sorted(present - old):
        _log.warning("%s also holds %s, which was left alone", target, ", ".join(others))
    for folder in {(draft.root / path).parent for path in draft.paths}:
        sync_folder(folder)
    unfinished = json.dumps({UNFINISHED: sorted(old | new)})
    write_atomically(target / MARKER, unfinished.encode(), scratch)
    (scratch / "old").mkdir()
    # The page and the manifest go first and come last, as people take them for a whole copy.
    for name in sorted(old, key=lambda name: name not in (PAGE, MANIFEST)):
        (target / name).replace(scratch / "old" / name)
    for name in sorted(new, key=lambda name: name in (PAGE, MANIFEST)):
        (draft.root / name).replace(target / name)
    sync_folder(target)
    patiently(lambda: (draft.root / MARKER).replace(target / MARKER))
    sync_folder(target)


def _visible_entries(folder: Path) -> set[str]:
    """A name with a leading dot, such as .git or .htaccess, is the server's and is left alone."""
    names = {entry.name for entry in folder.iterdir()} - {"lost+found"}
    return {name for name in names if not name.startswith(".")}


def _listed_entries(folder: Path) -> set[str] | None:
    """The names in the folder that the old copy says are its own; None if it is too damaged."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        marker = json.loads((folder / MARKER).read_bytes())
        if UNFINISHED in marker:
            return set(marker[UNFINISHED])
        files = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {MANIFEST, *(file["path"].partition("/")[0] for file in files)}
    return None
