"""A DuckDB connection over one snapshot of the lake, with the views that a query names."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import duckdb

from ionlake.errors import QueryError
from ionlake.lake.columns import Column, Table
from ionlake.lake.snapshot import Snapshot
from ionlake.sql import definitions
from ionlake.sql.definitions import Definition, RowTable, in_dependency_order, literal, words
from ionlake.sql.guard import checked_statements, without_ending
from ionlake.sql.metadata import COLUMNS
from ionlake.sql.reference import ROW_TABLES

Relation = duckdb.DuckDBPyRelation

# A query with one of these may look at views that it does not name.
_BROWSING = re.compile(r"information_schema|\b(duckdb_|pg_|sqlite_|show\s|pragma\s|query\s*\()")
# DuckDB takes these in a path for a pattern or a partition.
_AWKWARD = re.compile(r"[*?\[\]{}=\\\n\udc80-\udcff]")


class Session:
    def __init__(
        self,
        snapshot: Snapshot,
        root: str,
        tables: Mapping[str, Table],
        row_tables: Iterable[RowTable],
    ) -> None:
        self.snapshot, self.tables, self._root = snapshot, tables, root
        self.connection = _connect()
        self.created: list[str] = []
        self._narrowed: list[str] = []
        rows = [*row_tables, RowTable(COLUMNS, self.column_rows), *ROW_TABLES]
        found = [
            *(definitions.table_view(t, partial(self._files, t.name)) for t in tables.values()),
            *definitions.group_views(tables.values()),
            *definitions.file_definitions(),
            *map(definitions.row_view, rows),
        ]
        self.definitions = {definition.name: definition for definition in found}

    def query(
        self, text: str, params: Any = None, shape: Callable[[Relation], Relation] | None = None
    ) -> Relation | None:
        """The last statement's result, passed through `shape` and not yet run."""
        *earlier, last = checked_statements(self.connection, text)
        self.create(
            self.definitions if _BROWSING.search(text.lower()) else words(f"{text} {params}")
        )
        if earlier or last.type != duckdb.StatementType.SELECT:
            self.widen()
        for statement in earlier:
            self.connection.execute(statement)
        relation: Relation | None = self.connection.sql(without_ending(last.query), params=params)
        if relation is not None and shape:
            relation = shape(relation)
        self.widen()
        return relation

    def create(self, names: Iterable[str]) -> None:
        waiting = in_dependency_order(names, self.definitions)
        while waiting:
            # A column that shares a view's name can put that view too early; it goes round again.
            errors = [(definition, self._try_create(definition)) for definition in waiting]
            failed = [(definition, error) for definition, error in errors if error]
            if len(failed) == len(waiting):
                raise failed[0][1]
            waiting = [definition for definition, _ in failed]

    def _try_create(self, definition: Definition) -> duckdb.Error | None:
        if definition.name not in self.created:
            try:
                self.connection.execute(definition.sql())
            except duckdb.CatalogException as error:
                return error
            self.created.append(definition.name)
        return None

    def _files(self, table: str) -> str | None:
        """Binding a view costs time for each of its files, and DuckDB binds at every step of
        building a query. So a table is one file until `widen`, just before the query runs."""
        first = self.snapshot.paths(table, limit=1)
        if not first:
            return None
        self._set_files(table, first)
        self._narrowed.append(table)
        return f"getvariable({literal('ionlake_' + table)})"

    def widen(self) -> None:
        while self._narrowed:
            table = self._narrowed.pop()
            self._set_files(table, self.snapshot.paths(table))

    def _set_files(self, table: str, paths: list[str]) -> None:
        name = definitions.identifier(f"ionlake_{table}")
        joined = f"{self._root}/" + f"\n{self._root}/".join(paths)
        self.connection.execute(f"SET VARIABLE {name} = string_split(?, chr(10))", [joined])

    def public(self) -> list[Definition]:
        return [d for name, d in sorted(self.definitions.items()) if not name.startswith("_")]

    def column_rows(self, only: str | None = None) -> Iterator[tuple[Any, ...]]:
        for definition in self.public():
            if definition.kind != "macro" and only in (None, definition.name):
                for c in definition.columns if definition.typed else self._described(definition):
                    yield definition.name, c.name, c.type, c.unit, c.meaning, c.derived

    def _described(self, definition: Definition) -> Iterator[Column]:
        """Types come from DuckDB; a unit and meaning, from the nearest definition that has one."""
        self.create([definition.name])
        sources = in_dependency_order([definition.name], self.definitions)
        notes = {column.name: column for source in sources for column in source.columns}
        nulls = ", ".join("NULL" for parameter in definition.parameters if ":=" not in parameter)
        call = definitions.identifier(definition.name)
        call += "" if definition.kind == "view" else f"({nulls})"
        for name, kind, *_ in self.connection.execute(f"DESCRIBE FROM {call}").fetchall():
            note = notes.get(name) or Column(name, "", "", "")
            kind = kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ")
            yield replace(note, type=kind, derived=False)


def _connect() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            # The default is the working folder, which may be the lake.
            "temp_directory": f"{tempfile.gettempdir()}/ionlake-{os.urandom(8).hex()}",
        }
    )
    connection.execute(
        "SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false;"
        "SET python_enable_replacements = false"
    )
    return connection


@contextmanager
def session(
    snapshot: Snapshot, tables: Mapping[str, Table], row_tables: Iterable[RowTable]
) -> Iterator[Session]:
    """DuckDB's errors inside the block become QueryError."""
    with ExitStack() as stack:
        root = snapshot.layout.root
        if _AWKWARD.search(str(root)):
            alias = Path(stack.enter_context(tempfile.TemporaryDirectory()), "lake")
            alias.symlink_to(root)
            root = alias
        opened = Session(snapshot, str(root), tables, row_tables)
        try:
            yield opened
        except duckdb.Error as error:
            raise QueryError(_explained(error, opened, str(root))) from None


def _explained(error: duckdb.Error, opened: Session, root: str) -> str:
    message = str(error).rstrip()
    missing = re.match(r"Catalog Error: Table(?: Function)? with name \"?(\w+)", message)
    if missing:
        from difflib import get_close_matches

        names = [definition.name for definition in opened.public()]
        close = get_close_matches(missing[1].lower(), names, n=1)
        hint = f" Did you mean {opened.definitions[close[0]].signature}?" if close else ""
        return f"there is no view or macro {missing[1]}.{hint} `ionlake describe` lists them."
    if f"{root}/" in message and ".parquet" in message:
        return f"{message}\nA file of the lake may be damaged; run `ionlake verify`."
    return message
