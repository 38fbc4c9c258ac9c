"""A DuckDB connection over one snapshot of the lake, with the views that a query names."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, TypeVar

import duckdb

from ionlake.definitions.columns import Column, RowTable, Table
from ionlake.definitions.units import with_standard_unit
from ionlake.errors import QueryError
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.catalog import Catalog
from ionlake.lake.snapshot import Snapshot
from ionlake.sql.definitions import (
    Definition,
    group_views,
    identifier,
    in_dependency_order,
    row_view,
    table_view,
    words,
)
from ionlake.sql.files import Definitions
from ionlake.sql.guard import checked_statements, without_ending
from ionlake.sql.joint_views import joint_views, with_own_view_names
from ionlake.sql.metadata import COLUMNS
from ionlake.sql.skipping import Scan, needs_of, scans_of
from ionlake.sql.table_files import TableFiles

Relation = duckdb.DuckDBPyRelation
Result = TypeVar("Result")

# A query with one of these may look at views that it does not name.
_BROWSING = re.compile(
    r"information_schema|\b(duckdb_|pg_|sqlite_|show\b|pragma\s|query\s*\()"
    r"""|(^|[;(])\s*desc(ribe)?\s*(all\b|["']?tables\b|[;)]|$)"""
)
_COMMENT = re.compile(r"('[^']*'|\"[^\"]*\")|--[^\n]*|/\*.*?\*/", re.DOTALL)
MISSING_VIEW = re.compile(r"Catalog Error: Table(?: Function)? with name \"?(\w+)")
# By the definitions that a view rests on. Finding those of all views takes seconds.
_known_types: dict[object, list[tuple[str, str]]] = {}


class Session:
    """A connection that creates each view when a query first needs it."""

    is_frozen = False  # true of a published copy, which no command can change

    def __init__(self, snapshot: Snapshot, root: str, row_tables: Iterable[RowTable]) -> None:
        self.snapshot, self.tables = snapshot, fixed_tables() | snapshot.catalog.layouts()
        self.location = str(snapshot.folder.root)
        self._shown = with_own_view_names(list(self.tables.values()))
        self.connection = _connect()
        self.created: list[str] = []
        self._results = count()
        self._files = TableFiles(self.connection, snapshot, root)
        self.definitions = self._instruments_views()
        for rows in (*row_tables, RowTable(COLUMNS, self.column_rows)):
            self.definitions.add(row_view(rows))

    def query(
        self, text: str, params: Any = None, shape: Callable[[Relation], Relation] | None = None
    ) -> Relation | None:
        """The last statement's result, passed through `shape` and not yet run."""
        *earlier, last = checked_statements(self.connection, text)
        names = self._named_in(text, params)
        only_binds = not earlier and last.type == duckdb.StatementType.SELECT
        if not only_binds:
            self.create(names)
            for statement in earlier:
                self._with_views(partial(self.connection.execute, statement))
            # A result is copied or reshaped on its way out, which keeps ORDER BY only with this.
            self.connection.execute("SET preserve_insertion_order = true")
            self.connection.execute("SELECT 1").fetchall()  # closes a result that nobody will read
        with self._files.binding() if only_binds else nullcontext():
            self._create(names, unbound=names is not self.definitions)
            bind = partial(self.connection.sql, without_ending(last.query), params=params)
            relation = self._with_views(bind)
            return shape(relation) if shape and relation is not None else relation

    def result(self, text: str, params: Any = None) -> Relation:
        """The query's result, computed now and kept in the connection's memory."""
        name = f"_ionlake_result_{next(self._results)}"
        with self.skipping_files(text, params):
            relation = self.query(text, params)
            if relation is None:
                raise QueryError("the query returns no result; end it with a SELECT")
            relation.create(name)
        return self.connection.table(name)

    @contextmanager
    def skipping_files(self, text: str, params: Any = None) -> Iterator[None]:
        """A block for running this one query, in which tables lack the files that it rules out."""
        *earlier, last = checked_statements(self.connection, text)
        with ExitStack() as stack:
            if not earlier and last.type == duckdb.StatementType.SELECT:
                with self._files.binding():
                    names = self._named_in(text, params)
                    self._create(names, unbound=names is not self.definitions)
                    stack.enter_context(self._single_select(names))
                    # A stand-in for a view that joins tables would hide the scans of the others.
                    own = (table for name, table in self._shown.items() if table.name == name)
                    tables = [table for table in own if self._files.has_many(table.name)]
                    needs = needs_of(self.connection, without_ending(last.query), params, tables)
                    stack.enter_context(self._files.only(needs))
            yield

    def scans(self, query: str, params: Any, tables: Sequence[Table]) -> list[Scan]:
        """The scans of these tables that DuckDB plans for one SELECT, with their filters."""
        return scans_of(self.connection, query, params, tables)

    def from_catalog(self, read: Callable[[Catalog], Result]) -> Callable[[], Result]:
        """A function that gives what `read` finds in the catalog, even after the session."""
        found = read(self.snapshot.catalog)
        return lambda: found

    def notes(self, name: str) -> dict[str, Column]:
        """Units and meanings for a view's columns, by name, from the nearest view that has them."""
        sources = in_dependency_order([name], self.definitions)
        # Many views read `calibration` for a constant, but its columns' meanings are not theirs.
        sources.sort(key=lambda source: source.name != "calibration")
        return {column.name: column for source in sources for column in source.columns}

    def interrupt(self) -> None:
        """Ends the running query. Another thread may call it."""
        self.connection.interrupt()

    def create(self, names: Iterable[str]) -> None:
        """Creates these views and macros, and all that they use."""
        with self._files.binding():
            self._create(names)

    def table_view(self, table: Table, files: Callable[[], str | None]) -> Definition:
        """The view of a table whose paths are the SQL expression that `files` gives."""
        lacking = partial(self.snapshot.catalog.lacking_columns, table, 1)
        return table_view(self._shown[table.name], files, lambda: bool(lacking()))

    def _single_select(self, names: Iterable[str]) -> AbstractContextManager[None]:
        """A block around a query that is one SELECT of these views, for a subclass to prepare."""
        return nullcontext()

    def _named_in(self, text: str, params: Any) -> Iterable[str]:
        """The names that the query may use: its words, or all if it lists views."""
        plain = _COMMENT.sub(lambda found: found[1] or " ", text.lower())
        return self.definitions if _BROWSING.search(plain) else words(f"{text} {params}")

    def _with_views(self, statement: Callable[[], Result]) -> Result:
        """Calls it, creating each view that it asks for by a computed name, as in `query_table`."""
        while True:
            try:
                return statement()
            except duckdb.CatalogException as error:
                name = missing[1].lower() if (missing := MISSING_VIEW.match(str(error))) else ""
                if name not in self.definitions or name in self.created:
                    raise
            self._create([name])

    def _instruments_views(self) -> Definitions:
        """Every instrument's views and macros, none of them created yet."""
        found = Definitions()
        owners = self.snapshot.catalog.layout_owners()
        for view in joint_views(list(self.tables.values())):  # first, so that any other name wins
            found.add(view, owners.get(min(view.uses).removeprefix("_"), ""))
        for name, each in INSTRUMENTS.items():
            own = [self.tables[table] for table, owner in owners.items() if owner == name]
            tables = [*each.tables, *own]
            views = (self.table_view(t, partial(self._files.expression, t.name)) for t in tables)
            for view in (*views, *group_views(tables), *map(row_view, each.reference_tables)):
                found.add(view, name)
            for path in sorted(each.sql_folder.glob("*.sql")) if each.sql_folder else ():
                found.add_file(path, name)
            for signature, expression in each.sql_macros:
                found.add_macro(signature, expression, name)
        return found

    def _create(self, names: Iterable[str], unbound: bool = False) -> None:
        """`create`, for a caller that has chosen which files the tables show.

        `unbound` leaves DuckDB to work out a view's columns when it is used. That is quicker for
        one query, but far slower for one that lists the views.
        """
        waiting = in_dependency_order(names, self.definitions)
        while waiting:
            # A column that shares a view's name can put that view too early; it goes round again.
            errors = [(definition, self._try_create(definition, unbound)) for definition in waiting]
            failed = [(definition, error) for definition, error in errors if error]
            if len(failed) == len(waiting):
                raise failed[0][1]
            waiting = [definition for definition, _ in failed]

    def _try_create(self, definition: Definition, unbound: bool) -> duckdb.Error | None:
        """Creates it once. Returns the error if something that it uses is not there yet."""
        if definition.name not in self.created:
            sql = definition.sql()
            try:
                self.connection.execute(_unbound(sql) if unbound else sql)
            except duckdb.CatalogException as error:
                return error
            self.created.append(definition.name)
        return None

    def public(self) -> list[Definition]:
        """The views and macros that users may rely on, by name."""
        return [d for name, d in sorted(self.definitions.items()) if not name.startswith("_")]

    def column_rows(self, only: str | None = None) -> Iterator[tuple[Any, ...]]:
        """The rows of the view `columns`, or those about one view."""
        for definition in self.public():
            if definition.kind != "macro" and only in (None, definition.name):
                columns = definition.columns if definition.typed else self._described(definition)
                for c in map(with_standard_unit, columns):
                    yield definition.name, c.name, c.type, c.unit, c.meaning, c.derived

    def _described(self, definition: Definition) -> Iterator[Column]:
        """Its columns: types from DuckDB, units and meanings from the nearest view with them."""
        sources = in_dependency_order([definition.name], self.definitions)
        notes = self.notes(definition.name)
        key = tuple((source.name, source.columns) for source in sources)
        if key not in _known_types:
            _known_types[key] = self._types(definition)
        for name, kind in _known_types[key]:
            note = notes.get(name) or Column(name, "", "", "")
            kind = kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ")
            yield replace(note, type=kind, derived=False)

    def _types(self, definition: Definition) -> list[tuple[str, str]]:
        """The name and type of each column, which DuckDB finds by binding all that it uses."""
        nulls = ", ".join("NULL" for parameter in definition.parameters if ":=" not in parameter)
        call = identifier(definition.name)
        call += "" if definition.kind == "view" else f"({nulls})"
        with self._files.binding():
            self._create([definition.name])
            return [row[:2] for row in self.connection.execute(f"DESCRIBE FROM {call}").fetchall()]


def _unbound(sql: str) -> str:
    """The statement with DuckDB's `defer_binding` if it creates a view; macros have none."""
    return re.sub(r'^(CREATE VIEW "?\w+"?) AS\b', r"\1 WITH (defer_binding) AS", sql)


def _connect() -> duckdb.DuckDBPyConnection:
    """A connection in memory and in UTC, which never downloads an extension."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "allow_persistent_secrets": False,
            # The default is the working folder, which may be the lake.
            "temp_directory": f"{tempfile.gettempdir()}/ionlake-{os.urandom(8).hex()}",
        }
    )
    connection.execute(
        "SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false;"
        "SET python_enable_replacements = false"
    )
    return connection
