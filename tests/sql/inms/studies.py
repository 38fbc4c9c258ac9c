"""Simulated flybys through a real ingest, compared with what was put in. Benchmarks use it too."""

import polars as pl

import ionlake
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import write_flyby
from ionlake.simulate.inms.schedule import SCAN_S

MAIN_IONS = (28, 29, 39, 41)  # above 100 cm^-3 in Table 4
LENS_KEYS = ("lens_a0_v", "lens_a1_v_per_ev", "lens_b0_v", "lens_b1")
GRID_STEPS = (0.1, 0.01, 0.01, 0.001)  # Table 2


def fly(folder, scenarios, seconds=(-330, 330), seed=0):
    """A lake of the scenarios, and their truth."""
    written = [write_flyby(folder / "archive", each, seconds, seed=seed) for each in scenarios]
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "archive", workers=1)
    return lake, pl.concat(each.truth for each in written)


def beside_truth(lake, truth):
    return lake.sql("FROM inms").pl().join(truth, on="time", validate="1:1")


def bias(rows):
    return rows["ion_density_cm3"].sum() / rows["true_density_cm3"].sum() - 1


def true_sector_means(rows, altitude_km):
    """What was put in, averaged without any of the SQL: a simulated cycle is one spectrum."""
    cycle = pl.col("time_ca").add(1).floordiv(4000 * SCAN_S)
    points = rows.filter("good").group_by("flyby", cycle, "mass_per_charge")
    points = points.agg(pl.col("alt_t", "sza_t", "lst_t", "true_density_cm3").mean())
    sector = pl.coalesce(
        pl.when(pl.col("sza_t") < 70).then(pl.lit("day")),
        pl.when(pl.col("sza_t") > 105).then(pl.lit("night")),
        pl.when(pl.col("lst_t") < 12).then(pl.lit("morning")),
        pl.lit("evening"),
    )
    near = points.filter((pl.col("alt_t") - altitude_km).abs() <= 25)
    return near.group_by(sector.alias("sector"), "mass_per_charge").agg(
        pl.col("true_density_cm3").mean(), spectra=pl.len()
    )


def lens(values):
    return InmsConstants(**dict(zip(LENS_KEYS, values, strict=True)))


def steps_off(fit, true_values):
    return [
        round(abs(fit.values[key] - true) / step, 3)
        for key, true, step in zip(LENS_KEYS, true_values, GRID_STEPS, strict=True)
    ]
