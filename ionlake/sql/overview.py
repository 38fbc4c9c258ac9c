"""The text of `ionlake status` and `ionlake describe`."""

import re
import textwrap
from collections.abc import Iterable, Mapping

from ionlake.definitions.generic import former_name, readable_name
from ionlake.errors import QueryError
from ionlake.instruments import INSTRUMENTS
from ionlake.sql.definitions import Definition
from ionlake.sql.output import table_text
from ionlake.sql.session import Session
from ionlake.terminal import format_table, inert

_MOST_SHOWN = 10
_WORTH_PACKING = 100  # files; opening this many takes about a tenth of a second
_LINE_WIDTH = 100
HOLDINGS = """
SELECT instrument, count(*) AS products, sum(rows) AS "rows", round(sum(bytes) / 1e6, 1) AS mb,
       min(start_time)::DATE AS "first", max(stop_time)::DATE AS "last",
       count(*) FILTER (simulated) AS simulated, count(*) FILTER (len(warnings) > 0) AS warned,
       count(*) FILTER (stale) AS stale
FROM products GROUP BY instrument ORDER BY instrument
"""


def _scope_values(session: Session, instrument: str, key: str) -> str:
    """A sentence that lists the values of an instrument's scope that the lake has."""
    values = session.snapshot.catalog.scope_values(instrument)
    if len(values) > 20 * _MOST_SHOWN:
        values = [f"{len(values):,}, from {values[0]} to {values[-1]}"]
    return f"{key.capitalize()}s in the lake: {inert(', '.join(values)) or 'none'}."


def no_rows_hint(session: Session) -> str:
    """What the lake does have of the tables that an empty query read; may be empty."""
    return " ".join(
        f"{_scope_values(session, each.name, scope.key)}"
        + (f" `from {scope.overview}` shows what each covers." if scope.overview else "")
        for each in INSTRUMENTS.values()
        if (scope := each.scope) and any(table.name in session.created for table in each.tables)
    )


def status_text(
    session: Session, stale: Mapping[str, str], small_files: int, width: int | None
) -> str:
    """What the lake holds, and what should be done about it."""
    lake = session.snapshot
    lines = [f"Lake: {inert(session.location)}"]
    if not (held := lake.catalog.instruments()):
        return f"{lines[0]}\nIt is empty. `ionlake ingest PATH` fills it."
    lines += ["", table_text(session, HOLDINGS, 100, width)[0], ""]
    for name, each in INSTRUMENTS.items():
        if each.scope and name in held:
            lines.append(_scope_values(session, name, each.scope.key))
    to_do = []
    if missing := lake.missing_files():
        to_do.append(f"Missing files: {len(missing):,}. `ionlake verify` says how to repair them.")
        to_do += _some(missing)
    if stale:
        where = " in a clone" if session.is_frozen else ""
        to_do.append(
            f"Stale products: {len(stale):,}. `ionlake rebuild`{where} brings them up to date."
        )
        to_do += _some(f"{name}: {reason}" for name, reason in stale.items())
    lines += to_do or ["Everything is up to date."]
    if session.is_frozen:
        lines.append("This is a published copy. `ionlake clone` makes one that can be changed.")
    elif small_files >= _WORTH_PACKING:
        lines.append(f"Small files: {small_files:,}. `ionlake compact` would make queries faster.")
    return "\n".join(lines)


def _some(items: Iterable[str]) -> list[str]:
    lines = [f"  {inert(item)}" for item in items]
    return lines[:_MOST_SHOWN] + ["  ..."] * (len(lines) > _MOST_SHOWN)


def views_text(session: Session, everything: bool, width: int | None) -> str:
    """A summary of each view and macro, by instrument, with the main ones first."""
    groups = [(each.name, each.title, each.main_views) for each in INSTRUMENTS.values()]
    groups.sort(key=lambda group: -len(group[2]))
    hidden = {name for each in INSTRUMENTS.values() for name in each.internal_views}
    hidden |= {t.name for t in session.tables.values() if t.group or readable_name(t)}
    hidden |= {name for table in session.tables.values() if (name := former_name(table))}
    listed = [each for each in session.public() if everything or each.name not in hidden]
    # One general view may hold the files of several instruments, so it is listed under none.
    others = next(each.name for each in INSTRUMENTS.values() if each.fallback)
    general = {
        name: others
        for table in session.tables.values()
        if readable_name(table)
        for name in (table.name, readable_name(table), former_name(table))
    }
    indent = max(len(each.name) for each in listed) + 6
    lines = []
    for instrument, title, main in (*groups, ("", "The lake itself", ("products",))):
        own = [each for each in listed if general.get(each.name, each.instrument) == instrument]
        own.sort(key=lambda each: main.index(each.name) if each.name in main else len(main))
        lines += [title, *(_summary(each, title, indent, width) for each in own), ""] if own else []
    lines.append(
        "A name with () takes arguments. `ionlake describe NAME` shows them and the columns."
    )
    return "\n".join(lines + ["--all adds the internal views."] * (not everything))


def _summary(definition: Definition, title: str, indent: int, width: int | None) -> str:
    """The name and the first sentence of its meaning, which wraps rather than break off.

    A sentence that is too long for one line loses the details that follow a colon or semicolon.
    """
    name = definition.name if definition.kind == "view" else f"{definition.name}()"
    subject, _, rest = definition.meaning.partition(": ")
    meaning = rest if rest and title.startswith(subject) else definition.meaning
    text = re.split(r"(?<!et al)\.(?: |$)", meaning[:1].upper() + meaning[1:])[0]
    room = max(min(width or _LINE_WIDTH, _LINE_WIDTH) - indent, 30)
    if len(text) > room and (main_clause := re.match(r"(.{20,}?)[:;] ", text)):
        text = main_clause[1]
    lines = textwrap.wrap(inert(text), room, break_on_hyphens=False)
    return f"  {name}".ljust(indent) + f"\n{'':{indent}}".join(lines)


def view_text(session: Session, view: str, width: int | None) -> str:
    """One view or macro: its meaning, and its columns with their units."""
    public = {definition.name: definition for definition in session.public()}
    if (definition := public.get(view.lower().removesuffix("()"))) is None:
        raise QueryError(f"there is no view {view}; there are: {', '.join(public)}")
    heading = textwrap.fill(inert(f"{definition.signature}: {definition.meaning}"), width or 10**6)
    columns = [row[1:5] for row in session.column_rows(only=definition.name)]
    table = format_table(("column", "type", "unit", "meaning"), columns, [False] * 4, width)
    return f"{heading}\n\n{table}" if columns else heading
