"""Kills, a full disk and Ctrl-C at every step that touches the disk."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
import soak
from small_archives import FOUND_BY_THEMSELVES, write_archive
from support import T5, T32, contents, fetch, write_hour, write_l1a

import ionlake
from ionlake.lake.catalog import Catalog

CALLS = ("fsync", "replace", "unlink", "rmdir", "mkdir")


def watch_steps(monkeypatch, on_step):
    """Calls `on_step(name)` before each call that changes the disk, catalog commits included."""
    inside, turn = [], threading.RLock()

    def step(name):
        with turn:  # workers and the coordinator take steps at the same time
            if not inside:
                inside.append(name)
                try:
                    on_step(name)
                finally:
                    inside.clear()

    def watched(name, call):
        return lambda *arguments, **options: (step(name), call(*arguments, **options))[1]

    for name in CALLS:
        monkeypatch.setattr(os, name, watched(name, getattr(os, name)))
    open_catalog = Catalog.open

    def traced(path, **options):
        catalog = open_catalog(path, **options)
        catalog._db.set_trace_callback(lambda sql: sql == "COMMIT" and step("commit"))
        return catalog

    monkeypatch.setattr(Catalog, "open", traced)


def state(lake):
    return fetch(
        lake, "select product, time, flyby, c1counts, sc_potential_v from inms order by all"
    )


def first_ingest(lake, folder):
    source = write_hour(folder)
    return lambda lake: lake.ingest(source, workers=1)


def replacing_ingest(lake, folder):
    """The new version keeps one partition, leaves one and adds one."""
    lake.ingest(write_hour(folder))
    source = write_l1a(folder / "200510619_L1A_06.CSV", [{}, {"target": "RHEA"}])
    return lambda lake: lake.ingest(source, workers=1)


def rebuild(lake, folder):
    lake.ingest(write_hour(folder))
    (lake.path / "calibration.toml").write_text("[inms]\nsc_potential_v = -1")
    return lambda lake: lake.rebuild(workers=1)


def remove(lake, folder):
    lake.ingest([write_hour(folder), write_hour(folder, T32)])

    def run(lake):
        held = fetch(lake, "from products where product = '200510619_L1A'")
        return lake.remove("200510619_L1A") if held else lake.rebuild()

    return run


def compact(lake, folder):
    lake.ingest([write_hour(folder), write_hour(folder, T5 + timedelta(hours=1))])
    return lambda lake: lake.compact(workers=1)


def replacing_in_a_pack(lake, folder):
    lake.ingest([write_hour(folder), write_hour(folder, T5 + timedelta(hours=1))])
    lake.compact()
    source = write_l1a(folder / "200510619_L1A_06.CSV", [{}, {"target": None}])
    return lambda lake: lake.ingest(source, workers=1)


def check_recovers(root, run, old, new, finished):
    lake = ionlake.open(root)
    found = state(lake)
    assert found in (old, new)
    outside = [p for p in root.rglob("*") if p.is_file() and p.relative_to(root).parts[0] == "inms"]
    assert all(pl.read_parquet(path.read_bytes()).height for path in outside)
    report = run(lake)
    if found == new and isinstance(report, ionlake.Report):
        assert not (report.added or report.replaced or report.rebuilt)
    assert (contents(root), lake.verify()) == (finished, [])
    assert not (root / ".ionlake/staging").exists()
    return found == new


def copies_before_each_step(lake, tmp_path, monkeypatch, run):
    """A copy of the folder taken before a step is what a kill at that step leaves."""
    copies, submit = {}, ThreadPoolExecutor.submit

    def copy(_name):
        if lake.path.exists():
            key = repr([sorted(lake.path.rglob("*")), contents(lake.path, "catalog*")])
            if key not in copies:
                copies[key] = shutil.copytree(lake.path, tmp_path / f"killed{len(copies)}")

    def submit_and_wait(pool, *arguments):
        # A kill stops every thread at once. A copy takes time, so no other may run meanwhile.
        future = submit(pool, *arguments)
        wait([future])
        return future

    with monkeypatch.context() as patch:
        patch.setattr(ThreadPoolExecutor, "submit", submit_and_wait)
        watch_steps(patch, copy)
        run(lake)
    return list(copies.values())


@pytest.mark.parametrize("operation", [first_ingest, replacing_ingest, rebuild, remove])
def test_killed_at_every_step(lake, tmp_path, monkeypatch, operation):
    run = operation(lake, tmp_path / "in")
    old, copies = state(lake), copies_before_each_step(lake, tmp_path, monkeypatch, run)
    new, finished = state(lake), contents(lake.path)
    outcomes = [check_recovers(root, run, old, new, finished) for root in copies]
    assert outcomes == sorted(outcomes)
    assert outcomes.count(False) >= 2 and outcomes.count(True) >= 4


@pytest.mark.parametrize("operation", [compact, replacing_in_a_pack])
def test_killed_at_every_step_of_packing(lake, tmp_path, monkeypatch, operation):
    run = operation(lake, tmp_path / "in")
    old, copies = state(lake), copies_before_each_step(lake, tmp_path, monkeypatch, run)
    new = state(lake)
    assert len(copies) > 10
    # A replacement's own steps are all tried above; here it makes three commits.
    for killed in map(ionlake.open, copies if operation is compact else copies[::3]):
        assert state(killed) in (old, new)
        outside = [pl.read_parquet(path) for path in (killed.path / "inms").rglob("*.parquet")]
        if outside and new == old:  # packing alone never shows an outside reader a row twice
            assert not pl.concat(outside)["time"].is_duplicated().any()
        run(killed)
        assert (state(killed), killed.verify()) == (new, [])


def test_killed_while_format_1_gains_its_columns(tmp_path, monkeypatch):
    lake = ionlake.open(shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "lake"))
    raw = (
        "select met, (select sum(list_sum(start_rate)) from fips_scans) from fips_events order by 1"
    )
    old = fetch(lake, raw)
    copies = copies_before_each_step(lake, tmp_path, monkeypatch, ionlake.Lake.compact)
    assert len(copies) > 10
    for killed in map(ionlake.open, copies[:: len(copies) // 4]):
        assert fetch(killed, raw) == old
        killed.compact()
        assert (fetch(killed, raw), killed.verify()) == (old, [])


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), ionlake.LakeError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_full_disk_or_interrupt_at_every_write(lake, tmp_path, monkeypatch, fault, raised):
    run = replacing_ingest(lake, tmp_path / "in")
    old, pristine, steps = state(lake), shutil.copytree(lake.path, tmp_path / "pristine"), []
    with monkeypatch.context() as patch:
        watch_steps(patch, lambda name: name in ("fsync", "replace") and steps.append(name))
        run(lake)
    new, finished = state(lake), contents(lake.path)
    for failing in range(0, len(steps), 1 if raised is ionlake.LakeError else 3):
        root, countdown = shutil.copytree(pristine, tmp_path / f"at{failing}"), [failing]

        def count(name, countdown=countdown):
            if name in ("fsync", "replace"):
                countdown[0] -= 1
                if countdown[0] == -1:
                    raise fault

        with monkeypatch.context() as patch, pytest.raises(raised):
            watch_steps(patch, count)
            run(ionlake.open(root))
        check_recovers(root, run, old, new, finished)


def test_files_and_folders_are_synced_before_a_commit_counts(lake, tmp_path, monkeypatch):
    run = replacing_ingest(lake, tmp_path / "in")
    events, fsync = [], os.fsync
    watch_steps(monkeypatch, lambda name: name == "commit" and events.append(name))
    monkeypatch.setattr(os, "fsync", lambda fd: (events.append(os.fstat(fd).st_ino), fsync(fd)))
    run(lake)
    counts = events.index("commit")
    cleared = events.index("commit", counts + 1)
    for path in lake.path.rglob("*.parquet"):
        assert path.stat().st_ino in events[:counts]
        assert path.parent.stat().st_ino in events[counts:cleared]


@pytest.mark.parametrize("instrument", FOUND_BY_THEMSELVES)
def test_each_instrument_killed_around_its_commit(lake, tmp_path, monkeypatch, instrument):
    first, second = (write_archive(tmp_path / f"v{n}", n, [instrument]) for n in (1, 2))
    lake.ingest(first)
    lake.compact()
    old, _ = soak.state(lake.path)
    copies = copies_before_each_step(lake, tmp_path, monkeypatch, lambda lake: lake.ingest(second))
    new, finished = soak.state(lake.path)
    assert len(old) == len(new) and all(old.get(name) != new[name] for name in new)
    for root in copies[:: len(copies) // 3]:
        found, _ = soak.state(root)
        assert len(found) == len(new)
        assert all(rows in (old.get(name), new.get(name)) for name, rows in found.items())
        ionlake.open(root).ingest(second)
        assert (soak.state(root)[1], ionlake.open(root).verify()) == (finished, [])


def test_real_kills_at_random_moments(tmp_path):
    script = Path(__file__).parents[2] / "benchmarks/soak.py"
    command = [sys.executable, script, "plasma", "--kills", "6", "--folder", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "6 kills" in result.stdout
