import shutil
from dataclasses import replace

import pytest
from support import T32, cli, column, contents, fetch, parquet_files, write_hour

import ionlake
from ionlake.definitions.settings_file import with_settings
from ionlake.instruments import INSTRUMENTS


@pytest.fixture
def filled(lake, tmp_path):
    lake.ingest([write_hour(tmp_path / "in"), write_hour(tmp_path / "in", T32)])
    return lake


def calibrate(lake, text):
    lake.path.mkdir(exist_ok=True)
    (lake.path / "calibration.toml").write_text(text)


def test_rebuild_rewrites_only_stale_files_and_equals_a_fresh_ingest(filled, tmp_path):
    fresh = ionlake.open(tmp_path / "fresh")
    for each in (filled, fresh):
        calibrate(each, "[inms.flyby.t-5]\nsc_potential_v = -1")
    fresh.ingest(tmp_path / "in")
    shutil.rmtree(tmp_path / "in")
    before = parquet_files(filled.path)
    assert "200510619_L1A" in cli("status", "--lake", filled.path).stdout
    assert "stale" in cli("sql", "select 1", "--lake", filled.path).stderr
    assert filled.rebuild().rebuilt == ["200510619_L1A"]
    after = parquet_files(filled.path)
    assert [path for path in after if after[path] != before[path]] == [
        "inms/flyby=T5/year=2005/200510619_L1A.parquet"
    ]
    assert contents(filled.path) == contents(fresh.path)
    assert filled.stale() == {}
    assert "T5: sc_potential_v = -1.0" in fetch(filled, "select calibration from products")[0][0]


def test_rebuild_all_leaves_equal_files_alone(filled):
    before = parquet_files(filled.path)
    assert filled.rebuild().rebuilt == []
    assert len(filled.rebuild(all=True).rebuilt) == 2
    assert parquet_files(filled.path) == before


def test_a_changed_transform_makes_products_stale(filled, monkeypatch):
    inms = INSTRUMENTS["inms"]
    monkeypatch.setitem(INSTRUMENTS, "inms", replace(inms, revision=inms.revision + 1))
    assert len(filled.stale()) == 2


def test_rebuild_moves_rows_between_partitions(lake, tmp_path):
    lake.ingest(write_hour(tmp_path, T32.replace(minute=0)))
    calibrate(lake, "[inms]\nflyby_window_s = 60")
    lake.rebuild()
    assert set(column(lake, "flyby")) == {"titan_2007164", "none"}
    assert lake.verify() == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[inms]\ndead_time = 1", "unknown key 'dead_time'; did you mean 'dead_time_s'"),
        ("dead_time_s = 1", "unknown key 'dead_time_s'"),
        ("[inms.T5]\nwind_km_s = 1", r"go under \[inms.flyby.T5\]"),
        ("[inms.flyby.T999]\nwind_km_s = 1", "unknown flyby 'T999'"),
        ("[inms.flyby.T5]\nflyby_window_s = 1", "only be set for all flybys"),
        ("[inms]\nwind_km_s = 'fast'", "must be a finite number"),
        ("[inms]\nwind_km_s = nan", "must be a finite number"),
        ("[inms]\nwind_km_s = true", "must be a finite number"),
        ("[inms]\ndead_time_s = -1", "must be at least 0"),
        ("[inms", "line 1|end of document"),
    ],
)
def test_bad_calibration_is_an_error(filled, text, cause):
    calibrate(filled, text)
    with pytest.raises(ionlake.InputError, match=f"calibration.toml.*({cause})"):
        filled.rebuild()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_calibration_as_windows_saves_it(filled, encoding):
    text = "# 2° off ram\r\n[inms]\r\nwind_km_s = 0.25\r\n"
    (filled.path / "calibration.toml").write_bytes(text.encode(encoding))
    assert fetch(filled, "select key, value from calibration where overridden") == [
        ("wind_km_s", 0.25)
    ]


def test_saving_settings_keeps_the_users_lines():
    text = "# mine\n[inms]\nlens_b1 = 0.3\nwind_km_s = 1\n[inms.flyby.T5]\nlens_b1 = 0.4\n"
    assert with_settings(text, "inms", {"lens_b1": 0.2}) == text.replace("0.3", "0.2")
