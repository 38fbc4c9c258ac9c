import numpy as np
import pytest
from support import column, write_l1a

from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.counters import count_rates

PERIOD_S = 0.031104


def rates(c1, c2, mass, periods=1, **settings):
    c1, c2, mass = (np.asarray(x, float) for x in (c1, c2, mass))
    return count_rates(c1, c2, np.full(len(c1), float(periods)), mass, InmsConstants(**settings))


def simulated_pass(ratio, seed=0, radiation=0.4):
    """Mass 28 among 67 quiet masses, rising until counter 1 has fallen to zero."""
    random = np.random.default_rng(seed)
    mass = np.tile(np.arange(1.0, 69), 600)
    true = np.where(mass == 28, np.repeat(np.geomspace(1e3, 5e6, 600), 68), 0.0)
    collapse = 1 / (1 + (true / 3.5e5) ** 8)
    c1 = random.poisson(true * np.exp(-true / PERIOD_S * 32.6e-9) * collapse + 2 * radiation)
    return true, rates(c1, random.poisson(true / ratio + radiation), mass)


@pytest.mark.parametrize("ratio", [2000, 2900, 5800])
def test_counter_two_takes_over_with_the_fitted_ratio(ratio):
    true, found = simulated_pass(ratio)
    assert found.saturated[true > 1.2e5].all()
    assert not found.saturated[true < 1.05e5].any()
    recovered = found.rate_hz[found.saturated].sum() * PERIOD_S
    assert recovered == pytest.approx(true[found.saturated].sum(), rel=0.05)


def test_heavy_radiation_is_not_saturation():
    true, found = simulated_pass(2900, radiation=150)
    assert not found.saturated[true < 1e5].any()
    assert found.saturated[true > 1e6].all()


def test_setting_is_used_when_nothing_can_be_fitted():
    found = rates([0], [1000], [28], counter_ratio=4000.0, dead_time_s=0.0)
    assert found.rate_hz == pytest.approx([4000 * 1000 / PERIOD_S])
    assert found.error_hz / found.rate_hz == pytest.approx([1000**-0.5])


def test_limits_are_per_period():
    found = rates([600_000, 1_600_000], [210, 620], [28, 28], periods=15)
    assert found.saturated.tolist() == found.high.tolist() == [False, True]


@pytest.mark.parametrize("c2", [np.nan, 0])
def test_no_rate_when_counter_two_has_nothing(c2):
    found = rates([130_000], [c2], [28])
    assert found.saturated.all()
    assert np.isnan(found.rate_hz).all()


def test_real_saturn_plunge(real):
    table = np.loadtxt(
        real / "inms/c1_c2_saturation.csv", delimiter=",", skiprows=1, usecols=(1, 2)
    )
    c1, c2 = np.round(table.T * PERIOD_S)
    found = rates(c1, c2, [2] * len(c1))
    assert (c1[-4:] == 0).all()
    assert found.saturated.tolist() == [False] * 7 + [True] * 12
    assert (np.diff(found.rate_hz) > 0).all()


def test_a_short_mass_table_that_saturates_throughout_is_not_radiation():
    found = rates([0] * 368, [0] * 68 + [1000] * 300, [*range(1, 69), *[28, 16, 14] * 100])
    assert found.saturated.tolist() == [False] * 68 + [True] * 300


def test_one_mass_is_followed_down_the_falling_side():
    c2 = np.linspace(20, 900, 2000)
    c1 = np.interp(c2, [20, 87, 180, 410, 590], [55_000, 143_000, 55_000, 430, 0])
    assert rates(c1, c2, [28] * 2000).saturated[c2 > 60].all()


def test_one_mass_under_heavy_radiation_and_a_lone_spike_are_not_saturated():
    assert not rates([380] * 50, [200] * 50, [28] * 50).saturated.any()
    assert not rates([0] * 68, [0] * 67 + [60], range(68)).saturated.any()


