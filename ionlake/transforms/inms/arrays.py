"""The quickest ways between polars columns and numpy arrays, in which NaN stands for null.

Most polars methods start its query engine, which costs more than the work on a small file.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.transforms.inms.runs import Mask, Times


def microseconds(time: pl.Series) -> Times:
    """A column of times as microseconds since 1970; the lowest integer stands for null."""
    return time.to_numpy().view(np.int64)


def repeated(name: str, value: str | int, rows: int) -> pl.Series:
    """A column of one value."""
    return pl.Series(name, [value]).new_from_index(0, rows)


def nullable(name: str, values: NDArray[Any]) -> pl.Series:
    """A column with null for NaN and for infinity."""
    if values.dtype.kind == "f" and np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return pl.Series(name, values, nan_to_null=True)


def null_unless(keep: Mask, integers: NDArray[Any], dtype: pl.DataType) -> pl.Series:
    """A column of `integers`, null outside `keep`. It goes through NaN, the quickest way to nulls;
    a double holds microseconds exactly until 2255."""
    if not keep.any():
        return pl.Series([None], dtype=dtype).new_from_index(0, len(keep))
    return pl.Series(np.where(keep, integers, np.nan), nan_to_null=True).cast(dtype)
