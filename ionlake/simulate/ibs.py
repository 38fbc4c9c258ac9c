"""Simulated CAPS-IBS products: thermal ions are drawn one by one and sent at a swinging slit.

Nothing here uses the density equations. Numbers that name no source are our own.
"""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.arrays import Floats
from ionlake.definitions.ibs.settings import IbsConstants
from ionlake.simulate.inms import Scenario, geometry, ionosphere

Records = NDArray[Any]

DEMO_FLYBY = "T40"
ENERGIES_EV = np.geomspace(207, 3, 255)  # Mandt et al. 2012, A1
SWEEP_S = 2.0
FILL = 65535.0
_DALTON_KG, _CHARGE_C, _BOLTZMANN_J_K = 1.66053907e-27, 1.602176634e-19, 1.380649e-23
_HEAVY_MASSES = np.arange(104.0, 260, 12.4)
_OTHER_FANS = (0.75, 1.0, 0.4)  # the first reads 25% low (the same appendix)
RECORD = np.dtype(
    [
        ("UTC", "S21"),
        ("DEAD_TIME_METHOD", "u1"),
        ("TELEMETRY", "<u2"),
        ("DT", "<f4"),
        ("ACCUMULATION_TIME", "<f4", 255),
        ("DATA", "<f4", (255, 3)),
        ("DIM1_E", "<f4", 255),
        ("DIM2_THETA", "<f4", 3),
        ("DIM3_PHI", "<f4"),
    ]
)
_UNITS = {"DT": "SECOND", "ACCUMULATION_TIME": "SECOND", "DATA": "COUNTS/SECOND", "DIM1_E": "eV"}


class Beam:
    """Ions of several masses in a Maxwellian gas, as a spacecraft at one speed meets them."""

    def __init__(
        self, masses: Floats, speed_km_s: float, potential_v: float = -0.5, particles: int = 20_000
    ) -> None:
        kg = masses[:, None] * _DALTON_KG
        thermal_m_s = np.sqrt(_BOLTZMANN_J_K * IbsConstants.ion_temperature_k / kg)
        velocity = np.random.default_rng(0).normal(size=(3, len(masses), particles)) * thermal_m_s
        velocity[0] += 1e3 * speed_km_s
        speed_m_s = np.linalg.norm(velocity, axis=0)
        self.azimuth_deg = np.degrees(np.arctan2(velocity[1], velocity[0]))
        self.flow_cm_s = 100 * speed_m_s / particles
        energy_ev = kg * speed_m_s**2 / 2 / _CHARGE_C - potential_v
        spacing = np.log(ENERGIES_EV[1] / ENERGIES_EV[0])
        self.step = np.rint(np.log(np.fmax(energy_ev, 1e-3) / ENERGIES_EV[0]) / spacing).astype(int)

    def rates_hz(self, densities_cm3: Floats, from_ram_deg: float) -> Floats:
        """What each energy step counts, with the slit this far from ram."""
        enters = np.abs(self.azimuth_deg - from_ram_deg) < IbsConstants.slit_width_deg / 2
        enters &= (self.step >= 0) & (self.step < len(ENERGIES_EV))
        flux = densities_cm3[np.nonzero(enters)[0]] * self.flow_cm_s[enters]
        summed = np.bincount(self.step[enters], flux, len(ENERGIES_EV)).astype(np.float64)
        return summed * IbsConstants.effective_area_cm2


def actuator_deg(seconds: Floats, reach_deg: float = 26.3) -> Floats:
    """The angle from the middle of the swing, at one degree a second."""
    return np.asarray(np.abs(seconds % (4 * reach_deg) - 2 * reach_deg) - reach_deg)


def records(start: datetime, azimuth_deg: Floats, rates_hz: Floats) -> Records:
    """A record every two seconds, with these rates in the middle fan."""
    rows = np.zeros(len(azimuth_deg), RECORD)
    times = (start + timedelta(seconds=SWEEP_S * row) for row in range(len(rows)))
    rows["UTC"] = [f"{time:%Y-%jT%H:%M:%S.%f}"[:21] for time in times]
    rows["DEAD_TIME_METHOD"], rows["DT"] = 1, SWEEP_S
    rows["ACCUMULATION_TIME"], rows["DIM1_E"] = IbsConstants.accumulation_s, ENERGIES_EV
    rows["DATA"], rows["DIM3_PHI"] = rates_hz[:, :, None] * _OTHER_FANS, azimuth_deg
    return rows


