"""The example plug-in, installed as a user would, and plug-ins that cannot be loaded."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli

import ionlake
from ionlake.instruments import plugins

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/ionlake-rga"

MANY_FILES = """
import sys, ionlake
from distributed import Client
from ionlake.pipeline import tasks

if __name__ == "__main__":
    tasks.stage = None  # so this process can do no task itself
    lake = ionlake.open("lake")
    print(len(lake.ingest("logs", workers=2).added))
    (lake.path / "calibration.toml").write_text("[rga]\\nsensitivity_a_per_pa = 2e-6")
    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None) as dask:
        print(len(lake.rebuild(scheduler=dask).rebuilt))
    print("%g %g" % lake.strongest(count=1).fetchall()[0])
"""


def python(site, folder, *arguments):
    paths = os.pathsep.join([str(site), str(Path(ionlake.__file__).parents[1])])
    environment = os.environ | {"PYTHONPATH": paths}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_example_runs_as_the_manual_says_and_in_workers(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    session = re.search(r"```console\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)
    for step in session[1].split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        words = shlex.split(command)
        if words[0] == "pip":
            words += ["--quiet", "--no-index", "--no-build-isolation", "--target", "site"]
        result = python(tmp_path / "site", tmp_path, "-m", *words)
        assert (result.returncode, result.stdout) == (0, shown), result.stderr
    (tmp_path / "logs").mkdir()
    for number in range(64):
        text = (EXAMPLE / "chamber.rga").read_text().replace("2024", str(1950 + number))
        (tmp_path / f"logs/{number}.rga").write_text(text)
    (tmp_path / "many.py").write_text(MANY_FILES)
    result = python(tmp_path / "site", tmp_path, "many.py")
    assert result.stdout.splitlines() == ["64", "64", "18 1.5e-05"], result.stderr


def test_each_plugin_that_cannot_be_loaded_costs_one_warning(tmp_path):
    start = "from pathlib import Path\nfrom ionlake.plugin import *\nIT = "
    broken = {
        "absent": ("import not_installed", "No module named 'not_installed'"),
        "exits": ("raise SystemExit(3)", "SystemExit"),
        "other": ("IT = 3", "not an ionlake.plugin.Instrument"),
        "twin": (f"{start}Instrument('inms', '', None)", "instrument name inms is already"),
        "view": (f"{start}Instrument('v', '', None, sql_folder=Path())", "view name spectra is"),
    }
    (tmp_path / "v.sql").write_text("CREATE VIEW spectra AS SELECT 1;")
    (tmp_path / "x-1.dist-info").mkdir()
    (tmp_path / "x-1.dist-info/METADATA").write_text("Name: x\nVersion: 1\n")
    entries = "".join(f"{name} = plugin_{name}:IT\n" for name in broken)
    (tmp_path / "x-1.dist-info/entry_points.txt").write_text(f"[ionlake.instruments]\n{entries}")
    for name, (code, _) in broken.items():
        (tmp_path / f"plugin_{name}.py").write_text(code)
    result = python(tmp_path, tmp_path, "-m", "ionlake", "sql", "select 41 + 1")
    assert (result.returncode, result.stdout.split()[-1]) == (0, "42")
    warnings = [line for line in result.stderr.splitlines() if "plug-in" in line]
    for line, (name, (_, cause)) in zip(warnings, broken.items(), strict=True):
        assert line.startswith(f"warning: the plug-in {name} ") and cause in line


def test_a_reader_that_cannot_be_loaded_stops_no_other(lake, tmp_path, monkeypatch):
    from support import write_hour

    from ionlake.plugin import Instrument

    lacking = Instrument("lacking", "", lambda: __import__("not_installed"))
    monkeypatch.setitem(plugins.INSTRUMENTS, "lacking", lacking)
    result = cli("ingest", write_hour(tmp_path), "--lake", lake.path)
    assert (result.exit_code, result.stderr.count("reader of lacking was not loaded")) == (0, 1)


@pytest.mark.parametrize("kind", ["analysis", "view"])
def test_the_engines_own_names_are_reserved(lake, kind):
    if kind == "analysis":
        names = {name for name in dir(ionlake.Lake) if name[0] != "_"} - {*ionlake.analysis_kinds()}
    else:
        with lake._session() as session:
            names = {each.name for each in session.public() if not each.instrument}
    assert names and names <= set(plugins._RESERVED[kind].split())
