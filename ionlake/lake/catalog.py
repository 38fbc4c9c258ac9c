"""The catalog: a SQLite index of the footers. Its transaction is the moment a commit counts."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ionlake.errors import LakeError
from ionlake.lake.columns import Table
from ionlake.lake.records import FileRecord, ProductRecord, Span, inputs_digest, span_of

# For each instrument, the tables whose other products its transform reads.
Dependencies = Mapping[str, Sequence[str]]

_SCHEMA = """
CREATE TABLE products (
    name TEXT PRIMARY KEY, folded_name TEXT, instrument TEXT, identity TEXT, fingerprint TEXT,
    source_bytes INT, window_start INT, window_stop INT, inputs_stale INT, record TEXT);
CREATE INDEX products_by_folded_name ON products (folded_name);
CREATE INDEX products_by_identity ON products (instrument, identity);
CREATE INDEX products_by_fingerprint ON products (fingerprint);
CREATE INDEX products_by_size ON products (source_bytes);
CREATE INDEX products_by_window ON products (instrument, window_stop);
CREATE INDEX products_stale ON products (name) WHERE inputs_stale;
CREATE TABLE files (
    path TEXT PRIMARY KEY, lake_table TEXT, product TEXT, instrument TEXT, flyby TEXT,
    calibration TEXT, start INT, stop INT, record TEXT);
CREATE INDEX files_by_product ON files (product);
CREATE INDEX files_by_table ON files (lake_table, path);
CREATE INDEX files_by_time ON files (lake_table, stop, start);
CREATE INDEX files_by_calibration ON files (instrument, flyby, calibration, product);
CREATE TABLE layouts (name TEXT PRIMARY KEY, definition TEXT);
CREATE TABLE origins (path BLOB PRIMARY KEY, product TEXT, signature TEXT);
CREATE INDEX origins_by_product ON origins (product);
CREATE TABLE pending (target TEXT PRIMARY KEY, staged TEXT);
"""


class Catalog:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.db = connection

    @classmethod
    def empty(cls) -> "Catalog":
        catalog = cls(sqlite3.connect(":memory:"))
        catalog.db.executescript(_SCHEMA)
        return catalog

    @classmethod
    def open(cls, path: Path) -> "Catalog":
        """Raises sqlite3.Error if it is missing or damaged. A read-only file opens read-only."""
        connection = sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=60)
        try:
            connection.execute("SELECT count(*) FROM pending")
            # Queries read on while a batch grows; EXTRA also syncs the folder.
            connection.executescript("PRAGMA cache_spill = OFF; PRAGMA synchronous = EXTRA")
        except sqlite3.Error:
            connection.close()
            raise
        return cls(connection)

    def close(self) -> None:
        self.db.close()

    def column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self.db.execute(query, values)]

    def products(self, where: str = "1", *values: object) -> list[ProductRecord]:
        records = self.column(f"SELECT record FROM products WHERE {where} ORDER BY name", *values)
        return [ProductRecord.from_json(json.loads(record)) for record in records]

    def product(self, where: str, *values: object) -> ProductRecord | None:
        return next(iter(self.products(where, *values)), None)

    def resolve(self, typed: str) -> str:
        """The one product with this name, or else with a source file of this name."""
        for where, value in (
            ("name = ?1", typed),
            ("folded_name = ?1", typed.casefold()),
            ("json_extract(record, '$.source') = ?1", typed),
            ("instr(json_extract(record, '$.source'), ?1) = 1", f"{typed}."),
        ):
            names = self.column(f"SELECT name FROM products WHERE {where}", value)
            if len(names) > 1:
                raise LakeError(f"{typed} could be any of these products: {', '.join(names)}")
            if names:
                return str(names[0])
        raise LakeError(f"the lake has no product {typed}; the view `products` lists them")

    def files(self, where: str = "1", *values: object) -> list[FileRecord]:
        records = self.column(f"SELECT record FROM files WHERE {where}", *values)
        files = (FileRecord(**json.loads(record)) for record in records)
        return sorted(files, key=lambda file: (file.start or 0, file.path))

    def files_of(self, product: str) -> list[FileRecord]:
        return self.files("product = ?", product)

    def files_touching(self, table: str, span: Span) -> list[FileRecord]:
        return self.files("lake_table = ? AND stop >= ? AND start <= ?", table, *span)

    def layouts(self) -> dict[str, Table]:
        rows = self.db.execute("SELECT name, definition FROM layouts ORDER BY name")
        return {name: Table.from_json(json.loads(definition)) for name, definition in rows}

    def layout(self, name: str) -> Table | None:
        found = self.column("SELECT definition FROM layouts WHERE name = ?", name)
        return Table.from_json(json.loads(found[0])) if found else None

    def pending(self) -> dict[str, str | None]:
        """Committed moves that are not yet known to be done: target to staged file, or None."""
        return dict(self.db.execute("SELECT target, staged FROM pending"))

    def calibrations(self) -> Iterator[tuple[str, str | None, str]]:
        """Each (instrument, flyby, digest) that some file was derived with."""
        return self.db.execute(
            "SELECT DISTINCT instrument, flyby, calibration FROM files WHERE calibration != ''"
        )

    def add(
        self, product: ProductRecord, files: Sequence[FileRecord], layouts: Iterable[Table]
    ) -> None:
        self.db.execute(
            "INSERT INTO products VALUES (?, ?, ?, ?, ?, ?, ?, ?, 0, ?)",
            (
                product.name,
                product.name.casefold(),
                product.instrument,
                product.identity,
                product.fingerprint,
                product.source_bytes,
                *(product.window or (None, None)),
                json.dumps(vars(product)),
            ),
        )
        for file in files:
            where = (file.path, file.table, product.name, product.instrument)
            what = (file.partition.get("flyby"), file.calibration, file.start, file.stop)
            self.db.execute(
                "INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*where, *what, json.dumps(vars(file))),
            )
        used = {file.table for file in files}
        self.db.executemany(
            "INSERT OR IGNORE INTO layouts VALUES (?, ?)",
            [(table.name, json.dumps(table.to_json())) for table in layouts if table.name in used],
        )

    def drop(self, product: str) -> list[FileRecord]:
        files = self.files_of(product)
        self.db.execute("DELETE FROM files WHERE product = ?", (product,))
        self.db.execute("DELETE FROM products WHERE name = ?", (product,))
        for table in {file.table for file in files}:
            if not self.column("SELECT 1 FROM files WHERE lake_table = ? LIMIT 1", table):
                self.db.execute("DELETE FROM layouts WHERE name = ?", (table,))
        return files

    def check_inputs(self, product: ProductRecord, dependencies: Dependencies) -> None:
        """Notes whether the files that feed `product` are still the ones it was derived from."""
        if product.window:
            tables = dependencies.get(product.instrument, ())
            feeding = (f for table in tables for f in self.files_touching(table, product.window))
            stale = inputs_digest(feeding, product) != product.inputs
            self.db.execute(
                "UPDATE products SET inputs_stale = ?1 WHERE name = ?2 AND inputs_stale != ?1",
                (stale, product.name),
            )

    def check_dependents(self, changed: Sequence[FileRecord], dependencies: Dependencies) -> None:
        for instrument, tables in dependencies.items():
            if span := span_of(file for file in changed if file.table in tables):
                touching = "instrument = ? AND window_stop >= ? AND window_start <= ?"
                for product in self.products(touching, instrument, *span):
                    self.check_inputs(product, dependencies)
