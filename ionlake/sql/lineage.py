"""Finds the columns of a result that are columns of the lake's views, unchanged.

DuckDB binds the query against empty stand-ins for the views, and so resolves every name, `*` and
alias itself. In its plan, a column that is passed on is a plain reference to one of the columns
below. Anything else is computed, and gets neither a unit nor a meaning.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import duckdb

from ionlake.definitions.columns import Column
from ionlake.sql.definitions import identifier, words
from ionlake.sql.guard import without_ending
from ionlake.sql.session import Session

Node = dict[str, Any]  # of a syntax tree or a plan, as DuckDB serialises them
Notes = list[Column | None]  # one for each column; None for a computed one

_NULL = Column("", "", "", "")  # a constant null, which agrees with any column in a UNION
_PASS_THROUGH = {"FILTER", "ORDER_BY", "LIMIT", "DISTINCT", "SAMPLE", "EXCEPT", "INTERSECT"}
_CREATED = re.compile(r'\bcreate\b[\w\s]*?\b(?:view|table|macro|function)\s+"?(\w+)', re.IGNORECASE)


def source_columns(session: Session, text: str, params: Any = None) -> Notes:
    """The view column behind each column of a query that has run. Empty if that is not known."""
    try:
        last = without_ending(session.connection.extract_statements(text)[-1].query)
        tree = json.loads(_call(session, "json_serialize_sql", _with_values(last, params)))
        own = {name.lower() for name in _CREATED.findall(text)}  # these are no longer the lake's
        stand_ins = _stand_ins(session, tree["statements"], words(f"{text} {params}"), own)
        query = _call(session, "json_deserialize_sql", json.dumps(tree))
        with _standing_in(session, stand_ins):
            (plan,) = json.loads(_call(session, "json_serialize_plan", query))["plans"]
        return [None if note is _NULL else note for note in _traced(plan, stand_ins, {})]
    except (duckdb.Error, LookupError):  # such as a PIVOT, a DESCRIBE or a PRAGMA
        return []


def _call(session: Session, function: str, text: str) -> str:
    return str(session.connection.execute(f"SELECT {function}(?)", [text]).fetchall()[0][0])


def _with_values(query: str, params: Any) -> str:
    """The query with the parameters' values in place of their marks."""
    if params is None:
        return query
    named = params.items() if isinstance(params, Mapping) else enumerate(params, 1)
    values = {str(name).lower(): value for name, value in named}
    text, pieces, done, number = query.encode(), [], 0, 0
    for start, kind in duckdb.tokenize(query):
        mark = re.compile(rb"\?(\d*)|\$(\w+)").match(text, start)
        if mark and kind == duckdb.token_type.operator:
            number += not mark[1] and not mark[2]
            value = values[(mark[1] or mark[2] or b"%d" % number).decode().lower()]
            pieces += [text[done:start], f"({duckdb.ConstantExpression(value)})".encode()]
            done = mark.end()
    return b"".join([*pieces, text[done:]]).decode()


def _stand_ins(
    session: Session, tree: Any, named: frozenset[str], own: set[str]
) -> dict[str, Sequence[Column]]:
    """The columns of each table, view and table function that the query reads.

    A function's call in `tree` is replaced by the name of its stand-in.
    """
    created = [session.definitions[name] for name in session.created if name not in own]
    tables = {d.name: d.columns for d in created if d.typed and d.kind == "view"}
    found: dict[str, Sequence[Column]] = dict(tables)

    def add(name: str, source: str, definition: str) -> bool:
        notes = session.notes(definition) if definition not in own else {}
        # A call that takes a column or a CTE cannot be bound alone. The plan shows its inside.
        with suppress(duckdb.Error), _standing_in(session, tables):
            rows = session.connection.execute(f"DESCRIBE {source}").fetchall()
            about = ((column, kind, notes.get(column, _NULL)) for column, kind, *_ in rows)
            found[name] = [Column(c, kind, note.unit, note.meaning) for c, kind, note in about]
        return name in found

    for view in created:
        if view.name in named and view.kind == "view" and not view.typed:
            add(view.name, f"FROM {identifier(view.name)}", view.name)
    everything = json.loads(_call(session, "json_serialize_sql", "FROM stand_in"))
    select = everything["statements"][0]["node"]
    plain = select["from_table"]
    for number, source in enumerate(list(_outside_sources(tree))):
        select["from_table"] = source | {"sample": None}
        function = source.get("function", {}).get("function_name", "").lower()
        name = f"_ionlake_stand_in_{number}"
        if add(name, _call(session, "json_deserialize_sql", json.dumps(everything)), function):
            # A file is known by its stem.
            stem = re.split(r"[/\\]", source.get("table_name", ""))[-1].partition(".")[0]
            alias = source["alias"] or function or stem
            source.clear()
            source.update(json.loads(json.dumps(plain).replace("stand_in", name)), alias=alias)
    return found


