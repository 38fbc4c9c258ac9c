"""An isothermal Titan atmosphere in which each gas settles by itself, seen by the closed source."""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.neutral_settings import NeutralConstants

# Name: major peak, and density in cm^-3 at 1000 km. He and CO2 are made plentiful enough to see.
GASES = {
    "N2": (28, 2.6e9),
    "CH4": (16, 5.5e7),
    "H2": (2, 4e6),
    "He": (4, 4e5),
    "Ar": (40, 8e4),
    "CO2": (44, 1e5),
}
MAJOR_PEAKS = {name: peak for name, (peak, _) in GASES.items()} | {"H2O": 18}
# Further peaks over the major one: fragments and isotopes, and at 24 to 27 and 78 the C2H2, HCN and
# C6H6 that are mixed with N2. They are made up, and unlike the patterns that `gases` starts from.
_MINOR_PEAKS = {
    "N2": {14: 0.04, 15: 2e-4, 29: 0.012, 30: 4e-5, 27: 2e-4, 26: 4e-4, 25: 6e-5, 24: 1.5e-5}
    | {78: 6e-6, 77: 1e-6, 52: 1e-6, 51: 1e-6, 50: 1e-6, 39: 6e-7},
    "CH4": {17: 0.011, 15: 0.73, 14: 0.1, 13: 0.04, 12: 0.012},
    "Ar": {20: 0.15},
}
_BOLTZMANN_J_K, _DALTON_KG = 1.380649e-23, 1.66053907e-27


def gas_density_cm3(name: str, altitude_km: Floats, temperature_k: float) -> Floats:
    """The true density, by the barometric law under gravity that weakens with height."""
    radius_km, gm = NeutralConstants.titan_radius_km, NeutralConstants.titan_gm_km3_s2
    climb_j_kg = 1e6 * gm * (1 / (radius_km + 1000) - 1 / (radius_km + altitude_km))
    fall = np.exp(-_kilograms(name) * climb_j_kg / (_BOLTZMANN_J_K * temperature_k))
    return np.asarray(GASES[name][1] * fall)


def closed_source_rate_hz(
    true: NeutralConstants,
    mass: Floats,
    altitude_km: Floats,
    speed_km_s: Floats,
    temperature_k: float,
) -> Floats:
    """The true count rate in Titan's atmosphere."""
    rate_hz = np.zeros(len(mass))
    for name, (major, _) in GASES.items():
        for peak, response in {major: 1, **_MINOR_PEAKS.get(name, {})}.items():
            rows = mass == peak
            density = gas_density_cm3(name, altitude_km[rows], temperature_k)
            rate_hz[rows] += response * major_peak_hz(true, name, density, speed_km_s[rows])
    return rate_hz


def major_peak_hz(
    true: NeutralConstants, name: str, density_cm3: Floats, speed_km_s: Floats
) -> Floats:
    """A gas's count rate. It piles up in the source until as much leaks out as is swept in."""
    swept_in = density_cm3 * 1e3 * speed_km_s.clip(min=0)
    energy_j = _BOLTZMANN_J_K * true.antechamber_temperature_k
    mean_speed_m_s = np.sqrt(8 * energy_j / (np.pi * _kilograms(name)))
    inside_cm3 = swept_in / (mean_speed_m_s / 4)
    sensitivity = getattr(true, f"{name.lower()}_sensitivity") / true.neutral_recalibration
    return np.asarray(sensitivity * inside_cm3)


def _kilograms(name: str) -> float:
    return float(getattr(NeutralConstants, f"{name.lower()}_mass_da")) * _DALTON_KG
