"""Checks on the per-bin arrays that callers hand in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]  # of any width, unlike the package's usual `Floats`
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_LARGEST = 2.0**53  # beyond it a float no longer tells whole numbers apart


def per_bin(**named: ArrayLike) -> list[Floats]:
    """The arguments as 1-D arrays of one length, finite and not negative; else ValueError."""
    arrays = [_checked(name, values) for name, values in named.items()]
    if len({len(array) for array in arrays}) > 1:
        lengths = ", ".join(f"{name} has {len(a)}" for name, a in zip(named, arrays, strict=True))
        raise ValueError(f"the arrays must have the same length: {lengths} bins")
    return arrays


def whole(name: str, values: Floats) -> Ints:
    _refuse(name, values, values != np.rint(values), "must be whole counts")
    return values.astype(np.int64)


def _checked(name: str, values: ArrayLike) -> Floats:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; leave those bins out")
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers: {error}") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    _refuse(name, array, ~np.isfinite(array), "must be finite")
    _refuse(name, array, array < 0, "must not be negative")
    _refuse(name, array, array > _LARGEST, "is too large")
    return array


def _refuse(name: str, values: Floats, wrong: Flags, rule: str) -> None:
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(f"{name} {rule}: bin {at} holds {values[at]:g}")
