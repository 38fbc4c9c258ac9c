"""Cassini INMS: count rates, geometry, ion densities, quality and background."""

from datetime import datetime, timedelta

import polars as pl

from ionlake.definitions.cassini_flybys import flybys
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.context import Context, Windows
from ionlake.transforms.inms import neighbours
from ionlake.transforms.inms.arrays import repeated
from ionlake.transforms.inms.doubts import doubts
from ionlake.transforms.inms.flyby import flyby_names, flybys_near
from ionlake.transforms.inms.rows import FlybyRows
from ionlake.transforms.inms.runs import Index
from ionlake.transforms.inms.scan_fit import fit_energy_scans


def input_windows(start: datetime, stop: datetime, c: InmsConstants) -> Windows:
    """The plasma measurements, and near a flyby the other INMS files, that a product needs."""
    windows = {"plasma": _plasma_window(start, stop, c)}
    if shared := neighbours.shared_window(start, stop, c):
        windows["inms"] = shared
    return windows


def _plasma_window(start: datetime, stop: datetime, c: InmsConstants) -> tuple[datetime, datetime]:
    """All of each flyby touched, since the offset between potentials is a flyby's own."""
    window, gap = timedelta(seconds=c.flyby_window_s), timedelta(seconds=c.plasma_max_gap_s)
    for flyby in flybys_near(start, stop, c.flyby_window_s):
        start = min(start, flyby.closest_approach - window)
        stop = max(stop, flyby.closest_approach + window)
    return start - gap, stop + gap


def derive(
    raw: dict[str, pl.DataFrame], context: Context[InmsConstants]
) -> dict[str, pl.DataFrame]:
    """The `inms` rows of a product with their derived columns, and its `energy_scans` if any."""
    rows = raw["inms"]
    if not rows.height:
        return {"inms": rows.with_columns(flyby=pl.lit(""), year=pl.lit(0))}
    if not rows.get_column("time").is_sorted():
        rows = rows.sort("time", maintain_order=True)
    time = rows.get_column("time")
    flyby = flyby_names(rows, context.constants.flyby_window_s)
    rows = rows.hstack([flyby, _years(time)])
    plasma = context.inputs("plasma", ("time", "quantity", "value"))
    others = pl.DataFrame()
    if neighbours.shared_window(time[0], time[-1], context.constants):
        others = context.inputs("inms", neighbours.COLUMNS)
    groups = [rows] if (flyby == flyby[0]).all() else rows.partition_by("flyby")
    results = [_calibrated(group, others, plasma, context) for group in groups]
    tables = {"inms": pl.concat(inms for inms, _ in results)}
    if scans := [scans for _, scans in results if scans is not None]:
        tables["energy_scans"] = pl.concat(scans)
    return tables


def _calibrated(
    rows: pl.DataFrame, others: pl.DataFrame, plasma: pl.DataFrame, context: Context[InmsConstants]
) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The rows of one flyby with their derived columns, and the energy scans that begin in them.

    `others` are the rows of other files, which are calibrated along with these and then dropped.
    """
    flyby, time = rows.item(0, "flyby"), rows.get_column("time")
    constants = context.constants_for(flyby)
    if plasma.height:
        window = _plasma_window(time[0], time[-1], constants)
        plasma = plasma.filter(pl.col("time").is_between(*window))
    joined = rows
    own: Index | slice = slice(None)
    if others.height and flyby in flybys():
        joined, own = neighbours.with_neighbours(rows, others, flybys()[flyby], constants)
    calibrated = FlybyRows(joined, plasma, constants)
    derived = pl.DataFrame(calibrated.columns())
    context.warnings.extend(doubts(calibrated, own, flyby))
    scans = fit_energy_scans(derived, calibrated.numbers, calibrated.time_us[own], constants)
    if scans is not None:
        names = repeated("flyby", flyby, scans.height)
        scans = scans.hstack([names, _years(scans.get_column("time"))])
    return rows.hstack(derived if joined is rows else derived[own]), scans


def _years(time: pl.Series) -> pl.Series:
    """The year of each of the sorted times."""
    if time[0].year == time[-1].year:
        return repeated("year", time[0].year, len(time))
    return time.dt.year().cast(pl.Int64).alias("year")
