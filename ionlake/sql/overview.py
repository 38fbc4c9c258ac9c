"""The text of `ionlake status` and `ionlake describe`."""

from collections.abc import Mapping

from ionlake.errors import QueryError
from ionlake.sql.output import table_text
from ionlake.sql.session import Session
from ionlake.terminal import format_table, inert

_STALE_SHOWN = 10
_HOLDINGS = """
SELECT instrument, count(*) AS products, sum(rows) AS "rows", round(sum(bytes) / 1e6, 1) AS mb,
       min(start_time)::DATE AS "first", max(stop_time)::DATE AS "last",
       count(*) FILTER (simulated) AS simulated, count(*) FILTER (len(warnings) > 0) AS warned,
       count(*) FILTER (stale) AS stale
FROM products GROUP BY instrument ORDER BY instrument
"""


def flybys_held(session: Session) -> str:
    query = "SELECT flyby FROM files WHERE flyby != 'none' GROUP BY flyby ORDER BY min(start)"
    return f"Flybys in the lake: {', '.join(session.snapshot.catalog.column(query)) or 'none'}."


def status_text(session: Session, stale: Mapping[str, str], width: int | None) -> str:
    catalog = session.snapshot.catalog
    lines = [f"Lake: {inert(str(session.snapshot.layout.root))}"]
    if not catalog.column("SELECT 1 FROM products LIMIT 1"):
        return f"{lines[0]}\nIt is empty. `ionlake ingest PATH` fills it."
    lines += ["", table_text(session, _HOLDINGS, 100, width)[0], ""]
    lines.append(flybys_held(session))
    if not stale:
        return "\n".join([*lines, "Everything is up to date."])
    lines.append(f"Stale products: {len(stale):,}. `ionlake rebuild` brings them up to date.")
    lines += [f"  {name}: {reason}" for name, reason in list(stale.items())[:_STALE_SHOWN]]
    return "\n".join(lines + ["  ..."] * (len(stale) > _STALE_SHOWN))


def describe_text(session: Session, view: str | None, width: int | None) -> str:
    public = {definition.name: definition for definition in session.public()}
    if view is None:
        rows = [(d.name, d.kind, d.meaning) for d in public.values()]
        return format_table(("name", "kind", "meaning"), rows, [False] * 3, width)
    if (definition := public.get(view.lower())) is None:
        raise QueryError(f"there is no view {view}; there are: {', '.join(public)}")
    heading = inert(f"{definition.signature}: {definition.meaning}")
    columns = [row[1:5] for row in session.column_rows(only=definition.name)]
    table = format_table(("column", "type", "unit", "meaning"), columns, [False] * 4, width)
    return f"{heading}\n\n{table}" if columns else heading
