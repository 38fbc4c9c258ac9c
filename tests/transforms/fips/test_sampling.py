"""Busy days: events are a sample, and the counters are rounded."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from transforms.fips.test_derive import derived

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.simulate import fips as simulate
from ionlake.transforms.fips.sampling import rounding_unit, sampling_of

NO_HEAVY_IONS = simulate.Scenario(
    scans=300,
    solar_wind_protons=2500,
    alpha_share=0.035,
    planetary_ions=0,
    pickup_helium=0,
    step_buffer=12,
)


def sampled(counted, quota):
    """The events sent for each step, read out one at a time as specification 5.2.2.2 tells it."""
    sent = np.zeros_like(counted)
    for row, out in zip(counted, sent, strict=True):
        queue = [step for turn in range(12) for step in range(64) if row[step] > turn]
        np.add.at(out, queue[:quota], 1)
    return sent


def sampling(sent, counted):
    return sampling_of(sent, sent, 0 * sent, counted * 1.0, counted * 0.0, FipsConstants())


@pytest.mark.parametrize("quotas", [(617,), (64,), (173,), (30,), (200, 91)])
def test_rate_times_exposure_is_what_was_sent_under_any_quota(quotas):
    rate = np.geomspace(0.05, 40, 64)[np.arange(64) * 27 % 64]
    counted = np.random.default_rng(1).poisson(rate, (300 * len(quotas), 64))
    halves = np.split(counted, len(quotas))
    sent = np.vstack([sampled(*each) for each in zip(halves, quotas, strict=True)])
    found = sampling(sent, counted)
    assert (rate * found.exposure).sum() == pytest.approx(sent.sum(), rel=0.015)
    assert (found.weight * sent)[sent > 0] == pytest.approx(counted[sent > 0])
    assert found.surplus == found.shortfall == 0


def test_a_scan_whose_packet_is_missing_has_no_exposure():
    counted = np.random.default_rng(1).poisson(0.2, (30, 64))
    sent = counted * (np.arange(30) % 10 != 5)[:, None]
    assert np.flatnonzero(sampling(sent, counted).exposure[:, 0] == 0).tolist() == [5, 15, 25]


def test_events_lost_for_another_reason_are_noticed():
    counted = np.random.default_rng(1).poisson(2, (30, 64))
    sent = np.random.default_rng(2).binomial(counted, 0.7)
    assert sampling(sent, counted).shortfall == pytest.approx(0.3, abs=0.03)


def test_the_rounding_is_read_from_the_values():
    coded = np.array([*range(64), *range(65, 128, 2), *range(130, 256, 4), 260, 500, 1000.0])
    units = dict(zip(coded, rounding_unit(coded), strict=True))
    assert [units[value] for value in (63, 65, 130, 500, 1000)] == [1, 2, 4, 8, 16]
    assert (rounding_unit(np.arange(5000.0)) == 1).all()


@pytest.mark.parametrize(
    "change",
    [
        {"rounding": "down"},
        {"rounding": "nearest", "quota": 173},
        {"rounding": "middle", "mantissa_bits": 5, "quota": 250},
        {"rounding": "down", "background_change": (100, 175, 2.0), "event_background": 0.3},
    ],
)
def test_a_busy_day_invents_no_ions_and_weights_its_helium(change):
    day = simulate.simulate_day(replace(NO_HEAVY_IONS, **change), date(2011, 4, 10))
    scans = day.scans.with_columns(pl.selectors.array().arr.to_list())
    tables = derived(day.events.cast({"event": pl.Int32}).with_columns(product=1), scans)
    signal = pl.col("measured") - pl.sum_horizontal(pl.selectors.ends_with("_noise"))
    series = tables["fips_series"].with_columns(signal=signal)
    sigmas = (
        series.filter(pl.col("species") != "He2+")
        .group_by("species", "active")
        .agg(sigmas=pl.sum("signal") / pl.sum("measured").clip(1).sqrt())["sigmas"]
    )
    assert sigmas.max() < 3 and (sigmas**2).mean() ** 0.5 < 1.3

    counted, helium = (day.counted["source"] == "He2+").sum(), series.filter(species="He2+")
    assert helium["signal"].sum() < 0.6 * counted
    assert helium["ions"].sum() == pytest.approx(counted, rel=0.1)
    events = tables["fips_events"].filter(species="He2+")
    weighted = events["sample_weight"] * (1 - events["p_noise"])
    assert weighted.sum() == pytest.approx(counted, rel=0.1)
    assert tables["warnings"] == []
