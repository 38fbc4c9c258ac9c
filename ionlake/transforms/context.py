"""What a transform is given.

A transform is a module with `derive(raw, context) -> dict[str, DataFrame]`: raw columns by table
name in, raw and derived columns out. It may add tables that hold derived columns only. Tables that
it leaves out are stored as they came. The same input must always give the same output.

A transform that reads other products also has `input_window(start, stop, constants)`, which turns
its own time span into the span of the inputs that it needs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import polars as pl

Constants = TypeVar("Constants")


@dataclass
class Context(Generic[Constants]):
    constants: Constants
    flyby_constants: Mapping[str, Constants] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)  # as the reader left them
    # inputs(table, columns): those raw columns of every other product's files that touch the
    # input window, in time order of the files. `product` and partition columns may be asked for.
    inputs: Callable[[str, Sequence[str]], pl.DataFrame] = lambda table, columns: pl.DataFrame()
    warnings: list[str] = field(default_factory=list)

    def for_flyby(self, flyby: str) -> Constants:
        return self.flyby_constants.get(flyby, self.constants)
