"""Simulated HASI tables: a probe that falls through a Titan-like atmosphere of round numbers."""

from pathlib import Path

import numpy as np

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.arrays import Floats
from ionlake.definitions.hasi import PRODUCTS

_ALTITUDES_KM = {60: 147, 900: 111, 1500: 76, 2000: 60, 2850: 44.5, 4800: 24, 6700: 11.3, 8870: 0}
_TEMPERATURES_K = {0: 93.5, 15: 80.5, 30: 72.5, 44: 70.5, 60: 76, 80: 126, 110: 149, 150: 167}
_SURFACE_PA = 146_700
_SCALE_HEIGHT_KM_PER_K = 0.222  # kT/mg for nitrogen under Titan's gravity


def descent(seconds: Floats) -> tuple[Floats, Floats, Floats]:
    """Altitude in km, pressure in Pa and temperature in K, in hydrostatic balance."""
    grid_km = np.linspace(0, 150, 1501)
    kelvin = np.interp(grid_km, list(_TEMPERATURES_K), list(_TEMPERATURES_K.values()))
    scale_heights = np.append(0, np.cumsum(0.1 / (_SCALE_HEIGHT_KM_PER_K * kelvin[1:])))
    km = np.interp(seconds, list(_ALTITUDES_KM), list(_ALTITUDES_KM.values()))
    pascal = _SURFACE_PA * np.exp(-np.interp(km, grid_km, scale_heights))
    return km, pascal, np.interp(km, grid_km, kelvin)


def write_volume(folder: Path) -> list[Path]:
    """Writes both tables in the archive's folders and layout, and returns their labels."""
    seconds = np.arange(60.0, 10_800, 10)
    km, pascal, kelvin = descent(seconds)
    time, altitude = ("TIME", "ms", "%8d", 1000 * seconds), ("ALTITUDE", "m", "%9.1f", 1000 * km)
    pressure = (
        time,
        ("SENSOR", "N/A", '"P%2d"', np.full(len(km), 27.0)),
        ("TOTAL_PRESSURE", "Pa", "%10.3f", pascal * np.where(km > 0, 1.01, 1)),
        ("AMBIENT_PRESSURE", "Pa", "%10.3f", pascal),
        altitude,
        ("VELOCITY", "m/s", "%6.2f", np.abs(np.gradient(1000 * km, seconds))),
    )
    temperature = (
        time,
        altitude,
        ("TEMPERATURE", "K", "%8.3f", kelvin),
        ("TEMPERATURE_UNCERTAINTY", "K", "%5.2f", np.full(len(km), 0.25)),
        ("SENSOR", "N/A", '"FINE%d"', np.ones(len(km))),
    )
    return [
        _write_table(folder / "DATA" / kind / f"{PRODUCTS[kind]}.TAB", *columns)
        for kind, columns in (("PPI", pressure), ("TEM", temperature))
    ]


def _write_table(path: Path, *columns: tuple[str, str, str, Floats]) -> Path:
    """Each column is a name, a unit, a format and the values."""
    forms = ";".join(form for _, _, form, _ in columns)
    rows = [forms % row for row in zip(*(values for *_, values in columns), strict=True)]
    size = len(rows[0]) + 2
    label = [
        f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = {size}",
        f'FILE_RECORDS = {len(rows)}\n^TABLE = "{path.name}"\nPRODUCT_ID = "{path.stem}"',
        f'INSTRUMENT_ID = HASI\nNOTE = "{SIMULATED_MARK}"\nOBJECT = TABLE',
        f"INTERCHANGE_FORMAT = ASCII\nROWS = {len(rows)}\nROW_BYTES = {size}",
    ]
    start = 1
    for (name, unit, _, _), cell in zip(columns, rows[0].split(";"), strict=True):
        quoted = cell.startswith('"')
        label += [
            f'OBJECT = COLUMN\nNAME = {name}\nUNIT = "{unit}"',
            f"DATA_TYPE = {'CHARACTER' if quoted else 'ASCII_REAL'}",
            f"START_BYTE = {start + quoted}\nBYTES = {len(cell) - 2 * quoted}\nEND_OBJECT = COLUMN",
        ]
        start += len(cell) + 1
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([*rows, ""]), newline="\r\n")
    label_path = path.with_suffix(".LBL")
    label_path.write_text("\n".join([*label, "END_OBJECT = TABLE\nEND\n"]), newline="\r\n")
    return label_path
