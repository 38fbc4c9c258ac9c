"""Closed-source L1A rows of known gases, with fragment patterns that are not ionlake's.

The count rates follow from the flux of gas into the source, and use none of ionlake's code.
"""

from datetime import timedelta

import numpy as np
from support import PERIOD_S, write_l1a

from ionlake.definitions.cassini_flybys import flybys

# Name: molecular mass, the INMS team's sensitivity, and a pattern.
GASES = {
    "N2": (28.0134, 6.29e-4, {28: 1, 14: 0.035}),
    "15N14N": (29.01, 6.29e-4, {29: 1, 14: 0.018, 15: 0.018}),
    "CH4": (16.043, 7.47e-4, {16: 1, 15: 0.723, 14: 0.09, 13: 0.035, 12: 0.01}),
    "13CH4": (17.035, 7.47e-4, {17: 1, 16: 0.723, 15: 0.09, 14: 0.035}),
    "H2": (2.016, 3.65e-4, {2: 1}),
    "C2H2": (26.038, 7.95e-4, {26: 1, 25: 0.15, 24: 0.035, 13: 0.03, 27: 0.022}),
    "HCN": (27.025, 6.10e-4, {27: 1, 26: 0.12, 12: 0.02, 28: 0.016}),
    "C2H4": (28.054, 7.01e-4, {28: 1, 27: 0.55, 26: 0.5, 25: 0.08, 24: 0.02}),
    "H2O": (18.015, 4.82e-4, {18: 1, 17: 0.3, 16: 0.03}),
    "CO2": (44.01, 7.38e-4, {44: 1, 28: 0.06, 16: 0.13, 12: 0.04, 22: 0.02}),
    "NH3": (17.031, 5e-4, {17: 1, 16: 0.7, 15: 0.05}),
    "SO2": (64.066, 5e-4, {64: 1, 48: 0.4}),
}
MASSES = [2, 4, *range(5, 9), *range(12, 31), 32, 39, 40, 41, 43, 44, 48, 64, 78]
BACKGROUND_COUNTS, COUNTER_RATIO, RECALIBRATION, DEAD_TIME_S = 0.3, 2900, 2.2, 32.6e-9


def rate_hz(densities, mass, speed_km_s):
    total = 0.0
    for name, density_cm3 in densities.items():
        mass_da, sensitivity, pattern = GASES[name]
        mean_speed_m_s = np.sqrt(8 * 8314.46 * 293 / (np.pi * mass_da))
        inside_cm3 = density_cm3 * 1e3 * speed_km_s / (mean_speed_m_s / 4)
        total += inside_cm3 * sensitivity / RECALIBRATION * pattern.get(mass, 0)
    return total


def write_pass(folder, flyby, densities_at, seconds=60, step_s=0.068, seed=0, **fields):
    """A straight pass. `densities_at(seconds, altitude_km)` gives each gas's density in cm^-3."""
    known, rng, rows = flybys()[flyby], np.random.default_rng(seed), []
    radius_km = (2575 if known.target == "TITAN" else 252) + known.altitude_km
    for number, at in enumerate(np.arange(-seconds, seconds, step_s)):
        mass = MASSES[number % len(MASSES)]
        altitude_km = np.hypot(radius_km, known.speed_km_s * at) - radius_km + known.altitude_km
        true_hz = rate_hz(densities_at(at, altitude_km), mass, known.speed_km_s)
        counted = true_hz * np.exp(-true_hz * DEAD_TIME_S) * PERIOD_S + BACKGROUND_COUNTS
        rows.append(
            {
                "at": known.closest_approach + timedelta(seconds=at),
                "time_ca": round(at * 1000),
                "target": known.target,
                "source": "csn",
                "csp_fil_3_status": "HIGH",
                "ipnum": number % 68 + 1,
                "mass_per_charge": float(mass),
                "alt_t": round(altitude_km, 3),
                "sc_vel_t_scx": -known.speed_km_s,
                "c1counts": rng.poisson(counted),
                "c2counts": rng.poisson(true_hz * PERIOD_S / COUNTER_RATIO),
                **fields,
            }
        )
    return write_l1a(folder / f"{known.closest_approach:%Y%j%H}_L1A_05.CSV", rows)
