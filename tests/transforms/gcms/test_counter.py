"""Table 1 and section 4.1.1 of the interface document."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.ingest.readers.gcms.masses import mass_ladder
from ionlake.ingest.readers.gcms.names import product_name
from ionlake.transforms.gcms.counter import counts_of_code, readings_of_codes, readings_of_rates


@pytest.mark.parametrize(
    ("code", "overflows", "counts"),
    [(127, 0, 127), (139, 0, 121), (255, 0, 16_129), (128, 1, 16_384), (128, 2, 65_536)],
)
def test_table_1(code, overflows, counts):
    assert counts_of_code(np.array(code), overflows) == counts


def test_the_top_rate_of_table_1_needs_three_overflows():
    two, three = (counts_of_code(np.array(255), k) / 0.004592 for k in (2, 3))
    assert two < 0.6 * 56_620_209
    assert three == pytest.approx(56_620_209, rel=0.005)


def test_codes_128_to_138_have_overflowed():
    readings = readings_of_codes(np.array([127.0, 128, 138, 139]))
    assert readings.counts.tolist() == [127, 128**2, 138**2, 121]
    assert readings.may_wrap.tolist() == [False, True, True, True]


@given(st.integers(0, 511), st.sampled_from([0, 1]))
def test_a_printed_rate_gives_back_its_root(root, decimals):
    readings = readings_of_rates(
        np.array([round(root**2 / 0.004592, decimals)]), 0.004592, GcmsConstants()
    )
    assert (readings.counts[0], readings.may_wrap[0]) == (root**2, True)


def test_a_rate_that_no_code_gives_cannot_wrap():
    readings = readings_of_rates(np.array([122 / 0.004592, 1e6]), 0.004592, GcmsConstants())
    assert not readings.may_wrap.any()
    assert readings.counts.tolist() == pytest.approx([122, 4592])


def ladder(start, end, step=1.0, may_stop_early=False):
    found = mass_ladder(np.array([float(start)]), np.array([float(end)]), step, may_stop_early)
    return found.masses[0], (np.flatnonzero(found.settling[0]) + 1).tolist(), found.fits[0]


def test_the_masses_of_a_full_sweep():
    masses, settling, fits = ladder(2, 141)
    assert masses.tolist() == [2, *range(2, 21), *range(20, 142)]
    assert settling == [1, 20] and fits


@pytest.mark.parametrize(
    ("start", "end", "last", "settling"),
    [(2, 19, 19.5, [1]), (2, 20, 19.5, [1]), (19, 36, 36.375, [1, 10]), (20, 37, 37.5, [1])],
)
def test_fractional_sweeps(start, end, last, settling):
    masses, *rest = ladder(start, end, 0.125)
    assert (masses[-1], *rest) == (last, settling, True)


@given(st.integers(1, 140), st.sampled_from([1.0, 0.125]))
def test_settled_samples_hold_each_mass_once(start, step):
    count = 140 if start < 20 <= start + 140 * step else 141
    expected = [start + step * n for n in range(count)]
    masses, settling, fits = ladder(start, int(expected[-1]), step)
    assert fits and np.delete(masses, np.array(settling) - 1).tolist() == expected


@pytest.mark.parametrize(("start", "end"), [(2, 140), (2, 142), (141, 2), (0, 139), (np.nan, 141)])
def test_ranges_that_do_not_fit(start, end):
    masses, _, fits = ladder(start, end)
    assert not fits and np.isnan(masses).all()


def test_a_test_range_may_end_early_but_not_late():
    masses, _, fits = ladder(12, 45, may_stop_early=True)
    assert fits and masses[35] == 45 and np.isnan(masses[36:]).all()
    assert not ladder(12, 200, may_stop_early=True)[2]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("GCMS_1US_STG1.TAB", (1, 75, 1, None, None, None, None)),
        ("gcms_1fa_b2_stg2.tab", (1, 25, 0.125, "B2", "B2", None, None)),
        ("GCMS_1UA_L2_GRABGC4_STG2.LBL", (1, 25, 1, "L2_GRABGC4", "L2", "GRABGC4", None)),
        ("GCMS_1US_L3_RGEC_STG3.TAB", (1, 75, 1, "L3_RGEC", "L3", "RGEC", None)),
        ("GCMS_5US_GC3_S10_STG2.TAB", (5, 75, 1, "GC3_S10", None, "S10", 3)),
        ("GCMS_4US_S3_STG2.TAB", (4, 75, 1, "S3", None, "S3", 2)),
        ("GCMS_5UA_Z_STG1.TAB", (5, 25, 1, "Z", None, None, 3)),
    ],
)
def test_what_a_file_name_says(name, said):
    assert tuple(vars(product_name(name).sweeps).values()) == said
