"""A lake written by a release opens, whole, in every later one. Never remake these folders.

format1 holds a few seconds of simulated INMS, plasma, GCMS, FIPS and generic PDS3 products.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import T32, fetch, write_hour

import ionlake

RELEASED = Path(__file__).with_name("format1")


def assert_whole(lake, derived_too):
    derived = (
        []
        if derived_too
        else fetch(lake, "select view_name, column_name from columns where derived")
    )
    for folder in RELEASED.glob("[a-z]*/"):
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
