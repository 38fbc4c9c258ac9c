"""Accuracy and speed of noise separation, on synthetic series and simulated FIPS days.

python benchmarks/noise.py [grid] [days] [busy] [flown] [speed]
"""

import logging
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import ionlake
from ionlake.simulate import fips as simulate
from ionlake.transforms.noise import separate

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from transforms.fips import truth
from transforms.noise import grid

METHODS = ("kde", "posterior")
VARIED_DAYS = range(100, 112)  # seeds that played no part in choosing the method's constants


def misidentification_grid():
    shapes = {"narrow": grid.bumps(), "broad": grid.bumps(floor=0.15, widths=(150, 300, 100))}
    for name, shape in shapes.items():
        print(f"\nMisidentified, {name} bumps, 20 seeds a cell: kde, posterior, true rates")
        cells = []
        for signal, total, snr in product(grid.SIGNALS, grid.NOISE_TOTALS, grid.SNRS):
            cells.append(grid.cell(shape, signal, total, snr, seeds=20))
            if name == "narrow":
                print(f"{signal:8} noise {total:6} SNR {snr:4}", percent(cells[-1]))
        print("mean ", percent(np.mean(cells, axis=0)), "\nworst", percent(np.max(cells, axis=0)))


def simulated_days():
    cases = {"demo": (simulate.Scenario(), 0)}
    cases |= {f"varied {seed}": (simulate.varied_scenario(seed), seed) for seed in VARIED_DAYS}
    print("\nOne day in a lake: worst tenth; worst total by species and activity; wrong events")
    events, totals, by_step = {m: [] for m in METHODS}, [], []
    for name, (scenario, seed) in cases.items():
        days = [simulate.simulate_day(scenario, date(2011, 4, 10), seed)]
        for method in METHODS:
            with tempfile.TemporaryDirectory() as folder:
                lake = truth.ingested(days, Path(folder), f'noise_method = "{method}"')
                scored = truth.with_truth(lake, days)
                events[method].append(scored)
                if method == "posterior":
                    keys = ["species", "active"]
                    totals.append(truth.clear_totals(lake, scored, keys))
                    by_step.append(truth.clear_totals(lake, scored, [*keys, "step_num"]))
        worst = truth.tenths(events["posterior"][-1])["miss"].max()
        wrong = [truth.misidentified(events[m][-1].drop_nulls("species")) for m in METHODS]
        print(
            f"{name:11} {worst:.3f} {totals[-1]['error'].max():6.1%}  kde, posterior",
            percent(wrong),
        )
    for method in METHODS:
        pooled = pl.concat(events[method])
        print(
            f"all days, {method}: worst tenth {truth.tenths(pooled)['miss'].max():.3f}, "
            f"wrong {truth.misidentified(pooled.drop_nulls('species')):.1%}"
        )
    for name, frames in (("species and activity", totals), ("single steps", by_step)):
        error = pl.concat(frames)["error"]
        print(f"{name}: {(error <= 0.1).sum()} of {len(error)} within 10%, worst {error.max():.1%}")


def busy_days():
    print("\nBusy days without heavy ions: S/sqrt(N) by species and activity; error of He2+ ions")
    sigmas = []
    cases = product(("down", "nearest", "middle"), ((6, None), (5, 200)))
    for seed, (rounding, (bits, quota)) in zip(VARIED_DAYS, cases, strict=False):
        scenario = replace(
            simulate.varied_scenario(seed),
            solar_wind_protons=2500,
            planetary_ions=0,
            pickup_helium=0,
            step_buffer=12,
            quota=quota,
            rounding=rounding,
            mantissa_bits=bits,
            background_change=(400, 740, 2.0),
        )
        day = simulate.simulate_day(scenario, date(2011, 4, 10), seed)
        with tempfile.TemporaryDirectory() as folder:
            summary = truth.ingested([day], Path(folder)).sql("from fips_summary").pl()
        absent = summary.filter(pl.col("species") != "He2+").group_by("species", "active")
        own = absent.agg(pl.sum("signal") / pl.sum("measured").sqrt())["signal"]
        sigmas += own.to_list()
        helium = summary.filter(species="He2+")["ions"].sum()
        error = helium / (day.counted["source"] == "He2+").sum() - 1
        print(f"{rounding:8} {bits} bits, quota {quota}: largest {own.max():.1f}, {error:+.1%}")
    print(f"rms {np.sqrt(np.mean(np.square(sigmas))):.2f}, largest {max(sigmas):.1f}")


