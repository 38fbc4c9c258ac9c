"""No result depends on where a flyby is cut into files."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from support import T5, parquet_files, write_l1a

import ionlake
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.transforms.inms import input_windows

# T56 is closest at 20:00:00. Each of its hours alone has too few counts for a good ratio.
T56 = Scenario("T56", InmsConstants(counter_ratio=5800), energy_scans="swept_survey")


def stored(lake, table):
    return lake.sql(f"select * exclude (product) from {table} order by time").pl()


@pytest.fixture(scope="module")
def cut_and_joined(tmp_path_factory):
    """Two hourly files, cut again within a scan, and a lake of one file that holds all rows."""
    folder = tmp_path_factory.mktemp("ends")
    hours = write_flyby(folder / "hours", T56, (-230, 230), label=False).files
    first, second = (path.read_text().splitlines(keepends=True) for path in hours)
    hours[0].write_text("".join(first + second[3:400]))
    hours[1].write_text("".join(second[:3] + second[400:]))
    (folder / "joined.csv").write_text("".join(first + second[3:]))
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "joined.csv", workers=1)
    return hours, lake


@pytest.mark.parametrize("runs", [[(0, 1)], [(0,), (1,)], [(1,), (0,)]])
def test_hourly_files_in_any_order_equal_the_joined_file(lake, cut_and_joined, runs):
    hours, joined = cut_and_joined
    for run in runs:
        lake.ingest([hours[number] for number in run], workers=1)
    assert stored(joined, "inms")["saturated"].sum() > 100
    assert stored(lake, "inms").equals(stored(joined, "inms"))
    assert stored(lake, "energy_scans").equals(stored(joined, "energy_scans"))
    cut = "from inms group by energy_scan_start having count(distinct product) = 2"
    assert lake.sql(f"select count(energy_scan_start) {cut}").pl().height > 60
    assert not lake.stale()


def test_a_file_that_is_removed_no_longer_counts(lake, cut_and_joined, tmp_path):
    hours, _ = cut_and_joined
    alone = ionlake.open(tmp_path / "alone")
    alone.ingest(hours[0], workers=1)
    lake.ingest(hours, workers=1)
    shared = stored(lake, "inms").filter(pl.col("time") <= stored(alone, "inms")["time"].max())
    assert not shared.equals(stored(alone, "inms"))
    lake.remove("200915720_L1A")
    lake.rebuild()
    assert stored(lake, "inms").equals(stored(alone, "inms"))


def test_a_joined_file_is_cut_where_hourly_files_share_nothing(lake, tmp_path):
    faint = Scenario("T5", background_counts=0.003, coadd_beyond_s=0)
    hours = write_flyby(tmp_path / "hours", faint, (2000, 3500), label=False).files
    first, second = (path.read_text().splitlines(keepends=True) for path in hours)
    (tmp_path / "joined.csv").write_text("".join(first + second[3:]))
    joined = ionlake.open(tmp_path / "joined")
    joined.ingest(tmp_path / "joined.csv", workers=1)
    lake.ingest(hours, workers=1)
    assert stored(lake, "inms")["noise_counts"].equals(stored(joined, "inms")["noise_counts"])
    assert stored(lake, "inms")["noise_counts"].mean() == pytest.approx(15 * 0.003, rel=0.3)


def test_hours_far_from_a_flyby_read_no_other_and_are_not_rebuilt(lake, tmp_path):
    for hour in (T5 + timedelta(minutes=21), datetime(2006, 1, 1)):
        start = hour.replace(tzinfo=UTC)
        assert "inms" not in input_windows(start, start + timedelta(hours=1), InmsConstants())
    lake.ingest(
        [write_l1a(tmp_path / f"{m}.csv", [{}], T5 + timedelta(minutes=m)) for m in (0, 30)]
    )
    before = parquet_files(lake.path / "inms")
    report = lake.ingest(write_l1a(tmp_path / "next.csv", [{}], T5 + timedelta(minutes=31)))
    assert not report.rebuilt and before.items() < parquet_files(lake.path / "inms").items()
