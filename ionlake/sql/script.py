"""All views and macros as one SQL script, for DuckDB without ionlake."""

import re
from functools import partial
from urllib.parse import quote

from ionlake.definitions.columns import Table
from ionlake.errors import QueryError
from ionlake.sql.definitions import literal
from ionlake.sql.session import Session

_HEADING = """\
-- The views and macros of an ionlake lake, for DuckDB. Run this file, then query.
-- Tables are read as they are on disk. `products`, `calibration` and the list of tables are as
-- they were when the file was made, so make it again after the lake changes.
SET TimeZone = 'UTC';
"""


def views_script(session: Session, root: str) -> str:
    """The script. `root` is the path by which the other session will reach the lake."""
    known = dict(session.definitions)
    for table in session.tables.values():
        view = session.table_view(table, partial(_paths, session, table, root))
        known[view.name] = view
    session.create(known)
    statements = (known[name].sql() for name in session.created)
    return _HEADING + "".join(
        f"{s.replace('CREATE', 'CREATE OR REPLACE', 1)}\n" for s in statements
    )


def _paths(session: Session, table: Table, root: str) -> str | None:
    """SQL for the table's files: a pattern, or a list of URLs. None if it has no file."""
    if not session.snapshot.paths(table.name, most=1):
        return None
    if session.is_frozen and root.lower().startswith(("http://", "https://")):
        # A web server need have no listing in which to match a pattern.
        folder, paths = f"{root.rstrip('/')}/", session.snapshot.paths(table.name)
        return f"[{', '.join(literal(folder + quote(path, safe='/=@')) for path in paths)}]"
    clashes = set(re.findall(r"([^/]+?)=", root.lower())) & {c.name for c in table.columns}
    if clashes and table.partitions:
        raise QueryError(
            f"DuckDB would take '{clashes.pop()}=' in {root} for a column of {table.name}; "
            "give --root a relative path or a link to the lake"
        )
    plain = re.sub(r"[*?\[]", r"[\g<0>]", root.rstrip("/"))
    return literal(f"{plain}/{table.name}/{'*/' * len(table.partitions)}*.parquet")
