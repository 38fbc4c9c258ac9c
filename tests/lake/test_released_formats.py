"""A lake written by a release opens, whole, in every later one. Never remake these folders.

format1 holds a few seconds of simulated INMS, plasma, GCMS, FIPS and generic PDS3 products.
format2 adds CAPS-IBS, NGIMS, and a pack of three INMS hours.
"""

import shutil
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import T32, contents, fetch, write_hour
from transforms.fips.plain import MET, scan_file

import ionlake
from ionlake.pipeline import intake
from ionlake.sql import table_files

RELEASED = Path(__file__).with_name("format1")
FORMAT_2 = Path(__file__).with_name("format2")


def assert_whole(lake, derived_too, released=RELEASED):
    derived = (
        []
        if derived_too
        else fetch(lake, "select view_name, column_name from columns where derived")
    )
    for folder in released.glob("[a-z]*/"):
        written = pl.read_parquet(f"{folder}/**/*.parquet", hive_partitioning=False)
        written = written.drop(
            [name for view, name in derived if view == folder.name], strict=False
        )
        if written.columns != ["product"]:
            held = lake.sql(f"from {folder.name}").pl().select(written.columns)
            held = held.filter(pl.col("product").is_in(set(written["product"])))
            assert_frame_equal(held, written, check_row_order=False, check_dtypes=False)


@pytest.mark.parametrize("catalog_lost", [False, True])
def test_format_1(tmp_path, catalog_lost):
    root = shutil.copytree(RELEASED, tmp_path / "lake")
    if catalog_lost:
        (root / ".ionlake/catalog.sqlite").unlink()
    lake = ionlake.open(root)
    query = "select instrument, count(*), bool_and(simulated) from products group by all order by 1"
    counts = {"fips": 2, "gcms": 2, "generic": 1, "inms": 1, "plasma": 1}
    assert fetch(lake, query) == [(name, count, True) for name, count in counts.items()]
    assert_whole(lake, derived_too=True)
    lake.rebuild(all=True)
    lake.ingest(write_hour(tmp_path, T32))
    assert_whole(lake, derived_too=False)
    query = "select distinct wind_km_s, potential_measured from inms where flyby = 'T5' and good"
    assert fetch(lake, query) == [(0.05, True)]
    assert (lake.verify(), lake.stale()) == ([], {})


def test_reading_format_1_changes_no_byte(tmp_path):
    lake = ionlake.open(shutil.copytree(RELEASED, tmp_path / "lake"))
    assert fetch(lake, "select count(*), count(packet) from fips_scans") == [(12, 0)]
    assert "Stale products" in lake.status() and lake.verify() == []
    assert contents(lake.path, "*") == contents(RELEASED, "*")


def test_a_table_is_read_whole_while_its_files_have_two_schemas(tmp_path, monkeypatch):
    lake = ionlake.open(shutil.copytree(RELEASED, tmp_path / "lake"))
    monkeypatch.setattr(intake, "lacking_columns", lambda *_: [])  # as if that was cut short
    monkeypatch.setattr(table_files, "_FEW_FILES", 1)
    counts = np.ones((2, 64), int)
    lake.ingest(scan_file(tmp_path, MET + np.array([0, 10]), counts, counts, counts))
    plain = duckdb.connect().execute(lake.views())
    for where, rows in (("true", 14), ("time < '2012-01-01'", 12), ("time > '2012-01-01'", 2)):
        query = f"select count(*), count(packet) from fips_scans where {where}"
        assert fetch(lake, query) == plain.sql(query).fetchall() == [(rows, 0)]


@pytest.mark.parametrize("catalog_lost", [False, True])
def test_format_2(tmp_path, catalog_lost):
    lake = ionlake.open(shutil.copytree(FORMAT_2, tmp_path / "lake"))
    if catalog_lost:
        (lake.path / ".ionlake/catalog.sqlite").unlink()
    counts = {"fips": 2, "gcms": 1, "generic": 1, "ibs": 1, "inms": 4, "ngims": 3, "plasma": 1}
    assert dict(fetch(lake, "select instrument, count(*) from products group by all")) == counts
    assert_whole(lake, derived_too=True, released=FORMAT_2)
    if not catalog_lost:
        assert (lake.verify(), contents(lake.path, "*")) == ([], contents(FORMAT_2, "*"))
    lake.ingest(write_hour(tmp_path, T32))
    lake.rebuild()
    assert_whole(lake, derived_too=False, released=FORMAT_2)
    query = "select distinct wind_km_s from inms where flyby = 'T5' and ion_density_cm3 > 0"
    assert fetch(lake, query) == [(0.05,)]
    assert len(list(lake.path.glob("inms/flyby=none/year=2006/*"))) == 1
    assert (lake.verify(), lake.stale()) == ([], {})


@pytest.mark.parametrize("released", [RELEASED, FORMAT_2], ids=lambda folder: folder.name)
def test_a_refused_write_leaves_the_format_as_it_was(tmp_path, released):
    lake = ionlake.open(shutil.copytree(released, tmp_path / "lake"), wait_s=0)
    bad = write_hour(tmp_path, T32)
    bad.write_text(bad.read_text().replace("2007-164T", "no time"))
    with pytest.raises(ionlake.RunError):
        lake.ingest(bad)
    with pytest.raises(ionlake.LakeError, match="no product"):
        lake.remove("nothing")
    with lake._session(), pytest.raises(ionlake.LakeError, match="before you replace or remove"):
        lake.remove("plasma_T5")
    assert contents(released, "*").items() <= contents(lake.path, "*").items()
