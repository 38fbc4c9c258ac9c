"""The catalog: a SQLite index of the footers. Its transaction is the moment a commit counts."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar

from ionlake.definitions.columns import Table
from ionlake.definitions.reference_data import REFERENCE_DATA
from ionlake.errors import LakeError
from ionlake.lake.catalog_schema import SCHEMA, TO_FORMAT_2, reader_views
from ionlake.lake.records import FileRecord, ProductRecord, Repacked, Span, inputs_digest

Record = TypeVar("Record")


class Catalog:
    """Every question and change that the rest of ionlake has for the catalog."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._migrated_rows: int | None = None  # set while a migration is yet to be committed
        # Asked for another catalog when a record proves to be damaged.
        self.fallback: Callable[[], Catalog] | None = None

    @classmethod
    def empty(cls) -> "Catalog":
        """A catalog in memory."""
        catalog = cls(sqlite3.connect(":memory:"))
        catalog._db.executescript(SCHEMA)
        return catalog

    @classmethod
    def open(cls, path: Path, *, to_write: bool = False) -> "Catalog":
        """The catalog in that file. Raises sqlite3.Error if it is missing or damaged.

        A reader sees it as it is now. A writer's first commit migrates an older format.
        """
        catalog = cls(sqlite3.connect(f"{_uri(path)}?mode=rw", uri=True, timeout=60))
        db = catalog._db
        try:
            catalog.pending()
            format = catalog._column("PRAGMA user_version")[0] or 1
            if not to_write:
                last = "SELECT coalesce(max(rowid), 0) FROM {}"
                growing = ("products", "files", "layouts")
                rows = {table: catalog._column(last.format(table))[0] for table in growing}
                db.executescript(reader_views(format, rows))
                return catalog
            # Queries read on while a batch grows; EXTRA also syncs the folder.
            db.executescript(
                "PRAGMA cache_spill=OFF; PRAGMA synchronous=EXTRA; PRAGMA fullfsync=ON"
            )
            if format == 1:
                db.executescript(f"BEGIN; {TO_FORMAT_2}")
                for product in catalog.products():
                    catalog._add_windows(product)
                catalog._migrated_rows = db.total_changes
        except sqlite3.Error:
            catalog.close()
            raise
        return catalog

    @property
    def changed(self) -> bool:
        """Whether there are changes to commit. A migration alone waits for some."""
        return self._db.in_transaction and self._db.total_changes != self._migrated_rows

    @property
    def migrating(self) -> bool:
        """Whether the next commit also brings the catalog to today's format."""
        return self._migrated_rows is not None

    def commit(self) -> None:
        self._db.commit()
        self._migrated_rows = None

    def rollback(self) -> None:
        self._db.rollback()

    def close(self) -> None:
        self._db.close()

    def as_bytes(self) -> bytes:
        """The content of a file that holds this catalog."""
        return self._db.serialize()

    def check_records(self) -> None:
        """Reads every record, so that a damaged one shows now."""
        self.products(), self.files(), self.packs(), self.layouts()

    def has_sound_pages(self) -> bool:
        """SQLite's own check of its file."""
        return self._column("PRAGMA quick_check") == ["ok"]

    # Products

    def products(self) -> list[ProductRecord]:
        return self._products("1")

    def products_as_json(self) -> str:
        """The records of all products as a JSON array."""
        return f"[{','.join(self._column('SELECT record FROM products'))}]"

    def product(self, name: str) -> ProductRecord | None:
        return next(iter(self._products("name = ?", name)), None)

    def products_like(self, new: ProductRecord) -> list[ProductRecord]:
        """Those with its content, its identity, or the name that it proposes in any letter case."""
        alike = "fingerprint = ? OR (instrument = ? AND identity = ?) OR folded_name = ?"
        folded = new.stem.casefold()
        return self._products(alike, new.fingerprint, new.instrument, new.identity, folded)

    def products_marked(self, instrument: str, mark: str) -> list[ProductRecord]:
        """Those whose fingerprint or identity is `mark`."""
        marked = "fingerprint = ? OR (instrument = ? AND identity = ?)"
        return self._products(marked, mark, instrument, mark)

    def products_of_size(self, source_bytes: int, most: int) -> list[ProductRecord]:
        """At most `most` products whose data files have this size in all."""
        some = "rowid IN (SELECT rowid FROM products WHERE source_bytes = ? LIMIT ?)"
        return self._products(some, source_bytes, most)

    def instruments(self) -> list[str]:
        """The instruments that have a product in the lake."""
        return self._column("SELECT DISTINCT instrument FROM products ORDER BY 1")

    def mixes_simulated_and_real(self) -> bool:
        """Whether some products come from the simulator while others hold real measurements."""
        # Every query asks, and a search of the text is far quicker than parsing each record.
        kinds = f"""
            SELECT DISTINCT instr(record, '"simulated": true') > 0 AS simulated FROM products
            WHERE instrument NOT IN ({", ".join("?" * len(REFERENCE_DATA))}) OR simulated"""
        return len(self._column(kinds, *REFERENCE_DATA)) > 1

    def resolve(self, typed: str) -> str:
        """The one product with this name, or else with a source file of this name."""
        for where, value in (
            ("name = ?1", typed),
            ("folded_name = ?1", typed.casefold()),
            ("json_extract(record, '$.source') = ?1", typed),
            ("instr(json_extract(record, '$.source'), ?1) = 1", f"{typed}."),
        ):
            names = self._column(f"SELECT name FROM products WHERE {where}", value)
            if len(names) > 1:
                raise LakeError(f"{typed} could be any of these products: {', '.join(names)}")
            if names:
                return str(names[0])
        raise LakeError(f"the lake has no product {typed}; the view `products` lists them")

    def add(
        self,
        product: ProductRecord,
        files: Sequence[FileRecord],
        layouts: Iterable[Table],
        settings: Mapping[str, Any],
    ) -> None:
        """Records a product, with the settings behind each of its files' calibration digests."""
        self._db.execute(
            "INSERT INTO products (name, folded_name, instrument, identity, fingerprint, "
            "source_bytes, inputs_stale, record) VALUES (:name, :folded, :instrument, :identity, "
            ":fingerprint, :source_bytes, 0, :record)",
            vars(product) | {"folded": product.name.casefold(), "record": _json(product)},
        )
        self._add_windows(product)
        for file in files:
            where = (file.path, file.table, product.name, product.instrument, file.scope)
            what = (file.calibration, file.start, file.stop, _json(file), file.format, file.pack)
            self._db.execute("INSERT INTO files VALUES (?,?,?,?,?,?,?,?,?,?,?)", (*where, *what))
        used = {file.table for file in files}
        self._db.executemany(
            "INSERT OR IGNORE INTO layouts VALUES (?, ?)",
            [(table.name, json.dumps(table.to_json())) for table in layouts if table.name in used],
        )
        self._db.executemany(
            "INSERT OR IGNORE INTO settings VALUES (?, ?)",
            [(digest, json.dumps(values)) for digest, values in settings.items()],
        )

    def drop(self, product: str) -> list[FileRecord]:
        """Forgets a product and returns the files that it had."""
        files = self.files_of(product)
        self._db.execute("DELETE FROM files WHERE product = ?", (product,))
        self._db.execute("DELETE FROM windows WHERE product = ?", (product,))
        self._db.execute("DELETE FROM products WHERE name = ?", (product,))
        for table in {file.table for file in files}:
            if not self.paths(table, most=1):
                self._db.execute("DELETE FROM layouts WHERE name = ?", (table,))
        return files

    # Files and tables

    def files(self) -> list[FileRecord]:
        """All files, in time order, as the next methods give theirs."""
        return self._files("1")

    def files_of(self, product: str) -> list[FileRecord]:
        return self._files("product = ?", product)

    def files_touching(self, table: str, span: Span) -> list[FileRecord]:
        """The table's files that have rows in this span, or rows without a time."""
        touching = "(lake_table = ?1 AND stop >= ?2 AND start <= ?3)"
        files = self._files(f"{touching} OR (lake_table = ?1 AND stop IS NULL)", table, *span)
        return [file for file in files if file.touches(span)]

    def files_as_json(self, table: str) -> str:
        """The records of a table's files as a JSON array, in time order."""
        query = "SELECT record FROM files WHERE lake_table = ? ORDER BY start, path"
        return f"[{','.join(self._column(query, table))}]"

    def paths(self, table: str, most: int = -1) -> list[str]:
        """The table's files on disk."""
        query = "SELECT path FROM stored WHERE lake_table = ? ORDER BY path LIMIT ?"
        return self._column(query, table, most)

    def paths_within(self, table: str, span: Span, partition: Mapping[str, str]) -> list[str]:
        """Those of `paths` that can have rows in this span and with these partition keys."""
        folders = [f"/{key}={value}/" for key, value in partition.items()]
        query = (
            "SELECT path FROM stored WHERE lake_table = ? "
            f"AND (stop >= ? AND start <= ? OR stop IS NULL){' AND instr(path, ?)' * len(folders)}"
        )
        return self._column(query, table, *span, *folders)

    def scope_values(self, instrument: str) -> list[str]:
        """The values of the instrument's scope that have rows, in time order."""
        query = "SELECT scope FROM files WHERE instrument = ? AND scope != 'none' GROUP BY scope"
        return self._column(f"{query} ORDER BY min(start)", instrument)

    def layouts(self) -> dict[str, Table]:
        """The tables that products have defined, by name."""
        tables = self._records(Table.from_json, "SELECT definition FROM layouts ORDER BY name")
        return {table.name: table for table in tables}

    def layout_owners(self) -> dict[str, str]:
        """For each of `layouts`, the instrument whose products it holds."""
        owner = "SELECT instrument FROM files WHERE lake_table = name LIMIT 1"
        return dict(self._db.execute(f"SELECT name, ({owner}) FROM layouts ORDER BY name"))

    # Packs

    def stored_files(self) -> list[FileRecord]:
        """The files on disk, in time order: packs, and those in no pack."""
        return self._files("1", source="stored")

    def packs(self) -> list[FileRecord]:
        return self._files("1", source="packs")

    def holder_of(self, file: FileRecord) -> FileRecord:
        """The file on disk that has this file's rows: its pack, or itself."""
        return self._files("path = ?", file.pack, source="packs")[0] if file.pack else file

    def members_of(self, pack: str) -> list[FileRecord]:
        """The files in a pack, in the order of its rows."""
        return sorted(self._files("pack = ?", pack), key=lambda file: file.position)

    def repack(self, change: Repacked) -> None:
        """Records where some files' rows now are."""
        self._db.executemany("DELETE FROM packs WHERE path = ?", zip(change.gone))
        if pack := change.pack:
            row = (pack.path, pack.table, pack.start, pack.stop, _json(pack))
            self._db.execute("INSERT INTO packs VALUES (?, ?, ?, ?, ?)", row)
        rows = [(file.pack, _json(file), file.path) for file in change.files]
        self._db.executemany("UPDATE files SET pack = ?, record = ? WHERE path = ?", rows)

    # What is out of date

    def calibrations(self) -> list[tuple[str, str | None, str]]:
        """Each (instrument, scope value, digest) that some file was derived with."""
        query = "SELECT DISTINCT instrument, scope, calibration FROM files WHERE calibration != ''"
        return self._db.execute(query).fetchall()

    def settings_behind(self, digest: str) -> dict[str, Any] | None:
        """The revision and constants that a digest stands for; None if format 1 made it."""
        query = "SELECT used FROM settings WHERE calibration = ?"
        return next(iter(self._records(dict, query, digest)), None)

    def derived_with(self, instrument: str, scope: str | None, digest: str) -> list[str]:
        """Names of the products that have a file of this calibration."""
        query = "SELECT product FROM files WHERE instrument = ? AND scope IS ? AND calibration = ?"
        return self._column(query, instrument, scope, digest)

    def lacking_columns(self, table: Table, most: int = -1) -> list[str]:
        """Names of the products whose files were written before the table had all its columns."""
        query = "SELECT product FROM files WHERE lake_table = ? AND format < ? LIMIT ?"
        return self._column(query, table.name, table.since, most) if table.since > 1 else []

    def with_changed_inputs(self) -> list[str]:
        """Names of the products that were derived from other files than the lake now has."""
        return self._column("SELECT name FROM products WHERE inputs_stale ORDER BY name")

    def check_inputs(self, product: ProductRecord) -> None:
        """Notes whether the files that feed `product` are still the ones it was derived from."""
        feeding = (file for item in product.windows.items() for file in self.files_touching(*item))
        self._db.execute(
            "UPDATE products SET inputs_stale = ?1 WHERE name = ?2 AND inputs_stale != ?1",
            (inputs_digest(feeding, product) != product.inputs, product.name),
        )

    def check_dependents(self, changed: Iterable[FileRecord]) -> None:
        """`check_inputs` for every product that these files feed, or fed."""
        query = "SELECT product FROM windows WHERE lake_table = ? AND stop >= ? AND start <= ?"
        fed = {name for file in changed for name in self._column(query, file.table, *file.span)}
        for product in filter(None, map(self.product, fed)):
            self.check_inputs(product)

    # Where products were read from

    def origin(self, path: Path) -> tuple[str, str] | None:
        """The product last read from `path`, and the signature that its files had."""
        query = "SELECT product, signature FROM origins WHERE path = ?"
        return next(self._db.execute(query, (os.fsencode(path),)), None)

    def places_of(self, product: str) -> list[Path]:
        """The path that the product was read from, if that is known."""
        paths = self._column("SELECT path FROM origins WHERE product = ?", product)
        return [Path(os.fsdecode(path)) for path in paths]

    def set_origin(self, product: str, path: Path, signature: str) -> None:
        """Records the one path that the product was read from, and its files' signature as JSON."""
        self.forget_origin(product)
        values = (os.fsencode(path), product, signature)
        self._db.execute("INSERT OR REPLACE INTO origins VALUES (?, ?, ?)", values)

    def forget_origin(self, product: str) -> None:
        self._db.execute("DELETE FROM origins WHERE product = ?", (product,))

    # Moves

    def pending(self) -> dict[str, str | None]:
        """Moves not yet known to be done: target to staged file, or to None for a deletion."""
        return dict(self._db.execute("SELECT target, staged FROM pending"))

    def staged_for(self, target: str) -> str | None:
        """The staged file that is to be moved to `target`, if any."""
        return next(iter(self._column("SELECT staged FROM pending WHERE target = ?", target)), None)

    def plan_move(self, target: str, staged: str | None) -> None:
        """Notes that `staged` is to become `target`; None for deleting `target`."""
        self._db.execute("INSERT OR REPLACE INTO pending VALUES (?, ?)", (target, staged))

    def clear_moves(self) -> None:
        self._db.execute("DELETE FROM pending")

    def _add_windows(self, product: ProductRecord) -> None:
        """Indexes the spans of other tables that the product was derived from."""
        rows = [(product.name, table, *span) for table, span in product.windows.items()]
        self._db.executemany("INSERT INTO windows VALUES (?, ?, ?, ?)", rows)

    def _column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self._db.execute(query, values)]

    def _products(self, where: str, *values: object) -> list[ProductRecord]:
        query = f"SELECT record FROM products WHERE {where}"
        products = self._records(ProductRecord.from_json, query, *values)
        return sorted(products, key=lambda product: product.name)

    def _files(self, where: str, *values: object, source: str = "files") -> list[FileRecord]:
        query = f"SELECT record FROM {source} WHERE {where}"
        files = self._records(FileRecord.from_json, query, *values)
        return sorted(files, key=lambda file: (file.start or 0, file.path))

    def _records(self, parse: Callable[[Any], Record], query: str, *values: object) -> list[Record]:
        """The query's JSON texts as records; from the fallback, if one of them is damaged."""
        try:
            # As bytes, since SQLite would fail the whole query on text that is not UTF-8.
            as_bytes = f"WITH found (text) AS ({query}) SELECT CAST(text AS BLOB) FROM found"
            texts = self._column(as_bytes, *values)
            return [parse(json.loads(text)) for text in texts]
        except (ValueError, TypeError, KeyError, AttributeError):
            if self.fallback is None:
                raise sqlite3.DatabaseError("one of its records is damaged") from None
        self.close()
        self._db, self.fallback = self.fallback()._db, None
        return self._records(parse, query, *values)


def _uri(path: PurePath) -> str:
    """The path as SQLite takes it, which is with no host even for a Windows share."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _json(record: FileRecord | ProductRecord) -> str:
    return json.dumps(vars(record))
