"""Kills `ingest`, `rebuild` and `remove` at random moments and checks the lake after each kill.

python benchmarks/soak.py --kills 100
"""

import argparse
import logging
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

import ionlake
from ionlake.simulate.inms import write_cruise_hour, write_flyby

STATE = """select product, count(*), sum(c1counts), bit_xor(hash(time, flyby, count_rate_hz))
    from inms group by product"""
CHANGED_CALIBRATION = "[inms]\ndead_time_s = 1e-6\n"


def state(root: Path) -> dict[str, tuple]:
    lake = ionlake.open(root)
    with lake._session(warn_stale=False) as session:
        return {name: tuple(rest) for name, *rest in session.query(STATE).fetchall()}


def write_archive(folder: Path, hours: int, version: int) -> Path:
    """Version 6 adds a side table, so that its products span several files."""
    for hour in range(hours):
        when = datetime(2006, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
        write_cruise_hour(folder, when, coadd=120, seed=version, version=version)
    write_flyby(folder, "T5", (-20, 20), seed=version, version=version)
    return folder


class Operation:
    def __init__(self, name: str, before: Path | None, command: list, scratch: Path) -> None:
        self.name, self.before, self.command = name, before, command
        self.root = scratch / "lake"
        process = self.start()
        began = time.monotonic()
        assert process.wait() == 0, name
        self.seconds = time.monotonic() - began
        self.old = state(before) if before else {}
        self.new = state(self.root)
        self.after = shutil.copytree(self.root, scratch / name)

    def start(self) -> subprocess.Popen:
        """Returns once the command holds the lake, so that no kill is spent on start-up."""
        shutil.rmtree(self.root, ignore_errors=True)
        if self.before:
            shutil.copytree(self.before, self.root)
        command = [sys.executable, "-m", "ionlake", *self.command, "--lake", self.root]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        lock = self.root / ".ionlake/writer.lock"
        while process.poll() is None and not (lock.exists() and lock.stat().st_size):
            time.sleep(0.0005)
        return process

    def kill_and_check(self, after_s: float, how: signal.Signals) -> str | None:
        """What the kill left; None if the command had already ended."""
        process = self.start()
        time.sleep(after_s)
        holding = (self.root / ".ionlake/writer.lock").stat().st_size
        process.send_signal(how)
        if process.wait() == 0 or not holding:
            return None
        found = state(self.root)
        for product in {*self.old, *self.new, *found}:
            assert found.get(product) in (self.old.get(product), self.new.get(product)), product
        for path in self.root.glob("inms*/**/*"):
            assert path.is_dir() or pl.read_parquet(path.read_bytes()).height, path
        lake = ionlake.open(self.root)
        mid_commit = bool(lake.verify())
        left = {p for p in {*self.old, *self.new} if found.get(p) != self.new.get(p)}
        assert self.resume(lake, left) == left, "finished work was done again"
        assert state(self.root) == self.new
        assert lake.verify() == [] and not (self.root / ".ionlake/staging").exists()
        if mid_commit:
            return "inside a commit"
        return "all old" if found == self.old else "all new" if not left else "some products new"

    def resume(self, lake: ionlake.Lake, left: set[str]) -> set[str]:
        verb, *arguments = self.command
        if verb == "remove" and left:
            return {lake.remove(*arguments)}
        report = lake.ingest(arguments) if verb == "ingest" else lake.rebuild()
        return {*report.added, *report.replaced, *report.rebuilt}


def operations(scratch: Path, hours: int) -> list[Operation]:
    archives = [write_archive(scratch / f"v{version}", hours, version) for version in (5, 6)]
    first = Operation("ingest", None, ["ingest", archives[0]], scratch)
    second = Operation("replace", first.after, ["ingest", archives[1]], scratch)
    stale = shutil.copytree(second.after, scratch / "stale")
    (stale / "calibration.toml").write_text(CHANGED_CALIBRATION)
    return [
        first,
        second,
        Operation("rebuild", stale, ["rebuild"], scratch),
        Operation("remove", second.after, ["remove", "200510619_L1A"], scratch),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--hours", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, help="for scratch files")
    options = parser.parse_args()
    logging.getLogger("ionlake").setLevel(logging.ERROR)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or children may inherit "ignore"
    draw, outcomes = random.Random(options.seed), Counter()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        choices = operations(Path(scratch), options.hours)
        for number in range(options.kills):
            operation = choices[number % len(choices)]
            how = signal.SIGINT if number % 5 == 4 else signal.SIGKILL
            longest = operation.seconds
            while not (left := operation.kill_and_check(wait := draw.uniform(0, longest), how)):
                longest = wait
            outcomes[operation.name, left] += 1
    for (name, left), count in sorted(outcomes.items()):
        print(f"{name:8} {left:18} {count:4}")
    print(f"{outcomes.total()} kills; no row lost or doubled")


if __name__ == "__main__":
    main()
