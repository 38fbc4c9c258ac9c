"""The GCMS corrections on simulated files that are made to be hard.

    python benchmarks/gcms_hard.py [--seeds 5] [--first-seed 9000] [--keep FOLDER] [KIND...]

Each seed gives each kind of file in four forms. The files are written, ingested and compared with
their truth. The last table compares the areas of chromatograph peaks with their stated errors.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import gcms_hard_files as hard
import numpy as np

import ionlake
from ionlake.simulate.gcms.archive import write_sweeps

COLUMNS = ("overflowed", "wrong", "wrong unflagged", "right value changed", "dropped", "flagged")


def tally(sweeps, archived_right, counts, flagged, corrupt):
    """Counts the masses' samples by outcome. The arrays are by sweep and sample."""
    valid = sweeps.settled[:, :142]
    wrong = valid & ~corrupt & (counts != sweeps.kept_counts[:, :142])
    overflowed = valid & (sweeps.overflows[:, :142] > 0)
    marks = (
        overflowed,
        wrong,
        wrong & ~flagged,
        wrong & (~overflowed | archived_right[:, :142]),
        valid & corrupt,
        valid & flagged,
    )
    return {name: int(mark.sum()) for name, mark in zip(COLUMNS, marks, strict=True)}


def overflows(folder, kinds, seeds):
    """Prints the outcomes by kind of file and form."""
    files = {}
    for kind in kinds:
        for seed in seeds:
            rng = np.random.default_rng(seed)
            sweeps, ion_source = hard.KINDS[kind](rng)
            for form in hard.FORMS:
                corrected = hard.corrected_by_the_archive(rng, sweeps, form)
                name = f"GCMS_{ion_source}US_STG{1 if form == 'codes' else 2}"
                campaign = f"20050114_{kind}_{form}_{seed}".upper()
                write_sweeps(folder / "files" / campaign, name, sweeps, corrected=corrected)
                files[campaign] = kind, form, sweeps, corrected
    lake = ionlake.open(folder / "lake")
    lake.ingest([folder / "files"])
    query = """select campaign, corrected_counts, coalesce(overflow_uncertain, false) as flagged,
        corrupt from gcms order by campaign, sweep, sample"""
    found, totals = lake.sql(query).pl().partition_by("campaign", as_dict=True), {}
    for campaign, (kind, form, sweeps, corrected) in files.items():
        arrays = (each.to_numpy().reshape(-1, 142) for each in found[campaign,].drop("campaign"))
        totals.setdefault((kind, form), Counter()).update(tally(sweeps, corrected, *arrays))
    everything = sum(totals.values(), Counter())
    print(f"{'kind':18}{'form':10}" + "  ".join(COLUMNS))
    for (kind, form), n in [*totals.items(), ((f"all {len(files)} files", ""), everything)]:
        print(f"{kind:18}{form:10}" + "  ".join(f"{n[name]:{len(name)},}" for name in COLUMNS))


def areas(folder, seeds):
    """Prints how far the areas of lone and crowded peaks lie from the truth, in their errors."""
    truth = {}
    for seed in seeds:
        rng = np.random.default_rng(seed)
        seconds = 2400 + hard.SWEEP_S * np.cumsum(rng.choice([4, 5], 120))
        campaign, gases = f"20050114_AREAS_{seed}", []
        for mass in range(21, 141):
            shape = np.exp(rng.uniform(0, 3)), rng.uniform(1, 3), 10 ** rng.uniform(2, 4.2)
            gases.append(
                (1.0 * (mass == hard.MASSES), hard.eluted(rng.uniform(2800, 2860), *shape))
            )
            if mass % 2:  # two broad neighbours fill much of the baseline's window
                crowd = (hard.eluted(at_s, 30, 1, 3000) for at_s in (2620, 3090))
                gases += [(1.0 * (mass == hard.MASSES), course) for course in crowd]
            truth[campaign, mass] = hard.true_area(*shape)
        write_sweeps(
            folder / "files" / campaign, "GCMS_4US_STG3", hard.measured(rng, seconds, gases, 4)
        )
    lake = ionlake.open(folder / "lake")
    lake.ingest([folder / "files"])
    query = """select campaign, mass_per_charge, area_counts, area_err_counts from gcms_peaks()
        where seconds_from_t0 between 2750 and 2950"""
    found = lake.sql(query).fetchall()
    misses = np.array(
        [
            ((area - truth[campaign, mass]) / error, abs(area / truth[campaign, mass] - 1))
            for campaign, mass, area, error in found
            if error is not None
        ]
    )
    pulls, shares = misses.T
    print(
        f"\nOf {len(truth)} peaks, {len(found)} are found and {len(pulls)} get an error. Their "
        f"pulls have a mean of {pulls.mean():.2f} and a standard deviation of {pulls.std():.2f}; "
        f"{(np.abs(pulls) > 3).sum()} are beyond 3. The worst area is {shares.max():.0%} off."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(hard.KINDS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=9000)
    parser.add_argument("--keep", type=Path, help="an empty folder for the files and the lakes")
    options = parser.parse_args()
    chosen = range(options.first_seed, options.first_seed + options.seeds)
    with tempfile.TemporaryDirectory() as scratch:
        work = options.keep or Path(scratch)
        overflows(work / "overflows", options.kinds or hard.KINDS, chosen)
        areas(work / "areas", chosen)
