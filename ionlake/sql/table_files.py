"""Tells DuckDB which files each table's view reads."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import duckdb

from ionlake.definitions.columns import Table
from ionlake.lake.folder import safe_name
from ionlake.lake.snapshot import Snapshot
from ionlake.sql.definitions import identifier, literal
from ionlake.sql.skipping import Need

_FEW_FILES = 32  # opening this many costs no more than finding out which are needed


class TableFiles:
    """Keeps each table's paths in a DuckDB variable. Only `binding` and `only` leave any out."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, lake: Snapshot, root: str) -> None:
        self._connection, self._lake, self._root = connection, lake, root
        self._tables: list[str] = []  # those that have a variable
        self._binding = False
        self._needed: dict[str, list[str]] = {}

    def expression(self, table: str) -> str | None:
        """SQL for the table's paths; None if it has no file."""
        if not self._lake.paths(table, most=1):
            return None
        if table not in self._tables:
            self._tables.append(table)
            self._set(table)
        return f"getvariable({literal('ionlake_' + table)})"

    @contextmanager
    def binding(self) -> Iterator[None]:
        """Inside the block each table is one file, so nothing may be run there.

        Binding a view costs time for each of its files, and DuckDB binds at every step of building
        a query.
        """
        was_binding = self._binding  # creating the view `columns` binds the other views
        self._set_binding(True)
        try:
            yield
        finally:
            self._set_binding(was_binding)

    def has_many(self, table: str) -> bool:
        """Whether the table has a view yet, and enough files for skipping some to pay."""
        return table in self._tables and len(self._lake.paths(table, _FEW_FILES + 1)) > _FEW_FILES

    @contextmanager
    def only(self, needs: Mapping[Table, Sequence[Need]]) -> Iterator[None]:
        """Inside the block these tables are only the files that some need can touch."""
        catalog = self._lake.catalog
        for table, scans in needs.items():
            keys = {c.name for c in table.columns if c.type == "VARCHAR"} & {*table.partitions}
            paths = set()
            for need in scans:
                partition = {
                    key: safe_name(text) for key, text in need.texts.items() if key in keys
                }
                paths.update(catalog.paths_within(table.name, need.span, partition))
            # A view needs a file for its columns; the query's own filter drops that file's rows.
            self._needed[table.name] = sorted(paths) or catalog.paths(table.name, most=1)
        try:
            self._set_all()
            yield
        finally:
            # Listing all files again takes time. Until the next `binding` does, a read fails.
            while self._needed:
                name = identifier(f"ionlake_{self._needed.popitem()[0]}")
                self._connection.execute(f"RESET VARIABLE {name}")

    def _set_all(self) -> None:
        for table in self._tables:
            self._set(table)

    def _set_binding(self, binding: bool) -> None:
        changed, self._binding = binding != self._binding, binding
        if changed:
            self._set_all()

    def _set(self, table: str) -> None:
        """Sets the table's variable: one path while binding, else the needed ones, else all."""
        if self._binding or table not in self._needed:
            paths = self._lake.paths(table, most=1 if self._binding else -1)
        else:
            paths = [self._lake.locate(path) for path in self._needed[table]]
        joined = f"{self._root}/" + f"\n{self._root}/".join(paths)
        name = identifier(f"ionlake_{table}")
        self._connection.execute(f"SET VARIABLE {name} = string_split(?, chr(10))", [joined])
