"""The built-in reactions, sunlight and cross-sections. Their sources are in published.toml."""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any


@cache
def published() -> dict[str, Any]:
    """The contents of published.toml."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def built_in_reactions() -> Iterator[tuple[Any, ...]]:
    """The reactions, as rows of the view `reactions`."""
    for number, (ion, partner, products, *rate, doi) in enumerate(published()["reactions"], 1):
        source = f"UMIST RATE22 {doi}".strip()
        yield "built-in", number, ion, partner, products, *map(float, rate), source
