"""Tells DuckDB which files each table's view reads."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from ionlake.lake.snapshot import Snapshot
from ionlake.sql.definitions import identifier, literal


class TableFiles:
    """Keeps each table's paths in a DuckDB variable: all of them, except inside `binding`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, lake: Snapshot, root: str) -> None:
        self._connection, self._lake, self._root = connection, lake, root
        self._tables: list[str] = []  # those that have a variable
        self._binding = False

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

    def _set_binding(self, binding: bool) -> None:
        changed, self._binding = binding != self._binding, binding
        for table in self._tables if changed else ():
            self._set(table)

    def _set(self, table: str) -> None:
        paths = self._lake.paths(table, most=1 if self._binding else -1)
        joined = f"{self._root}/" + f"\n{self._root}/".join(paths)
        name = identifier(f"ionlake_{table}")
        self._connection.execute(f"SET VARIABLE {name} = string_split(?, chr(10))", [joined])
