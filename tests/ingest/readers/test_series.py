"""Users' own time series, and their interpolation."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from support import cli, fetch, write_hour

import ionlake

F107 = "date,F107 [sfu],note\n2005-04-15,80,a\n2005-04-16,82,\n2005-04-17,90,b\n2005-04-20,70,\n"


def saved(folder, text, name="flux.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_a_named_csv_becomes_a_view_beside_the_instruments(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    result = cli("ingest", saved(tmp_path, F107), "--name", "Sun", "--lake", lake.path)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "sfu" in lake.describe("sun")
    # 19:11:46 is 0.79984 of the way from 82 to 90.
    query = "select count(*), min(interpolated) from interpolated('sun', 'F107', 'inms')"
    assert fetch(lake, query) == [(6, pytest.approx(88.3987, abs=1e-4))]
    assert lake.ingest(tmp_path / "flux.csv", name="sun").unchanged == ["sun_flux"]
    edited = saved(tmp_path, F107.replace("90", "91"))
    assert lake.ingest(edited, name="sun").replaced == ["sun_flux"]
    assert (fetch(lake, "select max(f107), count(*) from sun"), lake.verify()) == ([(91, 4)], [])


def test_interpolation_is_numpys_except_in_gaps_and_beyond_the_ends(lake, tmp_path):
    rng, start = np.random.default_rng(0), datetime(2005, 1, 1, tzinfo=UTC)
    seconds = np.delete(np.arange(0, 600, 10), [7, 30, 31, 32])
    values = rng.normal(size=len(seconds))
    cells = ["" if s == 500 else v for s, v in zip(seconds, values, strict=True)]
    lines = [
        f"{start + timedelta(seconds=int(s))},{v}" for s, v in zip(seconds, cells, strict=True)
    ]
    lake.ingest(saved(tmp_path, "\n".join(["utc,x", *rng.permutation(lines), ""])), name="own")
    query = """
        with asked as (
            select timestamptz '2005-01-01' + to_seconds(s) as time, s from range(-5, 600) t(s))
        select interpolated from interpolated('own', 'x', 'asked', max_gap_s := {}) order by s"""
    asked, given = np.arange(-5, 600), seconds != 500
    for limit, gaps in (("null", [(60, 80), (290, 330), (490, 510)]), (20, [(290, 330)])):
        expected = np.interp(asked, seconds[given], values[given], np.nan, np.nan)
        for first, last in gaps:
            expected[(asked > first) & (asked < last)] = np.nan
        found = np.array(fetch(lake, query.format(limit)), float).ravel()
        np.testing.assert_allclose(found, expected)


def test_an_angle_goes_the_short_way_and_two_values_at_one_time_give_none(lake, tmp_path):
    rows = [("00:00", 350), ("00:02", 30), ("00:04", 330), ("00:06", 1), ("00:06", 2)]
    text = "".join(f"2005-01-01,{clock},{angle}\n" for clock, angle in rows)
    lake.ingest(saved(tmp_path, f"Date,Time,lon\n{text}"), name="path")
    query = """
        with asked as (
            select timestamptz '2005-01-01' + to_seconds(s) as time from range(30, 360, 60) t(s))
        select interpolated
        from interpolated('path', 'lon', 'asked', period := 360) order by time"""
    assert fetch(lake, query) == [(0,), (20,), (15,), (345,), (None,), (None,)]


@pytest.mark.parametrize("name", ["inms", "spectra", "interpolated", "select", "a b", "../x", ""])
def test_a_name_that_is_taken_or_awkward_is_refused(lake, tmp_path, name):
    with pytest.raises(ionlake.UsageError):
        lake.ingest(saved(tmp_path, F107), name=name)
    assert not lake.path.exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,f107\n2005,80\n", "needs a header with a column of UTC times"),
        ("time [TDB],f107\n2006-01-01,80\n", "in TDB; convert them"),
        ("time (UTC+2),f107\n2006-01-01 10:00,80\n", r"in UTC\+2; convert them"),
        ("date [EST],time,f107\n2006-01-01,10:00,80\n", "in EST; convert them"),
        (F107.replace("2005", "2006").replace("sfu", "Jy"), "units differ from those of sun"),
        (F107.replace("80", "81"), "already in the lake"),
    ],
)
def test_a_file_that_cannot_join_the_series_is_refused(lake, tmp_path, text, cause):
    lake.ingest(saved(tmp_path, F107), name="sun")
    with pytest.raises(ionlake.RunError, match=f"more.csv.*{cause}"):
        lake.ingest(saved(tmp_path, text, "more.csv"), name="sun")
    assert fetch(lake, "select count(*) from sun") == [(4,)]


def test_a_likely_fill_value_is_pointed_out(lake, tmp_path):
    report = lake.ingest(saved(tmp_path, F107.replace("90", "999.9")), name="sun")
    assert "f107 has 999.9, which looks like a fill" in report.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (F107.replace("90", "99999.9"), "f107 has 99999.9, which looks like a fill"),
        (F107.replace("90", "#DIV/0!"), "f107 was kept as text, because '#DIV/0!'"),
        (F107.replace("04-16", "04-15"), "1 rows repeat a time"),
        ("date,hour,x\n2005-01-01,20,1\n", "if hour is the UTC time of day"),
    ],
)
def test_what_may_be_misread_is_pointed_out(lake, tmp_path, text, warning):
    (found,) = lake.ingest(saved(tmp_path, text), name="sun").warnings
    assert warning in found


def test_a_signed_longitude_keeps_its_range_and_a_second_column_replaces_the_first(lake, tmp_path):
    text = "Date (YYYY-MM-DD),UT [hh:mm],lon,r\n2005-01-01,20:00,-170,5\n2005-01-01,20:04,150,9\n"
    assert lake.ingest(saved(tmp_path, text), name="path").warnings == []
    query = """
        with asked as (
            select timestamptz '2005-01-01 20:00' + to_seconds(s) as time
            from (values (30), (120)) t(s)),
        first as (
            select *, interpolated as lon from interpolated('path', 'lon', 'asked', period := 360))
        select lon, interpolated from interpolated('path', 'r', 'first') order by time"""
    assert fetch(lake, query) == [(-175, 5.5), (170, 7)]
