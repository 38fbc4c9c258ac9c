"""How a constant is declared: value, unit, source and meaning in one place."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

OUR_CHOICE = "our choice"


@dataclass(frozen=True)
class Scope:
    """A column for whose single values settings can be given, as in `[inms.flyby.T5]`.

    It is a partition key of the instrument's tables, or has one value in each of their files.
    """

    key: str
    example: str
    known: Callable[[str], str | None]  # a value as people type it, to the stored one, or None
    overview: str = ""  # a view that shows what the lake has for each value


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
    scoped: bool = True,
    views_only: bool = False,
) -> T:
    """A dataclass field that `calibration.toml` can override within the given bounds.

    The field's annotation is one of float, int, bool, str, `float | None` or a tuple of numbers.
    A `__post_init__` that raises ValueError checks constants against each other. One that is
    not `scoped` has one value for the whole lake. One for `views_only` is read by queries and
    not by the transform, so changing it makes no product stale.
    """
    about = {
        "unit": unit,
        "source": source,
        "meaning": meaning,
        "above": above,
        "at_least": at_least,
        "at_most": at_most,
        "choices": choices,
        "scoped": scoped,
        "views_only": views_only,
    }
    return field(default=value, metadata=about)
