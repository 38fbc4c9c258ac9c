"""A flyby's track, the Sun's activity at the time, and the temperatures."""

import re
from datetime import datetime

import numpy as np
import polars as pl

from ionlake.analyses.model.options import RANGES
from ionlake.definitions.arrays import Floats
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError

_KELVIN_PER_EV = 11604.518
# The longest steps that are interpolated over are our choices. For the Langmuir probe it is five
# sweeps. For F10.7 it is 1.5 usual steps, but 3 days in any series and never more than a month.
_SWEEP_GAP_S = 120
_F107_GAP_S = """(
    SELECT 86400 * least(greatest(1.5 * median(days), 3), 32)
    FROM (SELECT epoch(time - lag(time) OVER (ORDER BY time)) / 86400 AS days FROM _series)
)"""


def track_of(lake: OpenLake, flyby: str) -> pl.DataFrame:
    """The time and the zenith angle of each leg, every 5 km in rising altitude."""
    query = """
        SELECT _leg(time_ca) AS leg, avg(alt_t) AS altitude_km, avg(epoch(time)) AS epoch_s,
            avg(sza_t) AS sza_deg, min(target) AS target
        FROM inms WHERE flyby = ? AND alt_t + time_ca IS NOT NULL
        GROUP BY leg, floor(alt_t / 5) ORDER BY avg(alt_t)::FLOAT, leg"""
    track: pl.DataFrame = lake.sql(query, [flyby]).pl()
    if track.is_empty():
        raise QueryError(f"the lake has no flyby {flyby!r} with altitudes; see `flyby_summary`")
    if (target := track["target"][0]) != "TITAN":
        raise UsageError(f"the model is of Titan, and {flyby} passed {str(target).title()}")
    return track


def solar_index(lake: OpenLake, series: str | None, time: datetime) -> tuple[float, str]:
    """F10.7 from the user's series, which is NAME or NAME.COLUMN, and the column that gave it."""
    name, _, column = (series or "f107").strip().lower().partition(".")
    query = "SELECT DISTINCT unnest(tables) FROM products WHERE instrument = 'series'"
    if name not in {table.rpartition("_")[0] for (table,) in lake.sql(query).fetchall()}:
        raise UsageError(
            (f"the lake has no series named {name!r}" if series else "the model needs F10.7")
            + ": give its value, as --f107 75, or run `ionlake ingest FILE --name f107`"
        )
    numbers = lake.sql(f'FROM "{name}" LIMIT 0').pl().select(pl.selectors.numeric()).columns
    fitting = [each for each in numbers if re.search("f_?10.?7", each)] or numbers
    if len(chosen := [each for each in numbers if each == column] if column else fitting) != 1:
        raise UsageError(
            f"name the column of F10.7, as {name}.COLUMN; it has: {', '.join(numbers)}"
        )
    quoted, source = chosen[0].replace('"', '""'), f"{name}.{chosen[0]}"
    values = f'SELECT time, "{quoted}" AS value FROM "{name}"'
    (f107,) = _interpolated(lake, values, "f107", [time.timestamp()], _F107_GAP_S)
    if np.isnan(f107):
        raise QueryError(
            f"{source} has no values from 50 to 500 on both sides of {time:%F %R}, or a gap there"
        )
    return float(f107), source


def neutral_temperature_k(lake: OpenLake, flyby: str) -> float | None:
    """The flyby's temperature, if it has a good one."""
    query = """
        SELECT min(temperature_k) FROM neutral_temperatures
        WHERE flyby = ? AND (good OR problem = 'assumed counter ratio')"""
    return lake.sql(query, [flyby]).fetchall()[0][0]  # type: ignore[no-any-return]


def electron_temperature_k(lake: OpenLake, epoch_s: list[float]) -> Floats:
    """The Langmuir probe's temperature at these times; NaN where there is none."""
    query = "FROM products WHERE instrument = 'plasma' AND len(tables) > 1 LIMIT 1"
    names = lake.sql("FROM plasma_extra LIMIT 0").columns if lake.sql(query).fetchall() else []
    # Only in the archive's own tables is the unit known without being part of the name.
    in_kelvin = {
        "electron_temperature": f"if(product ILIKE 'RPWS_LP_T_%', {_KELVIN_PER_EV}, NULL)",
        "electron_temperature_ev": _KELVIN_PER_EV,
        "electron_temperature_k": 1,
    }
    values = [
        f"try_cast({name} AS DOUBLE) * {by}" for name, by in in_kelvin.items() if name in names
    ]
    if not values:
        return np.full(len(epoch_s), np.nan)
    sweeps = f"""
        SELECT time, coalesce({", ".join(values)}) AS value FROM plasma_extra
        WHERE time BETWEEN to_timestamp({min(epoch_s) - _SWEEP_GAP_S})
            AND to_timestamp({max(epoch_s) + _SWEEP_GAP_S})"""
    return _interpolated(lake, sweeps, "electron_temperature_k", epoch_s, _SWEEP_GAP_S)


def _interpolated(
    lake: OpenLake, series: str, quantity: str, epoch_s: list[float], gap_s: float | str
) -> Floats:
    """The query `series` at these times, without values out of range; NaN in a gap or outside."""
    query = f"""
        WITH _series AS (FROM ({series}) WHERE _within(value, $1, $2)), _times AS (
            SELECT to_timestamp(unnest($3)) AS time, generate_subscripts($3, 1) AS place
        )
        SELECT interpolated FROM interpolated('_series', 'value', '_times', max_gap_s := {gap_s})
        ORDER BY place"""
    return np.asarray(lake.sql(query, [*RANGES[quantity], epoch_s]).pl()["interpolated"], float)
