"""The descent as it was flown: HASI's altitudes, unknown dead time, empty backgrounds, GC peaks."""

import numpy as np
import polars as pl
import pytest

import ionlake
from ionlake.simulate import hasi
from ionlake.simulate.gcms import DESCENT, layouts
from ionlake.simulate.gcms.archive import clock_columns, write_sweeps, write_table
from ionlake.simulate.gcms.sweeps import PERIOD_S, gc_peak, measure, sweep_seconds

# Round values with a gap from 150 s to 8,860 s, and the landing at 8,870 s.
PRESSURE = """100000;"P37";310.0;300.0;145000.0;40.0
150000;"P37";410.0;400.0;143000.0;40.0
8860000;"P27";146600.0;146600.0;50.0;5.0
8870000;"P27";146700.0;146700.0;0.0;0.0
"""
TEMPERATURE = '100000;145000.0;166.0;1.0;"FINE1"\n140000;143400.0;162.0;1.0;"FINE1"\n'
WIDTHS_S = dict(zip(range(30, 130), np.geomspace(1, 20, 100), strict=True))  # by mass


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("flown"), np.random.default_rng(0)
    descent = folder / "files" / DESCENT
    seconds = np.r_[90, 110, 145, 200, sweep_seconds(16, 2130), sweep_seconds(300, 9000)]
    nitrogen = np.interp(seconds, [9000, 9560], [10, 110]) ** 2
    sweeps = measure(seconds, [({28: 1.0, 29: 0.012, 16: 0.05}, nitrogen)], rng)
    sweeps.counts[:, 60:142] = rng.poisson(4 * PERIOD_S, (len(seconds), 82))  # a dark rate of 4 Hz
    write_sweeps(descent, "GCMS_1US_STG2", sweeps)
    write_sweeps(folder / "files" / "13384346", "GCMS_1US_STG3", sweeps[-5:])
    fractions = clock_columns(np.array([110.0])) | {"CH4": 0.014}
    write_table(descent, "GCMS_MOLE_FRACTION_STG2", layouts.MOLE_FRACTION, fractions)
    (descent / "HASI_L4_PPI_PRESSURE_VEL.TAB").write_text(PRESSURE)
    (descent / "HASI_L4_TEM_TEMPERATURE.TAB").write_text(TEMPERATURE)

    seconds = 2400 + 1.875 * np.cumsum(rng.choice([4, 5], 100))
    gases = [
        ({mass: 1.0}, gc_peak(seconds, rng.uniform(2800, 2810), width_s, 3000))
        for mass, width_s in WIDTHS_S.items()
    ]
    gases += [({2: 1.0, 18: 0.1}, np.full(100, 5000.0))]
    write_sweeps(descent, "GCMS_4US_STG2", measure(seconds, gases, rng, ion_source=4))
    lake = ionlake.open(folder / "lake")
    lake.ingest([folder / "files"])
    return lake


def test_hasi_is_interpolated_but_not_across_a_gap_or_past_its_ends(flown):
    columns = "seconds_from_t0, altitude_km, pressure_hpa, temperature_k"
    expected = {
        90: (None, None, None),
        110: (144.6, 3.2, 165),
        145: (143.2, 3.9, None),
        200: (None, None, None),
        9000: (0, None, None),
    }
    for view in ("gcms_spectra", "gcms_ratios", "gcms_mole_fractions"):
        query = f"select distinct {columns} from {view} where seconds_from_t0 in {tuple(expected)}"
        found = flown.sql(query).fetchall()
        assert len(found) == (1 if "fractions" in view else 5)
        for second, *values in found:
            assert tuple(values) == pytest.approx(expected[second])