def write_product(folder: Path, start: datetime, rows: Records, version: int = 1) -> Path:
    """Writes the data, label and format file under archive names; returns the label's path."""
    path = folder / f"IBS_{start:%Y%j}{start.hour // 6 * 6:02}_V{version:02}.LBL"
    folder.mkdir(parents=True, exist_ok=True)
    rows.tofile(path.with_suffix(".DAT"))
    fields = dict(rows.dtype.fields or {})
    columns = "".join(_column(name, *field[:2]) for name, field in fields.items())
    (folder / "IBS_V01.FMT").write_text(columns, newline="\r\n")
    label = f"""PDS_VERSION_ID = PDS3
NOTE = "{SIMULATED_MARK}"
DATA_SET_ID = "CO-E/J/S/SW-CAPS-3-CALIBRATED-V1.0"
PRODUCT_ID = "{path.stem}"
INSTRUMENT_ID = CAPS
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {rows.itemsize}
FILE_RECORDS = {len(rows)}
^TABLE = "{path.stem}.DAT"
OBJECT = TABLE
  INTERCHANGE_FORMAT = BINARY
  ROWS = {len(rows)}
  COLUMNS = {len(fields)}
  ROW_BYTES = {rows.itemsize}
  ^STRUCTURE = "IBS_V01.FMT"
END_OBJECT = TABLE
END
"""
    path.write_text(label, newline="\r\n")
    return path


def _column(name: str, kind: np.dtype[Any], offset: int) -> str:
    """One column of the format file."""
    types = {"S": "DATE", "u": "LSB_UNSIGNED_INTEGER", "f": "PC_REAL"}
    keywords = {"NAME": name, "DATA_TYPE": types[kind.base.kind], "START_BYTE": offset + 1}
    keywords["BYTES"] = kind.itemsize
    if kind.shape:
        keywords |= {"ITEMS": kind.itemsize // kind.base.itemsize, "ITEM_BYTES": kind.base.itemsize}
    if kind.base.kind == "f":
        keywords |= {"MISSING_CONSTANT": FILL, "UNIT": f'"{_UNITS.get(name, "DEGREE")}"'}
    lines = "".join(f"  {key} = {value}\n" for key, value in keywords.items())
    return f"OBJECT = COLUMN\n{lines}END_OBJECT = COLUMN\n"


def write_demo(folder: Path) -> None:
    """Thirteen minutes of one flyby, through the ions that INMS meets and heavier ones below."""
    scenario, seconds = Scenario(DEMO_FLYBY), np.arange(-390, 390, SWEEP_S)
    closest = scenario.catalog.closest_approach
    where = geometry.flyby_geometry(scenario, seconds)
    light, from_ram = np.arange(12.0, 100), actuator_deg(seconds)
    beam = Beam(np.append(light, _HEAVY_MASSES), scenario.settings.speed_km_s, particles=4000)
    rates = np.zeros((len(seconds), len(ENERGIES_EV)))
    for row in np.flatnonzero(np.abs(from_ram) < 10):
        place = (np.full(len(light), where[name][row]) for name in ("alt_t", "sza_t", "lst_t"))
        heavy = 150 * np.exp((1000 - where["alt_t"][row]) / 55 - (_HEAVY_MASSES - 104) / 50)
        densities = np.append(ionosphere.ion_density_cm3(light, *place), heavy)
        rates[row] = beam.rates_hz(densities, from_ram[row])
    period_s = IbsConstants.accumulation_s
    counted = np.random.default_rng(0).poisson(rates * period_s + 0.01) / period_s
    start = closest + timedelta(seconds=seconds[0])
    write_product(folder, start, records(start, 180 + from_ram, counted))
