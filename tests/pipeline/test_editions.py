"""What replaces what, and that nothing is counted twice."""

import shutil

import pytest
from support import STEP, T5, T32, column, contents, fetch, parquet_files, write_hour, write_l1a

import ionlake
from ionlake.pipeline import tasks


def products(lake):
    return fetch(lake, "select product, source, rows from products order by all")


def test_unchanged_content_writes_nothing_under_any_name(lake, tmp_path):
    source = write_hour(tmp_path / "in")
    lake.ingest(source)
    files, everything = parquet_files(lake.path), contents(lake.path, "*")
    report = lake.ingest([source, shutil.copy(source, tmp_path / "renamed.csv")])
    assert report.unchanged == ["200510619_L1A"] * 2
    assert (parquet_files(lake.path), contents(lake.path, "*")) == (files, everything)


@pytest.mark.parametrize("moved", [True, False])
def test_an_edit_replaces_after_a_move_or_a_lost_catalog(lake, tmp_path, moved):
    source = write_l1a(tmp_path / "in/mine.csv", [{}] * 4)
    lake.ingest(source)
    if moved:
        source = source.parent.rename(tmp_path / "elsewhere") / source.name
    else:
        (lake.path / ".ionlake/catalog.sqlite").unlink()
    assert lake.ingest(source).unchanged == ["mine"]
    assert lake.ingest(write_l1a(source, [{"c1counts": 1}] * 3)).replaced == ["mine"]
    assert column(lake, "c1counts") == [1] * 3


def test_an_untouched_file_is_not_read_again(lake, tmp_path, monkeypatch):
    lake.ingest(write_hour(tmp_path / "in"))
    monkeypatch.setattr(tasks, "_ingest", None)
    assert lake.ingest(tmp_path / "in").unchanged == ["200510619_L1A"]


def test_changed_file_and_higher_version_replace_but_lower_does_not(lake, tmp_path):
    lake.ingest(write_hour(tmp_path, counts=1))
    assert lake.ingest(write_hour(tmp_path, counts=2)).replaced == ["200510619_L1A"]
    assert set(column(lake, "c1counts")) == {2}
    lake.ingest(write_hour(tmp_path, counts=3, version=6, rows=1))
    assert lake.ingest(write_hour(tmp_path, counts=4)).superseded == ["200510619_L1A"]
    assert column(lake, "c1counts") == [3]
    assert list(contents(lake.path)) == ["inms/flyby=none/year=2005/200510619_L1A.parquet"]
    assert not (lake.path / "inms/flyby=T5").exists()


@pytest.mark.parametrize("order", [(5, 6), (6, 5)])
def test_both_versions_in_one_run(lake, tmp_path, order):
    lake.ingest([write_hour(tmp_path, counts=version, version=version) for version in order])
    assert column(lake, "c1counts") == [6] * 6
    assert lake.verify() == []


def test_two_different_copies_of_one_version_in_one_run(lake, tmp_path):
    for folder, counts in (("a", 1), ("b", 2)):
        write_hour(tmp_path / "in" / folder, counts=counts)
    for _ in range(2):
        (failure,) = lake.ingest(tmp_path / "in", check=False).failures
        assert "/a/" in failure and "/b/" in failure
        assert set(column(lake, "c1counts")) == {1}


@pytest.mark.parametrize("second_folder", ["a", "b"])
def test_unrelated_files_that_share_a_name_both_stay(lake, tmp_path, second_folder):
    lake.ingest(write_l1a(tmp_path / "a/inms.csv", [{}] * 2, T5))
    lake.ingest(write_l1a(tmp_path / second_folder / "inms.csv", [{}] * 3, T32))
    assert [row[1:] for row in products(lake)] == [("inms.csv", 2), ("inms.csv", 3)]
    lake.ingest(write_l1a(tmp_path / second_folder / "inms.csv", [{}] * 4, T32))
    assert fetch(lake, "select count(*) from inms group by product order by 1") == [(2,), (4,)]


def test_a_namesake_elsewhere_replaces_only_if_nothing_is_lost(lake, tmp_path):
    lake.ingest(write_l1a(tmp_path / "a/inms.csv", [{}] * 3))
    with pytest.raises(ionlake.RunError, match="2 of its measurements"):
        lake.ingest(write_l1a(tmp_path / "b/inms.csv", [{}] * 3, T5 + STEP))
    assert lake.ingest(write_l1a(tmp_path / "c/inms.csv", [{}] * 4)).replaced == ["inms"]


@pytest.mark.parametrize("one_run", [True, False])
def test_repeated_measurements_are_refused_naming_both(lake, tmp_path, one_run):
    first = write_l1a(tmp_path / "first.csv", [{}] * 3)
    second = write_l1a(tmp_path / "second.csv", [{}] * 3, T5 + 2 * STEP)
    if not one_run:
        lake.ingest(first)
    (failure,) = lake.ingest([first, second], check=False).failures
    assert "first.csv" in failure and "second.csv" in failure
    assert products(lake) == [("first", "first.csv", 3)]


def test_interleaved_files_do_not_repeat_each_other(lake, tmp_path):
    lake.ingest(
        [write_l1a(tmp_path / f"{n}.csv", [{}] * 3, T5 + n * STEP, 2 * STEP) for n in (0, 1)]
    )
    assert column(lake, "product") == list("010101")


def test_ingest_restores_a_deleted_table(lake, tmp_path):
    source = write_hour(tmp_path)
    lake.ingest(source)
    before = contents(lake.path)
    shutil.rmtree(lake.path / "inms")
    lake.ingest(source)
    assert contents(lake.path) == before


def test_remove(lake, tmp_path):
    sources = [write_hour(tmp_path), write_hour(tmp_path, T32)]
    lake.ingest(sources)
    assert lake.remove("200510619_L1A_05.CSV") == "200510619_L1A"
    assert set(column(lake, "year")) == {2007}
    assert len(contents(lake.path)) == 2
    with pytest.raises(ionlake.LakeError, match="no product 200510619_L1A"):
        lake.remove("200510619_L1A")
    assert lake.ingest(sources).added == ["200510619_L1A"]


def test_a_shorter_edition_is_reported_and_an_empty_one_refused(lake, tmp_path):
    lake.ingest(write_hour(tmp_path))
    assert "lacks 4 of its rows" in lake.ingest(write_hour(tmp_path, rows=2)).warnings[0]
    with pytest.raises(ionlake.RunError, match="no rows"):
        lake.ingest(write_hour(tmp_path, rows=0))
    assert len(column(lake, "time")) == 2


def test_the_next_stretch_saved_over_a_file_does_not_replace_it(lake, tmp_path):
    lake.ingest(write_l1a(tmp_path / "inms.csv", [{}] * 5))
    with pytest.raises(ionlake.RunError, match="1 of its measurements"):
        lake.ingest(write_l1a(tmp_path / "inms.csv", [{}] * 5, T5 + 4 * STEP))


def test_a_new_version_may_move_the_boundary_between_hours(lake, tmp_path):
    for version, split in ((5, 3), (6, 5)):
        folder = tmp_path / f"v{version}"
        write_l1a(folder / f"200510618_L1A_0{version}.CSV", [{}] * split)
        write_l1a(folder / f"200510619_L1A_0{version}.CSV", [{}] * (8 - split), T5 + split * STEP)
        lake.ingest(folder)
    assert fetch(lake, "select version, rows from products order by product") == [(6, 5), (6, 3)]
