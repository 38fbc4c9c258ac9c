"""Views and macros as SQL text, from table definitions, literal rows and the .sql files."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ionlake.lake.columns import Column, Table

_STATEMENT = re.compile(
    r"(?P<comment>(?:^--.*\n)*)"
    r"(?P<sql>^CREATE (?P<kind>VIEW|MACRO) (?P<name>\w+)(?P<rest>(?s:.*?));)[ \t]*$",
    re.MULTILINE,
)
_COLUMN_NOTE = re.compile(r"@(\w+)(?: \[(.*?)\])?: (.*)", re.DOTALL)


@dataclass(frozen=True)
class RowTable:
    """A small table whose rows come from Python rather than from Parquet."""

    table: Table
    rows: Callable[[], Iterable[tuple[Any, ...]]]


@dataclass(frozen=True)
class Definition:
    name: str
    meaning: str
    sql: Callable[[], str]  # the CREATE statement; some are costly, so it is made on demand
    columns: tuple[Column, ...] = ()  # for a view of a .sql file, only those that it introduces
    uses: frozenset[str] = frozenset()  # words of its text, some of which are other definitions
    kind: str = "view"  # or "table macro", or "macro"
    parameters: tuple[str, ...] = ()
    typed: bool = True  # `columns` is complete, with types

    @property
    def signature(self) -> str:
        return self.name if self.kind == "view" else f"{self.name}({', '.join(self.parameters)})"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def words(sql: str) -> frozenset[str]:
    """`COLUMNS(...)` is DuckDB's own expression, not our view."""
    return frozenset(re.findall(r"\w+", re.sub(r"\bcolumns\s*\(", "", sql.lower())))


def _view(name: str, query: str) -> str:
    return f"CREATE VIEW {identifier(name)} AS {query};"


def table_view(table: Table, files: Callable[[], str | None]) -> Definition:
    """`files` gives a SQL expression for the table's paths, or None if it has no file."""

    def sql() -> str:
        paths = files()
        if paths is None:
            nulls = ", ".join(f"NULL::{c.type} AS {identifier(c.name)}" for c in table.columns)
            return _view(table.name, f"SELECT {nulls} WHERE false")
        keys = (c for c in table.columns if c.name in table.partitions)
        types = ", ".join(f"{literal(key.name)}: {literal(key.type)}" for key in keys)
        hive = f"true, hive_types_autocast = false, hive_types = {{{types}}}" if types else "false"
        names = ", ".join(identifier(column.name) for column in table.columns)
        scan = f"read_parquet({paths}, hive_partitioning = {hive})"
        return _view(table.name, f"SELECT {names} FROM {scan}")

    return Definition(table.name, table.meaning, sql, table.columns)


def group_views(tables: Iterable[Table]) -> Iterator[Definition]:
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
    table = source.table

    def sql() -> str:
        # One JSON literal parses far faster than as many VALUES.
        names = [column.name for column in table.columns]
        rows = json.dumps([dict(zip(names, r, strict=True)) for r in source.rows()], default=str)
        shape = json.dumps([{column.name: column.type for column in table.columns}])
        parsed = f"unnest(from_json_strict({literal(rows)}, {literal(shape)}))"
        return _view(table.name, f"SELECT r.* FROM (SELECT {parsed} AS r)")

    return Definition(table.name, table.meaning, sql, table.columns)


@cache
def file_definitions() -> tuple[Definition, ...]:
    paths = sorted(Path(__file__).with_name("views").glob("*.sql"))
    texts = (path.read_text(encoding="utf-8") for path in paths)
    return tuple(_parsed(match) for text in texts for match in _STATEMENT.finditer(text))


def _parsed(match: re.Match[str]) -> Definition:
    comment = " ".join(line[2:].strip() for line in match["comment"].splitlines())
    meaning, *notes = re.split(r" ?(?=@\w+(?: \[.*?\])?: )", comment)
    columns = [
        Column(note[1], "", note[2] or "", note[3])
        for note in map(_COLUMN_NOTE.match, notes)
        if note
    ]
    kind, parameters = "view", []
    if match["kind"] == "MACRO":
        head = re.match(r"\((.*?)\)\s+AS(\s+TABLE\b)?", match["rest"], re.DOTALL)
        assert head, match["name"]
        kind = "table macro" if head[2] else "macro"
        parameters = [" ".join(text.split()) for text in head[1].split(",") if text.strip()]
    uses = words(re.sub(r"--.*|'[^']*'", "", match["rest"]))
    return Definition(
        match["name"], meaning, match["sql"].__str__, (*columns,), uses, kind, (*parameters,), False
    )


def in_dependency_order(names: Iterable[str], known: Mapping[str, Definition]) -> list[Definition]:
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
