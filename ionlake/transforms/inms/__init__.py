"""Cassini INMS: count rates, geometry, ion densities, quality and background."""

from datetime import datetime, timedelta

import polars as pl

from ionlake.calibration.inms import InmsConstants
from ionlake.transforms.context import Context, Windows
from ionlake.transforms.inms.flyby import flyby_names, flybys_near
from ionlake.transforms.inms.rows import FlybyRows
from ionlake.transforms.inms.scan_fit import fit_energy_scans


def input_windows(start: datetime, stop: datetime, constants: InmsConstants) -> Windows:
    """The span of each other table that rows from `start` to `stop` need."""
    return {"plasma": _plasma_window(start, stop, constants)}


def _plasma_window(start: datetime, stop: datetime, c: InmsConstants) -> tuple[datetime, datetime]:
    """All of each flyby touched, since the offset between potentials is a flyby's own."""
    window, gap = timedelta(seconds=c.flyby_window_s), timedelta(seconds=c.plasma_max_gap_s)
    for flyby in list(flybys_near(start, stop, c.flyby_window_s)):
        start = min(start, flyby.closest_approach - window)
        stop = max(stop, flyby.closest_approach + window)
    return start - gap, stop + gap


def derive(
    raw: dict[str, pl.DataFrame], context: Context[InmsConstants]
) -> dict[str, pl.DataFrame]:
    rows = raw["inms"]
    if not rows.height:
        return {"inms": rows.with_columns(flyby=pl.lit(""), year=pl.lit(0))}
    if not rows.get_column("time").is_sorted():
        rows = rows.sort("time", maintain_order=True)
    flyby = flyby_names(rows, context.constants.flyby_window_s).alias("flyby")
    rows = rows.hstack([flyby, rows.get_column("time").dt.year().alias("year")])
    plasma = context.inputs("plasma", ("time", "quantity", "value"))
    groups = [rows] if (flyby == flyby[0]).all() else rows.partition_by("flyby")
    inms = pl.concat([_calibrated(group, plasma, context) for group in groups])
    return {"inms": inms, **fit_energy_scans(inms)}


def _calibrated(
    rows: pl.DataFrame, plasma: pl.DataFrame, context: Context[InmsConstants]
) -> pl.DataFrame:
    flyby, time = rows.item(0, "flyby"), rows.get_column("time")
    constants = context.constants_for(flyby)
    if plasma.height:
        window = _plasma_window(time[0], time[-1], constants)
        plasma = plasma.filter(pl.col("time").is_between(*window))
    derived = FlybyRows(rows, plasma, constants)
    rows = rows.hstack(derived.columns())
    if not derived.has_background and rows.get_column("count_rate_hz").count():
        context.warnings.append(
            f"too few quiet masses or times to find the background at flyby {flyby}, "
            "so p_noise is null"
        )
    if assumed := int((derived.rates.ratio == constants.counter_ratio).sum()):
        context.warnings.append(
            f"too few counts to fit the counters' ratio at flyby {flyby}, so {assumed:,} "
            "saturated rows use the setting counter_ratio"
        )
    return rows
