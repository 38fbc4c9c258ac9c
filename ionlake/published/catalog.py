"""The catalog and the snapshot of a published copy.

The records of 10,000 products are megabytes, and few queries need them. So the questions that every
query asks are answered from the manifest, and any other question first downloads the records.
"""

import logging
import sqlite3
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ionlake.definitions.columns import Table
from ionlake.errors import LakeError
from ionlake.lake.catalog import Catalog
from ionlake.lake.folder import LakeFolder
from ionlake.lake.records import FileRecord, Repacked, Span
from ionlake.lake.snapshot import Snapshot
from ionlake.lake.verify import Finding
from ionlake.pipeline.report import Progress
from ionlake.published.manifest import OVERVIEWS, PRODUCTS, SETTINGS, Records, read_records
from ionlake.published.reader import DamagedFile, Reader

_log = logging.getLogger("ionlake")


def add_records(
    catalog: Catalog, records: Records, layouts: Collection[Table], settings: Mapping[str, Any]
) -> None:
    files: dict[str, list[FileRecord]] = {}
    for file in records.files:
        files.setdefault(file.product, []).append(file)
    for number, product in enumerate(records.products):
        catalog.add(product, files.get(product.name, []), layouts, {} if number else settings)


class PublishedCatalog(Catalog):
    """A catalog in which every file on disk is a pack."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._manifest, self.fallback = reader, reader.manifest, None
        self._outline = self._with_packs()

    @cached_property
    def _db(self) -> sqlite3.Connection:  # type: ignore[override]
        with self._reader.checking(PRODUCTS):
            records = read_records(self._reader.whole(PRODUCTS), self._manifest)
            whole = self._with_packs()
            add_records(whole, records, self._manifest.layouts, self._manifest.settings_behind)
        return whole._db

    def _with_packs(self) -> Catalog:
        catalog, format = Catalog.empty(), self._reader.marker.lake_format
        for path, about in self._manifest.parquet.items():
            size = self._reader.store.files[path].size
            times = about.start, about.stop
            pack = FileRecord(path, "", 0, about.rows, *times, size=size, format=format)
            if pack.table != OVERVIEWS:
                catalog.repack(Repacked([], pack=pack))
        return catalog

    def close(self) -> None:
        self._outline.close()
        with suppress(KeyError):
            vars(self).pop("_db").close()

    def paths(self, table: str, most: int = -1) -> list[str]:
        return self._outline.paths(table, most)

    def paths_within(self, table: str, span: Span, partition: Mapping[str, str]) -> list[str]:
        return self._outline.paths_within(table, span, partition)

    def layouts(self) -> dict[str, Table]:
        return {table.name: table for table in self._manifest.layouts}

    def layout_owners(self) -> dict[str, str]:
        return self._manifest.layout_owners

    def instruments(self) -> list[str]:
        return sorted(self._manifest.scope_values)

    def scope_values(self, instrument: str) -> list[str]:
        return self._manifest.scope_values.get(instrument, [])

    def mixes_simulated_and_real(self) -> bool:
        return self._manifest.mixes_simulated_and_real

    def calibrations(self) -> list[tuple[str, str | None, str]]:
        return self._manifest.calibrations

    def settings_behind(self, digest: str) -> dict[str, Any] | None:
        return self._manifest.settings_behind.get(digest)

    def with_changed_inputs(self) -> list[str]:
        return []

    def lacking_columns(self, table: Table, most: int = -1) -> list[str]:
        is_newer = table.since > self._reader.marker.lake_format
        return super().lacking_columns(table, most) if is_newer else []


class PublishedFolder(LakeFolder):
    """Stands for the folder of a copy, which is there as soon as it can be read."""

    def exists(self) -> bool:
        return True

    def create(self) -> None:
        raise LakeError(f"{self.root} belongs to a published lake, which cannot be changed")


@dataclass
class PublishedSnapshot(Snapshot):
    """One edition of a copy."""

    reader: Reader = field(kw_only=True)

    def missing_files(self) -> list[str]:
        """Only a folder on disk is looked into. `verify` asks a server for each file."""
        place = self.reader.place
        if place.is_zip or not isinstance(place.at, Path):
            return []
        return [path for path in self.reader.store.files if not (place.at / path).exists()]

    def settings_text(self) -> str:
        """The settings, which the manifest holds. The file beside it is only for people to read."""
        place, listed = self.reader.place, self.reader.store.files.get(SETTINGS)
        with suppress(OSError):
            is_folder = isinstance(place.at, Path) and not place.is_zip
            if is_folder and listed and not listed.matches(Path(place.at, SETTINGS).read_bytes()):
                _log.warning(
                    "%s was edited, which changes nothing in a published lake; `ionlake clone` "
                    "makes one whose settings can be changed",
                    Path(place.at, SETTINGS),
                )
        return self.reader.manifest.settings

    def findings(self, progress: Progress | None) -> list[Finding]:
        """The files that are missing, damaged or stray. Each is read anew, past the cache."""
        manifest, found = self.reader.manifest, []
        files = [self.reader.marker.manifest, *manifest.files]
        for done, file in enumerate(files, 1):
            try:
                self.reader.piece(file, cached=False)
            except DamagedFile as error:
                found.append(Finding(file.path, error.problem, "publish or upload the copy again"))
            if progress:
                progress(done, len(files))
        place = self.reader.place
        if isinstance(place.at, Path) and not place.is_zip:
            problem = "a stray file, which outside readers would take for data"
            for table in sorted({path.partition("/")[0] for path in manifest.parquet}):
                strays = set(self.folder.files_in(place.at / table)) - manifest.parquet.keys()
                found += [Finding(path, problem, "move it out") for path in sorted(strays)]
        return found
