"""Corrupt samples, dead time past the counter's peak, and Stage 2 made with another factor."""

import numpy as np
import polars as pl
import pytest
from transforms.gcms.scoring import as_matrix, correct, raw_tables

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.simulate.gcms import sweeps as gas
from ionlake.simulate.gcms.scenarios import phases
from ionlake.simulate.gcms.sweeps import PERIOD_S, gc_peak, measure, sweep_seconds
from ionlake.transforms.context import Context
from ionlake.transforms.gcms import derive

MASS_28 = 28  # its place in a 2-141 sweep, from 0


def rng(seed=0):
    return np.random.default_rng(seed)


def with_values(raw, change):
    """The raw tables after `change` has edited the matrix of the masses' values in place."""
    values = raw["gcms"]["raw_value"].to_numpy().reshape(-1, 142).copy()
    change(values)
    return {"gcms": raw["gcms"].with_columns(raw_value=pl.Series(values.ravel()))}


def nitrogen(derived, *columns):
    return [derived["gcms"][name].to_numpy().reshape(-1, 142)[:, MASS_28] for name in columns]


@pytest.mark.parametrize("form", ["codes", "partly", "corrected"])
@pytest.mark.parametrize("damage", ["zero", "flip"])
def test_one_percent_of_corrupt_samples_harm_no_others(form, damage):
    sweeps = phases(rng(), 800)
    truth, hit = sweeps.kept_counts[:, MASS_28], np.arange(425, 800, 48)
    code = (sweeps.codes[hit, MASS_28] ^ 2 ** np.arange(8)) * (damage == "flip")
    rate = np.round(np.where(code < 128, code, (code - 128) ** 2) / PERIOD_S, 1)

    def spoil(values):
        values[hit, MASS_28] = code if form == "codes" else rate

    derived = correct(with_values(raw_tables(sweeps, form), spoil))
    counts, corrupt, flagged = nitrogen(
        derived, "corrected_counts", "corrupt", "overflow_uncertain"
    )
    visible = hit if damage == "zero" else hit[3:]  # the three lowest bits are like noise
    assert corrupt[visible].all() and np.isnan(counts[visible]).all()
    assert np.array_equal(np.delete(counts, hit), np.delete(truth, hit))
    assert flagged.mean() < 0.05


def test_a_run_of_zeros_and_a_zeroed_sweep_are_corrupt():
    def spoil(values):
        values[200:204, MASS_28] = values[250] = 0

    (corrupt,) = nitrogen(
        correct(with_values(raw_tables(phases(rng(), 300), "codes"), spoil)), "corrupt"
    )
    assert np.flatnonzero(corrupt).tolist() == [200, 201, 202, 203, 250]


def test_one_flipped_bit_does_not_lift_a_mass_into_overflow():
    roots = np.r_[np.linspace(5, 12.5, 50), np.full(100, 12.5)]
    sweeps = measure(sweep_seconds(150), [({28: 1.0}, roots**2)], rng())

    def spoil(values):
        values[100, MASS_28] = 137

    (overflows,) = nitrogen(correct(with_values(raw_tables(sweeps, "codes"), spoil)), "overflows")
    assert np.nanmax(overflows) == 0


def test_a_peak_one_sweep_wide_is_not_corrupt():
    amount = np.where(np.arange(60) == 30, 9000.0, 0)
    sweeps = measure(sweep_seconds(60), [(gas.METHANE, amount)], rng(), ion_source=3)
    assert not as_matrix(correct(raw_tables(sweeps, "codes")), "corrupt").any()


def saturating(shape):
    """Nitrogen through a dead time of 20 ns, whose peak is at 5e7 Hz, and its true rate."""
    seconds = sweep_seconds(300)
    rate_hz = {
        "descent": np.minimum(np.linspace(100, 12_000, 300) ** 2, 1e8) + 1e4,
        "peak": gc_peak(seconds, seconds[150], 6, 1.2e8) + 1e4,
    }[shape]
    gases = [(gas.NITROGEN, rate_hz * PERIOD_S)]
    return measure(seconds, gases, rng(), dead_time_s=20e-9), rate_hz


@pytest.mark.parametrize("form", ["codes", "corrected"])
@pytest.mark.parametrize("shape", ["descent", "peak"])
def test_trackers_tell_the_upper_branch(shape, form):
    sweeps, truth = saturating(shape)
    derived = correct(raw_tables(sweeps, form), dead_time_s=20e-9)
    rate, saturated, flagged = nitrogen(derived, "count_rate_hz", "saturated", "overflow_uncertain")
    assert saturated[truth > 5e7].all() and not saturated[truth < 3.5e7].any()
    clear = (truth > 2e6) & ((truth < 3.5e7) | (truth > 7e7))
    assert rate[clear] == pytest.approx(truth[clear], rel=0.06)
    assert not flagged.any()


@pytest.mark.parametrize("form", ["codes", "corrected"])
@pytest.mark.parametrize("shape", ["descent", "peak"])
def test_a_dead_time_that_is_not_set_adds_no_overflow_and_is_marked(shape, form):
    sweeps, truth = saturating(shape)
    counts, saturated = nitrogen(correct(raw_tables(sweeps, form)), "corrected_counts", "saturated")
    assert np.array_equal(counts, sweeps.kept_counts[:, MASS_28])
    assert saturated[truth > 5e7].all() and not saturated[truth < 3e7].any()


def test_without_a_tracker_all_that_follows_the_peak_is_saturated():
    counts = np.linspace(3, 680, 300) ** 2
    sweeps = measure(sweep_seconds(300), [({28: 1.0}, counts)], rng(), dead_time_s=20e-9)
    (saturated,) = nitrogen(
        correct(raw_tables(sweeps, "corrected"), dead_time_s=20e-9), "saturated"
    )
    assert saturated[counts / PERIOD_S > 5e7].all() and not saturated[:150].any()


def stage_2(factor):
    sweeps = phases(rng(), 300)

    def convert(values):
        values[:] = np.round(np.rint(values * PERIOD_S) * factor, 1)

    context = Context(GcmsConstants())
    derived = derive(with_values(raw_tables(sweeps, "raw"), convert), context)
    return sweeps.kept_counts[:, MASS_28], derived, context.warnings


@pytest.mark.parametrize("factor", [217.8, 217.75, 218, 1 / 0.005008])
def test_the_factor_of_stage_2_is_inferred(factor):
    truth, derived, warnings = stage_2(factor)
    counts, rate = nitrogen(derived, "corrected_counts", "count_rate_hz")
    assert np.array_equal(counts, truth) and truth.max() > 256**2
    assert rate == pytest.approx(truth / PERIOD_S, rel=1e-4)
    assert len(warnings) == (factor < 200)  # only a period far from the usual one is reported


def test_rates_that_fit_no_factor_are_flagged_with_a_warning():
    truth, derived, warnings = stage_2(rng().uniform(211, 224, (300, 142)))
    assert any("fit no code" in warning for warning in warnings)
    assert nitrogen(derived, "overflow_uncertain")[0][truth >= 128**2].all()
