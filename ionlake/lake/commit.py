"""Changing the lake, a batch of whole products at a time.

1. Files are written and synced in staging.
2. One catalog transaction records the products and the moves still to make. The commit now counts.
3. The files are moved, their folders synced, and the list of moves cleared.

Killed before 2, the lake is as it was. Killed after, queries read unmoved files from staging and
the next writer finishes step 3.
"""

import logging
import os
import shutil
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ionlake.definitions.columns import Table
from ionlake.errors import LakeError
from ionlake.lake.catalog import Catalog
from ionlake.lake.durable import patiently, sync_folder, unique_name, write_atomically
from ionlake.lake.folder import LakeFolder
from ionlake.lake.footer import checksum_on_disk
from ionlake.lake.locks import ReadersInTheWayError, moving_files, writer_lock
from ionlake.lake.records import FileRecord, ProductRecord, Repacked
from ionlake.lake.recovery import catalog_from_footers
from ionlake.lake.snapshot import damaged_catalog

_log = logging.getLogger("ionlake")
_BATCH_S = 0.25  # small products share a commit; a kill loses about this much finished work
_GIVE_WAY_S = 2.0  # our choice: most queries have ended by then


@dataclass
class Staged:
    """A product whose files lie in staging."""

    product: ProductRecord
    files: list[FileRecord] = field(default_factory=list)
    paths: dict[str, Path] = field(default_factory=dict)  # lake path to staged file
    layouts: dict[str, Table] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # behind each calibration digest

    def discard(self) -> None:
        """Deletes the staged files."""
        for path in self.paths.values():
            path.unlink(missing_ok=True)


class Committer:
    """Gathers changes in the catalog's transaction, and commits them as a batch."""

    def __init__(self, folder: LakeFolder, catalog: Catalog) -> None:
        self.folder, self.catalog = folder, catalog
        self.staging = folder.staging / unique_name()
        # Readers know nothing of a migration, and may be reading unmoved files where they are.
        self._only_adding = not (catalog.migrating or catalog.pending())
        self._committed_at = time.monotonic()

    def locate(self, file: FileRecord) -> Path:
        """Where a file's rows are now: in staging until its batch is committed, or in a pack."""
        path = file.pack or file.path
        return self.folder.root / (self.catalog.staged_for(path) or path)

    def is_intact(self, file: FileRecord) -> bool:
        """Whether the file, or its pack, is there and has the bytes that were written."""
        found = checksum_on_disk(self.locate(file), remember=bool(file.pack))
        return found == self.catalog.holder_of(file).checksum

    def put(self, staged: Staged, replacing: str | None = None) -> None:
        """Adds a product to the batch."""
        old = self._drop(replacing) if replacing else []
        checksums = {file.path: file.checksum for file in old}
        for file in staged.files:
            source = staged.paths[file.path]
            # Replacing a file can fail someone else's read, so an equal one is left alone.
            if checksums.pop(file.path, None) == file.checksum and self.is_intact(file):
                source.unlink()
            else:
                self._plan_arrival(file.path, source)
        for path in checksums:
            self.catalog.plan_move(path, None)
        self.catalog.add(staged.product, staged.files, staged.layouts.values(), staged.settings)
        self.catalog.check_inputs(staged.product)
        differing = {(f.path, f.content) for f in old} ^ {(f.path, f.content) for f in staged.files}
        self.catalog.check_dependents(
            file for file in (*old, *staged.files) if (file.path, file.content) in differing
        )

    def remove(self, product: str) -> None:
        """Adds a product's removal to the batch."""
        old = self._drop(product)
        for file in old:
            self.catalog.plan_move(file.path, None)
        self.catalog.forget_origin(product)
        self.catalog.check_dependents(old)

    def put_repacked(self, change: Repacked) -> None:
        """Adds to the batch a move of rows into a pack, or out of one."""
        self._only_adding = False
        for path in change.gone:
            self.catalog.plan_move(path, None)
        for path, source in change.paths.items():
            self._plan_arrival(path, source)
        self.catalog.repack(change)

    def commit_if_due(self) -> None:
        """Commits, unless the last commit was only a moment ago."""
        if time.monotonic() - self._committed_at >= _BATCH_S:
            self.commit()

    def commit(self) -> None:
        """Steps 2 and 3 for the batch."""
        moves = self.catalog.pending()
        if not moves and not self.catalog.changed:
            return
        self._sync_parents(staged for staged in moves.values() if staged)
        with moving_files(self.folder, only_adding=self._only_adding):
            self.folder.mark_format()  # only now, so a refused write leaves an old lake as it is
            self.catalog.commit()
            self._move(moves)
            self._sync_parents(moves)
            self.catalog.clear_moves()
            self.catalog.commit()
        self._only_adding = True
        self._committed_at = time.monotonic()

    @contextmanager
    def giving_way_to_readers(self) -> Iterator[None]:
        """A block of work that can wait for another run. It ends at once if readers keep it up."""
        patient = self.folder
        self.folder = replace(patient, wait_s=min(patient.wait_s, _GIVE_WAY_S))
        try:
            yield
        except ReadersInTheWayError:
            self.catalog.rollback()
            self._only_adding = True
        finally:
            self.folder = patient

    def _drop(self, product: str) -> list[FileRecord]:
        """Takes a product out of the catalog, and returns the files that it had."""
        self._only_adding = False
        files = self.catalog.drop(product)
        if any(file.pack for file in files):
            raise ValueError(
                f"{product} must be unpacked first, or its rows would stay in the pack"
            )
        return files

    def _plan_arrival(self, path: str, source: Path) -> None:
        source.stat()  # fails now if a worker's disk is not ours
        self.catalog.plan_move(path, source.relative_to(self.folder.root).as_posix())

    def _move(self, moves: dict[str, str | None]) -> None:
        """Makes the moves still to make: deletions first, so nobody counts a row twice."""
        root = self.folder.root
        for target, staged in sorted(moves.items(), key=lambda move: move[1] is not None):
            if staged is None:
                patiently(partial((root / target).unlink, missing_ok=True))
            elif (root / staged).exists():
                (root / target).parent.mkdir(parents=True, exist_ok=True)
                patiently(partial((root / staged).replace, root / target))
        emptied = _parents(target for target, staged in moves.items() if staged is None)
        for parent in reversed(emptied[1:]):
            with suppress(OSError):  # still in use
                (root / parent).rmdir()

    def _sync_parents(self, paths: Iterable[str]) -> None:
        for parent in _parents(paths):
            with suppress(FileNotFoundError):  # emptied and removed
                sync_folder(self.folder.root / parent)


