"""The lake as one commit left it, held still for as long as it is being read."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from ionlake.errors import LakeError
from ionlake.lake.catalog import Catalog
from ionlake.lake.folder import LakeFolder
from ionlake.lake.locks import reading_files

_log = logging.getLogger("ionlake")


@dataclass
class Snapshot:
    """The catalog, and where the files that it lists are."""

    folder: LakeFolder
    catalog: Catalog
    pending: dict[str, str | None] = field(default_factory=dict)  # see `Catalog.pending`
    unmoved: dict[str, str] = field(default_factory=dict)  # left in staging by an interrupted run
    on_disk: list[str] = field(default_factory=list)  # all below the tables' folders, if asked for
    catalog_problem: str = ""  # 'lost' or 'damaged', if the footers were read in its place

    def locate(self, path: str) -> str:
        """Where a committed file's bytes are now, relative to the lake."""
        return self.unmoved.get(path, path)

    def paths(self, table: str, most: int = -1) -> list[str]:
        """Where the table's files are now, relative to the lake."""
        return [self.locate(path) for path in self.catalog.paths(table, most)]

    def missing_files(self) -> list[str]:
        """The files of the catalog that are not on disk."""
        paths = (self.locate(file.path) for file in self.catalog.stored_files())
        return [path for path in paths if not (self.folder.root / path).exists()]

    def replace_damaged_catalog(self) -> Catalog:
        """The catalog's fallback when one of its records proves to be damaged."""
        self.catalog_problem = "damaged"
        return _from_footers(self.folder, "damaged")


def _from_footers(folder: LakeFolder, problem: str) -> Catalog:
    """A stand-in for a catalog that cannot be read."""
    from ionlake.lake.recovery import catalog_from_footers

    _log.warning(
        "the catalog is %s, so every footer is read; `ionlake rebuild` restores it", problem
    )
    return catalog_from_footers(folder)


def _opened(folder: LakeFolder) -> Snapshot:
    """A snapshot with the lake's catalog, which the caller must close."""
    try:
        if folder.exists():
            lake = Snapshot(folder, Catalog.open(folder.catalog))
            lake.catalog.fallback = lake.replace_damaged_catalog
            return lake
    except sqlite3.Error:
        if folder.table_folders():
            return Snapshot(folder, _from_footers(folder, "lost"), catalog_problem="lost")
    return Snapshot(folder, Catalog.empty())


def damaged_catalog(folder: LakeFolder, error: sqlite3.Error) -> LakeError:
    return LakeError(
        f"{folder.catalog}: {error}; if it is damaged, delete it and run `ionlake rebuild`, "
        "which restores it from the files"
    )


@contextmanager
def snapshot(folder: LakeFolder, list_folders: bool = False) -> Iterator[Snapshot]:
    """The lake as it is now. A folder that is no lake yet gives an empty one."""
    with reading_files(folder) as allow_adding:
        lake = _opened(folder)
        with closing(lake.catalog):
            try:
                lake.pending = lake.catalog.pending()
                moves = lake.pending.items()
                lake.unmoved = {to: at for to, at in moves if at and (folder.root / at).exists()}
                for table in folder.table_folders() if list_folders else ():
                    lake.on_disk += folder.files_in(table)
                allow_adding()
                yield lake
            except sqlite3.Error as error:
                raise damaged_catalog(folder, error) from None
