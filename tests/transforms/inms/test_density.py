import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw
from support import PERIOD_S, T5, column, fetch, write_l1a

from ionlake import Quality
from ionlake.simulate.inms import write_flyby
from ionlake.transforms.dead_time import true_rate_hz

OFF_RAM = Quality.SLIGHTLY_OFF_RAM | Quality.OFF_RAM

# mass, qp_lens3, counts, coadd, potential, wind; then rate, energy, transmission, density
WORKED = [
    (28, -59.281, 20000, 1, -0.5, 0, 656923, 5.82845, 0.997787, 446.646),
    (41, -61.887, 1500, 1, -0.5, 0, 48301.3, 8.30237, 0.889213, 31.0412),
    (79, -69.503, 40, 1, -0.5, 0, 1286.06, 15.5338, 0.342748, 1.46786),
    (28, -59.281, 30000, 15, -0.5, 0, 64435.6, 5.82845, 0.997787, 43.8101),
    (28, -59.281, 20000, 1, -1.5, 0.1, 656923, 7.00575, 0.682492, 599.588),
]


@pytest.mark.parametrize("worked", WORKED)
def test_worked_rows(lake, tmp_path, worked):
    mass, lens, counts, coadd, potential, wind, *expected = worked
    lake.path.mkdir()
    settings = f"[inms.flyby.T5]\nsc_potential_v = {potential}\nwind_km_s = {wind}"
    (lake.path / "calibration.toml").write_text(settings)
    row = {"mass_per_charge": mass, "qp_lens3": lens, "c1counts": counts, "coadd_cnt": coadd}
    lake.ingest(write_l1a(tmp_path / "a.csv", [row]))
    names = "count_rate_hz, ion_energy_ev, transmission, ion_density_cm3"
    ((*found, error, corrected),) = fetch(
        lake, f"select {names}, ion_density_err_cm3, corrected_counts from inms"
    )
    assert found == pytest.approx(expected, rel=5e-6)
    assert error == pytest.approx(expected[3] / math.sqrt(counts), rel=5e-6)
    assert corrected == pytest.approx(expected[0] * coadd * PERIOD_S, rel=5e-6)


def test_dead_time_adds_the_guides_4_5_percent():
    assert true_rate_hz(40000 / PERIOD_S, 32.6e-9) * PERIOD_S / 40000 == pytest.approx(
        1.045, abs=5e-4
    )


@given(st.floats(0, 1.128e7))
def test_dead_time_is_lambert_w(measured):
    exact = -lambertw(-measured * 32.6e-9).real / 32.6e-9
    assert true_rate_hz(measured, 32.6e-9) == pytest.approx(exact, rel=1e-12)


def test_no_true_rate_beyond_the_counters_peak():
    assert np.isnan(true_rate_hz(1.2e7, 32.6e-9))


@pytest.mark.parametrize(
    ("changes", "bits", "has_density"),
    [
        ({}, Quality(0), True),
        ({"c1counts": 0, "c2counts": 0}, Quality(0), True),
        ({"c1counts": 50000, "c2counts": 18}, Quality.HIGH_COUNTS, True),
        ({"c1counts": 120000, "c2counts": 48}, Quality.HIGH_COUNTS | Quality.SATURATED, True),
        ({"source": "csn"}, Quality.NOT_ION_MODE, False),
        ({"sc_vel_t_scy": 0.10}, Quality(0), True),  # 0.95 degrees
        ({"sc_vel_t_scy": 0.11}, Quality.SLIGHTLY_OFF_RAM, True),  # 1.04
        ({"sc_vel_t_scy": 0.3}, OFF_RAM, True),
        ({"sc_vel_t_scz": 0.6}, OFF_RAM | Quality.FAR_OFF_RAM, False),
        ({"sc_vel_t_scx": 6.06}, OFF_RAM | Quality.FAR_OFF_RAM, False),
        ({"qp_lens3": -61}, Quality.POOR_TRANSMISSION, True),
        ({"qp_lens3": -93.287}, Quality.POOR_TRANSMISSION | Quality.NO_TRANSMISSION, False),
        ({"data_reliability": 1}, Quality.UNRELIABLE, True),
        ({"data_reliability": None}, Quality.MISSING_INPUT, True),
        ({"sc_vel_t_scy": None}, Quality.MISSING_INPUT, False),
        ({"qp_lens3": None}, Quality.MISSING_INPUT, False),
        ({"coadd_cnt": 0}, Quality.MISSING_INPUT, False),
    ],
)
def test_quality(lake, tmp_path, changes, bits, has_density):
    lake.ingest(write_l1a(tmp_path / "a.csv", [changes]))
    ((quality, good, density),) = fetch(lake, "select quality, good, ion_density_cm3 from inms")
    assert Quality(quality) == bits
    assert good == (bits in (Quality(0), Quality.HIGH_COUNTS, Quality.SLIGHTLY_OFF_RAM))
    assert (density is not None) == has_density


