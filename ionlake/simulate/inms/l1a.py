"""The text of an L1A product: the CSV, its label and its format file."""

import re
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.columns import Column
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.definitions.inms.tables import ARCHIVE_COLUMNS

_HEADER_UNITS = {"Da": "Da/z", "h": "hours", "count": ""}
# Decimals of a real column as the archive prints it; the first pattern that matches decides.
_DECIMALS = {
    "targ_pos_|sc_pos_s_|distance_s": 0,
    "view_dir_|sc_att_": 6,
    "sc_pos_t_|ss_long_|os_lens|ion_defl|top_plate": 2,
    "": 3,
}


class _Added(NamedTuple):
    after: str
    column: Column
    value: pl.Expr


def _version_6_fields() -> list[_Added]:
    """Seven more fields. Only the names c1rate, c2rate and c1error are known from real files."""
    seconds = pl.col("coadd_cnt") * InmsConstants.integration_period_s
    c1, c2 = pl.col("c1counts"), pl.col("c2counts")
    return [
        _Added(after, Column(name, kind, unit, "A field of the later layout."), value)
        for after, name, kind, unit, value in [
            ("coadd_cnt", "spare_flag", "INTEGER", "", pl.col("ipnum") % 2),
            ("p_energy", "spare_mode", "VARCHAR", "", pl.col("source")),
            ("p_energy", "spare_energy", "DOUBLE", "eV", pl.col("p_energy") + 0.5),
            ("c1counts", "c1rate", "DOUBLE", "Hz", c1 / seconds),
            ("c1counts", "c1error", "DOUBLE", "Hz", c1.sqrt() / seconds),
            ("c2counts", "c2rate", "DOUBLE", "Hz", c2 / seconds),
            ("c2counts", "c2error", "DOUBLE", "Hz", c2.sqrt() / seconds),
        ]
    ]


def write_product(folder: Path, rows: pl.DataFrame, version: int, label: bool) -> Path:
    """Writes the rows of one clock hour, and returns the path of the CSV."""
    added = _version_6_fields() if version >= 6 else []
    fields = [
        field
        for column in ARCHIVE_COLUMNS
        for field in (column, *(new.column for new in added if new.after == column.name))
    ]
    rows = rows.with_columns(
        *(new.value.alias(new.column.name) for new in added),
        sclk=pl.col("time").dt.replace_time_zone(None).dt.strftime("%Y-%jT%H:%M:%S%.3f"),
    )
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{rows['time'][0]:%Y%j%H}_L1A_{version:02d}.CSV"
    present = set(rows.columns)
    printed = rows.select(_printed(field, present).alias(field.name) for field in fields)
    with path.open("wb") as file:
        file.write(_lines(_header(fields)))
        file.flush()
        printed.write_csv(file, include_header=False, line_terminator="\r\n", quote_style="never")
    if label:
        structure = folder / f"L1A_STRUCT_{version:02d}.FMT"
        structure.write_bytes(_lines(_structure(fields)))
        lines = _label(path, structure.name, rows["sclk"], len(fields))
        path.with_suffix(".LBL").write_bytes(_lines(lines))
    return path


def _printed(field: Column, present: set[str]) -> pl.Expr:
    if field.name not in present:
        return pl.lit(None, pl.Int8)
    value = pl.col(field.name)
    if field.type == "VARCHAR" and field.name != "sclk":
        return '"' + value + '"'
    if field.type != "DOUBLE":
        return value
    decimals = next(n for pattern, n in _DECIMALS.items() if re.match(pattern, field.name))
    if decimals == 0:
        return value.round().cast(pl.Int64)
    rounded = value.round(decimals)
    if decimals == 6:  # polars would print anything smaller with an exponent
        return pl.when(rounded.abs() < 1e-5).then(0.0).otherwise(rounded)
    if field.name.startswith("ion_defl"):
        return pl.when(rounded == 0).then(pl.lit("0")).otherwise(rounded.cast(pl.String))
    return pl.when(rounded == 0).then(0.0).otherwise(rounded)  # never "-0.0"


def _header(fields: list[Column]) -> list[str]:
    names = [field.name for field in fields]
    units = [_HEADER_UNITS.get(field.unit, field.unit) for field in fields]
    titles = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    titles[0] = f"{names[0]} ({SIMULATED_MARK})"
    return [",".join(names), ",".join(units), ",".join(titles)]


def _structure(fields: list[Column]) -> list[str]:
    kinds = {"VARCHAR": "CHARACTER", "DOUBLE": "ASCII_REAL"}
    lines = [f"/* {SIMULATED_MARK} */"]
    for number, field in enumerate(fields, start=1):
        kind = "TIME" if field.name == "sclk" else kinds.get(field.type, "ASCII_INTEGER")
        lines += [
            "OBJECT = FIELD",
            f"  FIELD_NUMBER = {number}",
            f'  NAME = "{"MASS" if field.name == "mass_per_charge" else field.name.upper()}"',
            f"  DATA_TYPE = {kind}",
            "  BYTES = 26",
            *([f'  UNIT = "{field.unit}"'] if field.unit else []),
            f'  DESCRIPTION = "{field.meaning}"',
            "END_OBJECT = FIELD",
        ]
    return lines


def _label(path: Path, structure: str, times: pl.Series, fields: int) -> list[str]:
    return [
        "PDS_VERSION_ID = PDS3",
        "RECORD_TYPE = STREAM",
        f"FILE_RECORDS = {len(times) + 3}",
        f'^SPREADSHEET = ("{path.name}", 4)',
        f'PRODUCT_ID = "{path.stem}"',
        'INSTRUMENT_HOST_NAME = "CASSINI ORBITER"',
        'INSTRUMENT_ID = "INMS"',
        f"START_TIME = {times[0]}",
        f"STOP_TIME = {times[-1]}",
        f'NOTE = "{SIMULATED_MARK}. These are not measurements."',
        "OBJECT = SPREADSHEET",
        f"  ROWS = {len(times)}",
        f"  ROW_BYTES = {27 * fields + 1}",
        f"  FIELDS = {fields}",
        '  FIELD_DELIMITER = "COMMA"',
        f'  ^STRUCTURE = "{structure}"',
        "END_OBJECT = SPREADSHEET",
        "END",
    ]


def _lines(lines: list[str]) -> bytes:
    return "".join(line + "\r\n" for line in lines).encode("ascii")
