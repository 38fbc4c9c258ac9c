"""`publish`: writes a frozen copy of some of a lake's products."""

import tempfile
import tomllib
import zlib
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import tomlkit

from ionlake._version import __version__
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.catalog import Catalog
from ionlake.lake.durable import write_synced
from ionlake.lake.format import FORMAT_VERSION
from ionlake.lake.records import FileRecord, ProductRecord
from ionlake.pipeline.report import Progress
from ionlake.published import layout
from ionlake.published import manifest as names
from ionlake.published.catalog import add_records
from ionlake.published.manifest import (
    BlockIndex,
    Manifest,
    Marker,
    ParquetFile,
    Piece,
    Records,
    as_json,
)
from ionlake.published.members import in_stored_order, members
from ionlake.published.page import index_page
from ionlake.published.places import MARKER
from ionlake.published.session import PublishedSession
from ionlake.sql.definitions import identifier
from ionlake.sql.session import Session

_SETTINGS_HEADING = (
    "# The settings that differ from the defaults. This copy is frozen: editing them changes\n"
    "# nothing. `ionlake clone` makes a lake in which they can be changed.\n"
)


class Draft:
    """A copy that is being written into an empty folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._files: dict[str, Piece] = {}
        self._parquet: dict[str, ParquetFile] = {}
        self._indexes = bytearray()
        self._overviews: dict[str, str] = {}

    @property
    def paths(self) -> list[str]:
        """All of its files, in the order of the zip."""
        return [MARKER, names.MANIFEST, *sorted(self._files)]

    def write_products(
        self, source: Session, products: Collection[str], settings: str, progress: Progress | None
    ) -> None:
        """Writes these products of the session's lake. The draft can then be queried."""
        catalog = source.snapshot.catalog
        chosen = [product for product in catalog.products() if product.name in products]
        sources = {product.name: catalog.places_of(product.name) for product in chosen}
        files = in_stored_order(file for file in catalog.files() if file.product in products)
        tables = layout.in_reading_order(source.tables.values(), source.definitions)
        waiting, held = members(source.snapshot, files), list[FileRecord]()
        for group in layout.planned_files(files):
            own = list(islice(waiting, len(group)))
            pack, inside = layout.write_members(self.root, tables[group[0].table], own, sources)
            self._add_parquet(pack)
            held += inside
            if progress:
                progress(len(held), len(files))
        public = (layout.without_local_paths(vars(each), sources[each.name]) for each in chosen)
        records = Records([ProductRecord(**fields) for fields in public], held)
        self._write(names.PRODUCTS, zlib.compress(as_json(records)))
        # Comments are left out, as they may be private.
        settings = tomlkit.dumps(tomllib.loads(settings))
        self._write(names.SETTINGS, (_SETTINGS_HEADING + settings).encode())
        self._outline = _outline(catalog, records, settings)
        self._write_manifest()

    def finish(
        self, open_session: Callable[[], AbstractContextManager[Session]], citation: str
    ) -> None:
        """Adds what is computed from the draft itself, on which `open_session` opens a session."""
        with open_session() as session:
            assert isinstance(session, PublishedSession)
            # Threads would sum in any order, and so give other last digits each time.
            session.connection.execute("SET threads = 1")
            for instrument in self._outline.scope_values:
                for view in INSTRUMENTS[instrument].overviews:
                    self._store_view(session, view)
            page = index_page(session, citation, sorted(self._overviews))
        self._write(names.CITATION, f"{citation.rstrip()}\n".encode())
        self._write(names.PAGE, page.encode())
        self._write_manifest()

    def _store_view(self, session: PublishedSession, view: str) -> None:
        """Stores the view's rows, unless Parquet would change a type."""
        path = self.root / names.overview_path(view)
        path.parent.mkdir(exist_ok=True)
        rows = session.result(f"FROM {identifier(view)}")
        with tempfile.TemporaryDirectory() as folder:  # DuckDB would misread some folders' names
            scratch = str(Path(folder, "view.parquet"))
            rows.to_parquet(scratch, compression="zstd")
            if session.connection.read_parquet(scratch).types != rows.types:
                return
            write_synced(path, Path(scratch).read_bytes())
        self._add_parquet(FileRecord(names.overview_path(view), "", rows=len(rows)))
        self._overviews[view] = session.view_digest(view)

    def _add_parquet(self, file: FileRecord) -> None:
        content = (self.root / file.path).read_bytes()
        index = BlockIndex.of(content).packed()
        piece = Piece.of(names.BLOCKS, index, len(self._indexes))
        self._parquet[file.path] = ParquetFile(piece, file.rows, file.start, file.stop)
        self._files[file.path] = Piece.of(file.path, content)
        self._indexes += index

    def _write(self, path: str, content: bytes) -> None:
        self._files[path] = self._write_unlisted(path, content)

    def _write_unlisted(self, path: str, content: bytes) -> Piece:
        (self.root / path).unlink(missing_ok=True)
        write_synced(self.root / path, content)
        return Piece.of(path, content)

    def _write_manifest(self) -> None:
        self._write(names.BLOCKS, bytes(self._indexes))
        files = [self._files[path] for path in sorted(self._files)]
        whole = replace(
            self._outline, files=files, parquet=self._parquet, overviews=self._overviews
        )
        manifest = self._write_unlisted(names.MANIFEST, as_json(whole))
        self._write_unlisted(MARKER, as_json(Marker(names.COPY_FORMAT, FORMAT_VERSION, manifest)))


def _outline(source: Catalog, records: Records, settings: str) -> Manifest:
    """A manifest without files, which has the answers that a catalog of these records gives."""
    with closing(Catalog.empty()) as catalog:
        add_records(catalog, records, source.layouts().values(), {})
        calibrations = sorted(catalog.calibrations(), key=repr)
        behind = {digest: source.settings_behind(digest) for _, _, digest in calibrations}
        return Manifest(
            software=f"ionlake {__version__}",
            files=[],
            parquet={},
            overviews={},
            settings=settings,
            layouts=list(catalog.layouts().values()),
            layout_owners=catalog.layout_owners(),
            scope_values={name: catalog.scope_values(name) for name in catalog.instruments()},
            calibrations=calibrations,
            settings_behind={digest: used for digest, used in behind.items() if used},
            mixes_simulated_and_real=catalog.mixes_simulated_and_real(),
        )
