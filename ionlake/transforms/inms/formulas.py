"""Ion density from a count rate, after Mandt et al. 2012. NaN stands for a missing value.

The worked numbers are for mass 28 at 6.06 km/s, -0.5 V and `qp_lens3` = -59.281 V.
"""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants

_CM_PER_KM = 1e5
_DEG_PER_RAD = 180 / np.pi


def ion_energy_ev(
    mass: Floats, speed_km_s: Floats, wind_km_s: Floats, potential_v: Floats, c: InmsConstants
) -> Floats:
    """E = C0 m (u + w)^2 - potential (eq. 1): 5.82845 eV."""
    return c.energy_constant * mass * (speed_km_s + wind_km_s) ** 2 - potential_v


def transmission(energy_ev: Floats, lens_v: Floats, c: InmsConstants) -> Floats:
    """exp(-((A0 + A1 E - V) / (B0 E^B1))^2 / 2) (eq. 2 and 4 to 6): 0.997787."""
    best_v = c.lens_a0_v + c.lens_a1_v_per_ev * energy_ev
    width_v = c.lens_b0_v * energy_ev**c.lens_b1
    return np.exp(-0.5 * ((best_v - lens_v) / width_v) ** 2)


def sensitivity_cm2(energy_ev: Floats, c: InmsConstants) -> Floats:
    """S = C1 + C2 E (eq. 3): 2.43243e-3."""
    return c.sensitivity_c1_cm2 + c.sensitivity_c2_cm2_per_ev * energy_ev


def ion_density_cm3(
    rate_hz: Floats | float, energy_ev: Floats, speed_km_s: Floats, passed: Floats, c: InmsConstants
) -> Floats:
    """n = 1e-5 r / (S u transmission) (eq. 7): 446.646 at 656,923 Hz."""
    return rate_hz / (_CM_PER_KM * sensitivity_cm2(energy_ev, c) * speed_km_s * passed)


def ram_angle_deg(x: Floats, y: Floats, z: Floats) -> Floats:
    """From the velocity in the spacecraft frame; the aperture looks along -x. (-1, 1, 0) is 45."""
    across = np.sqrt(y * y + z * z)
    acute = np.arctan(across / np.abs(x)) * _DEG_PER_RAD  # twice as fast as arctan2
    return np.subtract(180, acute, out=acute, where=x > 0)


def latitude_deg(x: Floats, y: Floats, z: Floats) -> Floats:
    """From the position in the target's body frame. (1, 0, 1) is 45."""
    return np.arctan(z / np.sqrt(x * x + y * y)) * _DEG_PER_RAD


def west_longitude_deg(x: Floats, y: Floats) -> Floats:
    """From the position in the target's body frame, 0 to 360. (0, 1) is 270."""
    west = np.arctan2(-y, x) * _DEG_PER_RAD
    return np.add(west, 360, out=west, where=west < 0)
