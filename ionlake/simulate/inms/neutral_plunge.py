"""A simulated plunge into Saturn. Its rows have no target, only the geometry in Saturn's frame."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import instrument
from ionlake.simulate.inms.atmosphere import MAJOR_PEAKS, major_peak_hz
from ionlake.simulate.inms.l1a import write_product
from ionlake.simulate.inms.rows import cruise_rows

START = datetime(2017, 9, 15, 10, 29, tzinfo=UTC)
SPEED_KM_S = 31.0  # through the atmosphere, which turns with the planet
# Name: density in cm^-3 at 1400 km, and scale height in km. They are made up.
SATURN_GASES = {"H2": (4e9, 170), "He": (3e6, 90), "CH4": (5e5, 170), "H2O": (4e4, 170)}
_DURATION_S, _START_KM, _DESCENT_KM_S = 170, 2600.0, 7.0
_LATITUDE_RAD = np.radians(9.4)


def saturn_density_cm3(name: str, altitude_km: Floats) -> Floats:
    """The true density."""
    at_1400_km, scale_km = SATURN_GASES[name]
    return np.asarray(at_1400_km * np.exp((1400 - altitude_km) / scale_km))


def write_plunge(folder: Path, ram_angle_deg: float = 2.0, seed: int = 0) -> pl.DataFrame:
    """Writes one file of closed-source rows, and returns each row's `time` and `altitude_km`."""
    true, random = InmsConstants(), np.random.default_rng(seed)
    seconds = (pl.col("time") - START).dt.total_milliseconds() / 1000
    rows = cruise_rows(START, 1, random).filter(seconds < _DURATION_S)
    elapsed, mass = rows.select(seconds).to_series().to_numpy(), rows["mass_per_charge"].to_numpy()
    altitude_km = _START_KM - _DESCENT_KM_S * elapsed
    equator, pole = true.saturn_equatorial_radius_km, true.saturn_polar_radius_km
    cos, sin = np.cos(_LATITUDE_RAD), np.sin(_LATITUDE_RAD)
    radius_km = equator * pole / np.hypot(pole * cos, equator * sin) + altitude_km
    level_km_s = np.sqrt(SPEED_KM_S**2 - _DESCENT_KM_S**2)
    longitude = np.cumsum(level_km_s * np.diff(elapsed, prepend=0) / (radius_km * cos))
    up = np.stack([cos * np.cos(longitude), cos * np.sin(longitude), np.full(len(mass), sin)])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(mass))])
    velocity, ram = level_km_s * east - _DESCENT_KM_S * up, np.radians(ram_angle_deg)
    view = velocity / SPEED_KM_S * np.cos(ram) + np.cross(up, east, axis=0) * np.sin(ram)

    rate_hz, speed = np.zeros(len(mass)), np.full(len(mass), SPEED_KM_S * np.cos(ram))
    for name in SATURN_GASES:
        gas_hz = major_peak_hz(true, name, saturn_density_cm3(name, altitude_km), speed)
        rate_hz += (mass == MAJOR_PEAKS[name]) * gas_hz
    c1, c2 = instrument.draw_counts(true, rate_hz, rows["coadd_cnt"].to_numpy(), 0.02, random)
    vectors = {"sc_pos_s_": radius_km * up, "sc_vel_s_": velocity, "view_dir_s_": view}
    columns = {"c1counts": c1, "c2counts": c2, "distance_s": radius_km} | {
        prefix + axis: values
        for prefix, vector in vectors.items()
        for axis, values in zip("xyz", vector, strict=True)
    }
    rows = rows.with_columns(**columns, source=pl.lit("csn"))
    write_product(folder, rows, version=5, label=True)
    return rows.select("time", altitude_km=altitude_km)
