"""Query results as a table to read, or as complete CSV or JSON, streamed."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ionlake.errors import QueryError
from ionlake.sql.definitions import literal
from ionlake.sql.session import Relation, Session
from ionlake.terminal import format_table, inert

Shape = Callable[[Relation], Relation]
Rows = Callable[[Shape], Relation]  # gives a result that has passed through the shape, not yet run

_BATCH_ROWS = 2048
_FLOATS = ("float", "double")
# A cell that a spreadsheet would run. Numbers, the negative ones too, are never altered.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def columns_of(relation: Relation) -> Iterator[tuple[str, str, str]]:
    """Reference by position, unique name and type of each column."""
    names = relation.project("*").columns
    for number, (name, kind) in enumerate(zip(names, relation.types, strict=True), 1):
        yield f"#{number}", name, kind.id


def rows_of(session: Session, query: str) -> Rows:
    """The rows of a query."""

    def run(shape: Shape) -> Relation:
        relation = session.query(query, shape=shape)
        if relation is None:
            raise QueryError("the query returns no result; end it with a SELECT")
        return relation

    return run


def _lines(relation: Relation) -> Iterator[list[str]]:
    """Only the Arrow reader streams; DuckDB's row readers hold the whole result."""
    try:
        for batch in relation.to_arrow_reader(_BATCH_ROWS):
            if batch.num_rows:
                yield batch.column(0).to_pylist()
    except OSError as error:  # how Arrow passes on a failure in mid-query
        raise QueryError(str(error)) from None


def _csv_cell(value: str, kind: str) -> str:
    text = f"{value}::VARCHAR"
    if kind in _FLOATS or kind.endswith(("int", "integer", "decimal", "boolean", "date")):
        return f"coalesce({text}, '')"
    if kind in ("varchar", "enum", "blob"):
        risky = f"regexp_matches({text}, {literal(_FORMULA)})"
        number = f"regexp_full_match({text}, {literal(_NUMBER)})"
        text = f"CASE WHEN {risky} AND NOT {number} THEN '''' || {text} ELSE {text} END"
    # Quotes also tell empty text from null, and guard the separators of other locales.
    quoted = f"""'"' || replace({text}, '"', '""') || '"'"""
    needed = rf"""regexp_matches({value}::VARCHAR, '^$|[",;\t\r\n]')"""
    return f"coalesce(CASE WHEN {needed} THEN {quoted} ELSE {text} END, '')"


def write_lines(out: IO[bytes], text: str) -> None:
    """Writes UTF-8. A terminal would obey escapes in the data, so there they are spelt out."""
    out.write((inert(text, keep="\n\t") if out.isatty() else text).encode())


def write_csv(session: Session, rows: Rows, out: IO[bytes]) -> bool:
    """Like the other writers, it returns whether there was any row."""
    header: list[str] = []

    def as_lines(relation: Relation) -> Relation:
        columns = list(columns_of(relation))
        names = f"unnest([{', '.join(literal(name) for _, name, _ in columns)}]) AS t(name)"
        cells = session.connection.execute(f"SELECT {_csv_cell('name', 'varchar')} FROM {names}")
        header.extend(cell for (cell,) in cells.fetchall())
        line = f"concat_ws(',', {', '.join(_csv_cell(at, kind) for at, _, kind in columns)})"
        # A lone null would be a blank line, which readers skip.
        return relation.project(f"""coalesce(nullif({line}, ''), '""')""")

    batches = _lines(rows(as_lines))
    first = next(batches, [])  # a failing query prints no header
    write_lines(out, "\n".join([",".join(header), *first, ""]))
    for batch in batches:
        write_lines(out, "\n".join([*batch, ""]))
    return bool(first)


def write_json(rows: Rows, out: IO[bytes]) -> bool:
    """Writes the result as an array of objects, and says whether it had rows."""

    def value(at: str, kind: str) -> str:
        if kind not in _FLOATS:
            return at
        # JSON has no NaN or infinity. Going through text keeps a FLOAT's short digits.
        number = f"{at}::VARCHAR::DOUBLE" if kind == "float" else at
        return f"CASE WHEN isfinite({at}) THEN {number} END"

    def as_lines(relation: Relation) -> Relation:
        pairs = (f"{literal(name)}: {value(at, kind)}" for at, name, kind in columns_of(relation))
        return relation.project(f"to_json({{{', '.join(pairs)}}})::VARCHAR")

    opening = "[\n"
    for batch in _lines(rows(as_lines)):
        write_lines(out, opening + ",\n".join(batch))
        opening = ",\n"
    out.write(b"[]\n" if opening == "[\n" else b"\n]\n")
    return opening != "[\n"


def table_text(session: Session, query: str, max_rows: int, width: int | None) -> tuple[str, int]:
    """The table, and its number of rows: `max_rows` + 1 if some were left out."""
    return rows_as_table(rows_of(session, query), max_rows, width)


def rows_as_table(result: Rows, max_rows: int, width: int | None) -> tuple[str, int]:
    """As `table_text`, for any rows."""
    columns: list[tuple[str, str, str]] = []

    def as_text(relation: Relation) -> Relation:
        columns.extend(columns_of(relation))
        cells = (at if kind == "double" else f"{at}::VARCHAR" for at, _, kind in columns)
        return relation.limit(max_rows + 1).project(", ".join(cells))

    rows = result(as_text).fetchall()
    names = [name for _, name, _ in columns]
    if names == ["explain_key", "explain_value"]:
        return inert("\n".join(plan for _, plan in rows), keep="\n"), len(rows)
    numeric = [k in _FLOATS or k.endswith(("int", "integer", "decimal")) for _, _, k in columns]
    cells = [[_shown(value) for value in row] for row in rows[:max_rows]]
    return format_table(names, cells, numeric, width), len(rows)


def _shown(value: Any) -> str:
    if value is None:
        return "NULL"
    return f"{value:.9g}" if isinstance(value, float) else value


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A failed query leaves what was at `path` as it was."""
    if path.exists() and not path.is_file():  # a pipe or a device
        with path.open("wb") as device:
            yield device
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise QueryError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
