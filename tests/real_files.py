"""The fixture `real`, and what a skip means: one line for a user, a failure in CI."""

import os
from collections import Counter

import pytest

SWITCH = "IONLAKE_WITHOUT_REAL_FILES"


@pytest.fixture(scope="session")
def real(pytestconfig):
    """The folder of real archive files, which is not part of the repository."""
    folder = pytestconfig.rootpath.resolve().parent / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("they read real archive files (../shared/real), which a clone does not have")
    return folder


def is_on(variable):
    return os.environ.get(variable, "").lower() not in ("", "0", "false")


def reason(report):
    return report.longrepr[2].removeprefix("Skipped: ")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and "real" in item.fixturenames and is_on("CI") and not is_on(SWITCH):
        report.longrepr = f"In CI these tests must run, unless {SWITCH}=1: {reason(report)}"
        report.outcome = "failed"
    return report


def pytest_terminal_summary(terminalreporter):
    for why, count in Counter(map(reason, terminalreporter.stats.get("skipped", []))).items():
        terminalreporter.write_line(f"Tests skipped: {count}, because {why}.")
