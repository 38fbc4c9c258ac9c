"""Seeded, simulated inputs for the benchmarks. Each is written once and kept.

python benchmarks/inputs.py FOLDER NAME
"""

import shutil
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ionlake.simulate.inms import titan_flybys, write_cruise_hour, write_flyby

FIRST_CRUISE_HOUR = datetime(2018, 1, 1, tzinfo=UTC)  # after the mission, so near no flyby
JOINED_BYTES = 2e9


def full_hours(folder: Path, count: int) -> None:
    low = titan_flybys()
    for flyby in [*low, *(name for name in titan_flybys(2500) if name not in low)][:count]:
        write_flyby(folder, flyby)


def cruise_hours(folder: Path, count: int, coadd: int) -> None:
    for hour in range(count):
        write_cruise_hour(folder, FIRST_CRUISE_HOUR + timedelta(hours=hour), coadd=coadd)


def joined(folder: Path) -> None:
    with (folder / "joined.csv").open("wb") as export:
        for path in sorted(prepare(folder.parent, "full-60").glob("*.CSV")):
            if export.tell() < JOINED_BYTES:
                export.write(path.read_bytes())


def prepare(root: Path, name: str) -> Path:
    """`full-N`, `small-N` (30 periods co-added), `tiny-N` (255) or `joined`."""
    folder, draft = root / name, root / f"{name}.partial"
    if not folder.exists():
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        kind, _, count = name.partition("-")
        if kind == "joined":
            joined(draft)
        elif kind == "full":
            full_hours(draft, int(count))
        else:
            cruise_hours(draft, int(count), coadd=30 if kind == "small" else 255)
        draft.rename(folder)
    return folder


if __name__ == "__main__":
    prepare(Path(sys.argv[1]), sys.argv[2])
