"""The catalog of Cassini's targeted flybys."""

import re
import tomllib
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Flyby(NamedTuple):
    name: str
    target: str
    closest_approach: datetime
    altitude_km: float
    speed_km_s: float


@cache
def flybys() -> dict[str, Flyby]:
    """By name, in time order."""
    targets = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    found = [
        Flyby(name, target, when, float(altitude), speed)
        for target, passes in targets.items()
        for name, (when, altitude, speed) in passes.items()
    ]
    return {flyby.name: flyby for flyby in sorted(found, key=lambda f: f.closest_approach)}


def known_flyby(typed: str) -> str | None:
    """The stored name, if it is in the catalog or has the form of a pass outside it."""
    name = canonical_flyby(typed)
    return name if name in flybys() or re.fullmatch(r"none|\w+_\d{7}", name) else None


def canonical_flyby(typed: str) -> str:
    """`t5`, `T-5` and `T05` are T5. Names outside the catalog are in lower case."""
    name = re.sub(r"^([A-Z])[-_ ]?0*(?=\w)", r"\1", typed.strip().upper())
    return name if name in flybys() else typed.strip().lower()