def _parents(paths: Iterable[str]) -> list[Path]:
    """Every folder above these paths, outermost first; the first is the lake's own."""
    nearest = {path.rpartition("/")[0] for path in paths}
    return sorted({parent for folder in nearest for parent in Path(folder, "_").parents})


@contextmanager
def writing(
    folder: LakeFolder, job: str, tables: Mapping[str, Table] | None = None
) -> Iterator[Committer]:
    """Makes the caller the lake's one writer. What it has not committed is dropped at the end.

    The `tables` serve to take products out of a pack, should the catalog have to be restored.
    """
    try:
        folder.create()
        with writer_lock(folder, job), closing(_sound_catalog(folder, tables or {})) as catalog:
            committer = Committer(folder, catalog)
            _clear_scratch(folder)
            committer.staging.mkdir(parents=True)
            try:
                yield committer
            finally:
                catalog.rollback()
                if not catalog.pending():
                    _clear_scratch(folder)
    except OSError as error:
        where = os.fsdecode(error.filename or folder.root)
        raise LakeError(f"cannot write to the lake: {where}: {error.strerror or error}") from None
    except sqlite3.OperationalError as error:
        raise LakeError(f"cannot write {folder.catalog}: {error}") from None
    except sqlite3.Error as error:
        raise damaged_catalog(folder, error) from None


def _clear_scratch(folder: LakeFolder) -> None:
    """Deletes the staged files and drafts that runs have left behind."""
    shutil.rmtree(folder.staging, ignore_errors=True)
    for draft in folder.private.glob("*.draft"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > 60:  # a newer one may be another writer's
                draft.unlink()


def _sound_catalog(folder: LakeFolder, tables: Mapping[str, Table]) -> Catalog:
    """The catalog in today's format; made anew from the footers if it is lost or damaged."""
    state = "damaged" if folder.catalog.exists() else "lost"
    try:
        with ExitStack() as on_failure:
            catalog = on_failure.enter_context(closing(Catalog.open(folder.catalog, to_write=True)))
            Committer(folder, catalog).commit()  # whatever an interrupted run left to move
            catalog.check_records()
            on_failure.pop_all()
            return catalog
    except sqlite3.OperationalError as error:
        # Locked, unreadable or out of room is not lost.
        if folder.catalog.exists() and "no such table" not in str(error):
            raise
    except sqlite3.DatabaseError:
        pass
    folder.staging.mkdir(exist_ok=True)
    with (
        moving_files(folder, only_adding=False),
        closing(catalog_from_footers(folder, tables)) as restored,
    ):
        folder.mark_format()
        if count := len(restored.products()):
            _log.warning("the catalog was %s; %d products were restored from footers", state, count)
        folder.catalog.with_name(f"{folder.catalog.name}-journal").unlink(missing_ok=True)
        write_atomically(folder.catalog, restored.as_bytes(), folder.staging)
    return Catalog.open(folder.catalog, to_write=True)
