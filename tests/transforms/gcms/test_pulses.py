"""Narrow peaks behind the chromatograph and the pyrolyser, where continuity is no evidence."""

import numpy as np
import pytest
from transforms.gcms.scoring import as_matrix, correct, raw_tables, score

from ionlake.simulate.gcms import sweeps as gas
from ionlake.simulate.gcms.sweeps import gc_peak, measure, sweep_seconds

SECONDS = sweep_seconds(120, every_s=7.5)


def column(*gases, ion_source=4, seed=0):
    residue = gas.WATER, np.full(len(SECONDS), 50.0)  # its total tells the ion source
    return measure(SECONDS, [*gases, residue], np.random.default_rng(seed), ion_source=ion_source)


def narrow_peaks(width_s, seed):
    rng = np.random.default_rng(seed)
    centres, heights = SECONDS[10::20] + rng.uniform(0, 7.5, 6), rng.uniform(2e4, 2e5, 6)
    peaks = sum(
        gc_peak(SECONDS, at, width_s, top) for at, top in zip(centres, heights, strict=True)
    )
    return column((gas.NITROGEN, peaks + 30), (gas.METHANE, np.roll(peaks, 3) / 20), seed=seed)


@pytest.mark.parametrize("width_s", [1.5, 2.5, 5])
def test_narrow_peaks_are_kept_and_are_right_or_flagged(width_s):
    sweeps = narrow_peaks(width_s, seed=1)
    for form in ("codes", "corrected"):
        derived = correct(raw_tables(sweeps, form))
        masses = score(sweeps, derived)["masses"]
        assert masses["overflowed"] and not as_matrix(derived, "corrupt").any()
        assert masses["silent" if form == "codes" else "wrong"] == 0
        assert masses["flagged"] < 0.02 * masses["samples"]


def test_an_apex_that_reads_like_its_foot_is_not_certain():
    sweeps = column()
    sweeps.counts[60:63, [14, 28, 29]] = [[17, 225, 2], [3136, 71_289, 841], [529, 11_449, 121]]
    derived = correct(raw_tables(sweeps, "codes"))
    assert as_matrix(derived, "corrected_counts")[61:63, 14].tolist() == [3136, 529]
    assert as_matrix(derived, "corrected_counts")[62, 28] == 11_449
    assert as_matrix(derived, "overflow_uncertain")[61, 28]


@pytest.mark.parametrize("top", [119, 123, 127])
def test_a_pulse_from_the_baseline_to_almost_one_overflow_changes_no_stage_2_value(top):
    """In Stage 2, a step of the root from 4 to 123 looks like one from 132 to 123."""
    sweeps = column(ion_source=2)
    sweeps.counts[:, 28] = 16
    for start in (30, 80):
        sweeps.counts[start : start + 12, 28] = np.rint(np.geomspace(top, 5, 12)) ** 2
    assert score(sweeps, correct(raw_tables(sweeps, "corrected")))["masses"]["wrong"] == 0


def test_the_zeros_between_two_peaks_are_no_dropout():
    sweeps = column()
    sweeps.counts[50:56, 40] = [0, 2500, 0, 0, 2500, 0]
    assert not as_matrix(correct(raw_tables(sweeps, "codes")), "corrupt").any()


def test_two_sweeps_that_dip_alike_in_the_direct_inlet_are_real():
    sweeps = column(ion_source=1)
    sweeps.counts[:, 28] = np.where(np.isin(np.arange(120), (60, 61)), 159, 165) ** 2
    assert not as_matrix(correct(raw_tables(sweeps, "corrected")), "corrupt").any()


@pytest.mark.parametrize(
    "archived",
    [
        [49, 10**2, 48],  # a root of 138 that reads as the top of a faint peak
        [58, 17**2, 33**2, 50**2, 30**2, 40],  # a run of overflows that reads as a gentle rise
        [324, 173**2, 139**2, 117**2, 225],  # Stage 2 has added one overflow of two
    ],
)
def test_a_sample_that_may_hide_an_overflow_just_after_a_steep_rise_is_flagged(archived):
    sweeps = column()
    sweeps.counts[60 : 60 + len(archived), 44] = archived
    assert as_matrix(correct(raw_tables(sweeps, "corrected")), "overflow_uncertain")[61, 44]


def test_a_spike_that_two_related_masses_share_in_the_direct_inlet_is_kept_and_flagged():
    sweeps = column(ion_source=1)
    sweeps.counts[:, [15, 16, 40]] = [50**2, 55**2, 50**2]
    sweeps.counts[60, [15, 16]] = [80**2, 88**2]
    sweeps.counts[90, 40] = 80**2
    derived = correct(raw_tables(sweeps, "corrected"))
    assert as_matrix(derived, "corrected_counts")[60, [15, 16]].tolist() == [80**2, 88**2]
    assert as_matrix(derived, "overflow_uncertain")[60, [15, 16]].all()
    assert np.argwhere(as_matrix(derived, "corrupt")).tolist() == [[90, 40]]


@pytest.mark.parametrize("seed", [1, 8, 14])
def test_a_short_steady_background_in_the_direct_inlet_is_not_raised(seed):
    rng, sweeps = np.random.default_rng(seed), column(ion_source=1)[:22]
    sweeps.counts[:, 12:19] = rng.poisson(rng.uniform(130, 1500, 7), (22, 7))
    assert score(sweeps, correct(raw_tables(sweeps, "corrected")))["masses"]["wrong"] == 0
