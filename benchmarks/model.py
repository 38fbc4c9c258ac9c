"""How long the photochemical model takes, and how it compares with Table 4 of Mandt et al. 2012.

    python benchmarks/model.py [NETWORK.rates]

It runs on a simulated T40 of full length, with the built-in reactions and then with the network
if one is given. Exits 1 if a flyby takes 2 s or more.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from run import with_range

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from analyses.trial import TRIAL_CM3, by_mass, trial_ions

import ionlake
from ionlake.definitions.inms.mandt2012 import published_densities
from ionlake.simulate.inms import Scenario, write_flyby

TARGET_S = 2
REPEATS = 5
TABLE_4 = {
    each.mass: each.mean_cm3
    for each in published_densities()
    if (each.sector, each.altitude_km) == ("day", 1100)
}


def report(lake, folder):
    """Prints the times and the ratios, and returns whether the target was met."""
    seconds, cpu = [], time.process_time()
    for _ in range(REPEATS):
        start = time.perf_counter()
        rows = lake.model("T40", f107=70).pl()
        seconds.append(time.perf_counter() - start)
    print(f"A flyby: {with_range(seconds)}, the first call {seconds[0]:.2f} s; target {TARGET_S} s")
    print(f"CPU time of a call: {(time.process_time() - cpu) / REPEATS:.2f} s")
    masses = sorted({*TRIAL_CM3, *(mass for mass in TABLE_4 if mass <= 54)})
    trial = by_mass(trial_ions(lake, folder), masses)
    flown = by_mass(rows.filter(pl.col("altitude_km") == 1100, leg="inbound"), masses)
    print("mass  reference atmosphere  over the trial  over Table 4  simulated T40 over Table 4")
    for mass in masses:
        pairs = ((trial, TRIAL_CM3), (trial, TABLE_4), (flown, TABLE_4))
        ratios = [
            f"{ours[mass] / other[mass]:.3g}" if mass in other else "" for ours, other in pairs
        ]
        print(f"{mass:4}  {trial[mass]:20.4g}  {ratios[0]:>14}  {ratios[1]:>12}  {ratios[2]:>26}")
    return statistics.median(seconds) < TARGET_S


def main(networks):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_flyby(folder / "in", Scenario("T40", neutral_temperature_k=150))
        lake = ionlake.open(folder / "lake")
        lake.ingest(folder / "in")
        print("Built-in reactions")
        met = report(lake, folder)
        for network in networks:
            lake.ingest(network)
            print(f"\n{network}")
            met &= report(lake, folder)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
