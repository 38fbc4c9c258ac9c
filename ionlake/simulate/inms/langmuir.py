"""Simulated RPWS Langmuir-probe products, in the layout of the team's label template."""

from pathlib import Path

import polars as pl

from ionlake.definitions import SIMULATED_MARK

_INVALID = -1.0e32
_ROW_BYTES, _TIME_BYTES, _REAL_BYTES = 90, 24, 15
# The archive's name and unit, by the column of `rows` that fills it.
_REALS = {
    "radial_distance_rt": ("RADIAL_DISTANCE", "TITAN RADII"),
    "electron_density_cm3": ("ELECTRON_NUMBER_DENSITY", "CM**-3"),
    "electron_temperature_ev": ("ELECTRON_TEMPERATURE", "EV"),
    "rpws_potential_v": ("SPACECRAFT_POTENTIAL", "V"),
}


def write_langmuir(
    folder: Path, flyby: str, rows: pl.DataFrame, *, version: int = 1, label: bool = True
) -> Path:
    """Write a flyby's table under its archive name, with its label, and return the table's path.

    `rows` has `time` and any of `rpws_potential_v`, `electron_density_cm3`, `radial_distance_rt`
    and `electron_temperature_ev`, as `write_plasma` returns them. What is absent or null is written
    as the fill. Only the label says that the product is simulated: the table has no room for it.
    """
    times = rows["time"].dt.strftime("%Y-%m-%dT%H:%M:%S%.3fZ")
    lines = [
        ",".join([time, *(f"{_or_fill(row.get(name)):15.8E}" for name in _REALS)])
        for time, row in zip(times, rows.iter_rows(named=True), strict=True)
    ]
    path = folder / f"RPWS_LP_T_{rows['time'][0]:%Y%j}_{flyby}_V{version}.TAB"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([*lines, ""]), encoding="ascii", newline="\r\n")
    if label:
        text = _label(path, len(lines), times[0], times[-1])
        path.with_suffix(".LBL").write_text(text, encoding="ascii", newline="\r\n")
    return path


def _or_fill(value: float | None) -> float:
    return _INVALID if value is None else value


def _label(table: Path, rows: int, start: str, stop: str) -> str:
    reals = "".join(
        f"""  OBJECT = COLUMN
    NAME = {name}
    DATA_TYPE = ASCII_REAL
    START_BYTE = {_TIME_BYTES + 2 + number * (_REAL_BYTES + 1)}
    BYTES = {_REAL_BYTES}
    UNIT = "{unit}"
    INVALID_CONSTANT = {_INVALID:.1E}
  END_OBJECT = COLUMN
"""
        for number, (name, unit) in enumerate(_REALS.values())
    )
    return f"""PDS_VERSION_ID = PDS3
NOTE = "{SIMULATED_MARK}"
RECORD_TYPE = FIXED_LENGTH
RECORD_BYTES = {_ROW_BYTES}
FILE_RECORDS = {rows}
^TABLE = "{table.name}"
DATA_SET_ID = "CO-SS/S-RPWS-5-LPSWEEP-V1.0"
PRODUCT_ID = "{table.stem}"
INSTRUMENT_HOST_ID = CO
INSTRUMENT_ID = RPWS
TARGET_NAME = TITAN
START_TIME = {start}
STOP_TIME = {stop}
OBJECT = TABLE
  INTERCHANGE_FORMAT = ASCII
  ROWS = {rows}
  COLUMNS = {1 + len(_REALS)}
  ROW_BYTES = {_ROW_BYTES}
  OBJECT = COLUMN
    NAME = BEGIN_TIME
    DATA_TYPE = TIME
    START_BYTE = 1
    BYTES = {_TIME_BYTES}
  END_OBJECT = COLUMN
{reals}END_OBJECT = TABLE
END
"""
