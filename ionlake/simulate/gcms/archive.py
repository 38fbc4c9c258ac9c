"""Writes simulated GCMS tables as the archive does: a header row, a label and a format file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.arrays import Floats
from ionlake.simulate.gcms import layouts
from ionlake.simulate.gcms.layouts import Field
from ionlake.simulate.gcms.sweeps import SAMPLES, Flags, Sweeps

T0 = np.datetime64("2005-01-14T09:10:20.760")

Values = Mapping[str, Any]  # by column name: a value for every row, or one for all


def clock_columns(seconds: Floats, t0: np.datetime64 = T0) -> dict[str, Any]:
    """The times that the tables hold, under every name that they use."""
    time = t0 + np.floor(seconds * 1000).astype("m8[ms]")
    utc = np.datetime_as_string(time).tolist()
    spellings: dict[str, Any] = {
        "UTC_GCMS_TIME UTC_ABS_TIME": utc,
        "ABS_T ABS_TIME": np.rint(seconds * 64).astype(np.int64) + 2**23,
        "ABS_SEC SCNDS MET": np.round(seconds, 3),
        "MET_TIME": seconds + 86400,
        "DATE GCMS_DATE": [each[:10] for each in utc],
        "TIME GCMS_TIME": [each[11:] for each in utc],
        "SEQ_CNTR SCN_CNT": np.arange(len(utc)),
        "STREAM AB": "B",
    }
    return {name: values for names, values in spellings.items() for name in names.split()}


def write_sweeps(
    folder: Path,
    name: str,
    sweeps: Sweeps,
    *,
    corrected: Flags | bool = True,
    t0: np.datetime64 = T0,
    values: Values | None = None,
) -> Path:
    """Writes a product such as GCMS_1US_STG1 and returns its label. `values` replace columns."""
    kind, is_stage_1 = name.split("_")[1], name.endswith("STG1")
    fields = layouts.STAGE_1 if is_stage_1 else layouts.stage_2(int(kind[0]))
    first = [field.name for field in fields].index("END") + 1
    readings = sweeps.codes if is_stage_1 else sweeps.rates_hz(corrected)
    columns = {
        **clock_columns(sweeps.seconds, t0),
        **{field.name: each for field, each in zip(fields[first:], readings.T, strict=False)},
        "START": sweeps.masses[:, 0].astype(np.int64),
        "END": sweeps.masses[:, -1].astype(np.int64),
        "TYPE": 16 * int(kind[0]),
        "VALID2": 1,
        **(values or {}),
    }
    structure = "GCMS_ISALL_STG1.FMT" if is_stage_1 else f"GCMS_{kind[:2]}_STG2.FMT"
    return write_table(folder, name, fields, columns, structure)


def write_totals(folder: Path, sweeps: Sweeps, corrected: Flags | bool = True) -> Path:
    rates = sweeps.rates_hz(corrected)[:, SAMPLES:]
    columns = clock_columns(sweeps.seconds) | dict(zip(layouts.TOTALS, rates.T, strict=True))
    return write_table(folder, "GCMS_TOTALS_STG2", layouts.TOTALS_STAGE_2, columns)


def write_table(
    folder: Path, name: str, fields: Sequence[Field], values: Values, structure: str = ""
) -> Path:
    """Columns without values hold zeros. They are described in `structure`, else in the label."""
    count = len(values[fields[0].name])
    columns = [np.broadcast_to(values.get(field.name, 0), count).tolist() for field in fields]
    codes = {"A": "s", "I": "d", "F": "f"}
    row_format = ",".join(f"%{field.format[1:]}{codes[field.format[0]]}" for field in fields)
    header = ",".join(field.name[: field.width].rjust(field.width) for field in fields)
    rows = [header, *(row_format % row for row in zip(*columns, strict=True))]
    _write_lines(folder / f"{name}.TAB", rows)

    described, start = [], 1
    for number, field in enumerate(fields, start=1):
        described += _object(
            "COLUMN",
            f"COLUMN_NUMBER = {number}",
            f'NAME = "{field.name}"',
            f'UNIT = "{field.unit}"',
            f"DATA_TYPE = {field.data_type}",
            f"START_BYTE = {start}",
            f"BYTES = {field.width}",
            f'FORMAT = "{field.format}"',
        )
        start += field.width + 1
    if structure:
        _write_lines(folder / structure, described)
        described = [f'^STRUCTURE = "{structure}"']
    # As in the archive, ROWS counts the header.
    size = [f"ROWS = {len(rows)}", f"COLUMNS = {len(fields)}", f"ROW_BYTES = {start}"]
    return _write_label(
        folder / f"{name}.LBL",
        ["RECORD_TYPE = FIXED_LENGTH", f"RECORD_BYTES = {start}", f"FILE_RECORDS = {len(rows)}"],
        f'^TABLE = ("{name}.TAB", 2)',
        _object("TABLE", "INTERCHANGE_FORMAT = ASCII", *size, *described),
    )


def write_telemetry(folder: Path, seconds: Floats, rng: np.random.Generator) -> Path:
    """The one product that is a SPREADSHEET: a time and 138 bytes, here random, per row."""
    name, names = "GCMS_TELEMETRY_STG1", ["UTC", *(f"B{n}" for n in range(138))]
    packets = rng.integers(0, 256, (len(seconds), 138)).tolist()
    times = clock_columns(seconds)["UTC_ABS_TIME"]
    rows = [names, *([time, *packet] for time, packet in zip(times, packets, strict=True))]
    _write_lines(folder / f"{name}.CSV", [",".join(map(str, row)) for row in rows])
    described = [f"ROWS = {len(rows)}", "ROW_BYTES = 991", "FIELDS = 139"]
    described.append('FIELD_DELIMITER = "COMMA"')
    for number, field in enumerate(names, start=1):
        kind, width = ("TIME", 23) if number == 1 else ("ASCII_INTEGER", 5)
        about = [f'NAME = "{field}"', f"FIELD_NUMBER = {number}", f"DATA_TYPE = {kind}"]
        described += _object("FIELD", *about, f"BYTES = {width}")
    return _write_label(
        folder / f"{name}.LBL",
        ["RECORD_TYPE = STREAM", f"FILE_RECORDS = {len(rows)}"],
        f'^SPREADSHEET = ("{name}.CSV", 2)',
        _object("SPREADSHEET", "INTERCHANGE_FORMAT = ASCII", *described),
    )


def _write_label(path: Path, records: list[str], pointer: str, body: list[str]) -> Path:
    about = [
        'DATA_SET_ID = "HP-SSA-GCMS-3-FCO/DESCENT-V1.0"',
        f'PRODUCT_ID = "{path.stem}"',
        "INSTRUMENT_HOST_ID = HP",
        'INSTRUMENT_ID = "GCMS"',
        f'NOTE = "{SIMULATED_MARK}"',
    ]
    _write_lines(path, ["PDS_VERSION_ID = PDS3", *records, pointer, *about, *body, "END"])
    return path


def _object(kind: str, *lines: str) -> list[str]:
    return [f"OBJECT = {kind}", *(f"  {line}" for line in lines), f"END_OBJECT = {kind}"]


def _write_lines(path: Path, lines: Sequence[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode("ascii"))
