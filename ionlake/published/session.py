"""A SQL session on a published copy. DuckDB reads it through Python, so it needs no extension."""

import json
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from typing import Any, TypeVar

from fsspec import AbstractFileSystem

from ionlake.definitions.columns import RowTable, Table
from ionlake.errors import IonlakeError
from ionlake.lake.catalog import Catalog
from ionlake.published.catalog import PublishedCatalog, PublishedSnapshot
from ionlake.published.manifest import overview_path
from ionlake.published.reader import Reader
from ionlake.sql.definitions import identifier, in_dependency_order, literal
from ionlake.sql.opening import explaining_errors
from ionlake.sql.session import Session
from ionlake.sql.skipping import Scan
from ionlake.terminal import on_interrupt

Result = TypeVar("Result")

_ROOT = "published://lake"
# DuckDB would fit the gap to the line's speed, so a repeated query would ask for other bytes than
# the cache has. A row group here has one page for each column, so a page index skips nothing.
_SETTINGS = {
    "parquet_prefetch_column_gap": 8192,
    "read_ahead_depth": 16,  # row groups, whose requests then overlap
    "async_threads": 64,  # enough to begin all their reads at once; they only wait
    "parquet_use_page_index": False,
    "enable_external_file_cache": False,
    "parquet_metadata_cache": True,
}


class _File:
    """An open file. DuckDB's threads share one, so each has its own position."""

    def __init__(self, system: "_FileSystem", path: str) -> None:
        self._system, self._path = system, path
        self._positions: dict[int, int] = {}

    def seek(self, position: int) -> int:
        self._positions[threading.get_ident()] = position
        return position

    def tell(self) -> int:
        return self._positions.get(threading.get_ident(), 0)

    def read(self, size: int) -> bytes:
        start = self.tell()
        try:
            content = self._system.reader.parquet_bytes(self._path, start, start + size)
        except (IonlakeError, KeyboardInterrupt) as error:
            self._system.failures.append(error)
            raise
        self.seek(start + len(content))
        return content

    def close(self) -> None:
        """It holds nothing open."""


class _FileSystem(AbstractFileSystem):  # type: ignore[misc]
    """The Parquet files of the manifest, and no others."""

    protocol = "published"
    cachable = False

    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self.reader = reader
        self.failures: list[BaseException] = []  # DuckDB passes them on only as text

    def open(self, path: str, *_arguments: Any, **_options: Any) -> _File:
        return _File(self, self._listed(path))

    def info(self, path: str, **_options: Any) -> dict[str, Any]:
        size = self.reader.store.files[self._listed(path)].size
        return {"name": path, "size": size, "type": "file"}

    def glob(self, path: str, **_options: Any) -> list[str]:
        return [path]

    def modified(self, path: str) -> datetime:
        return datetime(2000, 1, 1, tzinfo=UTC)  # an edition never changes

    def _listed(self, url: str) -> str:
        if (path := url.removeprefix(f"{_ROOT}/")) not in self.reader.manifest.parquet:
            raise FileNotFoundError(url)
        return path


class PublishedSession(Session):
    """A session that reads the stored rows of an overview view, if its result is the same."""

    is_frozen = True

    def __init__(self, snapshot: PublishedSnapshot, row_tables: Iterable[RowTable]) -> None:
        super().__init__(snapshot, _ROOT, row_tables)
        self.reader, self.location = snapshot.reader, str(snapshot.reader.place)
        self.file_system = _FileSystem(self.reader)
        self.connection.register_filesystem(self.file_system)
        known = self.connection.execute("SELECT name FROM duckdb_settings()").fetchall()
        for name in _SETTINGS.keys() & {name for (name,) in known}:
            self.connection.execute(f"SET {name} = {_SETTINGS[name]}")
        self._stored: list[str] = []  # the views that now read their stored rows

    def interrupt(self) -> None:
        self.reader.store.interrupt()
        super().interrupt()

    def view_digest(self, view: str) -> str:
        """A digest of all that decides a view's rows but the data: SQL, settings and constants."""
        texts = sorted(each.sql() for each in in_dependency_order([view], self.definitions))
        return sha256(json.dumps(texts).encode()).hexdigest()

    def scans(self, query: str, params: Any, tables: Sequence[Table]) -> list[Scan]:
        """The scans of the query as written, on which its stored views rest too."""
        with self._storing([]):
            return super().scans(query, params, tables)

    def from_catalog(self, read: Callable[[Catalog], Result]) -> Callable[[], Result]:
        """Leaves the download of the catalog until its answer is wanted."""

        @cache
        def answer() -> Result:
            catalog = PublishedCatalog(self.reader)
            try:
                return read(catalog)
            finally:
                catalog.close()
                self.reader.store.close()

        return answer

    @contextmanager
    def _single_select(self, views: Iterable[str]) -> Iterator[None]:
        """Only a lone SELECT uses stored rows, as an earlier statement can change any view."""
        used = {definition.name for definition in in_dependency_order(views, self.definitions)}
        stored = self.reader.manifest.overviews.items()
        with self._storing(
            [v for v, digest in stored if v in used and digest == self.view_digest(v)]
        ):
            yield

    @contextmanager
    def _storing(self, views: list[str]) -> Iterator[None]:
        """Inside the block these views, and no others, read their stored rows."""
        before = self._stored
        try:
            self._store(views)
            yield
        finally:
            self._store(before)

    def _store(self, views: list[str]) -> None:
        for view in self._stored:
            self.connection.execute(f"DROP VIEW {identifier(view)}")
            self.created.remove(view)
        restored, self._stored = self._stored, []
        self._create(restored, unbound=True)
        for view in views:
            rows = f"FROM read_parquet({literal(f'{_ROOT}/{overview_path(view)}')})"
            self.connection.execute(f"CREATE OR REPLACE VIEW {identifier(view)} AS {rows}")
            self._stored.append(view)


@contextmanager
def published_session(
    snapshot: PublishedSnapshot, row_tables: Iterable[RowTable]
) -> Iterator[PublishedSession]:
    """A session on the snapshot. A failed read raises its own error, in place of DuckDB's."""
    opened = PublishedSession(snapshot, row_tables)
    try:
        with on_interrupt(opened.interrupt), explaining_errors(opened, _ROOT):
            yield opened
    except Exception as error:
        for failure in opened.file_system.failures:
            if f"{type(failure).__name__}: {failure}".strip(": ") in str(error):
                raise failure from None
        raise
