"""Every promise holds for packed products."""

import shutil
from datetime import datetime, timedelta

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from support import cli, contents, fetch, write_hour, write_l1a

import ionlake
from ionlake.pipeline import compact as packing
from ionlake.sql import overview

START = datetime(2006, 2, 1)
HOURS = 6
NAMES = [f"2006032{hour:02}_L1A" for hour in range(HOURS)]


def write(folder, hour, **options):
    return write_hour(folder, START + timedelta(hours=hour), **{"counts": hour + 1} | options)


@pytest.fixture(scope="module")
def loose(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loose")
    lake = ionlake.open(folder / "lake")
    lake.ingest([write(folder / "in", hour) for hour in reversed(range(HOURS))])
    return lake


@pytest.fixture
def packed(loose, tmp_path):
    lake = ionlake.open(shutil.copytree(loose.path, tmp_path / "lake"))
    lake.compact()
    return lake


def everything(lake):
    products = "select * exclude (bytes) from products order by product"
    return fetch(lake, "from inms order by time"), fetch(lake, products)


def pack_of(lake):
    (path,) = lake.path.glob("inms/flyby=none/*/*.parquet")
    return path


def test_packing_changes_no_row_and_no_provenance(loose, packed):
    assert (len(contents(loose.path)), len(contents(packed.path))) == (2 * HOURS, 2)
    assert everything(packed) == everything(loose)
    assert (packed.verify(), packed.stale(), str(packed.compact())) == ([], {}, "Nothing to do.")
    assert sorted(packed.ingest(loose.path.parent / "in").unchanged) == NAMES


def test_outside_tools_read_a_pack_in_time_order_with_its_units(loose, packed):
    folder, total = packed.path / "inms", 6 * sum(range(1, HOURS + 1))
    assert pd.read_parquet(folder)["c1counts"].sum() == total
    assert pl.read_parquet(folder)["c1counts"].sum() == total
    assert duckdb.sql(f"select sum(c1counts) from '{folder}/**/*.parquet'").fetchall() == [(total,)]
    assert pl.read_parquet(pack_of(packed))["time"].is_sorted()
    one = next((loose.path / "inms").rglob("*.parquet"))
    for field, other in zip(pq.read_schema(pack_of(packed)), pq.read_schema(one), strict=True):
        assert field.equals(other, check_metadata=True)


def test_the_catalog_is_rebuilt_from_a_packs_footer(loose, packed):
    (packed.path / ".ionlake/catalog.sqlite").unlink()
    assert everything(packed) == everything(loose)
    assert packed.rebuild().rebuilt == []
    packed.remove(NAMES[2])
    assert fetch(packed, "select count(*), sum(c1counts) from inms") == [(30, 6 * 18)]
    assert packed.verify() == []


def test_rows_restored_beside_their_pack_count_once(loose, packed):
    shutil.copytree(loose.path / "inms", packed.path / "inms", dirs_exist_ok=True)
    (packed.path / ".ionlake/catalog.sqlite").unlink()
    packed.rebuild()
    assert everything(packed) == everything(loose)
    assert ["stray" in finding.problem for finding in packed.verify()] == [True] * 2 * HOURS


def test_replacing_and_adding_give_what_a_fresh_lake_has(packed, loose, tmp_path):
    sources = [write(tmp_path, 3, counts=50, version=6, rows=4), write(tmp_path, 9)]
    report = packed.ingest(sources)
    assert (report.replaced, report.added) == ([NAMES[3]], ["200603209_L1A"])
    fresh = ionlake.open(shutil.copytree(loose.path, tmp_path / "fresh"))
    fresh.ingest(sources)
    assert (everything(packed), packed.verify()) == (everything(fresh), [])
    assert len(contents(packed.path)) == 2


def test_a_rebuild_equals_packing_a_rebuilt_lake(packed, loose, tmp_path):
    fresh = ionlake.open(shutil.copytree(loose.path, tmp_path / "fresh"))
    for lake in (packed, fresh):
        (lake.path / "calibration.toml").write_text("[inms]\nsc_potential_v = -1")
        assert lake.rebuild().rebuilt == NAMES
    fresh.compact()
    assert contents(packed.path) == contents(fresh.path)


def test_measurements_in_a_pack_are_not_taken_twice(packed, tmp_path):
    copy = write_l1a(tmp_path / "mine.csv", [{}], START + timedelta(hours=4))
    with pytest.raises(ionlake.RunError, match=f"1 of its measurements.*{NAMES[4]}"):
        packed.ingest(copy)


def test_removing_every_product_leaves_no_file(packed):
    for name in NAMES:
        packed.remove(name)
    assert (contents(packed.path), packed.verify()) == ({}, [])


@pytest.mark.parametrize("damage", ["missing", "flipped"])
def test_ingesting_again_repairs_a_pack(packed, loose, damage):
    path = pack_of(packed)
    content = bytearray(path.read_bytes())
    content[40] ^= 1
    path.unlink() if damage == "missing" else path.write_bytes(content)
    assert ("Missing files: 1" in packed.status()) == (damage == "missing")
    (finding,) = packed.verify()
    assert f"ingest its {HOURS} products again" in finding.mend
    with pytest.raises(ionlake.RunError, match="not unpacked"):
        packed.rebuild(all=True)
    assert len(packed.ingest(loose.path.parent / "in").replaced) == HOURS
    assert (everything(packed), packed.verify()) == (everything(loose), [])
    kept = [each.read_bytes() for each in packed.path.glob(".ionlake/damaged/**/*.parquet")]
    assert kept == [content] * (damage == "flipped")


def test_a_damaged_file_is_not_packed_and_ingesting_again_repairs_it(loose, tmp_path):
    lake = ionlake.open(shutil.copytree(loose.path, tmp_path / "lake"))
    path = next(lake.path.glob("inms/flyby=none/*/*.parquet"))
    path.write_bytes(path.read_bytes().replace(b"PAR1", b"PAR2", 1))
    with pytest.raises(ionlake.RunError, match="checksum does not match"):
        lake.compact()
    assert lake.ingest(loose.path.parent / "in").replaced == [path.stem]
    assert (everything(lake), lake.verify()) == (everything(loose), [])


def test_packs_keep_to_their_limit_and_status_says_when_to_pack(loose, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "_PACK_ROWS", 13)
    monkeypatch.setattr(overview, "_WORTH_PACKING", 10)
    lake = ionlake.open(shutil.copytree(loose.path, tmp_path / "lake"))
    assert "Small files: 12. `ionlake compact`" in lake.status()
    assert cli("compact", "--lake", lake.path).stdout == "Files packed: 12 into 4.\n"
    assert "compact" not in lake.status().partition("\n")[2]
    assert everything(lake) == everything(loose)


def test_a_packed_table_of_inputs_still_feeds_a_new_product(tmp_path):
    lake = ionlake.open(tmp_path / "lake")
    for name, second, potential in (("a", 0, -1.0), ("b", 40, -2.0)):
        times = [f"2006-02-01T00:00:{second + step:02},{potential}" for step in (0, 5, 10)]
        (tmp_path / f"{name}.csv").write_text("\n".join(["time,caps_potential_v", *times]))
    lake.ingest(tmp_path.glob("*.csv"))
    assert lake.compact().packs == 1
    lake.ingest(write_l1a(tmp_path / "inms.csv", [{}], START + timedelta(seconds=45)))
    assert fetch(lake, "select sc_potential_v from inms") == [(-2.0,)]


def test_products_that_overlap_in_time_are_repaired_in_a_lost_pack(lake, tmp_path):
    sources = [
        write_l1a(tmp_path / f"{name}.csv", [{}] * 3, START + timedelta(milliseconds=late))
        for name, late in (("early", 0), ("late", 10))
    ]
    lake.ingest(sources)
    lake.compact()
    (pack,) = lake.path.glob("inms/*/*/*.parquet")
    pack.unlink()
    assert sorted(lake.ingest(sources).replaced) == ["early", "late"]
    assert (fetch(lake, "select count(*) from inms"), lake.verify()) == ([(6,)], [])
