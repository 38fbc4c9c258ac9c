"""Views as SQL text, from table definitions and from literal rows."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from ionlake.definitions.columns import Column, RowTable, Table


@dataclass(frozen=True)
class Definition:
    """A view or macro that a session can create."""

    name: str
    meaning: str
    sql: Callable[[], str]  # the CREATE statement; some are costly, so it is made on demand
    columns: tuple[Column, ...] = ()  # for a view of a .sql file, only those that it introduces
    uses: frozenset[str] = frozenset()  # words of its text, some of which are other definitions
    kind: str = "view"  # or "table macro", or "macro"
    parameters: tuple[str, ...] = ()
    typed: bool = True  # `columns` is complete, with types
    instrument: str = ""  # empty for the views about the lake itself

    @property
    def signature(self) -> str:
        return self.name if self.kind == "view" else f"{self.name}({', '.join(self.parameters)})"


def identifier(name: str) -> str:
    """Any text as a SQL name."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Any text as a SQL string."""
    return "'" + text.replace("'", "''") + "'"


def words(sql: str) -> frozenset[str]:
    """The words that may name a view or macro; not so `COLUMNS(...)`, which is DuckDB's own."""
    return frozenset(re.findall(r"\w+", re.sub(r"\bcolumns\s*\(", "", sql.lower())))


def _view(name: str, query: str) -> str:
    return f"CREATE VIEW {identifier(name)} AS {query};"


def table_view(
    table: Table, files: Callable[[], str | None], has_older_files: Callable[[], bool]
) -> Definition:
    """The view over a table's Parquet. Files of an older format give null in the newer columns.

    `files` gives a SQL expression for the table's paths, or None if it has no file.
    """

    def sql() -> str:
        paths = files()
        nulls = ", ".join(f"NULL::{c.type} AS {identifier(c.name)}" for c in table.columns)
        if paths is None:
            return _view(table.name, f"SELECT {nulls} WHERE false")
        keys = (c for c in table.columns if c.name in table.partitions)
        types = ", ".join(f"{literal(key.name)}: {literal(key.type)}" for key in keys)
        hive = f"true, hive_types_autocast = false, hive_types = {{{types}}}" if types else "false"
        names = ", ".join(identifier(column.name) for column in table.columns)
        scan = f"read_parquet({paths}, hive_partitioning = {hive})"
        if has_older_files():
            by_name = f"{scan[:-1]}, union_by_name = true)"
            scan = f"(FROM {by_name} UNION ALL BY NAME SELECT {nulls} WHERE false)"
        return _view(table.name, f"SELECT {names} FROM {scan}")

    return Definition(table.name, table.meaning, sql, table.columns)


def group_views(tables: Iterable[Table]) -> Iterator[Definition]:
    """A view for each group of tables."""
    groups: dict[str, list[Table]] = {}
    for table in tables:
        if table.group:
            groups.setdefault(table.group, []).append(table)
    for name, members in groups.items():
        union = " UNION ALL BY NAME ".join(f"SELECT * FROM {identifier(t.name)}" for t in members)
        meaning = f"{members[0].meaning} All layouts together."
        uses = frozenset(table.name for table in members)
        yield Definition(name, meaning, _view(name, union).__str__, uses=uses, typed=False)


def row_view(source: RowTable) -> Definition:
    """A view that holds its rows as one literal."""
    table = source.table

    @cache  # the rows of `columns` take seconds to find, and a script of views asks twice
    def sql() -> str:
        # One JSON literal parses far faster than as many VALUES.
        names = [column.name for column in table.columns]
        rows = json.dumps([dict(zip(names, r, strict=True)) for r in source.rows()], default=str)
        shape = json.dumps([{column.name: column.type for column in table.columns}])
        parsed = f"unnest(from_json_strict({literal(rows)}, {literal(shape)}))"
        return _view(table.name, f"SELECT r.* FROM (SELECT {parsed} AS r)")

    return Definition(table.name, table.meaning, sql, table.columns)


def in_dependency_order(names: Iterable[str], known: Mapping[str, Definition]) -> list[Definition]:
    """The named definitions and all that they use, each after what it uses."""
    ordered: list[Definition] = []
    seen: set[str] = set()

    def visit(candidates: Sequence[str]) -> None:
        for name in candidates:
            if name in known and name not in seen:
                seen.add(name)
                visit(sorted(known[name].uses))
                ordered.append(known[name])

    visit(sorted(names))
    return ordered
