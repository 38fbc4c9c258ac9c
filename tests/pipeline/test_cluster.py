import json
import subprocess
import sys
import time

import pytest
from small_archives import CHANGED_CALIBRATION, FOUND_BY_THEMSELVES, write_archive
from support import cli, contents, fetch, write_hour

import ionlake
from ionlake.pipeline import workers


@pytest.fixture
def cluster(tmp_path):
    from distributed import Client

    def start(*arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        options += ["--scheduler-file", contact]
        command = [sys.executable, "-m", "dask", *arguments, *options]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    contact = tmp_path / "scheduler.json"
    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        deadline = time.monotonic() + 60
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        with Client(json.loads(contact.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_lake(cluster, lake, tmp_path):
    import dask.dataframe as dd

    client, (doomed, _) = cluster
    archive, local = tmp_path / "in", ionlake.open(tmp_path / "local")
    write_archive(archive, 1)
    added = local.ingest(archive).added

    report = lake.ingest(
        archive, scheduler=client, progress=lambda done, _: done == 3 and doomed.kill()
    )
    assert doomed.wait(10) < 0
    assert report.added == added
    held = fetch(lake, "select instrument from products")
    assert {name for (name,) in held} == set(FOUND_BY_THEMSELVES)
    assert contents(lake.path) == contents(local.path)

    assert lake.compact(scheduler=client).packs == local.compact().packs > 0
    assert contents(lake.path) == contents(local.path)

    for each in (lake, local):
        (each.path / "calibration.toml").write_text(CHANGED_CALIBRATION)
    rebuilt = local.rebuild().rebuilt
    result = cli("rebuild", "--lake", lake.path, "--scheduler", client.scheduler.address)
    assert f"{len(rebuilt)} rebuilt" in result.stdout
    assert (contents(lake.path), lake.verify()) == (contents(local.path), [])

    rows = dd.read_parquet(lake.path / "inms", columns=["c1counts"])
    assert [(client.compute(rows["c1counts"].sum()).result(),)] == fetch(
        lake, "select sum(c1counts) from inms"
    )


def test_a_task_that_runs_twice_does_no_harm(lake, tmp_path, monkeypatch):
    once = workers.Workers.map

    def twice(self, task, jobs):
        return once(self, lambda job: (task(job), task(job))[1], jobs)

    monkeypatch.setattr(workers.Workers, "map", twice)
    lake.ingest(write_hour(tmp_path))
    assert (fetch(lake, "select count(*) from inms"), lake.verify()) == ([(6,)], [])
    assert not list(lake.path.rglob("*.staged"))


def test_a_wrong_scheduler_address_is_a_clear_error(lake, tmp_path):
    result = cli("ingest", write_hour(tmp_path), "--lake", lake.path, "--scheduler", "nonsense://x")
    assert (result.exit_code, "cannot reach the Dask scheduler" in result.stderr) == (1, True)
