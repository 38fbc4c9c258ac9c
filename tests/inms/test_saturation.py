import numpy as np
import pytest
from support import column, write_l1a

from ionlake.calibration.inms import InmsConstants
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
    assert found.relative_error == pytest.approx([1000**-0.5])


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
