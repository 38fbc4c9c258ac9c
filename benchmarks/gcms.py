"""Accuracy and speed of the GCMS overflow correction, on seeded simulated sweeps.

    python benchmarks/gcms.py [--seeds 10] [--first-seed 3000] [SCENARIO...]

The part "alone" is the totals without the masses, as in the totals file.
Exits 1 if the descent or the speed misses its target; the file of 200 GC peaks is only timed.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from transforms.gcms.scoring import FORMS, correct, raw_tables, score, scored, scored_totals_alone

import ionlake
from ionlake.simulate.gcms.archive import write_sweeps
from ionlake.simulate.gcms.scenarios import SCENARIOS

LEAST_RIGHT = 0.999
MOST_SECONDS = 2.0
SWEEPS = 7000


def accuracy(names, seeds):
    print("scenario            form      part    samples  overflowed  right %  flagged %", end="")
    print("  wrong  wrong unflagged  changed though never overflowed")
    met = True
    for name in names:
        totals = {}
        for seed in seeds:
            sweeps = SCENARIOS[name](np.random.default_rng(seed))
            for form in FORMS:
                parts = scored(sweeps, form)
                if form in ("raw", "corrected") and name in ("descent", "valves"):
                    parts["alone"] = scored_totals_alone(sweeps, form)
                for part, counts in parts.items():
                    totals.setdefault((form, part), Counter()).update(counts)
        for (form, part), n in totals.items():
            right = 1 - n["wrong"] / n["samples"]
            print(
                f"{name:19} {form:9} {part:6} {n['samples']:8} {n['overflowed']:11} "
                f"{100 * right:8.3f} {100 * n['flagged'] / n['samples']:10.3f} {n['wrong']:6} "
                f"{n['silent']:16} {n['spoilt']:8}"
            )
            if name == "descent" and part == "masses":
                met &= right >= LEAST_RIGHT and not n["silent"] and not n["spoilt"]
    return met


def speed():
    met = True
    names = ("descent", "on_a_boundary", "unrelated_masses", "chromatogram")
    cases = {name: SCENARIOS[name] for name in names}
    cases["200 GC peaks"] = partial(SCENARIOS["chromatogram"], peaks=200)
    for name, scenario in cases.items():
        sweeps = scenario(np.random.default_rng(0), SWEEPS)
        raw = raw_tables(sweeps, "codes")
        start = time.process_time()
        derived = correct(raw)
        corrected = time.process_time() - start
        with tempfile.TemporaryDirectory() as folder:
            label = write_sweeps(Path(folder, "20050114_DESCENT"), "GCMS_1US_STG1", sweeps)
            start = time.process_time()
            ionlake.open(Path(folder, "lake")).ingest([label])
            ingested = time.process_time() - start
        wrong = score(sweeps, derived)["masses"]["wrong"]
        print(
            f"{name}, {SWEEPS} sweeps: corrected in {corrected:.2f} s of CPU ({wrong} wrong), "
            f"whole ingest {ingested:.2f} s"
        )
        met &= corrected < MOST_SECONDS or name not in names
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=3000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    sys.exit(0 if accuracy(options.scenarios or SCENARIOS, seeds) & speed() else 1)
