"""Keeps a query from writing files or fetching extensions by accident."""

import re
from typing import Any

import duckdb

from ionlake.errors import QueryError

# These touch only the connection's own memory.
_ALLOWED = {"SELECT", "EXPLAIN", "MULTI", "PRAGMA", "CALL", "CREATE", "SET", "VARIABLE_SET"}
_WRITING = {"copy", "export", "attach", "install", "import"}
_MAY_START_A_STATEMENT = {"(", "explain", "analyze", "analyse", "verbose"}


def checked_statements(connection: duckdb.DuckDBPyConnection, text: str) -> list[Any]:
    statements = connection.extract_statements(text)
    if not statements:
        raise QueryError("the query is empty")
    for statement in statements:
        kind = statement.type.name
        if kind in _ALLOWED:
            kind = _nested_write(statement.query) or kind
        if kind not in _ALLOWED:
            raise QueryError(
                f"{kind} is refused: queries only read. Save a result with -o FILE; "
                "change the lake with ingest, rebuild or remove"
            )
    return list(statements)


def without_ending(query: str) -> str:
    """DuckDB cannot build on a statement whose semicolon is followed by a comment."""
    endings = [start for start, token in _tokens(query) if token == ";"]
    return query.encode()[: endings[0]].decode() if endings else query


def _tokens(query: str) -> list[tuple[int, str]]:
    """Byte offset and first word or sign of each token that is no comment."""
    encoded = query.encode()
    starts = [start for start, kind in duckdb.tokenize(query) if kind != duckdb.token_type.comment]
    matches = ((start, re.match(rb"\w+|\S", encoded[start : start + 16])) for start in starts)
    return [(start, found[0].decode(errors="replace").lower()) for start, found in matches if found]


def _nested_write(query: str) -> str | None:
    """COPY can hide in a WITH clause or behind EXPLAIN ANALYZE, and would run there."""
    tokens = [token for _, token in _tokens(query)]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        is_statement = after in "(\"'" or after[0].isalpha()
        may_start = before in _MAY_START_A_STATEMENT or (before == ")" and after != "from")
        if token in _WRITING and may_start and is_statement:
            return token.upper()
    return None
