"""How fast sunlight makes ions in a spherical atmosphere."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.chemistry.published import published

Profile = Callable[[Floats], Floats]  # a density in cm^-3 at altitudes in km

# Distances towards the Sun, in steps that grow from metres to 16 km.
_PATH_KM = 8000 * np.linspace(0, 1, 1001) ** 2
_CM_PER_KM, _CROSS_SECTION_CM2 = 1e5, 1e-18


def saturn_distance_au(time: datetime) -> float:
    """Saturn's distance from the Sun to 0.3%, from JPL's mean elements: 9.26 AU in January 2008."""
    centuries = (time - datetime(2000, 1, 1, 12, tzinfo=UTC)).days / 36525
    eccentricity = 0.05386179
    mean_anomaly = anomaly = math.radians(-42.64463408 + 1222.91259418 * centuries)
    for _ in range(4):  # Kepler's equation
        anomaly = mean_anomaly + eccentricity * math.sin(anomaly)
    return 9.53667594 * (1 - eccentricity * math.cos(anomaly))


def photon_flux(f107: float, distance_au: float) -> Floats:
    """Photons/cm^2/s in each bin of EUVAC: F (1 + A (F10.7 - 80)), but at least 0.8 F, at 1 AU."""
    sunlight = published()["sunlight"]
    activity = np.maximum(1 + np.array(sunlight["activity_factor"]) * (f107 - 80), 0.8)
    return np.asarray(1e9 * np.array(sunlight["flux"]) * activity / distance_au**2)


def slant_column_cm2(
    density: Profile, altitude_km: Floats, sza_deg: Floats, radius_km: float
) -> Floats:
    """The molecules per cm^2 between each level and the Sun; infinite in the body's shadow."""
    start_km, cosine = (radius_km + altitude_km)[:, None], np.cos(np.radians(sza_deg))[:, None]
    squared = start_km**2 + _PATH_KM**2 + 2 * start_km * _PATH_KM * cosine
    along_km = np.sqrt(squared.clip(min=0)) - radius_km
    column = _CM_PER_KM * np.trapezoid(density(along_km.clip(min=0)), _PATH_KM)
    return np.where((along_km < 0).any(axis=1), np.inf, column)


def photoionisation(
    gases: Mapping[str, Profile],
    altitude_km: Floats,
    sza_deg: Floats,
    flux: Floats,
    radius_km: float,
) -> dict[tuple[str, str], Floats]:
    """Ions made per cm^3 and second at each level, by gas and ion: n sum(sigma F exp(-tau))."""
    depth = np.zeros((len(altitude_km), len(flux)))
    for gas, cross_section in published()["absorption"].items():
        column = slant_column_cm2(gases[gas], altitude_km, sza_deg, radius_km)
        depth += np.outer(np.nan_to_num(column), _CROSS_SECTION_CM2 * np.array(cross_section))
    arriving = flux * np.exp(-depth)
    return {
        (gas, ion): gases[gas](altitude_km) * (arriving @ cross_section) * _CROSS_SECTION_CM2
        for gas, ions in published()["ionisation"].items()
        for ion, cross_section in ions.items()
    }
