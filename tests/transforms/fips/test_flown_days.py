"""Days as they were flown: idle steps, sparse burst scans and particle events."""

import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from transforms.fips import plain, truth
from transforms.fips.test_derive import derived, simulated

import ionlake
from ionlake.simulate import fips as simulate

ONLY_HE2 = {"planetary_ions": 0, "pickup_helium": 0}
FLOWN = {
    "counting_steps": (60, 52),
    "accumulation_s": (0.095, 0.005),
    "start_background": 1.8,
    "proton_background": 0.002,
    "event_background": 0.06,
}
BUSY = simulate.Scenario(scans=700, particle_event=(150, 15, 20), step_buffer=12, rounding="down")
MIXED = simulate.as_flown(BUSY, burst_scans=1600)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return truth.flown(MIXED, tmp_path_factory.mktemp("flown"))


def largest_false_signal(tables):
    """In sigmas, among the species that were not simulated."""
    totals = tables["fips_series"].filter(pl.col("species") != "He2+").group_by("species")
    variance = (pl.col("ions_error") ** 2).sum() + pl.sum("noise_error") ** 2
    return totals.agg(pl.sum("ions") / variance.sqrt())["ions"].abs().max()


@pytest.mark.parametrize(
    ("scans", "burst", "counting", "protons"),
    [(500, 0, (60, 52), 100), (4000, 1, (60, 52), 0), (4000, 1, (64, 64), 0)],
)
def test_idle_steps_and_sparse_scans_bias_no_background(scans, burst, counting, protons):
    scenario = FLOWN | ONLY_HE2 | {"counting_steps": counting, "solar_wind_protons": protons}
    events, rates = simulated(scans=scans, burst_scans=(0, scans * burst), **scenario)
    tables = derived(events, rates)
    passive = events["source"].is_in(["harp", "field"]).sum() / scans / counting[burst]
    assert tables["fips_noise_model"]["event_background"][0] == pytest.approx(passive, rel=0.1)
    assert largest_false_signal(tables) < 3 and tables["warnings"] == []
    assert tables["fips_series"]["step_num"].max() == counting[burst] - 1


@pytest.mark.parametrize("peak", [2, 15])
def test_a_particle_event_is_marked_and_invents_no_helium(peak):
    events, scans = simulated(scans=400, particle_event=(250, peak, 200), **FLOWN, **ONLY_HE2)
    tables = derived(events, scans)
    marked = tables["fips_scan_counts"].filter(species="He+")["problem"] == "particle event"
    assert not marked[:235].any() and marked[270:400].fill_null(False).all()
    unscored = tables["fips_events"].filter(unscored_reason="particle_event")
    assert f"{len(unscored):,} events" in tables["warnings"][0] and unscored["p_noise"].count() == 0
    assert largest_false_signal(tables) < 3


def test_a_particle_event_that_hardly_raises_the_start_counter_is_marked():
    weak = {"particle_event": (200, 0.7, 200), "particle_coincidences": 0.3}
    tables = derived(*simulated(scans=400, **weak, **FLOWN, **ONLY_HE2))
    marked = tables["fips_scan_counts"].filter(species="He+")["problem"] == "particle event"
    assert not marked[:170].any() and marked[220:330].fill_null(False).all()
    assert largest_false_signal(tables) < 3


def test_a_gap_in_the_events_or_their_masses_is_no_particle_event():
    events, scans = simulated(scans=300, **FLOWN, **ONLY_HE2)
    kept = pl.col("met") > scans["met"][120]
    for part in (events.filter(kept), events.with_columns(pl.when(kept).then("mass_per_charge"))):
        assert "particle_event" not in derived(part, scans)["fips_events"]["unscored_reason"]


def test_ions_in_the_lowest_steps_are_not_taken_for_background():
    events, scans = simulated(scans=400, solar_wind_protons=0, **FLOWN, **ONLY_HE2)
    # Copies of 300 events in the 12 lowest counting steps become ions of 24 Da/e.
    cold = events.filter(pl.col("step_num") >= 48, data_quality=0).head(300)
    cold = cold.with_columns(
        time_of_flight_ns=pl.col("time_of_flight_ns") * (24 / pl.col("mass_per_charge")).sqrt(),
        mass_per_charge=24.0,
        event=pl.col("event") + len(events),
    )
    added = np.zeros((len(scans), 64), np.int64)
    np.add.at(added, (scans["met"].search_sorted(cold["met"]), cold["step_num"]), 1)
    scans = scans.with_columns(
        pl.Series(name, np.stack(scans[name]) + added).cast(scans[name].dtype)
        for name in ("start_rate", "stop_rate", "valid_evt_rate")
    )
    events = pl.concat([events, cold]).with_columns(time_of_flight=pl.lit(9999, pl.Int64))
    sodium = derived(events, scans)["fips_series"].filter(species="Na group")
    assert sodium["ions"].sum() == pytest.approx(300, abs=50)


