"""The overflow correction against simulated truth; benchmarks/gcms.py runs many more seeds."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from transforms.gcms.scoring import (
    FORMS,
    as_matrix,
    correct,
    raw_tables,
    score,
    scored,
    scored_totals_alone,
)

from ionlake.simulate.gcms.scenarios import SCENARIOS, chromatogram, descent, valves
from ionlake.simulate.gcms.sweeps import Sweeps, measure, sweep_masses, sweep_seconds

MASS_28 = 28  # its place in a 2-141 sweep, from 0
LENGTHS = {"fractional": 96, "short_subset": 12}


def rng(seed=0):
    return np.random.default_rng(seed)


def nitrogen(roots, pattern=None):
    pattern = pattern or {28: 1.0, 14: 0.05, 29: 0.008}
    roots = np.asarray(roots, dtype=float)
    return measure(sweep_seconds(len(roots)), [(pattern, roots**2)], rng())


@pytest.mark.parametrize("form", FORMS)
def test_a_descent_comes_out_right_and_certain(form):
    sweeps = descent(rng(), 500)
    assert sweeps.overflows[:, MASS_28].max() >= 2
    derived = correct(raw_tables(sweeps, form))
    assert [part["wrong"] for part in score(sweeps, derived).values()] == [0, 0]
    flagged = np.flatnonzero(as_matrix(derived, "overflow_uncertain").any(axis=0))
    assert set(sweeps.masses[0, flagged]) <= {18, 40}  # water and argon, too steady to show a level


def steady_and_untracked(sweeps):
    """Marks the masses, other than methane's and nitrogen's main ones, whose true root is high
    enough to be coded and changes by under half. No mass can track so small a change, so their
    codes would be the same in overflow, and they must be flagged."""
    found = np.zeros(sweeps.masses.shape, dtype=bool)
    for mass in np.unique(sweeps.masses[sweeps.roots[:, :142] >= 11]):
        at = (sweeps.masses == mass) & sweeps.settled[:, :142]
        if at.any() and round(mass) not in (15, 16, 28):
            means = [part.mean() for part in np.array_split(sweeps.roots[:, :142][at], 4)]
            found[at] = max(means) < 1.5 * min(means)
    return found


@pytest.mark.parametrize("name", SCENARIOS)
def test_hard_cases_are_nearly_all_right_and_never_silently_wrong(name):
    sweeps = SCENARIOS[name](rng(1), LENGTHS.get(name, 300))
    counted = sweeps.settled[:, :142] & ~steady_and_untracked(sweeps)
    for form in ("codes", "partly"):
        derived = correct(raw_tables(sweeps, form))
        masses, totals = score(sweeps, derived).values()
        assert (masses["silent"], masses["spoilt"], totals["silent"]) == (0, 0, 0)
        assert masses["wrong"] <= 0.001 * masses["samples"]
        flagged = as_matrix(derived, "overflow_uncertain")[:, :142][counted]
        # Nothing truly tracks the twenty unrelated masses, which are a seventh of all.
        assert flagged.mean() < (0.12 if name == "unrelated_masses" else 0.03)


@pytest.mark.parametrize("name", ["chromatogram", "saturated_peaks"])
def test_masses_that_wrap_together_on_a_peak_do_not_make_one_another_certain(name):
    assert scored(SCENARIOS[name](rng(4001), 300), "raw")["masses"]["silent"] == 0


@pytest.mark.parametrize("seed", [3004, 3033])
def test_masses_that_a_valve_cuts_alike_do_not_lift_one_another(seed):
    """The roots of masses 15 and 16 fall so far that a rise by one overflow fits both."""
    assert scored(valves(rng(seed)), "codes")["masses"]["wrong"] == 0


def test_masses_of_like_size_that_all_begin_in_overflow_are_mended_or_flagged():
    """Read without their overflow, masses 26, 27 and 30 still keep in step with one another."""
    roots = np.linspace(225, 190, 300)
    pattern = {24: 0.017, 25: 0.11, 26: 0.8, 27: 1.0, 30: 0.86}
    sweeps = measure(sweep_seconds(300), [(pattern, roots**2)], rng())
    masses = scored(sweeps, "codes")["masses"]
    assert masses["overflowed"] == 900 and masses["silent"] == 0


def test_overflows_that_stage_2_left_in_sparse_sweeps_are_mended_or_flagged():
    assert scored(SCENARIOS["fractional"](rng(4000)), "partly")["masses"]["silent"] == 0


@pytest.mark.parametrize("name", ["valves", "hidden_valve", "chromatogram", "fractional"])
def test_a_corrected_stage_2_file_keeps_every_digit(name):
    sweeps = SCENARIOS[name](rng(2), LENGTHS.get(name, 300))
    for table in correct(raw_tables(sweeps, "corrected")).values():
        valid = table.filter("valid")
        assert valid["count_rate_hz"].equals(valid["raw_value"], check_names=False)
        assert valid["overflows_added"].max() == 0


def test_totals_alone_are_unwrapped_up_to_a_valve_and_flagged_after_it():
    sweeps = nitrogen(np.r_[np.linspace(5, 400, 150), np.full(50, 179)])
    totals = scored_totals_alone(sweeps, "raw")
    assert totals["overflowed"] > 300 and totals["silent"] == 0
    assert 3 * 50 <= totals["flagged"] <= 3 * 52


@pytest.mark.parametrize("before", [225, 232, 240, 260])
def test_corrected_totals_alone_keep_a_drop_that_looks_like_a_wrap(before):
    roots = np.r_[np.linspace(60, before, 100), np.full(30, before / 5**0.5)]
    sweeps = nitrogen(roots / 0.6**0.5, {28: 1.0})  # a simulated total is 0.6 of the sum
    assert scored_totals_alone(sweeps, "corrected")["wrong"] == 0


@pytest.mark.parametrize("seed", [2001, 2007, 2011, 2033])
def test_corrected_totals_alone_keep_their_valve_switches(seed):
    sweeps = valves(rng(seed))
    totals = raw_tables(sweeps, "corrected")["gcms_total_samples"]
    (derived,) = correct({"gcms_total_samples": totals}).values()
    assert derived["overflows_added"].max() == 0


def exactly(roots, place, seconds=None):
    """One channel without noise, and nothing in the others."""
    counts = np.zeros((len(roots), 157), dtype=np.int64)
    counts[:, place] = np.asarray(roots, dtype=np.int64)[:, None] ** 2
    masses = np.tile(sweep_masses(2, 1), (len(roots), 1)).astype(float)
    return Sweeps(sweep_seconds(len(roots)) if seconds is None else seconds, masses, counts)


@pytest.mark.parametrize("step", [12, 16, 24])
def test_a_steep_climb_is_not_taken_for_a_row_of_valve_switches(step):
    assert scored(exactly(np.arange(20, 300, step), [MASS_28]), "raw")["masses"]["wrong"] == 0


def test_a_steep_climb_is_not_taken_for_noise_that_hides_a_valve():
    roots = 14.5 * (287 / 14.5) ** (np.arange(60) / 47)
    roots[48:] /= 5**0.5
    assert scored_totals_alone(exactly(roots, [142, 143, 144]), "raw")["silent"] == 0


def test_a_jump_does_not_make_totals_that_begin_in_overflow_certain():
    seconds = sweep_seconds(200) + 60 * np.searchsorted([60, 160], np.arange(200), side="right")
    counts = np.interp(seconds, seconds[[0, 119, -1]], [21_200, 95_400, 150_000])
    counts[120:] /= 5
    totals = scored_totals_alone(exactly(counts**0.5, [142, 143, 144], seconds), "raw")
    assert totals["flagged"] == totals["samples"]


def test_doubt_of_a_steady_carrier_gas_does_not_grow_with_the_number_of_peaks():
    def confidence(peaks):
        derived = correct(raw_tables(chromatogram(rng(), 35 * peaks, peaks), "codes"))
        return as_matrix(derived, "overflow_confidence")[:, 1]

    assert confidence(24).min() > confidence(6).min() - 0.03


def test_only_trackers_reveal_a_drop_of_exactly_one_wrap():
    roots = np.r_[np.linspace(5, 231.6, 100), np.full(20, 231.6), np.full(40, 103.6)]
    masses = scored(nitrogen(roots), "codes")["masses"]
    assert (masses["wrong"], masses["flagged"]) == (0, 0)


def test_a_jump_that_nothing_tracks_is_flagged():
    sweeps = nitrogen(np.r_[np.linspace(5, 300, 100), np.full(30, 220)], {44: 1.0})
    derived = correct(raw_tables(sweeps, "codes"))
    flagged = as_matrix(derived, "overflow_uncertain")[:, 44]
    assert not flagged[:99].any() and flagged[100:].all()


@pytest.mark.parametrize("form", ["codes", "raw"])
@pytest.mark.parametrize(("mass", "root"), [(28, 200), (44, 145), (44, 201), (78, 95), (40, 262)])
def test_a_steady_mass_that_nothing_tracks_is_flagged(mass, root, form):
    derived = correct(raw_tables(nitrogen(np.full(40, root), {mass: 1.0}), form))
    assert as_matrix(derived, "overflow_uncertain")[:, mass].all()


def test_a_steady_signal_in_overflow_is_guessed_from_the_hint_and_flagged():
    sweeps = nitrogen(np.full(20, 200))
    hinted = correct(raw_tables(sweeps, "codes"))
    unhinted = correct(raw_tables(sweeps, "codes"), nitrogen_14_to_28=0.0, nitrogen_29_to_28=0.0)
    assert set(as_matrix(hinted, "overflows")[:, MASS_28]) == {1}
    assert set(as_matrix(unhinted, "overflows")[:, MASS_28]) == {0}
    for derived in (hinted, unhinted):
        assert as_matrix(derived, "overflow_uncertain")[:, MASS_28].all()


def test_a_fourth_overflow_is_found_and_flagged():
    sweeps = SCENARIOS["fourth_overflow"](rng(), 300)
    derived = correct(raw_tables(sweeps, "codes"))
    fourth = sweeps.overflows[:, MASS_28] == 4
    assert fourth.sum() > 30
    assert (as_matrix(derived, "overflows")[:, MASS_28] == sweeps.overflows[:, MASS_28]).all()
    assert (as_matrix(derived, "overflow_uncertain")[:, MASS_28] == fourth).all()


def test_noise_is_not_taken_for_a_trend_across_a_gap():
    roots = np.r_[np.linspace(5, 200, 60), 200 + np.tile([4, -4], 30)]
    roots[87:93] = [191, 196, 200, 200, 204, 209]
    sweeps = nitrogen(roots)
    sweeps.seconds[90:] += 90
    assert scored(sweeps, "codes")["masses"]["wrong"] == 0


def test_white_noise_is_left_alone_and_flagged():
    masses = np.tile(sweep_masses(2, 1), (60, 1)).astype(float)
    sweeps = Sweeps(sweep_seconds(60), masses, rng().integers(12, 128, (60, 157)) ** 2)
    found = scored(sweeps, "codes")["masses"]
    assert found["wrong"] < 0.02 * found["samples"] and found["silent"] == 0


def test_invalid_samples_do_not_break_the_path():
    sweeps = descent(rng(3), 300)
    raw = raw_tables(sweeps, "codes")
    lost = rng().random(raw["gcms"].height) < 0.05
    raw["gcms"] = raw["gcms"].with_columns(valid=pl.col("valid") & ~pl.Series(lost))
    derived = correct(raw)
    assert (
        score(sweeps, derived)["masses"]["wrong"] == (lost & sweeps.settled[:, :142].ravel()).sum()
    )
    assert derived["gcms"].filter(~pl.col("valid"))["count_rate_hz"].count() == 0


def test_the_order_of_rows_does_not_matter():
    raw = raw_tables(descent(rng(), 200), "codes")
    shuffled = {name: rows.sample(fraction=1, shuffle=True, seed=0) for name, rows in raw.items()}
    assert_frame_equal(correct(shuffled)["gcms"].sort("sweep", "sample"), correct(raw)["gcms"])


@settings(max_examples=25)
@given(st.lists(st.integers(0, 511), min_size=1, max_size=12), st.sampled_from(FORMS))
def test_any_correction_fits_the_code_and_never_lowers_a_value(roots, form):
    sweeps = nitrogen(roots)
    derived = correct(raw_tables(sweeps, form))
    kept = sweeps.settled & ~as_matrix(derived, "corrupt")
    counts = as_matrix(derived, "corrected_counts")[kept]
    found = Sweeps(sweeps.seconds, sweeps.masses, counts.astype(np.int64))
    assert (found.roots % 128 == sweeps.roots[kept] % 128).all()
    assert as_matrix(derived, "overflow_uncertain")[kept][counts >= 512**2].all()
    assert np.nanmin(as_matrix(derived, "overflows_added")) >= 0
    confidence = as_matrix(derived, "overflow_confidence")[kept]
    assert ((confidence >= 0) & (confidence <= 1)).all()