def test_the_real_hasi_tables_meet_table_1_of_niemann_2010(real, tmp_path, lake):
    table = pl.read_csv(real / "huygens/niemann2010_table1.csv")
    clock = clock_columns(table["time_s"].to_numpy().astype(float))
    fractions = write_table(tmp_path, "GCMS_MOLE_FRACTION_STG2", layouts.MOLE_FRACTION, clock)
    lake.ingest([fractions, *real.glob("huygens/*.TAB")])
    found = lake.sql("from gcms_mole_fractions order by time").pl()
    low = table["altitude_km"] < 50
    assert len(found) == 33 and found["altitude_km"].null_count() == 0
    assert (found["altitude_km"] - table["altitude_km"]).abs().max() < 1
    assert (found["pressure_hpa"] / table["pressure_hpa"] - 1).filter(low).abs().max() < 0.005
    assert (found["temperature_k"] - table["temperature_k"]).filter(low).abs().max() < 0.2


def test_a_high_rate_without_a_dead_time_says_that_it_is_unknown(flown):
    rows = flown.sql(
        """select distinct stage, count_rate_hz > 3e5, s.saturated, s.good, s.problem,
            coalesce(r.problem like '%mass 28: unknown dead time%', false)
        from gcms_spectra s join gcms_ratios r using (time, ion_source)
        where mass_per_charge = 28 and ion_source = 1 and s.seconds_from_t0 >= 9000 order by all"""
    ).fetchall()
    assert rows == [
        (2, False, False, True, None, False),
        (2, True, None, False, "unknown dead time", True),
        (3, True, False, True, None, False),
    ]
    stored = "select distinct saturated from gcms where stage = 2 and count_rate_hz > 3e5"
    assert flown.sql(stored).fetchall() == [(None,)]


def test_stage_3_in_a_folder_of_its_own_replaces_its_sweeps(flown):
    query = """select campaign, count(*), count(*) filter (stage = 3) from gcms_spectra
        where ion_source = 1 and mass_per_charge = 28 group by all"""
    assert flown.sql(query).fetchall() == [(DESCENT, 320, 5)]


def test_a_background_without_counts_invents_no_mass(flown):
    rows = flown.sql("from gcms_net_spectra(from_s := 9000) where phase = 'L2'").pl()
    empty = rows.filter(pl.col("mass_per_charge") >= 60)
    pulls = empty["net_rate_hz"] / empty["net_rate_err_hz"]
    assert (empty["background_hz"] == 0).sum() > 40 and empty["good"].all()
    assert pulls.abs().max() < 3 and pulls.std() > 0.3
    assert rows.filter(mass_per_charge=28)["problem"].item() == "unknown dead time"


def test_the_carrier_gas_and_steady_water_do_not_flag_a_chromatogram(flown):
    query = """select count(*) filter (overflow_uncertain), count(*) from gcms_spectra
        where gc_column = 2 and mass_per_charge in (2, 18)"""
    assert flown.sql(query).fetchall() == [(200, 200)]
    rows = flown.sql("from gcms_chromatogram").pl()
    at_the_peaks = (rows["seconds_from_t0"] - 2805).abs() < 70
    assert rows.filter(~at_the_peaks)["good"].all()
    assert rows.filter(at_the_peaks)["overflow_uncertain"].any()


def test_a_peak_has_an_error_that_covers_its_miss_or_says_that_it_has_none(flown):
    rows = flown.sql("from gcms_peaks() where mass_per_charge >= 30").pl()
    width_s = np.array([WIDTHS_S[mass] for mass in rows["mass_per_charge"]])
    truth = 3000 / PERIOD_S * width_s * np.sqrt(2 * np.pi)
    pulls = ((rows["area_counts"] - truth) / rows["area_err_counts"]).to_numpy()
    assert set(rows.filter(width_s < 3)["problem"]) == {"too few sweeps"}
    assert np.isnan(pulls[width_s < 3]).all() and not np.isnan(pulls[width_s > 6]).any()
    assert 0.4 < np.sqrt(np.nanmean(pulls**2)) < 1.3 and np.nanmax(np.abs(pulls)) < 3