def test_an_assumed_ratio_is_recorded_and_reported(lake, tmp_path):
    report = lake.ingest(write_l1a(tmp_path / "a.csv", [{}, {"c1counts": 0, "c2counts": 1000}]))
    assert column(lake, "counter_ratio") == [None, 2900]
    assert any("use the setting counter_ratio" in warning for warning in report.warnings)


def real_counter_1(true):
    """Counts per period, drawn through the real counter's rise, peak and fall."""
    knees = [0, 1.1e5, 1.7e5, 2.5e5, 3.8e5, 5.2e5, 7.7e5, 1.2e6]
    falling = np.interp(true, knees, [0, 98_000, 133_000, 143_500, 116_000, 55_000, 11_000, 0])
    return np.where(true < 1.1e5, true * np.exp(-true / PERIOD_S * 32.6e-9), falling)


def dwelling_pass(ratio, top, seed, periods=1, seen=slice(None), radiation=0.01):
    """Mass 14 among quiet masses, levelling off at `top` true counts a period."""
    random = np.random.default_rng(seed)
    profile = top * np.exp(-(np.linspace(-2, 2, 400) ** 2))[seen]
    mass = np.tile(np.arange(5.0, 22), len(profile))
    true = np.where(mass == 14, np.repeat(profile, 17), 0.0)
    c1 = random.poisson((real_counter_1(true) + 2 * radiation) * periods)
    return true, rates(c1, random.poisson((true / ratio + radiation) * periods), mass, periods)


@pytest.mark.parametrize("ratio", [1800, 2900, 5800, 9000])
@pytest.mark.parametrize("top", [3e5, 4.3e5, 4.7e5, 6e5, 9e5])
@pytest.mark.parametrize(("periods", "radiation"), [(1, 0.01), (1, 1.0), (15, 0.01)])
def test_a_mass_that_dwells_past_the_peak_does_not_halve_the_ratio(ratio, top, periods, radiation):
    true, found = dwelling_pass(ratio, top, 0, periods, radiation=radiation)
    assert np.nanmean(found.ratio) == pytest.approx(ratio, rel=0.1)
    past = true > 2e5
    assert found.rate_hz[past].sum() * PERIOD_S == pytest.approx(true[past].sum(), rel=0.1)


@pytest.mark.parametrize(("top", "seen"), [(6e5, slice(120, 280)), (4.7e5, slice(175, 225))])
def test_the_falling_side_alone_gives_no_fit(top, seen):
    _, found = dwelling_pass(5800, top, 0, 15, seen)
    assert found.saturated.any() and np.isinf(found.ratio_error[found.saturated]).all()


def test_a_mass_with_a_ratio_of_its_own_keeps_it():
    true, mass = np.repeat(np.geomspace(1e4, 2e5, 500), 2), np.tile([14, 28], 500)
    ratio = np.where(mass == 14, 4600, 5800)
    found = rates(real_counter_1(true), np.random.default_rng(0).poisson(true / ratio), mass)
    assert found.ratio[-2:] == pytest.approx([4600, 5800], rel=0.04)


def test_a_ratio_from_few_counts_is_reported(lake, tmp_path):
    rows = [{"c1counts": 55_000, "c2counts": 10}] * 20 + [{"c1counts": 0, "c2counts": 1000}]
    report = lake.ingest(write_l1a(tmp_path / "a.csv", rows))
    assert column(lake, "counter_ratio")[-1] == pytest.approx(5848, rel=0.001)
    assert any("uncertain by up to 7%" in warning for warning in report.warnings)  # 190 ** -0.5


@pytest.mark.parametrize(("signal", "added"), [(250, 160), (20_000, 160), (250, 0)])
@pytest.mark.parametrize("hit", [[10], [10, 11]])
def test_a_lone_spike_in_counter_two_is_not_saturation(signal, added, hit):
    c1, c2 = np.full(21, signal), np.full(21, signal // 2900)
    c1[hit] += added
    c2[hit] += 80
    found = rates(c1, c2, [2] * 21)
    assert not found.saturated.any() and np.flatnonzero(found.spike).tolist() == hit
    assert found.rate_hz.max() * PERIOD_S < 1.03 * (signal + added)