def test_ions_that_reach_into_the_lowest_steps_are_not_taken_for_background():
    """The lowest 12 burst steps end at 0.3 keV/e, and the simulated O+ and Na+ begin at 0.2."""
    burst = {"scans": 6000, "burst_scans": (0, 6000), "solar_wind_protons": 0}
    events, scans = simulated(planetary_ions=6, **burst, **FLOWN)
    oxygen = derived(events, scans)["fips_series"].filter(species="O group")
    passive = events.filter(pl.col("source").is_in(["harp", "field"]))
    true = passive["mass_per_charge"].is_between(*truth.WINDOWS["O group"]).sum()
    fitted = oxygen["harp_noise"].sum() + oxygen["field_noise"].sum()
    assert fitted == pytest.approx(true, rel=0.5)


def test_a_hot_bright_plasma_is_no_particle_event():
    bright = {"solar_wind_protons": 8000, "alpha_share": 0.04, "step_buffer": 12}
    assert derived(*simulated(scans=200, rounding="down", **bright, **FLOWN))["warnings"] == []


def test_a_day_wholly_inside_an_event_is_known_by_its_neighbour():
    events, scans = simulated(scans=60, particle_event=(-200, 15, 2000), **FLOWN)
    scans = pl.concat([simulated(9, scans=60, **FLOWN)[1], scans])
    assert derived(events, scans, particle_ratio=1e9)["warnings"] == []
    tables = derived(events, scans)
    assert tables["fips_events"]["p_noise"].count() == 0
    assert "particle event" in tables["warnings"][0]


def test_rates_have_honest_errors_in_both_scan_types(mixed):
    day, lake = mixed
    rates = truth.rate_pulls(lake, day, MIXED, minutes=10)
    for key in ("scan_type", "species"):
        for _, own in rates.group_by(key):
            assert len(own) > 50 and 0.7 < (own["pull"] ** 2).mean() ** 0.5 < 1.3
    # The intervals of a day share the noise model's error, so a bias is judged on the whole day.
    daily = truth.rate_pulls(lake, day, MIXED, minutes=1440)["pull"]
    assert len(daily) == 10 and daily.abs().max() < 3
    he2 = rates.filter(species="He2+").group_by("scan_type").agg(pl.sum("rate_hz", "true_hz"))
    assert he2["rate_hz"].to_list() == pytest.approx(he2["true_hz"].to_list(), rel=0.05)


def test_exposures_and_problems(mixed):
    _, lake = mixed
    series = lake.sql("from fips_series").pl()
    seconds = series["scan_type"].replace_strict({0: 0.095, 2: 0.005}, return_dtype=pl.Float64)
    assert series["exposure_s"].to_numpy() == pytest.approx((series["scans"] * seconds).to_numpy())
    query = "select good, problem, count(rate_hz) > 0 from fips_rates() group by all order by all"
    assert lake.sql(query).fetchall() == [(False, "particle event", False), (True, None, True)]
    summary = lake.sql("from fips_summary").pl()
    assert summary["good"].all()
    assert (summary["rate_hz"] * summary["exposure_s"]).sum() == pytest.approx(series["ions"].sum())
    # The simulated magnetosphere holds no He2+.
    absent = summary.filter(~pl.col("active"), pl.col("species") == "He2+")
    assert (absent["rate_hz"] / absent["rate_err_hz"]).abs().max() < 3.5
    with pytest.raises(ionlake.IonlakeError, match="at least 1/60"):
        lake.sql("from fips_rates(minutes := 0)").fetchall()


