from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from support import column, fetch, write_l1a

from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.transforms.inms.background import background_per_period, noise_probability


def test_drifting_background_scales_with_coadding(lake, tmp_path):
    random = np.random.default_rng(0)
    count = 68 * 50
    coadd = np.where(np.arange(count) < count / 2, 30, 15)
    noise = np.linspace(0.4, 1.0, count) * coadd
    mass = np.arange(count) % 68 + 1
    counts = random.poisson(noise * np.where(mass == 28, 4, 1))
    rows = [
        {"target": None, "alt_t": None, "mass_per_charge": m, "coadd_cnt": n, "c1counts": c}
        for m, n, c in zip(mass, coadd, counts, strict=True)
    ]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows, datetime(2006, 1, 1), timedelta(seconds=1)))
    errors = np.abs(column(lake, "noise_counts") / noise - 1)
    assert errors.mean() < 0.02 and errors.max() < 0.15
    query = "select avg(p_noise), avg(is_noise::int) from inms where (mass_per_charge = 28) = ?"
    assert fetch(lake, query, [True]) == [(pytest.approx(0.25, abs=0.03), 0)]
    assert fetch(lake, query, [False]) == [(pytest.approx(1, abs=0.02), pytest.approx(1, abs=0.01))]


@pytest.mark.parametrize("quiet_times", [True, False])
def test_signal_at_nearly_every_mass_is_not_taken_for_background(quiet_times):
    random = np.random.default_rng(0)
    seconds = np.arange(-1800 if quiet_times else -290, 290, 0.034)
    masses = np.arange(12, 100) if quiet_times else np.r_[1:9, 12:100]
    mass = np.resize(masses, len(seconds)).astype(np.int16)
    low = seconds > -600
    counts = random.poisson(0.05 + 0.5 * low * (mass > 11)).astype(float)
    time_us, periods = (seconds * 1e6).astype(np.int64), np.ones(len(seconds))
    noise = background_per_period(time_us, mass, counts, periods, low, InmsConstants())
    assert noise[low].mean() == pytest.approx(0.05, rel=0.4)
    p_noise = noise_probability(mass, counts, noise, np.zeros(len(mass), bool))
    assert (p_noise[(seconds > -290) & (mass > 11)] < 0.5).mean() > 0.95


def test_weak_ions_of_a_simulated_titan_hour_are_not_noise(lake, tmp_path):
    scenario = Scenario("T5", background_counts=0.05)
    files, truth = write_flyby(tmp_path / "in", scenario, (-700, 1200))
    lake.ingest(files)
    rows = lake.sql("from inms where source = 'osi'").pl().join(truth, on="time")
    rows = rows.with_columns(ratio=pl.col("true_rate_hz") * 0.031104 / 0.05)
    weak = rows.filter(pl.col("ratio").is_between(10, 60), pl.col("alt_t") < 1200, "good")
    assert weak.height > 300
    assert weak["is_noise"].mean() < 0.02
    stray = rows.filter(pl.col("ratio") < 0.01, pl.col("c1counts") > 0)
    assert stray.filter(pl.col("alt_t") > 2500)["is_noise"].mean() > 0.97
    assert stray["is_noise"].mean() > 0.85  # at the top of the ionosphere, signal is next door
    assert rows["noise_counts"].mean() == pytest.approx(0.05, rel=0.15)


def test_one_mass_alone_gives_no_probability(lake, tmp_path):
    report = lake.ingest(write_l1a(tmp_path / "a.csv", [{}] * 5))
    assert column(lake, "p_noise") == [None] * 5
    assert "too few quiet masses or times" in report.warnings[0]


def test_an_upper_limit_is_not_published_as_the_background():
    mass = np.resize([17, 28, 29, 39, 41], 5000).astype(np.int16)
    counts = np.random.default_rng(0).poisson(100, 5000).astype(float)
    time_us, periods, low = np.arange(5000) * 34_000, np.ones(5000), np.ones(5000, bool)
    assert background_per_period(time_us, mass, counts, periods, low, InmsConstants()) is None


@pytest.mark.parametrize("sliver_s", [0.2, 1, 3, 10])
@pytest.mark.parametrize("at_end", [True, False])
def test_a_sliver_of_a_window_does_not_set_the_background(sliver_s, at_end):
    seconds = np.arange(0, 600 + sliver_s, 0.034) - (0 if at_end else sliver_s)
    mass = np.resize(np.r_[20:72, 1:9, 12:20], len(seconds)).astype(np.int16)
    time_us, periods = (seconds * 1e6).astype(np.int64), np.ones(len(seconds))
    for seed in range(3):
        counts = np.random.default_rng(seed).poisson(0.03 + 0.3 * (mass % 3 == 0) * (mass > 11))
        low = seconds < 600
        noise = background_per_period(time_us, mass, counts, periods, low, InmsConstants())
        assert noise == pytest.approx(0.03, rel=0.2)


def test_radiation_that_peaks_in_the_ionosphere_is_background(lake, tmp_path):
    def radiation(seconds, altitude_km):
        return 0.05 + 3 * np.exp(-((seconds / 500) ** 2))

    scenario = Scenario("T5", background_counts=radiation, neutral_scale=1e-3, coadd_beyond_s=100)
    files, truth = write_flyby(tmp_path / "in", scenario, (-700, 2400))
    lake.ingest(files)
    rows = lake.sql("from inms where alt_t < 1200").pl().join(truth, on="time")
    found = (rows["noise_counts"] / rows["coadd_cnt"]).mean()
    assert found == pytest.approx(rows["true_background_counts"].mean(), rel=0.2)
