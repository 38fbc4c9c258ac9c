"""Many small files are read in worker processes. They must give the lake that threads give."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import psutil
import pytest
from small_archives import CHANGED_CALIBRATION, write_archive
from support import T5, contents, fetch, spawn, write_hour
from worker_tasks import process_number, refuse

import ionlake
from ionlake.errors import IonlakeError, LakeError
from ionlake.pipeline import workers
from ionlake.pipeline.processes import WorkerProcesses


def write_hours(folder, count):
    return [write_hour(folder, T5 + timedelta(hours=hour)) for hour in range(count)]


def test_processes_write_the_bytes_that_threads_write(lake, tmp_path, monkeypatch):
    archive, threaded = tmp_path / "in", ionlake.open(tmp_path / "threaded")
    write_archive(archive, 1)
    write_hour(archive, counts="many")
    expected = threaded.ingest(archive, workers=1, check=False)

    monkeypatch.setattr(workers, "_MANY_FILES", 1)
    monkeypatch.setattr("ionlake.pipeline.tasks.stage", None)  # so this process can do no task
    report = lake.ingest(archive, workers=2, check=False)
    assert report.failures == expected.failures != []
    assert (report.added, report.warnings) == (expected.added, expected.warnings)
    assert contents(lake.path) == contents(threaded.path)

    for each in (lake, threaded):
        (each.path / "calibration.toml").write_text(CHANGED_CALIBRATION)
    rebuilt = lake.rebuild(workers=2).rebuilt
    monkeypatch.undo()
    assert rebuilt == threaded.rebuild(workers=1).rebuilt != []
    assert (contents(lake.path), lake.verify()) == (contents(threaded.path), [])


@pytest.mark.parametrize(
    ("count", "sizes", "apart"),
    [
        (2, [2e6] * 1000, True),
        (2, [2e6] * 5, False),
        (2, [5e7] * 1000, False),
        (1, [2e6] * 1000, False),
    ],
)
def test_only_many_small_files_go_to_processes(count, sizes, apart):
    with workers.local_workers(count) as local:
        ((_, number),) = local.suited_to(sizes).map(process_number, [None])
    assert (number != os.getpid()) == apart
    assert not apart or not psutil.pid_exists(number)


@pytest.mark.parametrize(("sizes", "started"), [([2e6] * 100, 2), ([5e7] * 100, 0)])
def test_warming_up_starts_only_processes_that_will_be_used_and_leaves_none(sizes, started):
    before = set(psutil.Process().children())
    with workers.local_workers(2) as local:
        local.warm_up(sizes)
        list(local.suited_to(sizes).map(process_number, [None]))
        assert len(set(psutil.Process().children()) - before) == started
    assert set(psutil.Process().children()) <= before


def test_a_worker_that_dies_costs_one_task_and_an_error_reaches_the_caller():
    with closing(WorkerProcesses()) as processes:
        first = processes.run(process_number, None)
        with pytest.raises(LakeError, match="disk full"):
            processes.run(refuse, "disk full")
        assert processes.run(process_number, None) == first
        died = processes.run(os._exit, 1)
        assert isinstance(died, IonlakeError) and "its worker died" in str(died)
        assert processes.run(process_number, None) not in (first, os.getpid())


@pytest.mark.parametrize("program", ["", "/no/such/python", "/bin/false"])
def test_without_a_python_to_start_the_work_is_done_here(program, monkeypatch):
    monkeypatch.setattr(sys, "executable", program)
    with closing(WorkerProcesses()) as processes:
        assert processes.run(process_number, None) == os.getpid()


def test_a_worker_that_finds_another_copy_of_ionlake_is_not_used(tmp_path, monkeypatch):
    shutil.copytree(Path(ionlake.__file__).parent, tmp_path / "ionlake")
    monkeypatch.syspath_prepend(tmp_path)
    with closing(WorkerProcesses()) as processes:
        assert processes.run(process_number, None) == os.getpid()


def test_a_worker_imports_nothing_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")
    with closing(WorkerProcesses()) as processes:
        assert processes.run(process_number, None) != os.getpid()


def test_an_ingest_with_standard_error_closed_outlasts_a_librarys_messages(lake, tmp_path):
    write_hours(tmp_path / "in", 64)
    command = [sys.executable, "-m", "ionlake", "ingest", tmp_path / "in", "--lake", lake.path]
    subprocess.run(["sh", "-c", 'POLARS_VERBOSE=1 "$@" 2>&-', "sh", *command], check=True)
    assert fetch(lake, "select count(*) from products") == [(64,)]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent_and_the_next_run_finishes(stop, lake, tmp_path):
    write_hours(tmp_path / "in", 100)
    run = spawn("ingest", tmp_path / "in", "--lake", lake.path, "--workers", 2)
    while not any(lake.path.rglob("*.staged")):
        assert run.poll() is None
        time.sleep(0.01)
    children = psutil.Process(run.pid).children()
    run.send_signal(stop)
    _, messages = run.communicate(timeout=60)  # the workers hold this pipe until they end
    assert len(children) == 2 and "Traceback" not in messages

    lake.ingest(tmp_path / "in", workers=1)
    assert (fetch(lake, "select count(*) from inms"), lake.verify()) == ([(600,)], [])
    assert not list(lake.path.rglob("*.staged"))
