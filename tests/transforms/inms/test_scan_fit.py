import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from ionlake.transforms.inms.scan_fit import fit_lines

VOLTS = np.linspace(-64, -55, 40)


def line(peak, centre, width, floor):
    return peak * np.exp(-0.5 * ((VOLTS - centre) / width) ** 2) + floor


def fit(*scans, periods=1):
    counts = np.concatenate(scans).astype(float)
    first = np.arange(len(scans)) * len(VOLTS)
    return fit_lines(np.tile(VOLTS, len(scans)), counts, np.full(len(counts), periods), first)


@given(st.floats(200, 4e4), st.floats(-62, -57), st.floats(0.4, 2), st.floats(0, 50))
def test_a_noiseless_line_comes_back(peak, centre, width, floor):
    found = fit(15 * line(peak, centre, width, floor), periods=15)
    miss = np.abs(found.values[0] - (peak, centre, width, floor))
    assert (miss < 0.1 * found.errors[0]).all()


def test_it_finds_the_poisson_optimum():
    true = (60, -59.3, 1.0, 3)
    counts = np.random.default_rng(0).poisson(line(*true))
    best = minimize(
        lambda p: (line(*p) - counts * np.log(line(*p))).sum(), true, method="Powell", tol=1e-12
    )
    found = fit(counts)
    assert (np.abs(found.values[0] - best.x) < 0.1 * found.errors[0]).all()


@pytest.mark.parametrize("peak", [30, 20_000])
def test_errors_match_the_scatter_and_weak_lines_are_not_narrowed(peak):
    found = fit(*np.random.default_rng(1).poisson(line(peak, -59.3, 1.0, 0.7), (600, len(VOLTS))))
    pulls = (found.values[:, 1:3] - (-59.3, 1.0)) / found.errors[:, 1:3]
    assert np.abs(pulls.mean(axis=0)).max() < 0.2
    assert pulls.std(axis=0) == pytest.approx([1, 1], abs=0.12)


def test_hopeless_scans_give_no_line_and_spare_the_others():
    noise = np.random.default_rng(2).poisson(0.7, (50, len(VOLTS)))
    spike = np.where(np.arange(len(VOLTS)) == 7, 500, 0)
    found = fit(0 * VOLTS, 0 * VOLTS + 9, spike, *noise, line(500, -60, 1, 0))
    assert np.isnan(found.values[:-1]).all()
    assert found.values[-1, 1] == pytest.approx(-60, abs=0.01)


def test_ingested_scans_lie_on_the_published_lines(flown):
    lake, rows = flown
    assert (rows["energy_scan_start"].is_not_null() >= rows["true_energy_scan"]).all()
    scans = lake.sql("FROM energy_scans").pl()
    assert scans.height == rows.filter("true_energy_scan", ipnum=1).height
    good = scans.filter("good")
    assert good.height > 0.9 * scans.height
    energy = pl.col("ion_energy_ev")
    assert good.select((pl.col("centre_v") + 54.2 + 0.86 * energy).abs().max()).item() < 0.1
    widths = good.select((pl.col("width_v") / (0.651 * energy**0.26)).median()).item()
    assert widths == pytest.approx(1, abs=0.005)
