"""The fit sees only files; the truth comes from whatever made them."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from transforms.fips import plain, truth

import ionlake
from ionlake.simulate import fips as simulate

SCENARIO = simulate.Scenario()
DAY = date(2011, 4, 10)


@pytest.fixture(scope="module")
def day():
    return simulate.simulate_day(SCENARIO, DAY)


@pytest.fixture(scope="module")
def lake(day, tmp_path_factory):
    return truth.ingested([day], tmp_path_factory.mktemp("fips"))


@pytest.fixture(scope="module")
def events(lake, day):
    return truth.with_truth(lake, [day])


def assert_honest(lake, events):
    tenths = truth.tenths(events).filter(pl.col("events") >= 500)
    assert len(tenths) >= 3 and tenths["miss"].max() < 0.1
    totals = truth.clear_totals(lake, events, ["species", "active"])
    assert len(totals) >= 3 and totals["error"].max() < 0.1


def test_probabilities_and_totals_are_honest(lake, events):
    assert_honest(lake, events)
    assert truth.tenths(events)["events"].min() >= 500


def test_they_are_on_files_of_other_physics_and_layout(tmp_path):
    known = plain.plain_day(tmp_path / "archive", seed=0, protons=400)
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest([tmp_path / "archive"])
    assert_honest(lake, lake.sql("from fips_events").pl().join(known, on="event"))
    model = lake.sql("from fips_noise_model").pl().row(0, named=True)
    assert model["field_share"] == 0  # this day has no hot spot
    assert model["tail_exponent"] == pytest.approx(-3, abs=1)


def test_he2_that_shuns_the_protons_of_its_step_does_not_shrink_the_tail(tmp_path):
    known = plain.plain_day(tmp_path / "archive", seed=0, scans=200, swinging=True)
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest([tmp_path / "archive"])
    he2 = lake.sql("from fips_events where species = 'He2+'").pl().join(known, on="event")
    assert he2["noise"].mean() > 0.5
    assert (~he2["is_noise"]).sum() == pytest.approx((~he2["noise"]).sum(), rel=0.1)


def test_the_default_beats_the_papers_method(tmp_path):
    day = simulate.simulate_day(simulate.Scenario(scans=200, step_range_kev=(0.1, 10)), DAY)
    wrong = {}
    for method in ("posterior", "kde"):
        lake = truth.ingested([day], tmp_path / method, f'noise_method = "{method}"')
        wrong[method] = truth.misidentified(truth.with_truth(lake, [day]).drop_nulls("species"))
    assert wrong["posterior"] < 0.9 * wrong["kde"] < 0.25


def test_every_good_heavy_ion_is_scored_and_nothing_else(day, events):
    good = day.events.filter(~pl.col("source").is_in(["H+", "junk"]))
    assert events["event"].sort().to_list() == good["event"].to_list()


def test_the_stored_model_is_the_simulated_one(lake, day):
    model = lake.sql("from fips_noise_model").pl().row(0, named=True)
    passive = day.events["source"].is_in(["harp", "field"]).sum()
    assert model["event_background"] == pytest.approx(passive / SCENARIO.scans / 64, rel=0.1)
    lowest_step = day.scans["start_rate"].to_numpy()[:, 63].mean()
    assert model["start_background"] == pytest.approx(lowest_step, rel=0.02)
    assert model["field_share"] == pytest.approx(SCENARIO.field_share, abs=0.05)
    assert model["desorption_shift_ns"] == pytest.approx(SCENARIO.desorption_shift_ns, abs=1.5)
    assert model["desorption_scale"] == pytest.approx(SCENARIO.desorption_share, rel=0.15)

    query = "select sum(x * field), sum(y * field), sum(harp) from fips_noise_map"
    assert lake.sql(query).fetchall()[0] == pytest.approx((*SCENARIO.hot_spot[:2], 1), rel=0.02)
    query = "select arg_max(tof_ns, harp), sum(field) filter (tof_ns between 200 and 235) "
    query += "/ sum(harp) filter (tof_ns between 200 and 235) from fips_noise_tof"
    harp_peak, side_peak = lake.sql(query).fetchall()[0]
    assert harp_peak == pytest.approx(350, abs=6) and side_peak > 4


@pytest.mark.parametrize("tof_ns", [60, 80, 115])  # under He2+, under He+, and in the open
def test_the_tail_is_bridged_across_the_tracks(lake, tof_ns):
    nearest = f"from fips_noise_tail where step_num = 29 order by abs(tof_ns - {tof_ns}) limit 1"
    row = lake.sql(nearest).pl().row(0, named=True)
    energy, index = row["energy_per_charge_kev"], SCENARIO.tail_index
    unit = 7 * np.sqrt(520 / (energy + 12))
    lomax = index * (1 + 2 * (row["tof_ns"] / unit - 1.25**0.5)) ** (-index - 1) * 2 / unit
    assert row["tail_per_ns"] == pytest.approx(0.012 * (1 + energy) ** -0.3 * lomax, rel=0.2)


def test_the_summary_adds_up_to_the_events(lake, events):
    keys = ["species", "step_num", "active"]
    counted = events.group_by(keys).agg(n=pl.len(), kept=(~pl.col("is_noise")).sum())
    summary = lake.sql("from fips_summary").pl().join(counted, on=keys, how="left").fill_null(0)
    assert len(summary) == 5 * 64 * 2
    assert (summary["measured"] == summary["n"]).all()
    assert (summary["recovered"] == summary["kept"]).all()

    row = summary.sort("signal").row(-1, named=True)
    signal = row["measured"] - row["modelled_noise"]
    assert row["recovered"] == pytest.approx(signal, abs=1)
    assert row["snr"] == pytest.approx(signal / row["modelled_noise"])
    assert row["s_over_sqrt_n"] == pytest.approx(signal / row["measured"] ** 0.5)
    thresholds = {
        row[:2]: row[2] for row in summary.select("species", "active", "threshold").rows()
    }
    assert [thresholds[s, a] for s in ("He+", "He2+") for a in (False, True)] == [1, 10, 1, 2]
    assert (summary["significant"] == (summary["s_over_sqrt_n"] > summary["threshold"])).all()


def test_an_absent_species_does_not_grow_out_of_fluctuations(events):
    absent = events.filter(
        pl.col("species").is_in(["Na group", "O group", "Ca+"]) & pl.col("active")
    )
    assert absent["noise"].all()
    assert (~absent["is_noise"]).sum() < 2 * len(absent) ** 0.5


def test_ties_go_to_the_event_in_the_hot_spot(events):
    pairs = events.filter(
        (pl.len() == 2).over("met", "step_num", "species")
        & (pl.sum("is_noise") == 1).over("met", "step_num", "species")
        & (pl.col("source") == "Na+").any().over("met", "step_num", "species")
    )
    assert len(field := pairs.filter(source="field")) >= 1
    assert field["is_noise"].all()
