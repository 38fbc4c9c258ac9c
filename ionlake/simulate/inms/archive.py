"""Simulated flybys, cruise hours and plasma tables, written to a folder."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ionlake.definitions import SIMULATED_MARK
from ionlake.simulate.inms.geometry import flyby_geometry
from ionlake.simulate.inms.ionosphere import ion_density_cm3
from ionlake.simulate.inms.l1a import write_product
from ionlake.simulate.inms.rows import cruise_rows, flyby_rows
from ionlake.simulate.inms.scenario import Scenario, sample, t32_potential_v
from ionlake.simulate.inms.schedule import ION_MASSES

_RPWS_STEP_S = 24.0  # Mandt et al. 2012, 2.3
_DEMO_FLYBYS = ("T5", "T18", "T32", "T40", "T48", "T51")  # every sector; two by day
_DEMO_PLASMA = ("rpws_potential_v", "caps_potential_v", "electron_density_cm3")


class Simulated(NamedTuple):
    """`truth` has a row per row written: `time`, to join on, and columns named `true_...`."""

    files: list[Path]
    truth: pl.DataFrame


def write_flyby(
    folder: Path,
    flyby: str | Scenario,
    seconds: tuple[float, float] | None = None,
    *,
    seed: int = 0,
    version: int = 5,
    label: bool = True,
    repeated_rows: int = 0,
) -> Simulated:
    """A file per clock hour of `seconds`, a range about closest approach.

    Without a range, the whole hour that holds closest approach. Version 6 has 83 columns.
    Each file ends with the first `repeated_rows` of the next.
    """
    scenario = Scenario(flyby) if isinstance(flyby, str) else flyby
    closest = scenario.catalog.closest_approach
    into_hour = closest.minute * 60 + closest.second
    start, stop = seconds or (-into_hour, 3600 - into_hour)
    random = np.random.default_rng([seed, int(closest.timestamp() + start)])
    rows = flyby_rows(scenario, start, stop, random)
    hours = rows.with_columns(hour=pl.col("time").dt.truncate("1h")).partition_by("hour")
    hours[:-1] = [pl.concat([one, after.head(repeated_rows)]) for one, after in pairwise(hours)]
    return Simulated([write_product(folder, hour, version, label) for hour in hours], _truth(rows))


def write_cruise_hour(
    folder: Path,
    hour: datetime,
    *,
    coadd: int = 30,
    seed: int = 0,
    version: int = 5,
    label: bool = True,
) -> Simulated:
    """The clock hour that holds `hour`, far from any target: about 105,000 / `coadd` rows."""
    start = hour.replace(minute=0, second=0, microsecond=0)
    rows = cruise_rows(start, coadd, np.random.default_rng([seed, int(start.timestamp())]))
    return Simulated([write_product(folder, rows, version, label)], _truth(rows))


def write_plasma(
    path: Path,
    flyby: str | Scenario,
    seconds: tuple[float, float] = (-600, 600),
    *,
    quantities: Sequence[str] = ("rpws_potential_v", "electron_density_cm3"),
    step_s: float = _RPWS_STEP_S,
    electron_scatter: float = 0.0,
    seed: int = 0,
) -> pl.DataFrame:
    """A CSV of what other instruments would measure; electrons balance the ions of all masses.

    `quantities` may also name `caps_potential_v` and `wind_km_s`. Returns the rows written.
    """
    scenario = Scenario(flyby) if isinstance(flyby, str) else flyby
    closest = scenario.catalog.closest_approach
    times = np.arange(seconds[0], seconds[1] + step_s, step_s, dtype=np.float64)
    where = flyby_geometry(scenario, times)
    altitude = where["alt_t"]
    ions = sum(
        ion_density_cm3(np.full(len(times), mass), altitude, where["sza_t"], where["lst_t"])
        for mass in ION_MASSES
    )
    random = np.random.default_rng([seed, int(closest.timestamp())])
    scatter = random.lognormal(0, electron_scatter, len(times))
    potential = sample(scenario.potential_v, times, altitude)
    measured = {
        "rpws_potential_v": potential + scenario.rpws_error_v,
        "caps_potential_v": potential,
        "wind_km_s": sample(scenario.wind_km_s, times, altitude),
        "electron_density_cm3": scenario.density_scale * ions * scatter,
    }
    rows = pl.DataFrame(
        {
            "time": [closest + timedelta(seconds=after) for after in times],
            **{name: measured[name].round(5) for name in quantities},
        }
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    text = rows.write_csv(datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ", float_scientific=False)
    path.write_text(f"# {SIMULATED_MARK}\n{text}", encoding="ascii")
    return rows


def write_demo(folder: Path, seed: int = 0) -> None:
    """Six flybys, co-added beyond seven minutes from closest approach, with plasma tables."""
    for name in _DEMO_FLYBYS:
        potential = t32_potential_v if name == "T32" else Scenario.potential_v
        scenario = Scenario(
            name, potential_v=potential, coadd_beyond_s=400, neutral_temperature_k=150
        )
        write_flyby(folder, scenario, (-1500, 1500), seed=seed)
        table = folder / f"plasma_{name}.csv"
        write_plasma(table, scenario, quantities=_DEMO_PLASMA, electron_scatter=0.05, seed=seed)


def _truth(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("time", pl.col("^true_.*$"))
