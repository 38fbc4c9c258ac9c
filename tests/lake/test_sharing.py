import multiprocessing
import os
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from support import T5, T32, column, contents, fetch, spawn, write_hour

import ionlake
from ionlake.lake.commit import writing


def test_a_second_writer_says_who_holds_the_lake_and_waits(lake, tmp_path):
    with writing(lake._folder, "rebuild"):
        second = spawn("ingest", write_hour(tmp_path), "--lake", lake.path)
        assert f"waiting for rebuild, process {os.getpid()}" in second.stderr.readline()
        assert column(lake, "time") == []
    second.communicate()
    assert (second.returncode, len(column(lake, "time"))) == (0, 6)


def test_a_dead_holder_blocks_nobody(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    source = write_hour(tmp_path, counts=1)
    with lake.connect():  # keeps the other process at its commit, holding the writer's lock
        holder = spawn("ingest", source, "--lake", lake.path)
        assert any(
            f"for an open connection, process {os.getpid()}" in line for line in holder.stderr
        )
        holder.kill()
        holder.communicate()
    assert lake.ingest(source).replaced == ["200510619_L1A"]
    assert lake.verify() == []


def test_queries_during_writes_see_whole_products(lake, tmp_path):
    lake.ingest(write_hour(tmp_path, counts=0))

    def rewrite():
        for counts in range(1, 16):
            lake.ingest(write_hour(tmp_path, counts=counts, rows=1 + counts % 2 * 5))

    writer = threading.Thread(target=rewrite)
    writer.start()
    seen = set()
    while writer.is_alive():
        ((low, high, rows),) = fetch(
            lake, "select min(c1counts), max(c1counts), count(*) from inms"
        )
        assert (high, rows) == (low, 6 if low % 2 or not low else 1)
        seen.add(low)
    assert len(seen) > 2
    assert set(column(lake, "c1counts")) == {15}


def test_a_result_outlives_later_writes(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    result = lake.sql("from inms")
    lake.remove("200510619_L1A")
    assert result.aggregate("sum(c1counts)").fetchall() == [(600,)]


def test_writing_inside_connect_is_an_error_not_a_deadlock(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    with lake.connect() as connection:
        assert connection.sql("select count(*) from inms").fetchall() == [(6,)]
        assert len(column(lake, "time")) == 6
        with pytest.raises(ionlake.LakeError, match="leave the"):
            lake.remove("200510619_L1A")


def test_adding_never_waits_for_a_connection_which_keeps_its_view(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    impatient = ionlake.open(lake.path, wait_s=0)
    with lake.connect() as connection, ThreadPoolExecutor() as pool:
        pool.submit(impatient.ingest, write_hour(tmp_path, T32)).result()
        impatient.ingest(write_hour(tmp_path, T32.replace(year=2008)))
        assert connection.sql("select count(*) from inms").fetchall() == [(6,)]
        assert len(column(lake, "time")) == 18


def test_adding_beside_a_connection_leaves_what_it_feeds_stale(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    neighbour = write_hour(tmp_path, T5.replace(hour=18, minute=59))
    with lake.connect():
        report = lake.ingest(neighbour)
    assert (report.added, report.rebuilt) == (["200510618_L1A"], [])
    assert "stale products: 1; run `ionlake rebuild`" in report.warnings
    assert (lake.ingest(neighbour).rebuilt, lake.stale()) == (["200510619_L1A"], {})


def test_a_query_sees_nothing_that_was_added_after_it_began(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    with lake._session() as session:
        lake.ingest(write_hour(tmp_path, T32))
        query = "select count(*), (select count(*) from products) from inms"
        assert session.result(query).fetchall() == [(6, 1)]


def test_verify_takes_no_file_added_meanwhile_for_a_stray(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    assert lake.verify(progress=lambda *_: lake.ingest(write_hour(tmp_path, T32))) == []


def test_a_replacement_names_the_reader_and_gives_up(lake, tmp_path, monkeypatch):
    lake.ingest(write_hour(tmp_path))
    (lake.path / ".ionlake/dead.connection").write_text("a process that was killed")
    monkeypatch.setenv("IONLAKE_WAIT_S", "0.1")
    with lake.connect(), ThreadPoolExecutor() as pool:
        replacing = pool.submit(ionlake.open(lake.path).ingest, write_hour(tmp_path, counts=1))
        reader = f"0.1 s for an open connection, process {os.getpid()} on \\S+\\. "
        with pytest.raises(ionlake.LakeError, match=reader):
            replacing.result()
    assert (set(column(lake, "c1counts")), lake.verify()) == ({100}, [])
    assert not list(lake.path.glob(".ionlake/*.connection"))
    monkeypatch.setenv("IONLAKE_WAIT_S", "soon")
    with pytest.raises(ionlake.UsageError, match="soon"):
        ionlake.open(lake.path)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_pool_started_inside_connect_keeps_no_lock(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    with lake.connect():
        pool = multiprocessing.get_context("fork").Pool(1)
    with pool:
        assert pool.apply(abs, [-1]) == 1
        assert ionlake.open(lake.path, wait_s=0).remove("200510619_L1A") == "200510619_L1A"


@pytest.mark.parametrize("with_catalog", [True, False])
def test_a_read_only_lake_can_be_queried(lake, tmp_path, with_catalog):
    lake.ingest(write_hour(tmp_path))
    if not with_catalog:
        (lake.path / ".ionlake/catalog.sqlite").unlink()
    paths = [lake.path, *lake.path.rglob("*")]
    for path in paths:
        path.chmod(path.stat().st_mode & ~0o222)
    # Root ignores permissions, so the test also shows that nothing was written.
    before = contents(lake.path, "*"), [path.stat().st_mtime_ns for path in paths]
    try:
        assert len(column(lake, "time")) == 6
        assert (contents(lake.path, "*"), [path.stat().st_mtime_ns for path in paths]) == before
    finally:
        for path in paths:
            path.chmod(path.stat().st_mode | stat.S_IWUSR)


def test_worker_threads_can_start_at_the_same_moment():
    script = """
import threading, polars as pl, numpy as np
import ionlake.pipeline.tasks
from polars import _dependencies

# Holds both threads inside polars' first use of numpy, if that is still to come.
load, both = _dependencies.import_module, threading.Barrier(2, timeout=5)
_dependencies.import_module = lambda name: (name == "numpy" and both.wait(), load(name))[1]
threads = [threading.Thread(target=pl.Series, args=[np.zeros(1)]) for _ in range(2)]
[thread.start() for thread in threads]
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stderr == b""


def test_adding_a_neighbour_gives_way_to_a_stalled_query(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    impatient = ionlake.open(lake.path, wait_s=0.05)
    neighbour = write_hour(tmp_path / "next", T5 + timedelta(seconds=1))
    neighbour = neighbour.rename(neighbour.with_name("200510620_L1A_05.CSV"))
    with lake._session(), ThreadPoolExecutor() as pool:
        report = pool.submit(impatient.ingest, neighbour).result()
    assert (report.added, report.rebuilt) == (["200510620_L1A"], [])
    assert "stale products" in report.warnings[-1] and "200510619_L1A" in lake.stale()
    assert "200510619_L1A" in lake.rebuild().rebuilt and lake.verify() == []
