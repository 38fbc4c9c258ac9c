"""Writes a simulated day as archive files. Each function returns the path of its label."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ionlake.definitions import SIMULATED_MARK
from ionlake.simulate.fips.events import SimulatedDay
from ionlake.simulate.fips.scenario import Scenario

_EVENT_FIELDS = (
    *("met", "fips_scantype", "priority_decimation", "step_num", "x", "y", "time_of_flight"),
    *("wedge", "strip", "zigzag"),
)
_RATE_FIELDS = ("start_rate", "stop_rate", "valid_evt_rate", "proton_rate", "evt_proc_rate")
_REAL_FIELDS = (
    *("energy_per_charge", "zenith_angle", "azimuthal_angle", "time_of_flight_ns"),
    *("mass_per_charge", "weight"),
)


def write_scans(day: SimulatedDay, folder: Path, version: int = 1) -> Path:
    name = f"FIPS_R{day.day:%Y%j}EDR_V{version}"
    fields = ("met", "fips_scantype", *_RATE_FIELDS)
    return _write_binary(folder / name, day.scans, fields, "FIPS_SCAN", "FIPS_SCAN.FMT")


def write_raw_events(day: SimulatedDay, folder: Path, version: int = 1) -> Path:
    name = f"FIPP_P{day.day:%Y%j}EDR_V{version}"
    return _write_binary(
        folder / name, day.events, _EVENT_FIELDS, "FIPS_PULSE_HEIGHT", "FIPS_PHA.FMT"
    )


def write_calibrated_events(day: SimulatedDay, folder: Path, version: int = 1) -> Path:
    """Fixed-width text. The archive's column names are known, but not its widths or order."""
    rows = day.events.select("time", *_EVENT_FIELDS, "data_quality", *_REAL_FIELDS)
    return _write_text(folder / f"FIPP_P{day.day:%Y%j}CDR_V{version}", rows, "FIPS_PHA_CDR")


def write_energy_table(scenario: Scenario, first_day: date, folder: Path) -> Path:
    """The energy and the accumulation time of each step of a normal and of a burst scan."""
    rows = pl.DataFrame({"step": range(64)})
    for scan_type, burst in ((0, False), (2, True)):
        rows = rows.with_columns(
            pl.Series(f"eq_table_{scan_type}", scenario.energies_kev(burst)),
            pl.Series(f"accum_time_{scan_type}", 1000 * scenario.accumulation_times_s(burst)),
        )
    return _write_text(folder / f"FIPA_E{first_day:%Y%j}CDR_V1", rows, "FIPS_EQ")


def _write_text(stem: Path, rows: pl.DataFrame, product: str) -> Path:
    texts = rows.with_columns(
        pl.selectors.datetime().dt.strftime("%Y-%jT%H:%M:%S%.3f"),
        pl.selectors.float().cast(pl.Decimal(12, 4)),
    ).cast(pl.String)
    widths = texts.select(pl.all().str.len_bytes().max().fill_null(1)).row(0, named=True)
    columns, start = [], 1
    for name, width in widths.items():
        number = "ASCII_REAL" if rows[name].dtype.is_float() else "ASCII_INTEGER"
        columns.append(_column(name, "TIME" if name == "time" else number, start, width))
        start += width + 1
    table = {"INTERCHANGE_FORMAT": "ASCII", "ROW_BYTES": start, "COLUMNS": len(columns)}
    label = _write_label(stem.with_suffix(".TAB"), rows, product, table, columns)
    padded = texts.select(pl.col(name).str.pad_start(width) for name, width in widths.items())
    with stem.with_suffix(".TAB").open("wb") as file:
        padded.write_csv(file, include_header=False, line_terminator="\r\n", quote_style="never")
    return label


def _write_binary(
    stem: Path, rows: pl.DataFrame, fields: tuple[str, ...], product: str, format_file: str
) -> Path:
    layout = [
        (name, ">u2" if name == "fips_scantype" else ">u4", (64,) if name in _RATE_FIELDS else ())
        for name in fields
    ]
    records = np.zeros(len(rows), layout)
    columns, start = [], 1
    for name in fields:
        records[name] = rows[name].to_numpy()
        size = records.dtype[name].itemsize
        columns.append(_column(name, "MSB_UNSIGNED_INTEGER", start, size))
        start += size
    table = {"INTERCHANGE_FORMAT": "BINARY", "ROW_BYTES": start - 1, "COLUMNS": len(fields)}
    pointer = [f'^STRUCTURE = "{format_file}"\n']
    label = _write_label(stem.with_suffix(".DAT"), rows, product, table, pointer)
    (stem.parent / format_file).write_text("".join(columns), "ascii", newline="\r\n")
    stem.with_suffix(".DAT").write_bytes(records.tobytes())
    return label


def _column(name: str, kind: str, start: int, size: int) -> str:
    items = "  ITEMS = 64\n  ITEM_BYTES = 4\n" if name in _RATE_FIELDS else ""
    unit = '  UNIT = "MILLISECOND"\n' if name.startswith("accum_time") else ""
    return (
        f"OBJECT = COLUMN\n  NAME = {name.upper()}\n  DATA_TYPE = {kind}\n"
        f"  START_BYTE = {start}\n  BYTES = {size}\n{items}{unit}END_OBJECT = COLUMN\n"
    )


def _write_label(
    data: Path, rows: pl.DataFrame, product: str, table: dict[str, object], columns: list[str]
) -> Path:
    keywords = {
        "PDS_VERSION_ID": "PDS3",
        "NOTE": f'"{SIMULATED_MARK}"',
        "RECORD_TYPE": "FIXED_LENGTH",
        "RECORD_BYTES": table["ROW_BYTES"],
        "FILE_RECORDS": len(rows),
        "PRODUCT_ID": f'"{data.name.replace(".", "_")}"',
        "STANDARD_DATA_PRODUCT_ID": f'"{product}"',
        "INSTRUMENT_HOST_NAME": '"MESSENGER"',
        "INSTRUMENT_ID": '"FIPS"',
    }
    for end, row in (("START", 0), ("STOP", -1)) if len(rows) and "met" in rows else ():
        keywords[f"{end}_TIME"] = f"{rows['time'][row]:%Y-%m-%dT%H:%M:%S}"
        keywords[f"SPACECRAFT_CLOCK_{end}_COUNT"] = f'"{rows["met"][row]}"'
    keywords |= {"^TABLE": f'"{data.name}"', "OBJECT": "TABLE", "ROWS": len(rows), **table}
    lines = [f"{keyword} = {value}\n" for keyword, value in keywords.items()]
    data.parent.mkdir(parents=True, exist_ok=True)
    label = data.with_suffix(".LBL")
    label.write_text(
        "".join([*lines, *columns, "END_OBJECT = TABLE\nEND\n"]), "ascii", newline="\r\n"
    )
    return label
