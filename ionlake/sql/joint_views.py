"""Views that join the layouts of a general table: its readable name, and its former names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ionlake.definitions.columns import Column, Table
from ionlake.definitions.generic import former_name, is_added_time, readable_name
from ionlake.sql.definitions import Definition, identifier

_NUMBERS = re.compile(r"TINYINT|SMALLINT|INTEGER|BIGINT|DECIMAL\(20,0\)|FLOAT|DOUBLE")


def with_own_view_names(tables: Sequence[Table]) -> dict[str, Table]:
    """Each table by its name, renamed to the name of its own view.

    That is `_NAME` if NAME is also the former name of another table, and so must show both.
    """
    former = set(map(former_name, tables))
    return {t.name: replace(t, name=f"_{t.name}") if t.name in former else t for t in tables}


def joint_views(tables: Sequence[Table]) -> Iterator[Definition]:
    """A view for each readable name and each former name, over all the tables that have it."""
    views = with_own_view_names(tables)
    readable: dict[str | None, list[Table]] = {}
    former: dict[str | None, list[Table]] = {n: [t] for n, t in views.items() if n != t.name}
    for table in tables:
        readable.setdefault(readable_name(table), []).append(views[table.name])
        former.setdefault(former_name(table), []).append(views[table.name])
    for name, own in former.items():  # with `time` last, so that no column changes its place
        former[name] = [
            replace(t, columns=tuple(sorted(t.columns, key=is_added_time))) for t in own
        ]
    for members, is_careful in ((former, False), (readable, True)):
        for name, own in members.items():
            if name:
                sql, uses = partial(_sql, name, own, is_careful), frozenset(t.name for t in own)
                yield Definition(
                    name, own[0].meaning, sql, own[0].columns, uses, typed=len(own) == 1
                )


def _sql(name: str, tables: Sequence[Table], is_careful: bool) -> str:
    """Join columns by name; if `is_careful`, not those in other units or of unlike types."""
    namesakes: dict[str, list[Column]] = {}
    for table in tables:
        for column in table.columns:
            namesakes.setdefault(column.name, []).append(column)
    selects = []
    for table in tables:
        columns = (_selected(c, namesakes[c.name] if is_careful else [c]) for c in table.columns)
        selects.append(f"SELECT {', '.join(columns)} FROM {identifier(table.name)}")
    return f"CREATE VIEW {identifier(name)} AS {' UNION ALL BY NAME '.join(selects)};"


def _selected(column: Column, others: list[Column]) -> str:
    """The column under its name in the view: `v`, or `v (mV)` or `v (text)` if `others` differ."""
    source, name = identifier(column.name), column.name
    if len({other.unit.lower() for other in others} - {""}) > 1:
        name += f" ({column.unit or 'no unit'})"
    best = min((other.type for other in others), key=_rank)
    if _rank(column.type) == _rank(best):
        return f"{source} AS {identifier(name)}"
    as_text = f"CAST({source} AS VARCHAR) AS {identifier(f'{name} (text)')}"
    if column.type == "VARCHAR" and _NUMBERS.fullmatch(best):
        return f"TRY_CAST({source} AS DOUBLE) AS {identifier(name)}, {as_text}"
    return as_text


def _rank(type_name: str) -> tuple[bool, bool, str]:
    """Equal for types that can be joined. Times come first, and text last."""
    return "VARCHAR" in type_name, type_name != "TIMESTAMPTZ", _NUMBERS.sub("NUMBER", type_name)
