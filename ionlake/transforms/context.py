"""What a transform is, and what it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeVar

import polars as pl

Constants = TypeVar("Constants")


Tables = dict[str, pl.DataFrame]
Windows = dict[str, tuple[datetime, datetime]]


@dataclass
class Context(Generic[Constants]):
    """All that a transform may use beside its product's raw columns."""

    constants: Constants
    scoped_constants: Mapping[str, Constants] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)  # as the reader left them
    # inputs(table, columns): those raw columns of every other product's files that touch the
    # table's window, in time order of the files. `product` and partition columns may be asked for.
    inputs: Callable[[str, Sequence[str]], pl.DataFrame] = lambda table, columns: pl.DataFrame()
    warnings: list[str] = field(default_factory=list)

    def constants_for(self, scope_value: object) -> Constants:
        """The constants of one flyby, or whatever else the instrument's scope is."""
        return self.scoped_constants.get(str(scope_value), self.constants)


@dataclass(frozen=True)
class Transform(Generic[Constants]):
    """Derives columns. The same input must always give the same output."""

    # Raw columns by table name in, raw and derived columns out. It may add tables that hold derived
    # columns only. Tables that it leaves out are stored as they came.
    derive: Callable[[Tables, Context[Constants]], Tables]
    # From the product's first and last time, the span that it needs of each table of inputs. A
    # table that is left out is not read. A file whose rows have no time lies in every span.
    input_windows: Callable[[datetime, datetime, Constants], Windows] = lambda *_: {}
