"""The time that `gases` takes for one flyby, and for 30 flybys in 50 km bins.

python benchmarks/gases.py [--repeats N] [--folder DIR] [--flybys N]

Each flyby is a simulated hour of 105,000 rows. Times are medians of whole processes.
"""

import argparse
import tempfile
from pathlib import Path

from run import IONLAKE, Command, race

import ionlake
from ionlake.simulate.inms import Scenario, titan_flybys, write_flyby


def made_lake(folder: Path, flybys: list[str]) -> Path:
    """A lake of these flybys, which is kept for the next run."""
    lake = ionlake.open(folder / f"gases_{len(flybys)}")
    done = lake.path.with_suffix(".done")
    if not done.exists():
        for flyby in flybys:
            with tempfile.TemporaryDirectory() as files:
                write_flyby(Path(files), Scenario(flyby, neutral_temperature_k=150), (-1800, 1800))
                lake.ingest(files, workers=1)
        done.touch()
    return lake.path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path, default=Path(".bench"))
    parser.add_argument("--flybys", type=int, default=30)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    flybys = titan_flybys()[: options.flybys]
    shared = ["--format", "csv", "--lake", made_lake(options.folder, flybys)]
    for title, arguments, target_s in (
        ("`gases`, one flyby", [flybys[0]], 2),
        (f"`gases`, {len(flybys)} flybys in 50 km bins", ["titan", "--bin-km", "50"], 20),
    ):
        (ours,) = race(options.repeats, Command([IONLAKE, "gases", *arguments, *shared]))
        print(f"| {title} | {ours} | under {target_s} s |")


if __name__ == "__main__":
    main()