def test_never_nan_or_infinity(lake, tmp_path):
    random = np.random.default_rng(1)
    odd = {
        "mass_per_charge": [None, 0, 0.125, 28, 1e6],
        "sc_vel_t_scx": [None, 0, -1e-9, -6, 6],
        "sc_vel_t_scy": [None, 0, 1],
        "sc_pos_t_x": [None, 0, 1],
        "coadd_cnt": [None, 0, 1, 255],
        "c1counts": [None, 0, 5, 999999],
        "c2counts": [None, 0, 999999],
        "qp_lens3": [None, 0, -54.6],
    }
    rows = [{k: v[random.integers(len(v))] for k, v in odd.items()} for _ in range(600)]
    lake.ingest(write_l1a(tmp_path / "a.csv", [*rows, {}]))
    frame = lake.sql("from inms").pl()
    assert all(series.is_finite().all() for series in frame if series.dtype.is_float())
    assert fetch(lake, "select count(*) from inms where good and ion_density_cm3 is null") == [(0,)]


def test_geometry(lake, tmp_path):
    row = {"sc_pos_t_x": 0, "sc_pos_t_y": 3000, "sc_pos_t_z": -3000, "sc_vel_t_scz": 6.06}
    lake.ingest(write_l1a(tmp_path / "a.csv", [row]))
    query = "select ram_angle_deg, latitude_deg, west_longitude_deg from inms"
    assert fetch(lake, query) == [(45, -45, 270)]


def test_flyby_and_year(lake, tmp_path):
    rows = [
        {"at": T5 - timedelta(hours=2, seconds=1)},
        {"at": T5 - timedelta(hours=2)},
        {"at": T5, "target": "RHEA"},
        {"at": T5 + timedelta(seconds=1), "target": None},
        {"at": datetime(2005, 12, 31, 23, 50), "target": "../Pan 2", "time_ca": -1_200_000},
    ]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows))
    assert column(lake, "flyby") == ["titan_2005106", "T5", "rhea_2005106", "none", "pan_2_2006001"]
    assert set(column(lake, "year")) == {2005}


@pytest.mark.parametrize(
    ("masses", "voltages", "in_scan"),
    [
        ([27, *[28] * 6, 29], [-59, -57, -58, -59, -60, -61, -62, -59.5], [0, 1, 1, 1, 1, 1, 1, 0]),
        ([28] * 8, [-57, -57, -58, -58, -59, -59, -60, -60], [1] * 8),
        ([28, 29] * 4, [-57, -57, -58, -58, -59, -59, -60, -60], [1] * 8),
        ([28] * 12, [*[-59.281] * 8, -57, -58, -59, -60], [0] * 8 + [1] * 4),
        ([28] * 8, [-59.281] * 8, [0] * 8),
        ([28, 29] * 4, [-59.281, -59.5] * 4, [0] * 8),
        ([28] * 8, [-59.281, -59.3] * 4, [0] * 8),
    ],
)
def test_energy_scans(lake, tmp_path, masses, voltages, in_scan):
    rows = [{"mass_per_charge": m, "qp_lens3": v} for m, v in zip(masses, voltages, strict=True)]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows))
    assert column(lake, "energy_scan_start is not null") == in_scan
    assert column(lake, "good") == [not flag for flag in in_scan]


@pytest.mark.parametrize("only", ["28.0", None])
def test_simulated_energy_scans_whole_and_in_an_export_of_one_mass(lake, tmp_path, only):
    files, truth = write_flyby(tmp_path / "whole", "T5", (-400, 400))
    head, *lines = files[0].read_text().splitlines()
    kept = [line for line in lines if '"osi"' in line and only in (None, line.split(",")[26])]
    (tmp_path / "28.csv").write_text("\n".join([head, *kept, ""]))
    lake.ingest(tmp_path / "28.csv")
    rows = lake.sql("select time, energy_scan_start is not null as found from inms").pl()
    rows = rows.join(truth, on="time")
    assert 0 < rows["true_energy_scan"].sum() < rows.height / 2
    assert rows["found"].to_list() == rows["true_energy_scan"].to_list()


@pytest.mark.parametrize(
    ("changes", "warnings"),
    [({}, 1), ({"source": "csn"}, 0), ({"c1counts": 0}, 0), ({"alt_t": 9}, 0)],
)
def test_ion_counts_without_a_target_get_one_warning(lake, tmp_path, changes, warnings):
    at_saturn = dict.fromkeys(["target", "alt_t", "sc_vel_t_scx", "sc_vel_t_scy", "sc_vel_t_scz"])
    report = lake.ingest(write_l1a(tmp_path / "a.csv", [at_saturn | changes] * 9))
    assert sum("no velocity past a target" in text for text in report.warnings) == warnings
    assert column(lake, "count_rate_hz is not null and ion_density_cm3 is null") == [True] * 9
