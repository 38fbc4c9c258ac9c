"""A Titan whose ions are those of Mandt et al. 2012, Tables 4 to 7, at 1100 and 1300 km."""

from functools import cache

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.mandt2012 import ALTITUDES_KM, SECTORS, published_densities

_DAY_ENDS_DEG, _NIGHT_BEGINS_DEG = 70.0, 105.0  # section 3.2
_MASSES = np.arange(100)
_NEUTRAL_SHARES = {2: 4e-3, 12: 2e-4, 13: 1e-3, 14: 0.04, 15: 0.012, 16: 0.015, 28: 1.0, 29: 0.012}


@cache
def _log_densities() -> Floats:
    """By sector, altitude and mass. An ion that a table omits follows the dayside, scaled down."""
    listed = np.full((len(SECTORS), len(ALTITUDES_KM), len(_MASSES)), np.nan)
    for row in published_densities():
        listed[SECTORS.index(row.sector), ALTITUDES_KM.index(row.altitude_km), row.mass] = (
            row.mean_cm3
        )
    # Unlisted ions are under the tables' 5 cm^-3, in groups about 12 Da apart (section 3.2).
    trace = (0.1 + 2 * np.cos(np.pi * (_MASSES - 16) / 12.4) ** 6) * np.where(_MASSES < 12, 0.1, 1)
    day = np.where(np.isnan(listed[0]), [trace, trace * np.exp(-_MASSES / 25)], listed[0])
    scaled = day * listed[:, :, [28]] / day[:, [28]]
    means = np.log(np.where(np.isnan(listed), scaled, listed))
    # The tables hold means over 50 km, which exceed an exponential's value in the middle.
    half_rise = np.diff(means, axis=1) * 25 / np.ptp(ALTITUDES_KM)
    return np.asarray(means - half_rise**2 / 6)


def ion_density_cm3(mass: Floats, altitude_km: Floats, sza_deg: Floats, lst_h: Floats) -> Floats:
    """Exponential through the two published levels, and fading above and below them.

    Sectors blend within a degree of their borders, so that profiles have no steps.
    """
    night, dusky = _ramp(sza_deg - _NIGHT_BEGINS_DEG), _ramp(sza_deg - _DAY_ENDS_DEG)
    evening = _ramp(-np.degrees(np.sin(np.pi * lst_h / 12)))
    terminator = dusky - night
    weights = np.stack([1 - dusky, terminator * (1 - evening), terminator * evening, night])
    lower, upper = (_log_densities()[:, :, mass.astype(int)] * weights[:, None]).sum(axis=0)
    low_km, high_km = ALTITUDES_KM
    below = np.clip(low_km - 25 - altitude_km, 0, None)
    above = np.clip(altitude_km - high_km - 25, 0, None)
    slope = (upper - lower) * (altitude_km - low_km) / (high_km - low_km)
    fade = (below / 90) ** 2 + above**2 / (above + 100) / 70
    return np.asarray(np.exp(np.maximum(lower + slope - fade, -50)))


def neutral_rate_hz(mass: Floats, altitude_km: Floats) -> Floats:
    """True closed-source rate. Mass 28 saturates counter 1 below about 1170 km."""
    shares = 2e-5 * np.exp(-_MASSES / 30)
    shares[list(_NEUTRAL_SHARES)] = list(_NEUTRAL_SHARES.values())
    return np.asarray(4e7 * shares[mass.astype(int)] * np.exp((1000 - altitude_km) / 70))


def _ramp(degrees: Floats) -> Floats:
    return 0.5 + 0.5 * np.sin(np.pi / 2 * np.clip(degrees, -1, 1))
