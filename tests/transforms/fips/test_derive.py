"""The transform alone, on unusual days."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.simulate import fips as simulate
from ionlake.transforms.context import Context
from ionlake.transforms.fips import derive
from ionlake.transforms.fips.day import with_activity
from ionlake.transforms.fips.events import mass_per_charge_da, with_units
from ionlake.transforms.fips.scoring import noisiest
from ionlake.transforms.fips.tuning import Tuning


def simulated(day=10, **scenario):
    made = simulate.simulate_day(simulate.Scenario(**{"scans": 150} | scenario), date(2011, 4, day))
    events = made.events.cast({"event": pl.Int32}).with_columns(product=day, date=made.day)
    return events, made.scans.with_columns(pl.selectors.array().arr.to_list())


def derived(events, scans, others=None, **constants):
    inputs = {"fips_scans": scans, "fips_events": events.clear() if others is None else others}
    inputs |= {"fips_voltages": pl.DataFrame(), "fips_energies": pl.DataFrame()}
    context = Context(FipsConstants(**constants), inputs=lambda table, names: inputs[table])
    return derive({"fips_events": events}, context) | {"warnings": context.warnings}


def modelled_over_true_noise(tables):
    events = tables["fips_events"].drop_nulls(["species", "p_noise"])
    modelled = tables["fips_series"].select(pl.selectors.ends_with("_noise")).to_numpy().sum()
    return modelled / events["source"].is_in(simulate.NOISE_SOURCES).sum()


def test_mass_per_charge():
    assert (
        pl.select(mass_per_charge_da(pl.lit(3), pl.lit(100), pl.lit(-10), 10, 1040)).item() == 2.5
    )


def test_quiet_needs_64_scans_of_at_most_15_protons():
    peaks = [16] + [15] * 63 + [16] + [15] * 64 + [16]
    scans = simulated(scans=len(peaks))[1]
    scans = scans.with_columns(proton_rate=pl.Series([[0] * 63 + [peak] for peak in peaks]))
    active = with_activity(scans, FipsConstants())["active"].to_list()
    assert active == [True] * 65 + [False] * 64 + [True]


def test_ties_go_by_the_noise_at_the_position():
    picked = noisiest(np.array([1, 0, 1, 1]), np.array([0.2, 9, 0.7, 0.5]), np.array([0, 2]))
    assert picked.tolist() == [False, False, True, True]


def test_only_the_scans_without_rates_go_unscored():
    events, scans = simulated()
    tables = derived(events, pl.concat([scans[:100], scans[110:]]))
    heavy = tables["fips_events"].filter(pl.col("fips_scantype") == 0, data_quality=0)
    missing = heavy["met"].is_in(scans["met"][100:110].to_list())
    assert (heavy["unscored_reason"].eq_missing("no_rates") == missing).all()
    assert (heavy["p_noise"].is_null() == missing).all()
    assert tables["warnings"][0].startswith(f"{missing.sum():,} events")


@pytest.mark.parametrize("loss", ["gap", "bad quality", "no mass", "late start"])
def test_no_noise_is_expected_where_events_are_missing(loss):
    events, scans = simulated()
    lost = pl.col("met").is_between(scans["met"][50], scans["met"][110])
    events = {
        "gap": events.filter(~lost),
        "bad quality": events.with_columns(pl.col("data_quality") + lost),
        "no mass": events.with_columns(pl.when(pl.col("event") % 3 > 0).then("mass_per_charge")),
        "late start": events.filter(pl.col("met") > scans["met"][80]),
    }[loss]
    assert modelled_over_true_noise(derived(events, scans)) == pytest.approx(1, abs=0.1)


def test_a_full_packet_holds_only_a_share_of_the_noise():
    events, scans = simulated(quota=64, solar_wind_protons=1500)
    assert len(events) < 0.6 * len(simulated(solar_wind_protons=1500)[0])
    assert modelled_over_true_noise(derived(events, scans)) == pytest.approx(1, abs=0.1)


def test_so_does_a_full_step_buffer():
    events, scans = simulated(solar_wind_protons=1500)
    kept = events.filter(pl.int_range(pl.len()).over("met", "step_num", "fips_scantype") < 12)
    assert len(kept) < 0.9 * len(events)
    assert modelled_over_true_noise(derived(kept, scans)) == pytest.approx(1, abs=0.1)


def test_each_scan_type_can_have_its_own_energies():
    events = simulated(scans=1)[0][:4].with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in ("mass_per_charge", "data_quality")
    )
    events = events.with_columns(fips_scantype=pl.Series([0, 2, 10, 99]), step_num=5)
    constants = FipsConstants(step_energies_kev=tuple(range(1, 513)))
    found = with_units(events, Tuning(pl.DataFrame(), pl.DataFrame(), constants), constants)
    assert found["energy_per_charge_kev"].to_list() == [6, 134, 134, None]


def test_each_scan_type_has_its_own_background():
    tables = derived(*simulated(scans=400, burst_scans=(100, 350)))
    normal, burst = tables["fips_noise_model"].sort("scan_type").iter_rows(named=True)
    assert (normal["step_time_s"], burst["step_time_s"]) == (1, 0.1)
    assert burst["event_background"] / normal["event_background"] == pytest.approx(0.1, rel=0.3)
    assert modelled_over_true_noise(tables) == pytest.approx(1, abs=0.1)


def test_shapes_span_days_and_rates_do_not():
    (events, scans), (others, more) = (
        simulated(),
        simulated(11, event_background=0.8, solar_wind_protons=0),
    )
    alone = derived(events, scans)["fips_noise_model"].row(0, named=True)
    joint = derived(events, pl.concat([scans, more]), others)["fips_noise_model"].row(0, named=True)
    assert joint["background_events"] > 5 * alone["background_events"]
    assert joint["event_background"] == pytest.approx(alone["event_background"], rel=0.1)


def test_a_day_with_another_stepping_table_lends_no_shape():
    events, scans = simulated(scans=20, solar_wind_protons=0)
    others, more = simulated(11, scans=20, step_range_kev=(0.1, 10))
    assert derived(events, pl.concat([scans, more]), others)["fips_noise_model"]["days"][0] == 1


def test_without_a_dark_scan_nothing_is_guessed():
    tables = derived(*simulated(scans=50, start_background=0.1))
    assert tables["fips_events"]["p_noise"].count() == 0
    assert "no_background" in tables["fips_events"]["unscored_reason"]
    assert "background_start_ratio" in tables["warnings"][0]


@settings(max_examples=10)
@given(
    scans=st.integers(1, 12),
    keep=st.sampled_from([1, 2, 7, 10**6]),
    protons=st.sampled_from([0, 5, 3000]),
    background=st.sampled_from([0, 0.001, 0.5]),
    change=st.sampled_from(
        ["time_of_flight", "time_of_flight_ns", "x", "mass_per_charge", "weight"]
    ),
    to=st.sampled_from([None, 1, 9999]),
)
@pytest.mark.filterwarnings("error")
def test_any_small_day_gives_a_probability_or_a_reason(
    scans, keep, protons, background, change, to
):
    events, rates = simulated(scans=scans, solar_wind_protons=protons, event_background=background)
    events = events[:keep].with_columns(pl.lit(to, events.schema[change]).alias(change))
    found = derived(events, rates)["fips_events"]
    assert len(found) == len(events)
    assert (found["p_noise"].is_null() == found["unscored_reason"].is_not_null()).all()
    assert found["p_noise"].is_between(0, 1).all()
