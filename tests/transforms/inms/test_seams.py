"""Hourly files that repeat a scan of the file before them."""

from datetime import datetime

import pytest
from support import STEP, fetch, write_l1a

from ionlake.simulate.inms import write_flyby

START = datetime(2006, 1, 1, 0, 59, 50)
TIMES = "SELECT count(*), count(DISTINCT time) FROM inms"


def hours(folder, shared):
    """Three files of 300 rows, each of which begins `shared` rows before the last one ends."""
    names = (f"2006001{hour:02}_L1A_05.CSV" for hour in range(3))
    starts = (START + number * (300 - shared) * STEP for number in range(3))
    return [write_l1a(folder / n, [{}] * 300, s) for n, s in zip(names, starts, strict=True)]


@pytest.mark.parametrize("together", [True, False])
def test_a_shared_scan_is_kept_once(lake, tmp_path, together):
    first, second, third = hours(tmp_path / "in", 68)
    batches = [[first, second, third]] if together else [[third], [first], [second]]
    reports = [lake.ingest(batch, workers=1) for batch in batches]
    assert not any(report.failures for report in reports)
    assert "136 of its rows repeat" in " ".join(reports[-1].warnings)
    assert len(lake.ingest(tmp_path / "in", workers=1).unchanged) == 3
    assert fetch(lake, TIMES) == [(900 - 136, 900 - 136)]


def test_files_that_share_most_of_their_rows_still_conflict(lake, tmp_path):
    report = lake.ingest(hours(tmp_path / "in", 200)[:2], workers=1, check=False)
    assert "200 of its measurements are already in the lake" in report.failures[0]
    assert fetch(lake, TIMES) == [(300, 300)]


def test_a_flyby_whose_hours_share_a_scan_is_whole(lake, tmp_path):
    files, truth = write_flyby(tmp_path / "in", "T18", (55, 90), repeated_rows=68)
    assert "68 of its rows repeat" in " ".join(lake.ingest(files, workers=1).warnings)
    assert len(files) == 2 and fetch(lake, TIMES) == [(truth.height, truth.height)]
    assert not lake.stale()
