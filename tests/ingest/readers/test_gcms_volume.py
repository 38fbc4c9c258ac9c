"""A simulated volume, from files to views."""

import shutil

import numpy as np
import pytest

import ionlake
from ionlake.simulate.gcms import DESCENT, layouts, write_volume
from ionlake.simulate.gcms.archive import clock_columns, write_sweeps, write_table
from ionlake.simulate.gcms.scenarios import descent, short_subset


@pytest.fixture(scope="module")
def volume(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gcms")
    truth = write_volume(folder / "volume")
    lake = ionlake.open(folder / "lake")
    report = lake.ingest([folder / "volume"])
    return lake, truth, report


def rows(lake, query):
    return lake.sql(query).fetchall()


def few_sweeps(count=6):
    return short_subset(np.random.default_rng(0), count)


def test_the_simulated_layouts_have_the_documented_sizes():
    documented = [
        (layouts.STAGE_1, 235, 1656),
        (layouts.stage_2(1), 177, 2100),
        (layouts.TOTALS_STAGE_2, 24, 293),
        (layouts.MOLE_FRACTION, 4, 43),
    ]
    for fields, columns, row_bytes in documented:
        assert len(fields) == columns
        # The labels of the sweep files count one to two bytes more than their columns take.
        assert 0 <= row_bytes - (sum(field.width + 1 for field in fields) + 1) <= 2


def test_every_product_lands_with_no_warning(volume):
    lake, _, report = volume
    assert rows(lake, "select count(*), bool_and(simulated) from products") == [(12, True)]
    assert list(report.warnings) == []


def test_spectra_hold_each_valid_measurement_once_and_right(volume):
    lake, truth, _ = volume
    found = lake.sql(
        "select mass_per_charge, corrected_counts from gcms_spectra"
        " order by campaign desc, ion_source, mass_step desc, time, sample"
    ).fetchnumpy()
    valid = [(sweeps, sweeps.settled[:, :142]) for *_, sweeps in truth]
    masses = np.concatenate([sweeps.masses[kept] for sweeps, kept in valid])
    counts = np.concatenate([sweeps.kept_counts[:, :142][kept] for sweeps, kept in valid])
    assert np.array_equal(found["mass_per_charge"], masses)
    assert np.array_equal(found["corrected_counts"], counts)


def test_stages_and_subsets_agree_and_the_inlet_carries_over(volume):
    lake, *_ = volume
    assert rows(
        lake,
        "select max(n), max(kinds) from (select count(*) n, count(distinct corrected_counts) kinds"
        " from gcms where valid group by campaign, ion_source, time, sample)",
    ) == [(3, 1)]
    assert rows(lake, "select distinct inlet from gcms_spectra where copies = 3 order by 1") == [
        ("L1",),
        ("L2",),
    ]


def test_totals_come_once_from_the_best_copy(volume):
    lake, truth, _ = volume
    direct = truth[0][2]
    found = lake.sql(
        "select corrected_counts, overflow_uncertain from gcms_totals where copies > 1"
        " order by time, ion_source, sample"
    ).fetchnumpy()
    assert np.array_equal(found["corrected_counts"], direct.kept_counts[:, 142:].ravel())
    assert not found["overflow_uncertain"].any()


def test_the_chromatogram_sums_each_sweep(volume):
    lake, truth, _ = volume
    column = truth[2][2]
    found = lake.sql("from gcms_chromatogram order by time").pl()
    assert found.select("gc_column", "gas_sample").unique().rows() == [(1, "S1")]
    counts = (column.kept_counts * column.settled)[:, :142].sum(axis=1)
    assert found["count_rate_hz"].to_numpy() == pytest.approx(counts / 0.004592, rel=1e-4)
    assert found["seconds_from_injection"][2] == 3.75


def test_seconds_from_t0_in_the_descent_and_in_a_checkout(volume):
    lake, *_ = volume
    query = "select min(time)::varchar, min(seconds_from_t0) from gcms group by campaign order by 1"
    assert rows(lake, query) == [
        ("2004-11-23 07:01:00+00", 60),
        ("2005-01-14 09:10:30.76+00", 10),
    ]


def test_a_sweeps_other_columns_join_its_samples(volume):
    lake, *_ = volume
    assert rows(
        lake,
        """select s.type_2, s.start, s."end", s.scn_cnt from gcms join gcms_sweeps s
        using (product, sweep) where product = '20041123_F16_GCMS_1US_STG1'
        and sweep = 3 and sample = 1""",
    ) == [(16, 2, 141, 2)]
    assert rows(lake, "select count(atm_alt), count(inlett) from gcms_sweeps") == [
        (0, 480 + 189 + 239 + 24)
    ]


@pytest.mark.parametrize(
    ("view", "count"),
    [("gcms_hk_type2_stg2", 20), ("gcms_hk_type1_stg1", 20), ("gcms_telemetry_stg1", 10)],
)
def test_other_kinds_have_time_and_campaign(volume, view, count):
    query = f"select count(*), min(time)::varchar, min(campaign) from {view}"
    assert rows(volume[0], query) == [(count, "2005-01-14 09:10:30.76+00", DESCENT)]


def test_a_rebuild_gives_what_the_ingest_gave(volume):
    lake, *_ = volume
    queries = [f"from {table} order by all" for table in ("gcms", "gcms_total_samples")]
    before = [lake.sql(query).pl() for query in queries]
    assert len(lake.rebuild(all=True).rebuilt) >= 8
    for query, frame in zip(queries, before, strict=True):
        assert lake.sql(query).pl().equals(frame)


def test_equal_bytes_in_two_campaigns_and_two_channels_all_land(tmp_path, lake):
    first = tmp_path / "volume" / "19971023_f01"
    write_sweeps(first, "GCMS_1US_STG1", few_sweeps())
    for name in ("GCMS_SWEEPS_A_STG1", "GCMS_SWEEPS_B_STG1"):
        clock = clock_columns(np.arange(2.0))
        write_table(first, name, layouts.raw_bytes(216), clock, "GCMS_SWEEPS_STG1.FMT")
    shutil.copytree(first, first.with_name("19980327_F02"))
    assert len(lake.ingest([first.parent]).added) == 6
    assert len(lake.ingest([first.parent]).unchanged) == 6
    assert rows(lake, "select campaign, count(*) from gcms_spectra group by 1 order by 1") == [
        ("19971023_F01", 840),
        ("19980327_F02", 840),
    ]
    query = "select count(distinct (campaign, telemetry_channel)) from gcms_sweeps_stg1"
    assert rows(lake, query) == [(4,)]


def test_a_new_edition_replaces_the_old(tmp_path, lake):
    lake.ingest([write_sweeps(tmp_path / "a" / DESCENT, "GCMS_1US_STG1", few_sweeps(4))])
    lake.ingest([write_sweeps(tmp_path / "b" / DESCENT, "GCMS_1US_STG1", few_sweeps(6))])
    assert rows(lake, "select count(*) from gcms") == [(6 * 142,)]


def test_stage_3_is_taken_as_it_is_and_goes_first(tmp_path, lake):
    sweeps = descent(np.random.default_rng(0), 60)
    write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG1", sweeps)
    write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG3", sweeps, corrected=False)
    lake.path.mkdir(exist_ok=True)
    (lake.path / "calibration.toml").write_text("[gcms]\ndead_time_s = 1e-9\n")
    lake.ingest([tmp_path / DESCENT])
    query = """select min(stage), bool_and(count_rate_hz = raw_value), bool_or(overflow_uncertain),
        count(*) from gcms_spectra"""
    assert rows(lake, query) == [(3, True, False, 60 * 140)]


def test_certain_copies_that_disagree_are_flagged(tmp_path, lake):
    sweeps = descent(np.random.default_rng(1), 200)
    write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG1", sweeps)
    write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG2", sweeps, values={"SH29": 1234.5})
    lake.ingest([tmp_path / DESCENT])
    flagged = rows(
        lake, "select count(*) from gcms_spectra where overflow_uncertain and sample = 29"
    )
    assert flagged == [((sweeps.overflows[:, 28] > 0).sum(),)]


def test_rebuild_applies_dead_time_without_the_files(tmp_path, lake):
    sweeps = descent(np.random.default_rng(0), 200)
    lake.ingest([write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG1", sweeps)])
    shutil.rmtree(tmp_path / DESCENT)
    query = "select count_rate_hz from gcms where sample = 29 order by time"
    measured = sweeps.kept_counts[:, 28] / 0.004592
    assert lake.sql(query).pl().to_series().to_numpy() == pytest.approx(measured)

    (lake.path / "calibration.toml").write_text("[gcms]\ndead_time_s = 30e-9\n")
    report = lake.rebuild()
    true = lake.sql(query).pl().to_series().to_numpy()
    possible = measured < 1 / (np.e * 30e-9)
    assert (true * np.exp(-true * 30e-9))[possible] == pytest.approx(measured[possible])
    assert np.isnan(true[~possible]).all() and not possible.all()
    assert any("no count rate" in warning for warning in report.warnings)
