"""How the methods of `Lake` reach a published copy, which they can read but not change."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import wraps
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Any, NoReturn

from ionlake.api.asking import Asking
from ionlake.api.base import PathLike
from ionlake.api.upkeep import Upkeep
from ionlake.definitions.columns import RowTable
from ionlake.errors import LakeError, UsageError
from ionlake.lake.folder import LakeFolder
from ionlake.lake.snapshot import Snapshot
from ionlake.pipeline.report import Progress
from ionlake.published.places import Place

if TYPE_CHECKING:
    from ionlake.lake.verify import Finding
    from ionlake.published.catalog import PublishedSnapshot
    from ionlake.sql.session import Session


class Published(Upkeep, Asking):
    """Each call reads the edition that is there when the call begins."""

    def _opened_folder(self, place: Place | Path, wait_s: float) -> LakeFolder:
        from ionlake.published.block_cache import folder_for
        from ionlake.published.catalog import PublishedFolder

        assert isinstance(place, Place)
        self._place = place
        if isinstance(place.at, Path):
            return PublishedFolder(place.at, wait_s)
        with suppress(OSError):
            folder_for(str(place)).mkdir(parents=True, exist_ok=True)
        return PublishedFolder(folder_for(str(place)), wait_s)

    @property
    def _location(self) -> str:
        return str(self._place)

    @contextmanager
    def _snapshot(self, list_folders: bool = False) -> Iterator["PublishedSnapshot"]:
        from ionlake.published.catalog import PublishedCatalog, PublishedSnapshot
        from ionlake.published.reader import Reader

        reader = Reader(self._place)
        with closing(reader.store), closing(PublishedCatalog(reader)) as catalog:
            self._warn_of_unknown(catalog)
            yield PublishedSnapshot(self._folder, catalog, reader=reader)

    def _session_on(
        self, lake: Snapshot, row_tables: Iterable[RowTable]
    ) -> "AbstractContextManager[Session]":
        from ionlake.published.session import published_session

        return published_session(_published(lake), row_tables)

    def _settings_text(self, lake: Snapshot) -> str:
        return _published(lake).settings_text()

    def _stale_notice(self, stale: Mapping[str, str]) -> str:
        return (
            f"this ionlake would derive {len(stale):,} of the published products otherwise; for "
            "its own results, run `ionlake clone` and `ionlake rebuild`"
        )

    def _refuse_change(self, *_arguments: Any, **_options: Any) -> NoReturn:
        raise LakeError(
            "a published lake cannot be changed; "
            f"`ionlake clone {quote(self._location)} FOLDER` makes one that can"
        )

    # The last three would download or simulate before they began to write.
    _running = ingest = fetch = demo = _refuse_change

    @wraps(Upkeep.verify)
    def verify(self, *, progress: Progress | None = None) -> list["Finding"]:
        with self._snapshot() as lake:
            return lake.findings(progress)

    @wraps(Asking.views)
    def views(self, root: PathLike | None = None) -> str:
        if self._place.is_zip and not root:
            raise UsageError("DuckDB cannot read a zip; unzip it, and give that folder as the root")
        return super().views(root or self._location)


def _published(lake: Snapshot) -> "PublishedSnapshot":
    from ionlake.published.catalog import PublishedSnapshot

    assert isinstance(lake, PublishedSnapshot)
    return lake
