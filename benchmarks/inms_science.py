"""How well ingest, the SQL analyses and `calibrate` return what was put into simulated flybys.

    python benchmarks/inms_science.py [STUDY ...]

It exits with 1 if a figure misses its target.
"""

import sys
import tempfile
from pathlib import Path

import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from sql.inms.studies import MAIN_IONS, beside_truth, bias, fly, lens, steps_off, true_sector_means

from ionlake.definitions.inms.mandt2012 import published_flybys
from ionlake.simulate.inms import Scenario, t32_potential_v, write_plasma

OTHER_LENSES = [
    (-53.7, -0.92, 0.72, 0.225),
    (-54.5, -0.82, 0.60, 0.300),
    (-54.0, -0.90, 0.68, 0.25),
]
CALIBRATION_FLYBYS = ("T5", "T17", "T36", "T40", "T48")


def densities(folder):
    lake, truth = fly(folder, list(published_flybys()), (-420, 420))
    rows = beside_truth(lake, truth)
    good = rows.filter("good")
    yield "Worst bias of a flyby, %", 100 * max(abs(bias(f)) for f in good.partition_by("flyby")), 1
    heavy = good.filter(pl.col("mass_per_charge") > 50, flyby="T5")
    yield "Bias of T5 above mass 50, %", 100 * abs(bias(heavy)), 1
    found = lake.sql(
        "SELECT s.*, p.mean_density_cm3 AS published FROM sector_spectra(1100) s "
        "JOIN published_densities p USING (sector, mass_per_charge) "
        f"WHERE altitude_km = 1100 AND mass_per_charge IN {MAIN_IONS}"
    ).pl()
    both = found.join(true_sector_means(rows, 1100), on=["sector", "mass_per_charge"])
    assert both.height == 4 * len(MAIN_IONS)
    miss = (both["mean_density_cm3"] / both["true_density_cm3"] - 1).abs().max()
    yield "Worst main ion of a sector against the truth, %", 100 * miss, 2
    miss = (both["mean_density_cm3"] / both["published"] - 1).abs().max()
    yield "The same against the published means, %", 100 * miss, None


def potential_dip(folder):
    t32 = Scenario("T32", potential_v=t32_potential_v)
    lake, truth = fly(folder, [t32], (-420, 0))

    def good_in_dip():
        return beside_truth(lake, truth).filter("good", pl.col("true_potential_v") < -0.7)

    yield "T32 in the dip, potential assumed, bias %", 100 * abs(bias(good_in_dip())), None
    write_plasma(folder / "potential.csv", t32, quantities=["rpws_potential_v"])
    lake.ingest(folder / "potential.csv")
    yield "T32 in the dip, potential ingested, bias %", 100 * abs(bias(good_in_dip())), 1


def lens_coefficients(folder):
    with_electrons, without = [], []
    for seed, true in enumerate(OTHER_LENSES):
        scenarios = [Scenario(name, lens(true)) for name in CALIBRATION_FLYBYS]
        lake, _ = fly(folder / str(seed), scenarios, (-420, 420), seed)
        without += steps_off(lake.calibrate(), true)
        tables = folder / str(seed) / "rpws"
        for each in scenarios:
            write_plasma(tables / f"{each.flyby}.csv", each, electron_scatter=0.1, seed=seed)
        lake.ingest(tables)
        with_electrons += steps_off(lake.calibrate(), true)
    yield "Worst coefficient, electrons with 10% scatter, grid steps", max(with_electrons), 1
    yield "Worst coefficient, scans alone, grid steps", max(without), None


def main():
    missed = False
    studies = {each.__name__: each for each in (densities, potential_dip, lens_coefficients)}
    for study in [studies[name] for name in sys.argv[1:] or studies]:
        with tempfile.TemporaryDirectory() as folder:
            for title, figure, target in study(Path(folder)):
                print(f"{title:<60}{figure:8.3f}" + (f"   target {target}" if target else ""))
                missed |= target is not None and figure > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
