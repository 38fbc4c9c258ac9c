"""A result with its units, meanings and origin, which a DuckDB relation has no place for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from ionlake.definitions.columns import Column
from ionlake.definitions.units import with_standard_unit
from ionlake.sql.session import Relation, Session

if TYPE_CHECKING:
    import pyarrow as pa

    from ionlake.sql.origin import Origin

_UNKNOWN = Column("", "", "", "")


class Notes(NamedTuple):
    """What is known about a result. Finding it takes time, so that waits until it is asked for."""

    session: Session  # its snapshot may be over, but its connection holds the rows
    columns: Callable[[], Sequence[Column | None]]  # by position; empty if they are not known
    origin: Callable[[], "Origin"] | None

    def about(self, names: Sequence[str]) -> list[Column]:
        """The result's columns, with a unit and a meaning where they are known."""
        known = self.columns()
        notes = known if len(known) == len(names) else [None] * len(names)
        about = (replace(n or _UNKNOWN, name=name) for name, n in zip(names, notes, strict=True))
        return [*map(with_standard_unit, about)]

    def attributes(self) -> dict[str, str]:
        """The origin as text by name."""
        from ionlake.sql.origin import UNKNOWN_ORIGIN

        return self.origin().attributes() if self.origin else UNKNOWN_ORIGIN


_notes: "WeakKeyDictionary[Relation, Notes]" = WeakKeyDictionary()
_numbers = count()


def notes_of(result: Relation) -> Notes | None:
    """The notes of a result that has been `noted`."""
    return _notes.get(result)


def query_notes(session: Session, text: str, params: Any, origin: Callable[[], "Origin"]) -> Notes:
    """The notes of a query. They can be asked for once it has run."""

    def columns() -> Sequence[Column | None]:
        from ionlake.sql.lineage import source_columns  # a printed table has no need of it

        return source_columns(session, text, params)

    return Notes(session, cache(columns), cache(origin))


def noted(result: Relation, notes: Notes) -> Relation:
    """The result, whose notes are kept for as long as it is."""
    _notes[result] = notes
    return result


def arrow_result(
    session: Session,
    rows: "pa.Table",
    columns: Sequence[Column],
    origin: Callable[[], "Origin"] | None,
) -> Relation:
    """The rows as a result like that of a query. `columns` describe those of the same names."""
    name = f"_ionlake_rows_{next(_numbers)}"
    session.connection.from_arrow(rows).create(name)
    by_name = {column.name: column for column in columns}
    notes = [by_name.get(name) for name in rows.column_names]
    origin = cache(origin) if origin else None
    return noted(session.connection.table(name), Notes(session, lambda: notes, origin))
