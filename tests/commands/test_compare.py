"""`compare`: one query under two calibrations."""

import shutil

import polars as pl
import pyarrow.parquet as pq
import pytest
from support import T32, cli, contents, write_l1a

import ionlake
from ionlake.pipeline import tasks
from ionlake.sql.side_by_side import pairing_columns

MEAN = "select flyby, avg(ion_density_cm3) as n from inms where good and flyby = 'T5' group by all"


@pytest.fixture(scope="module")
def two_flybys(tmp_path_factory):
    """At T5, the method's first worked row and one whose lens is 1.1 V off. At T32, the first."""
    folder = tmp_path_factory.mktemp("compare")
    write_l1a(folder / "in/200510619_L1A_05.CSV", [{}, {"qp_lens3": -60.3, "mass_table": 41}])
    write_l1a(folder / "in/200716417_L1A_05.CSV", [{}], T32)
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in")
    return lake


def test_it_gives_what_a_rebuild_would_and_touches_nothing(
    two_flybys, tmp_path, monkeypatch, caplog
):
    before, rebuilt, rebuild = contents(two_flybys.path, "*"), [], tasks._rebuild
    monkeypatch.setattr(
        tasks, "_rebuild", lambda job: rebuilt.append(job.product.name) or rebuild(job)
    )
    result = two_flybys.compare(MEAN, {"inms.lens_a0_v": -54})
    assert (rebuilt, contents(two_flybys.path, "*")) == (["200510619_L1A"], before)
    # By the equations, the line of width 1.02949 V moves from -59.21247 V to -59.01247 V. The
    # rows' transmissions go from 0.997787 and 0.57237 to 0.966553 and 0.45746, which is not good.
    n = 446.646 * 0.997787
    old, new = (n / 0.997787 + n / 0.57237) / 2, n / 0.966553
    expected = (old, new, new / old, 0.997787 / 0.966553)
    assert result.fetchall() == [("T5", *(pytest.approx(each, rel=1e-4) for each in expected))]
    assert "had 2 good rows in inms; 0 entered `good` and 1 left it" in caplog.text
    copy = ionlake.open(shutil.copytree(two_flybys.path, tmp_path / "copy"))
    (copy.path / "calibration.toml").write_text("[inms]\nlens_a0_v = -54")
    # A lake that awaits its rebuild is compared as it will then be.
    assert copy.compare(MEAN, "inms.lens_a0_v=-54.2").fetchall()[0][1] == pytest.approx(
        new, rel=1e-4
    )


def test_the_command_keeps_units_and_rows_that_only_one_side_has(two_flybys, tmp_path):
    query = "select time, ion_density_cm3 from inms where good order by time"
    saved = tmp_path / "both.parquet"
    result = cli(
        "compare",
        query,
        "--set",
        "inms.flyby.T5.lens_a0_v=-54",
        "-o",
        saved,
        "--lake",
        two_flybys.path,
    )
    assert "paired by time" in result.stderr
    table = pq.read_table(saved)
    ratios = table["ion_density_cm3_ratio"].to_pylist()
    assert ratios == [pytest.approx(0.997787 / 0.966553, rel=1e-4), None, 1]
    units = [(field.metadata or {}).get(b"unit", b"") for field in table.schema]
    assert units[1] == units[2] != b"" == units[3]


def test_a_setting_that_changes_nothing_says_so(two_flybys):
    result = cli("compare", MEAN, "--set", "ibs.ion_temperature_k=100", "--lake", two_flybys.path)
    assert (result.exit_code, "change nothing in this result" in result.stderr) == (0, True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["inms.lens_a0=-54"], "did you mean 'lens_a0_v'"),
        (["lens_a0_v=-54"], "INSTRUMENT.KEY=VALUE"),
        (["inms.lens_a0_v"], "has no value"),
        (["inms.lens_a0_v=low"], "must be a finite number"),
        (["inms.lens_a0_v=-54", "inms.lens_a0_v=-55"], "each setting once"),
    ],
)
def test_a_wrong_setting_is_refused(two_flybys, settings, cause):
    with pytest.raises(ionlake.UsageError, match=cause):
        two_flybys.compare(MEAN, settings)


def test_rows_are_never_paired_by_a_result():
    old = pl.DataFrame({"n": [1.5, 2.5], "points": [3, 4], "leg": ["in", "out"]})
    new = old.with_columns(n=pl.col("n") * 2, points=pl.Series([4, 3]))
    assert pairing_columns(old, new, []) == ["leg"]
    with pytest.raises(ionlake.QueryError, match="--on"):
        pairing_columns(old.drop("leg"), new.drop("leg"), [])


def test_masses_that_come_and_go_still_pair_the_rows():
    old = pl.DataFrame({"mass": [2.0, 17.0, 28.0, 29.0], "n": [1.1, 2.2, 3.3, 4.4]})
    new = pl.DataFrame({"mass": [17.0, 28.0, 29.0, 79.0], "n": [2.2, 3.3, 4.4, 5.5]})
    assert pairing_columns(old, new, []) == ["mass"]


@pytest.mark.parametrize("counts", [[10, 20, 29], [10, 30, 20]])
def test_counts_that_mostly_stay_do_not_pair_the_rows(counts):
    old = pl.DataFrame({"points": [10, 20, 30], "flyby": ["T5", "T32", "T40"]})
    assert pairing_columns(old, old.with_columns(points=pl.Series(counts)), []) == ["flyby"]
