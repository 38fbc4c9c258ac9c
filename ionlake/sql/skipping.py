"""Finds which times and partitions a query can touch, so that other files are never opened.

DuckDB plans the query against empty stand-ins for the tables. Whatever filter it pushes down to a
stand-in holds for every row that the query uses there. A filter that is not understood here simply
skips nothing.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import duckdb

from ionlake.definitions.columns import TIME, Table
from ionlake.lake.records import ALL_TIME, Span, as_microseconds
from ionlake.sql.definitions import identifier

Scan = tuple[str, list[str]]  # a table's name, and the filters that reach it

# These go by the query's text alone. Others would draw conclusions from the stand-ins being empty.
_OPTIMIZERS = """'expression_rewriter', 'filter_pullup', 'filter_pushdown', 'cte_filter_pusher',
    'cte_inlining', 'deliminator', 'join_order'"""


@dataclass(frozen=True)
class Need:
    """What one scan of a table can touch."""

    span: Span = ALL_TIME
    texts: dict[str, str] = field(default_factory=dict)  # columns that must equal some text


def needs_of(
    connection: duckdb.DuckDBPyConnection, query: str, params: Any, tables: Sequence[Table]
) -> dict[Table, list[Need]]:
    """The needs of each scan of these tables. A table that is left out needs all its files."""
    needs: dict[str, list[Need]] = {}
    try:
        for name, filters in scans_of(connection, query, params, tables) if tables else ():
            needs.setdefault(name, []).append(_all_of([need_of(connection, f) for f in filters]))
    except (duckdb.Error, LookupError, ValueError):  # the query itself will report what is wrong
        return {}
    return {table: needs[table.name] for table in tables if table.name in needs}


def scans_of(
    connection: duckdb.DuckDBPyConnection, query: str, params: Any, tables: Sequence[Table]
) -> list[Scan]:
    """Each scan of these tables in the query's plan."""
    return list(_scans(_plan(connection, query, params, tables)))


def _plan(
    connection: duckdb.DuckDBPyConnection, query: str, params: Any, tables: Sequence[Table]
) -> Any:
    """DuckDB's plan for the query, with stand-ins that are gone again afterwards."""
    others = f"SELECT string_agg(name) FROM duckdb_optimizers() WHERE name NOT IN ({_OPTIMIZERS})"
    connection.execute("SET disabled_optimizers = ?", connection.execute(others).fetchall()[0])
    connection.begin()
    try:
        for table in tables:
            name = identifier(table.name)
            columns = ", ".join(f"{identifier(c.name)} {c.type}" for c in table.columns)
            connection.execute(f"DROP VIEW {name}; CREATE TABLE {name} ({columns})")
        explained = connection.execute(f"EXPLAIN (FORMAT JSON) {query}", params).fetchall()
        return json.loads(explained[0][1])
    finally:
        connection.rollback()
        connection.execute("RESET disabled_optimizers")


def _scans(nodes: list[dict[str, Any]], just_above: Sequence[str] = ()) -> Iterator[Scan]:
    """The table and the filters of each scan in a plan.

    A filter that reaches a scan late, such as one on a CTE, stays in an operator just above it.
    """
    for node in nodes:
        info = node["extra_info"]
        filters = info.get("Expression" if node["name"] == "FILTER" else "Filters") or []
        filters = [*just_above, *([filters] if isinstance(filters, str) else filters)]
        if table := info.get("Table"):
            yield table.rpartition(".")[2].strip('"'), filters
        yield from _scans(node["children"], filters if node["name"] == "FILTER" else ())


def need_of(connection: duckdb.DuckDBPyConnection, text: str) -> Need:
    """The need of one filter, as the plan prints it."""
    plain = re.sub(r"('[^']*')|optional: ", lambda found: found[1] or "", text)
    ((tree,),) = connection.execute("SELECT json_serialize_sql(?)", [f"SELECT {plain}"]).fetchall()
    statements = json.loads(tree).get("statements")
    return _need(statements[0]["node"]["select_list"][0]) if statements else Need()


def _need(expression: dict[str, Any]) -> Need:
    """The need of a filter's syntax tree; of all rows where it is not understood."""
    kind = expression["type"]
    if kind in ("CONJUNCTION_AND", "CONJUNCTION_OR"):
        parts = [_need(child) for child in expression["children"]]
        if kind == "CONJUNCTION_AND":
            return _all_of(parts)
        return Need((min(part.span[0] for part in parts), max(part.span[1] for part in parts)))
    column = expression.get("left", {}).get("column_names")
    value = _text_of(expression.get("right", {}))
    if not (kind.startswith("COMPARE_") and column and value is not None):
        return Need()
    if column != [TIME.name]:
        return Need(texts={column[0]: value}) if kind == "COMPARE_EQUAL" else Need()
    time = datetime.fromisoformat(value)
    if time.tzinfo is None:
        return Need()
    starts = kind == "COMPARE_EQUAL" or kind.startswith("COMPARE_GREATERTHAN")
    stops = kind == "COMPARE_EQUAL" or kind.startswith("COMPARE_LESSTHAN")
    at = as_microseconds(time)
    return Need((at if starts else ALL_TIME[0], at if stops else ALL_TIME[1]))


def _text_of(expression: dict[str, Any]) -> str | None:
    """The text of a string constant, which may be cast to another type."""
    constant = expression["child"] if expression.get("class") == "CAST" else expression
    literal = constant.get("literal", {})
    return str(literal["text"]) if literal.get("kind") == "STRING" else None


def _all_of(needs: Sequence[Need]) -> Need:
    """The need of a scan whose rows must pass all these filters."""
    spans = [ALL_TIME, *(need.span for need in needs)]
    texts = {column: text for need in needs for column, text in need.texts.items()}
    return Need((max(start for start, _ in spans), min(stop for _, stop in spans)), texts)
