"""The files around the package: its citation, and how a missing real file is reported."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import ionlake

ROOT = Path(__file__).parents[1]
TWO_REAL_TESTS = "def test_one(real): pass\ndef test_two(real): pass\ndef test_other(): pass\n"


def test_the_citation_is_of_this_version():
    assert f"\nversion: {ionlake.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(
    ("variables", "files", "status", "line"),
    [
        ({}, False, 0, "Tests skipped: 2, because they read real archive files"),
        ({"CI": "true"}, False, 1, "In CI these tests must run"),
        ({"CI": "true", "IONLAKE_WITHOUT_REAL_FILES": "1"}, False, 0, "Tests skipped: 2"),
        ({"CI": "true"}, True, 0, "3 passed"),
    ],
)
def test_missing_real_files_fail_only_in_ci(tmp_path, variables, files, status, line):
    clone = tmp_path / "clone"
    clone.mkdir()
    (clone / "test_some.py").write_text(TWO_REAL_TESTS)
    if files:
        (tmp_path / "shared/real").mkdir(parents=True)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("CI", "IONLAKE", "PYTE"))}
    alone = {"PYTHONPATH": str(ROOT / "tests"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "real_files", "--rootdir", clone],
        cwd=clone,
        env=inherited | alone | variables,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, line in result.stdout) == (status, True), result.stdout
