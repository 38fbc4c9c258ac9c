"""Table and column definitions. They drive Parquet metadata, `describe` and the docs."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Column:
    """`type` is DuckDB's name: BOOLEAN, TINYINT, SMALLINT, INTEGER, BIGINT, DECIMAL(20,0), FLOAT,
    DOUBLE, VARCHAR, BLOB, DATE or TIMESTAMPTZ, with one `[]` for each level of list."""

    name: str
    type: str
    unit: str
    meaning: str
    derived: bool = False  # recomputed by `rebuild`; all others come from the reader
    since: int = 1  # the lake format that added it; older files give null until they are rebuilt


def derived(name: str, type: str, unit: str, meaning: str, since: int = 1) -> Column:
    """A column that a transform computes."""
    return Column(name, type, unit, meaning, derived=True, since=since)


TIME = Column("time", "TIMESTAMPTZ", "", "Time of the measurement, UTC.")
PRODUCT = Column("product", "VARCHAR", "", "Name of the source product; see `products`.")


@dataclass(frozen=True)
class Table:
    """A folder of the lake and the view over it. The pipeline fills the `product` column."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    partitions: tuple[str, ...] = ()  # columns that live in the path only; never null
    measurement_key: tuple[str, ...] = ()  # two products may not share a value of these columns
    group: str = ""  # tables of one group are also offered as one view, joined by column name

    @property
    def since(self) -> int:
        """The lake format that added its newest column."""
        return max(column.since for column in self.columns)

    def as_of(self, format: int) -> "Table":
        """The table with the columns that it had in that lake format."""
        return replace(self, columns=tuple(c for c in self.columns if c.since <= format))

    @property
    def raw_columns(self) -> tuple[Column, ...]:
        return tuple(c for c in self.columns if not c.derived and c.name != PRODUCT.name)

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return tuple(c for c in self.columns if c.name not in self.partitions)

    @property
    def has_derived(self) -> bool:
        return any(column.derived for column in self.columns)

    @property
    def has_good(self) -> bool:
        """Whether the transform judges each row, in a column `good`."""
        return any(column.name == "good" and column.derived for column in self.columns)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Table":
        return cls(
            fields["name"],
            fields["meaning"],
            tuple(Column(**column) for column in fields["columns"]),
            tuple(fields["partitions"]),
            tuple(fields["measurement_key"]),
            fields["group"],
        )


@dataclass(frozen=True)
class RowTable:
    """A small table whose rows come from Python rather than from Parquet."""

    table: Table
    rows: Callable[[], Iterable[tuple[Any, ...]]]
