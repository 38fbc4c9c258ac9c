"""How a constant is declared: value, unit, source and meaning in one place."""

from dataclasses import field
from typing import TypeVar

T = TypeVar("T")

OUR_CHOICE = "our choice"


def constant(
    value: T,
    unit: str,
    source: str,
    meaning: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    choices: tuple[str, ...] = (),
    per_flyby: bool = True,
) -> T:
    """A dataclass field that `calibration.toml` can override within the given bounds.

    The field's annotation is one of float, int, bool, str, `float | None` or a tuple of numbers.
    A `__post_init__` that raises ValueError checks constants against each other.
    """
    about = {
        "unit": unit,
        "source": source,
        "meaning": meaning,
        "above": above,
        "at_least": at_least,
        "at_most": at_most,
        "choices": choices,
        "per_flyby": per_flyby,
    }
    return field(default=value, metadata=about)
