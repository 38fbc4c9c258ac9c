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
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.lake.catalog import Catalog, Dependencies
from ionlake.lake.columns import Table
from ionlake.lake.durable import sync_folder, unique_name, write_atomically
from ionlake.lake.layout import Layout
from ionlake.lake.locks import moving_files, writer_lock
from ionlake.lake.records import FileRecord, ProductRecord
from ionlake.lake.snapshot import damaged_catalog

_log = logging.getLogger("ionlake")
_BATCH_S = 0.25  # small products share a commit; a kill loses about this much finished work


@dataclass
class Staged:
    """A worker's receipt for one product."""

    product: ProductRecord
    files: list[FileRecord] = field(default_factory=list)
    paths: dict[str, Path] = field(default_factory=dict)  # lake path to staged file
    layouts: dict[str, Table] = field(default_factory=dict)

    def discard(self) -> None:
        for path in self.paths.values():
            path.unlink(missing_ok=True)


class Writer:
    def __init__(self, layout: Layout, catalog: Catalog, dependencies: Dependencies) -> None:
        self.layout, self.catalog, self._dependencies = layout, catalog, dependencies
        self.staging = layout.staging / unique_name()
        self._batch: set[str] = set()
        self._committed_at = time.monotonic()

    def has_files(self, files: Iterable[FileRecord]) -> bool:
        try:
            return all((self.layout.root / f.path).stat().st_size == f.size for f in files)
        except OSError:
            return False

    def settle(self, product: str) -> None:
        """Makes sure that this product's files are in their places."""
        if product in self._batch:
            self.commit()

    def put(self, staged: Staged, replacing: str | None = None) -> None:
        old = self._drop(replacing) if replacing else []
        checksums = {file.path: file.checksum for file in old}
        for file in staged.files:
            source = staged.paths[file.path]
            # Replacing a file can fail someone else's read, so an equal one is left alone.
            if checksums.pop(file.path, None) == file.checksum and self.has_files([file]):
                source.unlink()
            else:
                source.stat()  # fails now if a worker's disk is not ours
                self._plan(file.path, source.relative_to(self.layout.root).as_posix())
        for path in checksums:
            self._plan(path, None)
        self.catalog.add(staged.product, staged.files, staged.layouts.values())
        self.catalog.check_inputs(staged.product, self._dependencies)
        self._check_dependents(old, staged.files)
        self._batch.add(staged.product.name)

    def remove(self, product: str) -> None:
        old = self._drop(product)
        for file in old:
            self._plan(file.path, None)
        self.catalog.db.execute("DELETE FROM origins WHERE product = ?", (product,))
        self._check_dependents(old, [])

    def commit_if_due(self) -> None:
        if time.monotonic() - self._committed_at >= _BATCH_S:
            self.commit()

    def commit(self) -> None:
        moves = self.catalog.pending()
        if not moves and not self.catalog.db.in_transaction:
            return
        self._sync_parents(staged for staged in moves.values() if staged)
        with moving_files(self.layout):
            self.catalog.db.commit()
            self._move(moves)
            self._sync_parents(moves)
            self.catalog.db.execute("DELETE FROM pending")
            self.catalog.db.commit()
        self._batch.clear()
        self._committed_at = time.monotonic()

    def _drop(self, product: str) -> list[FileRecord]:
        self.settle(product)
        return self.catalog.drop(product)

    def _plan(self, target: str, staged: str | None) -> None:
        self.catalog.db.execute("INSERT OR REPLACE INTO pending VALUES (?, ?)", (target, staged))

    def _check_dependents(self, old: Sequence[FileRecord], new: Sequence[FileRecord]) -> None:
        differing = {(f.path, f.content) for f in old} ^ {(f.path, f.content) for f in new}
        changed = [file for file in (*old, *new) if (file.path, file.content) in differing]
        self.catalog.check_dependents(changed, self._dependencies)

    def _move(self, moves: dict[str, str | None]) -> None:
        """Safe to repeat. Deletions go first, so that outside readers never count a row twice."""
        root = self.layout.root
        for target, staged in sorted(moves.items(), key=lambda move: move[1] is not None):
            if staged is None:
                (root / target).unlink(missing_ok=True)
                for folder in Path(target).parents[:-1]:
                    with suppress(OSError):  # still in use
                        (root / folder).rmdir()
            elif (root / staged).exists():
                (root / target).parent.mkdir(parents=True, exist_ok=True)
                (root / staged).replace(root / target)

    def _sync_parents(self, paths: Iterable[str]) -> None:
        for folder in sorted({folder for path in paths for folder in Path(path).parents}):
            with suppress(FileNotFoundError):  # emptied and removed
                sync_folder(self.layout.root / folder)


@contextmanager
def writing(layout: Layout, dependencies: Dependencies, job: str) -> Iterator[Writer]:
    """The lake's one writer. If the block fails, what it has not committed is dropped."""
    try:
        layout.create()
        with writer_lock(layout, job), closing(_catalog(layout, dependencies)) as catalog:
            writer = Writer(layout, catalog, dependencies)
            writer.commit()  # whatever an interrupted run left to move
            _clear_scratch(layout)
            writer.staging.mkdir(parents=True)
            try:
                yield writer
                writer.commit()
            finally:
                catalog.db.rollback()
                if not catalog.pending():
                    _clear_scratch(layout)
    except OSError as error:
        where = os.fsdecode(error.filename or layout.root)
        raise LakeError(f"cannot write to the lake: {where}: {error.strerror or error}") from None
    except sqlite3.OperationalError as error:
        raise LakeError(f"cannot write {layout.catalog}: {error}") from None
    except sqlite3.Error as error:
        raise damaged_catalog(layout, error) from None


def _clear_scratch(layout: Layout) -> None:
    shutil.rmtree(layout.staging, ignore_errors=True)
    for draft in layout.private.glob("*.draft"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > 60:  # a young one may be a rival's format file
                draft.unlink()


def _catalog(layout: Layout, dependencies: Dependencies) -> Catalog:
    try:
        return Catalog.open(layout.catalog)
    except sqlite3.OperationalError as error:
        # Locked, unreadable or out of room is not lost.
        if layout.catalog.exists() and "no such table" not in str(error):
            raise
    except sqlite3.DatabaseError:
        pass
    from ionlake.lake.recovery import catalog_from_footers

    with closing(catalog_from_footers(layout, dependencies)) as restored, moving_files(layout):
        if count := len(restored.column("SELECT name FROM products")):
            _log.warning("the catalog was lost; %d products were restored from footers", count)
        layout.catalog.with_name(f"{layout.catalog.name}-journal").unlink(missing_ok=True)
        layout.staging.mkdir(exist_ok=True)
        write_atomically(layout.catalog, restored.db.serialize(), layout.staging)
    return Catalog.open(layout.catalog)
