"""Tables 1 and 4 to 7 of Mandt et al. 2012. The figures and their credit are in mandt2012.toml."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

SECTORS = ("day", "morning", "evening", "night")
ALTITUDES_KM = (1100.0, 1300.0)


class PublishedFlyby(NamedTuple):
    name: str
    altitude_km: float
    west_longitude_deg: float
    latitude_deg: float
    local_time_h: float
    sza_deg: float
    predicted_speed_km_s: float
    speed_km_s: float
    onboard_a0_v: float
    onboard_a1_v_per_ev: float


class PublishedDensity(NamedTuple):
    sector: str
    altitude_km: float
    mass: int
    mean_cm3: float
    sd_cm3: float
    good_points: int


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def published_flybys() -> dict[str, PublishedFlyby]:
    return {
        name: PublishedFlyby(name, altitude, west, north, clock.hour + clock.minute / 60, *rest)
        for name, (altitude, west, north, clock, *rest) in _tables()["flybys"].items()
    }


def published_densities() -> list[PublishedDensity]:
    return [
        PublishedDensity(sector, altitude, int(mass), *figures)
        for sector, masses in _tables()["densities"].items()
        for mass, levels in masses.items()
        for altitude, figures in zip(ALTITUDES_KM, levels, strict=True)
    ]


def likely_species() -> dict[int, list[str]]:
    """Formulas by mass, in the paper's order."""
    return {int(mass): list(formulas) for mass, formulas in _tables()["species"].items()}
