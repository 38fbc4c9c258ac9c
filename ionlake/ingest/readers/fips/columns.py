"""From the columns that a label describes to those of the lake."""

import re
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.definitions.fips.settings import STEPS
from ionlake.definitions.fips.tables import FIPS_EVENTS, FIPS_SCANS, FIPS_VOLTAGES
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.text.times import AmbiguousDateError, parse_times
from ionlake.ingest.text.utc import UTC

_OURS = ("time", "date", "clock_partition", "event", "other_columns", "packet")
_DATED = re.compile(r"\d{4}-(\d{3}|\d\d-\d\d)[T ]\d\d:\d\d:\d\d")


def event_rows(frame: pl.DataFrame, path: Path, warnings: list[str]) -> pl.DataFrame:
    """The rows of `fips_events`. `time` is null unless the file dates its rows."""
    _require(frame, path, "met", "fips_scantype", "step_num")
    if "time_of_flight_ns" not in frame.columns:
        _require(frame, path, "time_of_flight")
    if not {"x", "y"} <= set(frame.columns):
        warnings.append(
            "it has no detector positions (X and Y): no hot spot can be found, "
            "and those of that day's raw file are not kept"
        )
    archive = _archive_columns(frame, FIPS_EVENTS, path)
    others = [name for name in frame.columns if name not in archive.columns]
    time_name, time = _own_time(frame.select(others))
    if extra := [name for name in others if name != time_name]:
        warnings.append(f"kept in `other_columns`: {', '.join(extra).upper()}")
    as_json = frame.select(pl.struct(extra).struct.json_encode()).to_series() if extra else None
    return archive.with_columns(
        time=time,
        event=pl.int_range(1, pl.len() + 1, dtype=pl.Int32),
        other_columns=pl.lit(as_json, pl.String),
    )


def scan_rows(frame: pl.DataFrame, path: Path, warnings: list[str]) -> pl.DataFrame:
    """The rows of `fips_scans`, still without their `time`."""
    archive = _archive_columns(frame, FIPS_SCANS, path)
    _require(frame, path, *archive.columns)
    for name in archive.select(pl.selectors.list()).columns:
        counts = archive[name].list.drop_nulls().list.len().fill_null(0)
        if name == "stop_rate":  # it was not sent before September 2007
            counts = archive[name].list.len().fill_null(0)
        if (counts != STEPS).any():
            row = (counts != STEPS).arg_true()[0]
            cause = f"row {row + 1} has {counts[row]} values, not one for each of {STEPS} steps"
            raise InputError(path, cause, column=name.upper())
    if extra := [name for name in frame.columns if name not in archive.columns]:
        warnings.append(f"not part of a FIPS rate file, and left out: {', '.join(extra).upper()}")
    return archive.with_columns(time=pl.lit(None, UTC), packet=pl.lit(None, pl.String))


def voltage_rows(frame: pl.DataFrame, path: Path) -> pl.DataFrame:
    """The rows of `fips_voltages`, still without their `time`."""
    frame = frame.rename({"mon_pa_hv": "pa_hv_mon"}, strict=False)  # its name in FIPS_HK.FMT
    _require(frame, path, "met", "pa_hv_mon")
    return _archive_columns(frame, FIPS_VOLTAGES, path).with_columns(time=pl.lit(None, UTC))


def _require(frame: pl.DataFrame, path: Path, *names: str) -> None:
    """Raises InputError unless the table has these columns, and a clock value in every row."""
    for name in names:
        if name not in frame.columns:
            raise InputError(path, f"its table has no column {name.upper()}")
    if frame["met"].has_nulls():
        row = frame["met"].is_null().arg_true()[0] + 1
        raise InputError(path, f"row {row} has no clock value", column="MET")


def _archive_columns(frame: pl.DataFrame, table: Table, path: Path) -> pl.DataFrame:
    """The table's archive columns in the lake's types; null where the file lacks one."""
    columns = []
    for name, dtype in polars_schema(table.raw_columns).items():
        if name in _OURS:
            continue
        given = frame.get_column(name, default=pl.repeat(None, len(frame), eager=True).alias(name))
        try:
            typed = given.cast(dtype)
        except pl.exceptions.PolarsError:
            raise InputError(
                path, f"it does not hold {dtype} values", column=name.upper()
            ) from None
        if dtype.is_integer() and given.dtype.is_float() and (typed != given).any():
            raise InputError(path, "it holds fractions, not whole numbers", column=name.upper())
        columns.append(typed)
    return pl.DataFrame(columns)


def _own_time(frame: pl.DataFrame) -> tuple[str | None, pl.Series | pl.Expr]:
    """The first column of times, whatever its name: no document gives it."""
    for column in frame.iter_columns():
        if column.dtype == UTC:
            return column.name, column
        if column.dtype != pl.String:
            continue
        texts = column.drop_nulls().unique()
        if texts.str.contains(_DATED.pattern).any():
            try:
                times = parse_times(texts.str.strip_chars())["time"]
            except AmbiguousDateError:
                continue
            return column.name, column.replace_strict(texts, times, default=None, return_dtype=UTC)
    return None, pl.lit(None, UTC)
