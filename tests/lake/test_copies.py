"""One copy of a lake laid over another, as rsync leaves it: nothing is lost or counted twice."""

import os
import shutil
from datetime import timedelta

import pytest
from support import T32, contents, fetch, write_hour

import ionlake

HOURS = "select product, max(c1counts), count(*) from inms group by all order by 1"


def hour(folder, number, counts=100, version=5):
    return write_hour(folder, T32 + timedelta(days=30, hours=number), counts, version)


@pytest.fixture
def pair(lake, tmp_path):
    """A packed lake of three hours and its copy, whose files are a day old."""
    lake.ingest([hour(tmp_path, number) for number in (1, 2, 3)])
    lake.compact()
    for path in lake.path.rglob("*.parquet"):
        os.utime(path, (0, path.stat().st_mtime - 86400))
    return lake, ionlake.open(shutil.copytree(lake.path, tmp_path / "copy"))


def follow_advice(lake, tmp_path):
    """Does all that `verify` says, until it is content."""
    for _ in range(3):
        advice = {finding.path: finding.mend for finding in lake.verify()}
        for path in (path for path in advice if advice[path] == "move it out of the lake"):
            (lake.path / path).rename(tmp_path / f"{len(list(tmp_path.iterdir()))}.moved")
        if any("delete .ionlake/catalog.sqlite" in each for each in advice.values()):
            (lake.path / ".ionlake/catalog.sqlite").unlink()
        lake.rebuild()
    assert lake.verify() == []


CHANGES = {
    "an earlier hour": lambda folder: hour(folder, 0),
    "a later hour": lambda folder: hour(folder, 4),
    "a new version": lambda folder: hour(folder, 2, counts=7, version=6),
    "an edited file": lambda folder: hour(folder, 2, counts=7),
}


@pytest.mark.parametrize("catalog", ["new", "old", "deleted"])
@pytest.mark.parametrize("change", CHANGES)
def test_the_newest_of_each_product_is_kept(pair, tmp_path, change, catalog):
    lake, copy = pair
    lake.ingest(CHANGES[change](tmp_path))
    lake.compact()
    skipped = shutil.ignore_patterns(".ionlake") if catalog == "old" else None
    shutil.copytree(lake.path, copy.path, dirs_exist_ok=True, ignore=skipped)
    if catalog == "deleted":
        (copy.path / ".ionlake/catalog.sqlite").unlink()
        assert fetch(copy, HOURS) == fetch(lake, HOURS)
    follow_advice(copy, tmp_path)
    assert contents(copy.path) == contents(lake.path)


def test_products_that_only_the_older_pack_has_are_taken_out_of_it(pair, tmp_path):
    lake, copy = pair
    copy.ingest(hour(tmp_path, 5, counts=5))
    copy.compact()
    lake.ingest([hour(tmp_path, 2, counts=7, version=6), hour(tmp_path, 4, counts=4)])
    lake.compact()
    shutil.copytree(lake.path, copy.path, dirs_exist_ok=True)
    shutil.copytree(copy.path, tmp_path / "no catalog", ignore=shutil.ignore_patterns("*.sqlite"))
    with pytest.raises(ionlake.QueryError, match="ionlake verify"):
        ionlake.open(tmp_path / "no catalog").sql(HOURS)
    follow_advice(copy, tmp_path)
    assert [row[1:] for row in fetch(copy, HOURS)] == [(100, 6), (7, 6), (100, 6), (4, 6), (5, 6)]


def _series(folder, name, *rows):
    (folder / name).write_text("\n".join(["date,x", *(f"2005-01-0{row}" for row in rows), ""]))
    return folder / name


def test_a_removed_product_that_returns_beside_its_successor_is_reported(lake, tmp_path, caplog):
    lake.ingest(_series(tmp_path, "a.csv", "1,1", "2,2"), name="sun")
    copy = ionlake.open(shutil.copytree(lake.path, tmp_path / "other"))
    lake.remove("sun_a")
    lake.ingest(_series(tmp_path, "b.csv", "1,1", "2,2", "3,3"), name="sun")
    shutil.copytree(lake.path, copy.path, dirs_exist_ok=True)
    (copy.path / ".ionlake/catalog.sqlite").unlink()
    copy.rebuild()
    assert "sun_a and sun_b share measurements" in caplog.text
    (finding,) = copy.verify()
    assert "sun_a and sun_b hold the same 2 measurements" in finding.problem
    copy.remove("sun_a")
    assert copy.verify() == []


def test_a_correction_in_an_older_file_is_not_called_superseded(lake, tmp_path):
    lake.ingest([_series(tmp_path, "a.csv", "1,1"), _series(tmp_path, "b.csv", "2,2")], name="sun")
    lake.compact()
    copy = ionlake.open(shutil.copytree(lake.path, tmp_path / "other"))
    lake.ingest(_series(tmp_path, "a.csv", "1,111"), name="sun")
    copy.ingest(_series(tmp_path, "c.csv", "3,3"), name="sun")
    copy.compact()  # the uncorrected edition now lies in the youngest file
    shutil.copytree(lake.path, copy.path, dirs_exist_ok=True)
    (copy.path / ".ionlake/catalog.sqlite").unlink()
    copy.rebuild()
    (finding,) = copy.verify()
    assert "in sun_a and may be the right edition" in finding.problem


def test_a_damaged_pack_gives_way_to_sound_files(pair, tmp_path):
    _, copy = pair
    loose = ionlake.open(tmp_path / "loose")
    loose.ingest([hour(tmp_path, number) for number in (1, 2, 3)])
    shutil.copytree(loose.path, copy.path, dirs_exist_ok=True)
    pack = min(copy.path.rglob("*@pack-*"))
    pack.write_bytes(pack.read_bytes()[:50] + bytes(50) + pack.read_bytes()[100:])
    (copy.path / ".ionlake/catalog.sqlite").unlink()
    follow_advice(copy, tmp_path)
    assert fetch(copy, HOURS) == fetch(loose, HOURS) and not pack.exists()