def flown_days():
    print("\nDays with idle steps: pulls of fips_rates (mean, rms, largest); background over truth")
    absent = {"planetary_ions": 0, "pickup_helium": 0}
    kinds = {
        "normal": ({}, 0),
        "normal, no ions but He2+": (absent, 0),
        "burst": ({}, 10_000),
        "burst, no ions but He2+": (absent, 10_000),
        "particle event": (absent | {"particle_event": (700, 15, 300)}, 0),
        "both types, busy": ({"step_buffer": 12, "rounding": "down", "quota": 250}, 4000),
    }
    pooled = {10: [], 1440: []}
    for number, (kind, (change, burst_scans)) in enumerate(kinds.items()):
        backgrounds = []
        for seed in range(200 + 4 * number, 204 + 4 * number):
            scenario = replace(simulate.varied_scenario(seed), **change)
            scenario = simulate.as_flown(scenario, burst_scans)
            with tempfile.TemporaryDirectory() as folder:
                day, lake = truth.flown(scenario, Path(folder), seed)
                for minutes, pulls in pooled.items():
                    pulls.append(truth.rate_pulls(lake, day, scenario, minutes)["pull"])
                query = "select sum(harp_noise + field_noise) from fips_series"
                events = truth.with_truth(lake, [day]).drop_nulls("species")
                true = events["source"].is_in(["harp", "field"]).sum()
                backgrounds.append(lake.sql(query).fetchall()[0][0] / true)
        print(f"{kind:25}", *(spread(m, pulls[-4:]) for m, pulls in pooled.items()), end=" ")
        print(f"{np.mean(backgrounds):.2f}", flush=True)
    print(f"{'all':25}", *(spread(minutes, pulls) for minutes, pulls in pooled.items()))


def spread(minutes, pulls):
    values = pl.concat(pulls).to_numpy()
    rms = np.sqrt(np.mean(values**2))
    return f"{minutes} min: {values.mean():+.2f} {rms:.2f} {np.abs(values).max():.1f};"


def speed():
    print("\nseparate: best of three, and peak memory")
    random = np.random.default_rng(0)
    sizes = [(4000, n) for n in (100, 10_000, 10**6)] + [(n, n) for n in (10**4, 10**5, 10**6)]
    for (bins, events), method in product(sizes, METHODS):
        expected = np.resize(grid.bumps(), bins) * (grid.BINS / bins) * events / 2
        measured = random.poisson(expected + events / 2 / bins)
        seconds = min(timed(separate, measured, expected, method) for _ in range(3))
        tracemalloc.start()
        separate(measured, expected, method)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{bins:9,} bins {events:9,} events {method:9} {seconds:7.3f} s {megabytes:5.0f} MB")

    print("\ningest of one day's calibrated events, with the fit")
    for protons in (1800, 3700, 7500):
        scenario = replace(simulate.Scenario(), solar_wind_protons=protons)
        day = simulate.simulate_day(scenario, date(2011, 4, 10))
        with tempfile.TemporaryDirectory() as folder:
            lake = ionlake.open(Path(folder, "lake"))
            lake.ingest([simulate.write_scans(day, Path(folder))])
            seconds = timed(lake.ingest, [simulate.write_calibrated_events(day, Path(folder))])
        print(f"{len(day.events):9,} events {seconds:5.1f} s")


def timed(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def percent(shares):
    return " ".join(f"{share:6.1%}" for share in shares)


if __name__ == "__main__":
    logging.getLogger("ionlake").setLevel(logging.ERROR)
    studies = {"grid": misidentification_grid, "days": simulated_days, "busy": busy_days}
    studies |= {"flown": flown_days, "speed": speed}
    for study in sys.argv[1:] or studies:
        studies[study]()
