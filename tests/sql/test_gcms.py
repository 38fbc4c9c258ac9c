"""Errors, phases, net spectra, ratios and GC peaks, against what was simulated."""

import numpy as np
import pytest

import ionlake
from ionlake.simulate.gcms import DESCENT
from ionlake.simulate.gcms import sweeps as gas
from ionlake.simulate.gcms.archive import write_sweeps
from ionlake.simulate.gcms.sweeps import PERIOD_S, gc_peak, measure, sweep_seconds

# Either side of each edge in Table 5, in seconds from T0 = 09:10:20.760.
EDGES = {56: "B1", 57: "L1", 1748: "L1", 1749: "B2", 1890: "B2", 1891: "L3_RG", 1980: "L3_RG"}
EDGES |= {1981: "L3_RGEC", 2071: "L3_RGEC", 2072: "B3", 2161: "B3", 2162: "L2", 13027: "L2"}
PEAKS = [(40, 100, 5, 3000), (44, 200, 4, 2000), (44, 224, 4, 1000)]  # mass, s, width, counts


@pytest.fixture(scope="module")
def science(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("science"), np.random.default_rng(0)
    seconds = np.unique([*EDGES, 13028, *range(20, 56), *range(100, 400)]).astype(float)
    in_leak_1 = (seconds > 56) & (seconds < 1749)
    nitrogen = np.where(in_leak_1, np.minimum(seconds - 90, 50).clip(1) ** 2 * 4, 0)
    gases = [({28: 1.0, 29: 0.006}, nitrogen), ({18: 1.0}, np.full(len(seconds), 50.0))]
    gases.append((gas.METHANE, 100.0 * in_leak_1))
    write_sweeps(folder / DESCENT, "GCMS_1US_STG1", measure(seconds, gases, rng))

    since = sweep_seconds(160, start_s=0)
    gases = [({mass: 1.0}, gc_peak(since, *shape)) for mass, *shape in PEAKS]
    column = measure(since + 2400, [*gases, ({40: 1.0}, 30 + 0 * since)], rng, ion_source=3)
    write_sweeps(folder / DESCENT, "GCMS_3US_GC1_S1_STG2", column, values={"GC_TIME": since})
    lake = ionlake.open(folder / "lake")
    lake.ingest([folder / DESCENT])
    return lake


def test_each_sweep_has_its_phase_of_table_5(science):
    query = "select distinct seconds_from_t0, phase from gcms_spectra"
    found = dict(science.sql(query).fetchall())
    assert {second: found[second] for second in EDGES} == EDGES
    assert found[13028] is None


@pytest.mark.parametrize(("mass", "is_rounded"), [(18, False), (28, True)])
def test_the_errors_match_the_scatter_of_a_steady_rate(science, mass, is_rounded):
    scatter, counting, rounding = science.sql(
        "select stddev(count_rate_hz), avg(counting_err_hz), avg(rounding_err_hz) from gcms_spectra"
        f" where mass_per_charge = {mass} and seconds_from_t0 between 140 and 400"
    ).fetchall()[0]
    assert np.hypot(counting, rounding) == pytest.approx(scatter, rel=0.1)
    assert rounding == pytest.approx(is_rounded * 201 / 12**0.5 / PERIOD_S, rel=0.02)


def test_dead_time_widens_the_errors(tmp_path, lake):
    counts = np.full(400, 0.5 * PERIOD_S / 1e-6)  # a load of 0.5
    rng = np.random.default_rng(0)
    sweeps = measure(sweep_seconds(400), [({28: 1.0}, counts)], rng, dead_time_s=1e-6)
    lake.path.mkdir(exist_ok=True)
    (lake.path / "calibration.toml").write_text("[gcms]\ndead_time_s = 1e-6\n")
    lake.ingest([write_sweeps(tmp_path / DESCENT, "GCMS_1US_STG1", sweeps)])
    scatter, error = lake.sql(
        "select stddev(count_rate_hz), avg(sqrt(counting_err_hz ** 2 + rounding_err_hz ** 2))"
        " from gcms_spectra where mass_per_charge = 28"
    ).fetchall()[0]
    assert error == pytest.approx(scatter, rel=0.1)


def test_a_net_spectrum_loses_the_background_and_keeps_the_gas(science):
    query = """select mass_per_charge, net_rate_hz, net_rate_err_hz, background_hz
        from gcms_net_spectra(from_s := 140, to_s := 400) where phase = 'L1'"""
    found = {mass: rest for mass, *rest in science.sql(query).fetchall()}
    assert found[18][2] == pytest.approx(50.6 / PERIOD_S, rel=0.1)
    assert found[28][0] == pytest.approx(10_000 / PERIOD_S, rel=0.015)
    empty = np.array([found[mass][:2] for mass in (18, *range(40, 142))])
    assert np.std(empty[:, 0] / empty[:, 1]) == pytest.approx(1, abs=0.25)
    assert abs(empty[0, 0]) < 3 * empty[0, 1]


def test_raw_ratios_and_their_errors(science):
    rows = science.sql("from gcms_ratios where seconds_from_t0 between 140 and 400").pl()
    for name, truth in (("ratio_29_28", 60.6 / 9900), ("ratio_17_16", 1.8 / 100.6)):
        assert rows[name].mean() == pytest.approx(truth, rel=0.1)
        assert (rows[f"{name}_err"] ** 2).mean() ** 0.5 == pytest.approx(rows[name].std(), rel=0.15)


def test_gc_peaks_have_their_times_and_areas_even_if_they_touch(science):
    query = "select mass_per_charge, seconds_from_injection, area_counts from gcms_peaks()"
    found = science.sql(query).fetchall()
    assert len(found) == len(PEAKS)
    for (mass, second, area), (true_mass, centre, width, height) in zip(found, PEAKS, strict=True):
        assert (mass, second) == (true_mass, pytest.approx(centre, abs=0.4))
        assert area == pytest.approx(height / PERIOD_S * width * (2 * np.pi) ** 0.5, rel=0.06)


def test_a_corrupt_sample_is_left_out_of_the_views(tmp_path, lake):
    rng, codes = np.random.default_rng(0), np.where(np.arange(20) == 9, 0, 100)
    sweeps = measure(sweep_seconds(20), [], rng, ion_source=3)
    report = lake.ingest(
        [write_sweeps(tmp_path / DESCENT, "GCMS_3US_STG1", sweeps, values={"S29": codes})]
    )
    assert any("corrupt" in warning for warning in report.warnings)
    assert lake.sql("select sweep, raw_value from gcms where corrupt").fetchall() == [(10, 0)]
    assert lake.sql("select count(*) from gcms_spectra").fetchall() == [(20 * 140 - 1,)]
    assert lake.sql("select masses from gcms_chromatogram where not complete").fetchall() == [
        (139,)
    ]
