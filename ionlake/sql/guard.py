"""Keeps a query from writing files or fetching extensions by accident."""

import re
from typing import Any

import duckdb

from ionlake.errors import QueryError

# These touch only the connection's own memory.
_ALLOWED = {"SELECT", "EXPLAIN", "MULTI", "PRAGMA", "CALL", "CREATE", "SET", "VARIABLE_SET"}
# These change only how a query is computed, or how its result looks.
_HARMLESS_SETTINGS = """
    TimeZone Calendar default_collation default_null_order null_order default_order integer_division
    ieee_floating_point_ops order_by_non_integer_literal preserve_identifier_case pivot_limit
    pivot_filter_threshold preserve_insertion_order scalar_subquery_error_on_multiple_rows
    binary_as_string file_search_path explain_output errors_as_json max_expression_depth threads
    worker_threads memory_limit max_memory max_temp_directory_size max_execution_time
    disabled_optimizers prefer_range_joins parquet_metadata_cache enable_progress_bar
    enable_progress_bar_print progress_bar_time arrow_large_buffer_size arrow_lossless_conversion
    arrow_output_list_view enable_object_cache enable_external_file_cache enable_optimizer
    lambda_syntax old_implicit_casting perfect_ht_threshold asof_loop_join_threshold
    external_threads allocator_background_threads pandas_analyze_sample
""".split()  # noqa: SIM905
_WRITING = {"copy", "export", "attach", "install", "import"}
_MAY_START_A_STATEMENT = {"(", "explain", "analyze", "analyse", "verbose"}


def lock_settings(connection: duckdb.DuckDBPyConnection) -> None:
    """Fixes every setting but the harmless ones. Logging and profiling can write to any file."""
    allowed = list(_HARMLESS_SETTINGS)
    while True:
        try:
            connection.execute(f"SET allowed_configs = {allowed}; SET lock_configuration = true")
            return
        except duckdb.Error as error:
            # DuckDB drops settings over time, and refuses the whole list for one that it lacks.
            gone = set(re.findall(r"\w+", str(error))).intersection(allowed)
            if not gone:
                raise
            allowed = [name for name in allowed if name not in gone]


def checked_statements(connection: duckdb.DuckDBPyConnection, text: str) -> list[Any]:
    """The text's statements, if none of them would write."""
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
