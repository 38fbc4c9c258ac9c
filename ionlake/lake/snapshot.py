"""The lake as one commit left it, held still for as long as it is being read."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from ionlake.errors import LakeError
from ionlake.lake.catalog import Catalog, Dependencies
from ionlake.lake.layout import Layout
from ionlake.lake.locks import reading_files

_log = logging.getLogger("ionlake")


@dataclass(frozen=True)
class Snapshot:
    layout: Layout
    catalog: Catalog
    unmoved: dict[str, str]  # committed files that an interrupted run left in staging
    catalog_lost: bool = False

    def locate(self, path: str) -> str:
        """Where a committed file's bytes are now, relative to the lake."""
        return self.unmoved.get(path, path)

    def paths(self, table: str, limit: int = -1) -> list[str]:
        query = "SELECT path FROM files WHERE lake_table = ? ORDER BY path LIMIT ?"
        return [self.locate(path) for path in self.catalog.column(query, table, limit)]


def damaged_catalog(layout: Layout, error: sqlite3.Error) -> LakeError:
    return LakeError(
        f"{layout.catalog}: {error}; if it is damaged, delete it and run `ionlake rebuild`, "
        "which restores it from the files"
    )


@contextmanager
def snapshot(layout: Layout, dependencies: Dependencies) -> Iterator[Snapshot]:
    with reading_files(layout):
        catalog, lost = _readable_catalog(layout, dependencies)
        with closing(catalog):
            try:
                moves = catalog.pending().items()
                unmoved = {to: at for to, at in moves if at and (layout.root / at).exists()}
                yield Snapshot(layout, catalog, unmoved, lost)
            except sqlite3.Error as error:
                raise damaged_catalog(layout, error) from None


def _readable_catalog(layout: Layout, dependencies: Dependencies) -> tuple[Catalog, bool]:
    if not layout.exists():
        return Catalog.empty(), False
    try:
        return Catalog.open(layout.catalog), False
    except sqlite3.Error:
        if not layout.table_folders():
            return Catalog.empty(), False
    from ionlake.lake.recovery import catalog_from_footers

    _log.warning("the catalog is lost, so every footer is read; `ionlake rebuild` restores it")
    return catalog_from_footers(layout, dependencies), True
