"""A flyby's track, the Sun's activity at the time, and the temperatures."""

import re
from datetime import datetime

import numpy as np
import polars as pl

from ionlake.analyses.model.options import RANGES
from ionlake.definitions.open_lake import OpenLake
from ionlake.errors import QueryError, UsageError
from ionlake.transforms.chemistry.sunlight import Floats

_KELVIN_PER_EV = 11604.518
_LONGEST_SWEEP_GAP_S = 120  # our choice: five sweeps of the Langmuir probe


def track_of(lake: OpenLake, flyby: str) -> pl.DataFrame:
    """The time and the zenith angle of each leg, every 5 km in rising altitude."""
    query = """
        SELECT _leg(time_ca) AS leg, avg(alt_t) AS altitude_km, avg(epoch(time)) AS epoch_s,
            avg(sza_t) AS sza_deg, min(target) AS target
        FROM inms WHERE flyby = ? AND alt_t + time_ca IS NOT NULL
        GROUP BY leg, floor(alt_t / 5) ORDER BY altitude_km"""
    track: pl.DataFrame = lake.sql(query, [flyby]).pl()
    if track.is_empty():
        raise QueryError(f"the lake has no flyby {flyby!r} with altitudes; see `flyby_summary`")
    if (target := track["target"][0]) != "TITAN":
        raise UsageError(f"the model is of Titan, and {flyby} passed {str(target).title()}")
    return track


def solar_index(lake: OpenLake, given: float | str | None, time: datetime) -> tuple[float, str]:
    """F10.7, and where it came from."""
    if isinstance(given, float):
        return given, "given"
    name, _, column = str(given or "f107").strip().lower().partition(".")
    query = "SELECT DISTINCT unnest(tables) FROM products WHERE instrument = 'series'"
    if name not in {table.rpartition("_")[0] for (table,) in lake.sql(query).fetchall()}:
        raise UsageError(
            (f"the lake has no series named {name!r}" if given else "the model needs F10.7")
            + ": give its value, as --f107 75, or run `ionlake ingest FILE --name f107`"
        )
    numbers = lake.sql(f'FROM "{name}" LIMIT 0').pl().select(pl.selectors.numeric()).columns
    fitting = [each for each in numbers if re.search("f_?10.?7", each)] or numbers
    if len(chosen := [each for each in numbers if each == column] if column else fitting) != 1:
        raise UsageError(
            f"name the column of F10.7, as {name}.COLUMN; it has: {', '.join(numbers)}"
        )
    quoted = chosen[0].replace('"', '""')
    query = f"""
        WITH _index AS (
            SELECT time, "{quoted}" AS value FROM "{name}" WHERE _within("{quoted}", ?, ?)
        ), _moment AS (SELECT ?::TIMESTAMPTZ AS time)
        SELECT interpolated FROM interpolated('_index', 'value', '_moment')"""
    ((value,),) = lake.sql(query, [*RANGES["f107"], time]).fetchall()
    if value is None:
        raise QueryError(
            f"{name}.{chosen[0]} has no values from 50 to 500 on both sides of {time:%F %R}"
        )
    return value, f"from {name}.{chosen[0]}"


def neutral_temperature_k(lake: OpenLake, flyby: str) -> float | None:
    """The flyby's temperature, if it has a good one."""
    query = """
        SELECT min(temperature_k) FROM neutral_temperatures
        WHERE flyby = ? AND (good OR problem = 'assumed counter ratio')"""
    return lake.sql(query, [flyby]).fetchall()[0][0]  # type: ignore[no-any-return]


def electron_temperature_k(lake: OpenLake, epoch_s: Floats) -> Floats:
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
    query = f"""
        WITH _sweeps AS (
            SELECT time, coalesce({", ".join(values)}) AS kelvin FROM plasma_extra
            WHERE _within(kelvin, $low, $high)
                AND time BETWEEN to_timestamp($start) AND to_timestamp($stop)
        ), _levels AS (
            SELECT to_timestamp(unnest($times)) AS time, generate_subscripts($times, 1) AS level
        )
        SELECT interpolated FROM interpolated('_sweeps', 'kelvin', '_levels', max_gap_s := $gap)
        ORDER BY level"""
    low, high = RANGES["electron_temperature_k"]
    span = {
        "start": epoch_s.min() - _LONGEST_SWEEP_GAP_S,
        "stop": epoch_s.max() + _LONGEST_SWEEP_GAP_S,
    }
    params = {"low": low, "high": high, "times": epoch_s.tolist(), "gap": _LONGEST_SWEEP_GAP_S}
    return np.asarray(lake.sql(query, params | span).pl()["interpolated"], float)