def test_the_figures_show_every_event_and_rate(mixed):
    _, lake = mixed
    query = "select count(is_noise), count(*) filter (is_noise), count(*) filter (not is_noise) "
    every, sodium = (
        lake.sql(f"{query} from fips_events where {where}").fetchall()[0]
        for where in ("true", "species = 'Na group'")
    )
    images = [panel.collections[0].get_array().sum() for panel in lake.plot("fips-tof").axes[:6]]
    assert tuple(np.reshape(images, (3, 2)).sum(axis=1)) == every
    panels = lake.plot("fips-detector", species="na group").axes[:3]
    assert tuple(panel.collections[0].get_array().sum() for panel in panels) == sodium

    (panel,) = lake.plot("fips-time", species="He2+", date="2011-100", interval=30).axes
    handles, labels = panel.get_legend_handles_labels()
    assert [label.split()[0] for label in labels] == ["Normal", "Burst", "Particle"]
    query = "select rate_hz from fips_rates(minutes := 30) where species = 'He2+' and scan_type = 2"
    assert handles[1][0].get_ydata().tolist() == pytest.approx(lake.sql(query).pl()[:, 0].to_list())


def test_unequal_times_and_a_silent_stretch_in_files_of_other_physics(tmp_path):
    """The idle steps come first here, the next ones are short, and 30 scans count nothing."""
    times = np.repeat([0, 0.25, 1], [6, 10, 48])
    live = times * ((np.arange(400) < 30) | (np.arange(400) >= 60))[:, None]
    plain.plain_day(tmp_path / "in", seed=1, protons=100, live=live)
    table = pl.DataFrame(
        {"step": range(64), "eq_table_0": plain.ENERGIES, "accum_time_0": 40 * times}
    )
    plain.calibrated_file(tmp_path / "in", table, "FIPA_E2012001CDR_V1")
    lake = ionlake.open(tmp_path / "lake")
    assert any("read as milliseconds" in text for text in lake.ingest([tmp_path / "in"]).warnings)
    query = "select species, rate_hz, rate_err_hz, scans from fips_rates(minutes := 1440)"
    found = {species: rest for species, *rest in lake.sql(query).fetchall()}
    helium_hz = (0.1 * np.exp(-(np.log(plain.ENERGIES / 4) ** 2)))[6:].sum() / 0.04
    for species, true_hz in {"He+": helium_hz, "O group": 0, "Ca+": 0}.items():
        rate, error, scans = found[species]
        assert abs(rate - true_hz) < 3 * error < 0.3 * helium_hz and scans == 370


def test_without_accumulation_times_there_are_ions_but_no_rates(tmp_path):
    day = simulate.simulate_day(replace(MIXED, scans=20), date(2011, 4, 10))
    lake = truth.ingested([day], tmp_path)
    query = "select distinct problem, count(rate_hz), count(ions) from fips_rates(minutes := 60)"
    assert lake.sql(f"{query} group by all").fetchall() == [("no accumulation time", 0, 5)]
    assert lake.plot("fips-time", species="He+").axes[0].get_ylabel() == "Ions (per scan)"
    lake = truth.lake_with(tmp_path / "lake", "normal_accumulation_s = 0.5")
    lake.rebuild()
    query = "select distinct good, exposure_s from fips_rates(minutes := 60)"
    assert lake.sql(query).fetchall() == [(True, 10)]


@pytest.mark.parametrize(
    ("kept", "problem"),
    [("rows", "events and counters disagree"), ("masses", "events without a mass")],
)
def test_counts_that_are_too_low_say_so(kept, problem):
    events, scans = simulated(scans=60)
    some = pl.col("event") % 3 > 0
    masses = events.with_columns(pl.when(some).then("mass_per_charge"))
    tables = derived(events.filter(some) if kept == "rows" else masses, scans)
    for table in ("fips_series", "fips_scan_counts"):
        assert set(tables[table].filter(species="He2+")["problem"]) == {problem}


def test_a_day_fitted_by_an_earlier_release_is_not_good(tmp_path):
    released = Path(__file__).parents[2] / "lake/format1"
    lake = ionlake.open(shutil.copytree(released, tmp_path / "lake"))
    query = "select distinct good, problem from fips_summary"
    assert lake.sql(query).fetchall() == [(False, "needs a rebuild")]


def test_the_advice_names_the_raw_product():
    events, scans = simulated(scans=5)
    (warning,) = derived(events, scans.clear())["warnings"]
    assert "FIPS_R2011100EDR" in warning and "ionlake fetch fips 2011-04-10" in warning
