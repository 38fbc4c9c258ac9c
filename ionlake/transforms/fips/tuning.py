"""Voltage, step energies and accumulation times: the archive's own, or else the settings."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import SCAN_TYPES, STEPS, FipsConstants
from ionlake.transforms.noise.arrays import Floats

VOLTAGE_COLUMNS = ("time", "pa_hv_mon")
ENERGY_COLUMNS = ("valid_from", "scan_type", "step_num", "energy_per_charge_kev", "accumulation_s")


@dataclass(frozen=True)
class Tuning:
    voltages: pl.DataFrame  # rows of fips_voltages
    energies: pl.DataFrame  # rows of fips_energies
    constants: FipsConstants

    def acceleration_kv(self, rows: pl.DataFrame) -> pl.Series:
        """The size of the voltage at each row's time: the median of a steady run of readings.

        Null while the supply is off, and between two readings that differ.
        """
        constants, kv = self.constants, pl.col("kv")
        setting = pl.lit(constants.acceleration_kv, pl.Float64).abs()
        if self.voltages.is_empty():
            return rows.with_columns(kv=setting)["kv"]
        jump = ((kv / kv.shift() - 1).abs() > constants.same_within).fill_null(False)
        readings = (
            self.voltages.drop_nulls()
            .sort(VOLTAGE_COLUMNS)
            .select("time", kv=pl.col("pa_hv_mon") * constants.monitor_kv)
            .with_columns(run=jump.cum_sum())
            .with_columns(kv.median().over("run", pl.col("time").dt.date()))
        )
        reach = timedelta(seconds=constants.voltage_reach_s)
        times = (
            rows.select(pl.col("time").unique().sort())
            .join_asof(readings, on="time", strategy="backward", tolerance=reach)
            .join_asof(readings, on="time", strategy="forward", tolerance=reach, suffix="_next")
            .with_columns(pl.coalesce("kv", "kv_next"))
        )
        changing = (pl.col("run") != pl.col("run_next")).fill_null(False)
        known = pl.when(~changing & (kv >= constants.least_acceleration_kv)).then(kv)
        times = times.select("time", kv=pl.when(kv.is_null()).then(setting).otherwise(known))
        return rows.select("time").join(times, on="time", how="left", maintain_order="left")["kv"]

    def energy_kev(self, events: pl.DataFrame) -> pl.Series:
        """The energy per charge of each event's step, by the latest table on its day."""
        table = np.full((SCAN_TYPES + 1, STEPS + 1), np.nan)  # the last row and column: unknown
        if given := self.constants.step_energies_kev:
            table[:-1, :-1] = np.reshape(given, (-1, STEPS))
        if len(events):
            day = events["time"].sort()[len(events) // 2].date()
            self._fill(table, "energy_per_charge_kev", day)
        # Early files give no scan type, which matters only where the types differ.
        lowest, highest = np.fmin.reduce(table), np.fmax.reduce(table)
        table[-1] = np.where(lowest == highest, lowest, np.nan)
        kind, step = pl.col("fips_scantype"), pl.col("step_num")
        place = events.select(
            pl.when(kind.is_between(0, 2 * SCAN_TYPES - 1)).then(kind % SCAN_TYPES).otherwise(-1),
            pl.when(step.is_between(0, STEPS - 1)).then(step).otherwise(-1),
        )
        return pl.Series(table[tuple(place.to_numpy().T)], nan_to_null=True)

    def accumulation_s(self, day: date, scan_type: int) -> Floats:
        """How long each step of such a scan counts on that day; NaN where that is unknown."""
        table = np.full((SCAN_TYPES + 1, STEPS), np.nan)
        table[0] = self.constants.normal_accumulation_s or np.nan
        table[2] = self.constants.burst_accumulation_s or np.nan
        self._fill(table, "accumulation_s", day)
        return np.asarray(table[min(scan_type, SCAN_TYPES)])

    def _fill(self, table: Floats, column: str, day: date) -> None:
        """Writes the archive's latest values up to `day` into a table by scan type and step."""
        if len(self.energies):
            begun = self.energies.filter((pl.col("valid_from") <= day).fill_null(True))
            rows = begun.sort(ENERGY_COLUMNS).select("scan_type", "step_num", column).drop_nulls()
            for scan_type, step, value in rows.iter_rows():
                table[scan_type, step] = value
