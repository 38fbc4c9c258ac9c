"""The mole-fraction table: as archived, or re-saved by a user without its label."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.csv.delimited import read_delimited
from ionlake.ingest.readers.gcms.table import ArchiveTable
from ionlake.ingest.source import RawProduct

GASES = ("ch4", "ar", "xx")
_TIME_NAMES = ("utc_abs_time", "utc", "time")
_ROUNDING = 1e-6

_IMPOSSIBLE = pl.any_horizontal(pl.col(GASES) < 0) | (pl.sum_horizontal(GASES) > 1 + _ROUNDING)
_CONTRADICTS = ~pl.col("time").is_first_distinct() & pl.struct("time", *GASES).is_first_distinct()


def is_mole_fraction_header(names: Sequence[str]) -> bool:
    return set(GASES) <= set(names) and any(name in names for name in _TIME_NAMES)


def read_labelled(table: ArchiveTable, campaign: str) -> pl.DataFrame:
    if missing := [gas.upper() for gas in GASES if gas not in table.frame.columns]:
        raise InputError(table.path, f"the mole-fraction table lacks {' and '.join(missing)}")
    rows = pl.DataFrame([table.time, *map(table.numbers, GASES)])
    if len(impossible := rows.select(_IMPOSSIBLE).to_series().arg_true()):
        cause = f"the mole fractions in row {impossible[0] + 1} are negative or add up to over 1"
        raise InputError(table.path, cause)
    repeats = "rows that give an earlier row's time other values; gcms_mole_fractions shows one"
    table.warn(repeats, rows.select(_CONTRADICTS).to_series())
    return rows.with_columns(campaign=pl.lit(campaign))


def read_resaved(path: Path, product: RawProduct) -> pl.DataFrame:
    text = read_delimited(path, is_mole_fraction_header)
    time = next(name for name in _TIME_NAMES if name in text.names)
    rows = pl.DataFrame([text.times(time).alias("time"), *map(text.numbers, GASES)])
    for gas in GASES:
        if text.units[gas].lower() in ("%", "percent", "ppm", "ppb"):
            cause = f"the unit is {text.units[gas]}; give mole fractions, from 0 to 1"
            raise InputError(path, cause, column=gas)
        text.refuse(gas, ~rows[gas].is_between(0, 1), "is not a mole fraction, from 0 to 1")
    text.refuse("ch4", rows.select(_IMPOSSIBLE).to_series(), "and the other gases add up to over 1")
    text.refuse(time, rows.select(_CONTRADICTS).to_series(), "recurs with other mole fractions")
    if others := [name for name in text.names if name not in (time, *GASES)]:
        text.findings.add(f"only the time, CH4, Ar and XX were read, not: {', '.join(others)}")
    product.warnings += text.warnings
    return rows.with_columns(campaign=pl.lit(None, pl.String))
