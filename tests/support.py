"""Small L1A files written field by field, and ways to look at a lake from outside."""

import hashlib
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

from typer.testing import CliRunner

from ionlake.cli import app
from ionlake.definitions.inms.tables import ARCHIVE_COLUMNS

NAMES = [column.name for column in ARCHIVE_COLUMNS]
T5 = datetime(2005, 4, 16, 19, 11, 46)
T32 = datetime(2007, 6, 13, 17, 46, 11)
PERIOD_S = 0.031104
STEP = timedelta(milliseconds=34)

# The first worked row of the method: mass 28 into ram, well tuned.
ION_ROW = {
    "target": "TITAN",
    "time_ca": 0,
    "source": "osi",
    "data_reliability": 0,
    "coadd_cnt": 1,
    "mass_table": 40,
    "ipnum": 1,
    "mass_per_charge": 28.0,
    "qp_lens3": -59.281,
    "alt_t": 1100.0,
    "sc_pos_t_x": 3675.0,
    "sc_pos_t_y": 0.0,
    "sc_pos_t_z": 0.0,
    "sc_vel_t_scx": -6.06,
    "sc_vel_t_scy": 0.0,
    "sc_vel_t_scz": 0.0,
    "c1counts": 20000,
    "c2counts": 7,
}


def write_l1a(path, rows, start=T5, step=STEP):
    """Each row changes some fields of ION_ROW; `at` sets its time."""
    lines = [",".join(NAMES), "," * (len(NAMES) - 1), ",".join(NAMES)]
    for number, changes in enumerate(rows):
        when = changes.get("at", start + number * step)
        row = {**ION_ROW, "sclk": when.strftime("%Y-%jT%H:%M:%S.%f")[:-3], **changes}
        lines.append(",".join("" if row.get(name) is None else str(row[name]) for name in NAMES))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("\r\n".join([*lines, ""]).encode())
    return path


def write_hour(folder, start=T5, counts=100, version=5, rows=6):
    """An archive-named file that spans two partitions: half its rows have no target."""
    changes = [
        {"c1counts": counts, "mass_per_charge": 20.0 + row, "target": "TITAN" if row % 2 else None}
        for row in range(rows)
    ]
    return write_l1a(folder / f"{start:%Y%j%H}_L1A_{version:02}.CSV", changes, start)


def fetch(lake, query, params=None):
    return lake.sql(query, params).fetchall()


def column(lake, name):
    return [value for (value,) in fetch(lake, f"select {name} from inms order by time")]


def parquet_files(root):
    """Identity and content of each table file, to show that a run left it alone."""
    return {
        path.relative_to(root).as_posix(): (path.stat().st_ino, path.stat().st_mtime_ns, sha(path))
        for path in Path(root).rglob("*.parquet")
    }


def contents(root, pattern="*.parquet"):
    paths = Path(root).rglob(pattern)
    return {path.relative_to(root).as_posix(): sha(path) for path in paths if path.is_file()}


def sha(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def cli(*arguments, **options):
    """Runs a command in this process; a traceback fails the test."""
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, **options)


def spawn(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-m", "ionlake", *map(str, arguments)], **pipes | options
    )


def own_members(cls):
    """What a class defines or inherits from ionlake's other classes, by name."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("ionlake")]
    return {name: member for base in ours for name, member in vars(base).items()}
