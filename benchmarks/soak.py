"""Kills every writing command, on every instrument, at random moments, and checks the lake.

python benchmarks/soak.py --kills 1000
"""

import argparse
import logging
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl
from small_archives import CHANGED_CALIBRATION, WRITERS, write_archive

import ionlake
from ionlake.instruments import INSTRUMENTS

# Commands are forked from a process that has done their imports, which is most of a small run.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    ["__main__", "ionlake.cli", "ionlake.pipeline.ingest", "ionlake.pipeline.evidence"]
    + [f"ionlake.{part}.{name}" for part in ("ingest", "transforms") for name in INSTRUMENTS]
)


def run_command(arguments: list[str]) -> None:
    from ionlake.cli import app

    signal.signal(signal.SIGINT, signal.default_int_handler)  # or it may have inherited "ignore"
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    app(arguments)


def state(root: Path) -> tuple[dict, dict]:
    """By product, as ionlake's queries see it: digests of its raw columns, and of all columns."""
    raw, whole = {}, {}
    with ionlake.open(root)._session(warn_stale=False) as session:
        for name, table in sorted(session.tables.items()):
            if session.snapshot.paths(name, most=1):
                columns = ", ".join(f'"{column.name}"' for column in table.raw_columns) or "NULL"
                digests = f"count(*), sum(hash({columns})), sum(hash(t))"
                query = f'SELECT product, {digests} FROM "{name}" AS t GROUP BY product'
                for product, rows, of_raw, of_all in session.query(query).fetchall():
                    whole.setdefault(product, []).append((name, rows, of_all))
                    if table.raw_columns:
                        raw.setdefault(product, []).append((name, rows, of_raw))
    return raw, whole


class Operation:
    """One command on one lake, with the states before and after it."""

    def __init__(self, name: str, before: Path | None, command: list, scratch: Path) -> None:
        self.name, self.before, self.command = name, before, command
        self.root = scratch / "lake"
        process = self.start()
        began = time.monotonic()
        process.join()
        assert process.exitcode == 0, (scratch.name, name)
        self.seconds = time.monotonic() - began
        self.old = state(before) if before else ({}, {})
        self.new = state(self.root)
        self.after = shutil.copytree(self.root, scratch / name)

    def holds_the_lake(self) -> bool:
        return (self.root / ".ionlake/writer.txt").exists()

    def start(self) -> multiprocessing.Process:
        """Returns once the command holds the lake, so that no kill is spent on start-up."""
        shutil.rmtree(self.root, ignore_errors=True)
        if self.before:
            shutil.copytree(self.before, self.root)
        arguments = [*map(str, self.command), "--lake", str(self.root)]
        process = PROCESSES.Process(target=run_command, args=[arguments])
        process.start()
        while process.is_alive() and not self.holds_the_lake():
            time.sleep(0.001)
        return process

    def kill_and_check(self, after_s: float, how: signal.Signals) -> str | None:
        """What the kill left; None if the command had already ended."""
        process = self.start()
        time.sleep(after_s)
        holding = self.holds_the_lake()
        with suppress(ProcessLookupError):
            if holding:
                os.kill(process.pid, how)
        process.join()
        if process.exitcode == 0 or not holding:
            return None
        # Until an ingest ends, a product may be derived without a neighbour that is yet to come.
        compared = 0 if self.command[0] == "ingest" else 1
        old, new, found = (each[compared] for each in (self.old, self.new, state(self.root)))
        for product in {*old, *new, *found}:
            assert found.get(product) in (old.get(product), new.get(product)), product
        for path in self.root.glob("[a-z]*/**/*"):
            assert path.is_dir() or pl.read_parquet(path.read_bytes()).height, path
        lake = ionlake.open(self.root)
        mid_commit = bool(lake.verify())
        left = {p for p in {*old, *new} if found.get(p) != new.get(p)}
        self.resume(lake, left)
        assert state(self.root) == self.new
        assert lake.verify() == [] and not (self.root / ".ionlake/staging").exists()
        if mid_commit:
            return "inside a commit"
        return "as before" if found == old else "all new" if not left else "some products new"

    def resume(self, lake: ionlake.Lake, left: set[str]) -> None:
        verb, *arguments = self.command
        if verb == "ingest":
            report = lake.ingest(arguments)
            assert len({*report.added, *report.replaced}) <= len(left), "work was done again"
        elif verb == "remove" and left:
            lake.remove(*arguments)
        elif verb == "rebuild":
            assert left <= set(lake.stale()), "an old result is not marked stale"
            lake.rebuild()
        else:
            lake.compact()


def operations(scratch: Path, instrument: str) -> Iterator[Operation]:
    first, second = (write_archive(scratch / f"v{n}", n, [instrument]) for n in (1, 2))
    yield (ingest := Operation("ingest", None, ["ingest", first], scratch))
    yield (packed := Operation("compact", ingest.after, ["compact"], scratch))
    for suffix, before in (("", ingest.after), (" packed", packed.after)):
        yield Operation(f"replace{suffix}", before, ["ingest", second], scratch)
        yield Operation(f"remove{suffix}", before, ["remove", min(ingest.new[0])], scratch)
        if f"[{instrument}]" in CHANGED_CALIBRATION:
            stale = shutil.copytree(before, scratch / f"stale{suffix}")
            (stale / "calibration.toml").write_text(CHANGED_CALIBRATION)
            yield Operation(f"rebuild{suffix}", stale, ["rebuild"], scratch)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instruments", nargs="*", help=", ".join(WRITERS))
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, help="for scratch files")
    options = parser.parse_args()
    logging.getLogger("ionlake").setLevel(logging.ERROR)
    draw, outcomes = random.Random(options.seed), Counter()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        names = options.instruments or WRITERS
        choices = [each for name in names for each in operations(Path(scratch, name), name)]
        for number in range(options.kills):
            operation = choices[number % len(choices)]
            how = signal.SIGINT if draw.random() < 0.2 else signal.SIGKILL
            longest = operation.seconds
            while not (left := operation.kill_and_check(wait := draw.uniform(0, longest), how)):
                longest = wait
            outcomes[operation.name, left] += 1
    for (name, left), count in sorted(outcomes.items()):
        print(f"{name:15} {left:18} {count:4}")
    print(f"{outcomes.total()} kills; no row lost or doubled")


if __name__ == "__main__":
    main()