def test_fetch_brings_hasi_and_the_plot_goes_by_its_altitude(server, lake):
    seconds = np.array([1500.0, 2000, 2850, 9000])  # leak 1, a rare-gas cell, leak 2, the surface
    sweeps = measure(seconds, [({28: 1.0}, np.full(4, 80.0))], np.random.default_rng(0))
    write_sweeps(server.root / "hpgcms_0001/DATA" / DESCENT, "GCMS_1US_STG1", sweeps)
    assert any("HASI_L4_TEM" in warning for warning in lake.fetch("gcms").warnings)
    with pytest.raises(ionlake.QueryError, match="HASI"):
        lake.plot("gcms", against="altitude")
    hasi.write_volume(server.root / "hphasi_0001")
    assert len(lake.fetch("gcms").added) == 2
    drawn = lake.plot("gcms", mass=28, against="altitude").axes[0].lines[0]
    assert list(drawn.get_ydata()) == pytest.approx([76, 44.5])


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A background that decays at mass 40, and a chromatogram with one hard case at each mass."""
    folder, rng = tmp_path_factory.mktemp("awkward"), np.random.default_rng(1)
    descent, seconds = folder / "files" / DESCENT, np.r_[2130:2160:2.0, 3000:3060:2.0]
    lingering = ({40: 1.0}, 100 * np.exp((2130 - seconds) / 20))
    steady = ({44: 1.0, 28: 1.0}, np.full(len(seconds), 50.0))
    write_sweeps(descent, "GCMS_1US_STG2", measure(seconds, [lingering, steady], rng))

    seconds, gases = 2400 + 7.5 * np.arange(130), [({18: 1.0}, np.full(130, 50.0))]
    for mass, width_s in ((30, 16), (36, 25)):
        crowd = sum(gc_peak(seconds, at_s, width_s, 3000) for at_s in (2550, 2700, 2940, 3060))
        gases.append(({mass: 1.0}, crowd + gc_peak(seconds, 2820, 9, 100)))
    sweeps = measure(seconds, gases, rng, ion_source=4)
    sweeps.counts[120:123, 50] = [120, 128**2, 120]  # uncorrected, the apex reads 0
    sweeps.counts[30:37, 60] = [5, 30, 70, 138**2, 70, 30, 5]
    sweeps.counts[:, 70] = 150**2
    corrected = np.zeros(sweeps.counts.shape, dtype=bool)
    corrected[80:90, 70] = True
    write_sweeps(descent, "GCMS_4US_STG2", sweeps, corrected=corrected)
    write_sweeps(descent, "GCMS_4US_STG1", sweeps[30:37])
    lake = ionlake.open(folder / "lake")
    lake.ingest([folder / "files"])
    return lake


def test_a_background_that_still_decays_widens_the_error_of_the_net_rate(awkward):
    rows = awkward.sql("from gcms_net_spectra()").pl()
    decaying, steady = (rows.filter(mass_per_charge=mass).row(0, named=True) for mass in (40, 44))
    net, error = "net_rate_hz", "net_rate_err_hz"
    assert 0.3 < -decaying[net] / decaying[error] < 2  # the truth is 0
    assert steady[error] == pytest.approx(np.sqrt(50 / 15 + 50 / 30) / PERIOD_S, rel=0.1)


def test_neither_other_peaks_nor_overflows_falsify_a_baseline(awkward):
    rows = awkward.sql("from gcms_peaks()").pl()
    small = rows.filter((pl.col("seconds_from_t0") - 2820).abs() < 9).sort("mass_per_charge")
    truth = 100 / PERIOD_S * 9 * np.sqrt(2 * np.pi)
    assert abs(small["area_counts"][0] - truth) < 3 * small["area_err_counts"][0] < truth / 3
    assert small["problem"][1] == "no baseline"
    assert rows.filter(mass_per_charge=70)["overflow_uncertain"].all()


def test_an_apex_that_reads_like_the_baseline_flags_the_chromatogram(awkward):
    query = "select overflow_uncertain from gcms_chromatogram order by time limit 3 offset 120"
    assert awkward.sql(query).fetchall() == [(False,), (True,), (False,)]


def test_a_stage_1_code_that_proves_an_overflow_flags_the_stage_2_copy(awkward):
    query = """select {} from {} where mass_per_charge = 60 and stage = 2 and raw_value > 2e4"""
    assert awkward.sql(query.format("overflow_uncertain", "gcms")).fetchall() == [(False,)]
    assert awkward.sql(query.format("problem", "gcms_spectra")).fetchall() == [
        ("uncertain overflow",)
    ]
