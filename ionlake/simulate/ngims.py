"""Simulated MAVEN NGIMS files of a few orbits. The atmosphere and the sensitivities are made up."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.arrays import Floats
from ionlake.definitions.columns import Table
from ionlake.definitions.ngims.settings import NgimsConstants
from ionlake.definitions.ngims.tables import COUNTS, IONS, NEUTRALS

FIRST_ORBIT, ORBITS = 1000, 4
FIRST_PERIAPSIS = datetime(2015, 4, 6, 3, tzinfo=UTC)
# Name: mass, and density in cm^-3 at 160 km.
GASES = {"CO2": (44, 1.2e9), "N2": (28, 1.3e8), "Ar": (40, 2.0e7), "He": (4, 6.0e5)}
# Mass: peak density in cm^-3, altitude of the peak and scale height in km.
ION_LAYERS = {32: (9e4, 135, 20), 44: (1.2e4, 145, 13), 16: (700, 270, 45)}
_SCALE_HEIGHT_KM_DA = 530  # over the mass: 12 km for CO2
_PERIOD_S = 0.027
_NEUTRAL_HZ_CM3, _ION_HZ_CM3 = 0.1, 550.0
_BACKGROUND_HZ = 30.0  # of the neutral channels
_FILL = -999.0
_PEAK_RATE_HZ = 1.5e7  # the real counter reads no more than about this


def gas_density_cm3(name: str, altitude_km: Floats, orbit: int) -> Floats:
    """The true density. It differs between orbits by some 15%."""
    mass, at_160_km = GASES[name]
    level = at_160_km * (1 + 0.15 * np.sin(2.4 * orbit))
    return np.asarray(level * np.exp((160 - altitude_km) * mass / _SCALE_HEIGHT_KM_DA))


def ion_density_cm3(mass: int, altitude_km: Floats, orbit: int) -> Floats:
    """The true density: a Chapman layer."""
    peak, peak_km, scale_km = ION_LAYERS[mass]
    height = (altitude_km - peak_km) / scale_km
    level = peak * (1 + 0.2 * np.cos(1.7 * orbit))
    return np.asarray(level * np.exp((1 - height - np.exp(-height)) / 2))


def write_demo(folder: Path) -> None:
    """An L1B, a neutral and an ion file for each orbit."""
    for orbit in range(FIRST_ORBIT, FIRST_ORBIT + ORBITS):
        random = np.random.default_rng(orbit)
        counts, neutrals, ions = [], [], []
        for step, (name, (mass, _)) in enumerate(GASES.items()):
            track = _track(orbit, 0.03 * step).with_columns(
                mass=float(mass), focusmode=pl.lit("csn")
            )
            rate = gas_density_cm3(name, track["alt"].to_numpy(), orbit) * _NEUTRAL_HZ_CM3
            counts.append(_counted(track, rate, random))
            neutrals.append(_neutral_rows(track, rate, random).with_columns(species=pl.lit(name)))
        for step, mass in enumerate(ION_LAYERS):
            track = _track(orbit, 1 + 0.03 * step).with_columns(
                ion_mass=mass, focusmode=pl.lit("osion"), quality=pl.lit("SCP"), sc_potential=-0.6
            )
            rate = ion_density_cm3(mass, track["alt"].to_numpy(), orbit) * _ION_HZ_CM3
            ions.append(_ion_rows(track, rate, random))
        ending = f"{orbit + 15000}_{_start(orbit):%Y%m%dT%H%M%S}_v08_r01.csv"
        _write(folder / f"mvn_ngi_l1b_osnb-{ending}", COUNTS, counts)
        _write(folder / f"mvn_ngi_l2_csn-abund-{ending}", NEUTRALS, neutrals)
        _write(folder / f"mvn_ngi_l2_ion-abund-{ending}", IONS, ions)


def _start(orbit: int) -> datetime:
    return FIRST_PERIAPSIS + timedelta(hours=4.5 * (orbit - FIRST_ORBIT), seconds=-600)


def _track(orbit: int, delay_s: float) -> pl.DataFrame:
    """Time and place every 4 s, from ten minutes before periapsis to ten after."""
    elapsed = np.arange(0, 1200, 4) + delay_s
    minutes = (elapsed - 600) / 60
    return pl.DataFrame(
        {
            "t_unix": _start(orbit).timestamp() + elapsed,
            "t_tid": elapsed,
            "alt": 150 + 2.6 * minutes**2,
            "lat": 10 - 3.5 * minutes,
            "long": (66.0 * orbit + minutes) % 360 - 180,
            "lst": 13 + 0.07 * minutes,
            "sza": 30 + 0.2 * minutes**2,
        }
    ).with_columns(
        t_utc=pl.from_epoch(pl.col("t_unix").round().cast(pl.Int64)).dt.strftime("%FT%T"),
        orbit=orbit,
        tid=orbit + 15000,
    )


def _neutral_rows(
    track: pl.DataFrame, rate_hz: Floats, random: np.random.Generator
) -> pl.DataFrame:
    """L2 rows less a background. Those that do not exceed it hold the fill and flag I0 or O0."""
    counts = random.poisson((rate_hz + _BACKGROUND_HZ) * _PERIOD_S)
    rows = _measured(track, "cps_dt_bkgd", counts / _PERIOD_S - _BACKGROUND_HZ, _NEUTRAL_HZ_CM3)
    seen = pl.col("cps_dt_bkgd") > 0
    leg = pl.when(pl.col("t_tid") < 600).then(pl.lit("I")).otherwise(pl.lit("O"))
    return rows.with_columns(
        pl.when(seen).then(pl.col("cps_dt_bkgd", "abundance", "precision")).otherwise(_FILL),
        quality=leg + pl.when(seen).then(pl.lit("V")).otherwise(pl.lit("0")),
    )


def _ion_rows(track: pl.DataFrame, rate_hz: Floats, random: np.random.Generator) -> pl.DataFrame:
    """L2 rows. As real files seem to do, they leave out the samples without counts."""
    counts = random.poisson(rate_hz * _PERIOD_S)
    return _measured(track, "cps_dt", counts / _PERIOD_S, _ION_HZ_CM3).filter(pl.col("cps_dt") > 0)


def _measured(track: pl.DataFrame, name: str, rate_hz: Floats, sensitivity: float) -> pl.DataFrame:
    """The track with the rate in the column `name`, and what the team derives from it."""
    return track.with_columns(pl.Series(name, rate_hz), sensitivity=sensitivity).with_columns(
        abundance=pl.col(name) / sensitivity, precision=pl.col(name) ** -0.5
    )


def _counted(track: pl.DataFrame, rate_hz: Floats, random: np.random.Generator) -> pl.DataFrame:
    """L1B rows from a counter that follows the team's dead time, peaks, and then collapses."""
    read = np.geomspace(1, 1.38e7, 2000)
    slope, offset = NgimsConstants.dead_time_slope_s, NgimsConstants.dead_time_offset_s
    dead_time_s, true = np.maximum(slope * np.log(read) - offset, 0), read
    for _ in range(500):
        true = read * np.exp(np.minimum(true * dead_time_s, 1))
    past_peak = _PEAK_RATE_HZ * np.exp(-((rate_hz / 2e8) ** 4))
    expected = np.where(rate_hz > true[-1], past_peak, np.interp(rate_hz, true, read, left=0))
    counts = random.poisson(expected * _PERIOD_S)
    return track.rename({"alt": "alt_iau", "focusmode": "focus_mode"}).with_columns(
        counts=counts, cps_raw=counts / _PERIOD_S, bkgd=0.0
    )


def _write(path: Path, table: Table, pieces: list[pl.DataFrame]) -> None:
    """The archive's columns; those that are not simulated stay empty."""
    rows = pl.concat(pieces).sort("t_unix")
    names = [column.name for column in table.raw_columns if column.name not in ("time", "year")]
    rows = rows.select(name if name in rows.columns else pl.lit(None).alias(name) for name in names)
    path.write_text(f"# {SIMULATED_MARK}\n{rows.write_csv(float_precision=6)}")
