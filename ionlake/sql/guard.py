"""Keeps a query from writing files or fetching extensions by accident."""

import re
from typing import Any

import duckdb

from ionlake.errors import QueryError

# These touch only the connection's own memory.
_ALLOWED = {"SELECT", "EXPLAIN", "MULTI", "PRAGMA", "CALL", "CREATE", "SET", "VARIABLE_SET"}
_WRITING = {"copy", "export", "attach", "install", "import"}
_MAY_START_A_STATEMENT = {"(", "explain", "analyze", "analyse", "verbose", ")"}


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


def _nested_write(query: str) -> str | None:
    """COPY can hide in a WITH clause or behind EXPLAIN ANALYZE, and would run there."""
    encoded = query.encode()  # token offsets count bytes
    starts = [start for start, kind in duckdb.tokenize(query) if kind != duckdb.token_type.comment]
    matches = (re.match(rb"\w+|\S", encoded[start : start + 16]) for start in starts)
    tokens = [match[0].decode(errors="replace").lower() for match in matches if match]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        is_statement = after in "(\"'" or after[0].isalpha()
        if token in _WRITING and before in _MAY_START_A_STATEMENT and is_statement:
            return token.upper()
    return None