def _outside_sources(tree: Any) -> Iterator[Node]:
    """The table functions and files in a syntax tree. DuckDB serialises no plan that reads one."""
    if isinstance(tree, dict):
        if tree.get("type") == "TABLE_FUNCTION" or "." in tree.get("table_name", ""):
            yield tree
            return
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list) else ():
        yield from _outside_sources(branch)


@contextmanager
def _standing_in(session: Session, tables: Mapping[str, Sequence[Column]]) -> Iterator[None]:
    """Inside the block these names are empty tables, so binding a query opens no file."""
    session.connection.begin()
    try:
        for name, columns in tables.items():
            listed = ", ".join(f"{identifier(c.name)} {c.type}" for c in columns)
            table = identifier(name)
            session.connection.execute(
                f"DROP VIEW IF EXISTS {table}; CREATE TABLE {table} ({listed})"
            )
        yield
    finally:
        session.connection.rollback()


def _traced(node: Node, tables: Mapping[str, Sequence[Column]], ctes: dict[int, Notes]) -> Notes:
    """The notes of the columns that an operator gives. An unknown operator is a LookupError."""
    kind = node["type"].removeprefix("LOGICAL_")
    if kind == "MATERIALIZED_CTE":
        ctes[node["table_index"]] = _traced(node["children"][0], tables, ctes)
        return _traced(node["children"][1], tables, ctes)
    if kind == "RECURSIVE_CTE":
        return [None] * int(node["column_count"])
    if kind == "CTE_REF":
        return ctes[node["cte_index"]]
    if kind == "GET":
        columns = dict(enumerate(tables.get(node.get("function_data", {}).get("table"), ())))
        passed_on: Notes = [None] * len(node["projected_input"])
        return [columns.get(each["index"]) for each in node["column_indexes"]] + passed_on
    if kind in ("EXPRESSION_GET", "CHUNK_GET", "DUMMY_SCAN"):
        return [None] * len(node.get("expr_types") or node.get("chunk_types") or [None])
    below = [_traced(child, tables, ctes) for child in node["children"]]
    computed: Notes = [None] * len(node.get("expressions", ()))
    if kind in _PASS_THROUGH or node.get("join_type") in ("SEMI", "ANTI"):
        return below[0]
    if kind == "PROJECTION":
        return [_passed_on(each, below[0]) for each in node["expressions"]]
    if kind == "AGGREGATE_AND_GROUP_BY":
        groups = [_passed_on(each, below[0]) for each in node["groups"]]
        return groups + computed + [None] * len(node["grouping_functions"])
    if kind in ("WINDOW", "UNNEST"):
        return below[0] + computed
    if kind == "UNION":
        return [_shared(notes) for notes in zip(*below, strict=True)]
    if node.get("join_type") == "MARK":
        return [*below[0], None]
    if kind in ("CROSS_PRODUCT", "POSITIONAL_JOIN", "COMPARISON_JOIN", "ANY_JOIN", "ASOF_JOIN"):
        return below[0] + below[1]
    raise LookupError(kind)


def _passed_on(expression: Node, below: Notes) -> Column | None:
    """The note of the column whose values the expression gives."""
    kind = expression["type"]
    if kind == "BOUND_REF":
        return below[int(expression["index"])]
    if kind == "VALUE_CONSTANT":
        return _NULL if expression["value"]["is_null"] else None
    if kind == "OPERATOR_COALESCE":  # the key of a full join
        return _shared([_passed_on(each, below) for each in expression["children"]])
    if kind == "OPERATOR_CAST":  # a UNION widens its narrower side
        note = _passed_on(expression["children"][0], below)
        return note if note is _NULL or expression["return_type"]["id"] == "DOUBLE" else None
    return None


def _shared(notes: Sequence[Column | None]) -> Column | None:
    """The unit and meaning of a column whose values may come from any of these columns."""
    given = [note for note in notes if note is not _NULL] or [_NULL]
    first = given[0]
    if first is None or any(note is None or note.unit != first.unit for note in given):
        return None
    if any(note and note.meaning != first.meaning for note in given):
        return Column(first.name, first.type, first.unit, "")
    return first
