"""Neutral densities, their calibration table, and what is made of them."""

import csv
import math

import numpy as np
import pytest
from support import PERIOD_S, fetch, write_l1a

import ionlake
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.simulate.inms.atmosphere import GASES, gas_density_cm3

# 1e6 counts/s of N2 at 6.32 km/s, after dead time: F = 53.72, and 6.511e7 cm^-3.
COUNTS = round(1e6 * math.exp(-1e6 * 32.6e-9) * PERIOD_S)
N2 = {"source": "csn", "csp_fil_3_status": "High-EV", "css_fil_4_status": "Off"}
N2 |= {"sc_vel_t_scx": -6.32, "c1counts": COUNTS, "c2counts": 11}
TABLE = """\
"OS","Nitrogen","N2","N!D2!N",28,"FM","a","PRIMARY",70,28,1.0E-05,1,28,1.0
"CS","Nitrogen","N2","N!D2!N",28,"XFM","a","PRIMARY",70,28,2.0E-05,1,28,1.0
"CS","Nitrogen","N2","N!D2!N",28,"FM","a","SECONDARY",70,28,3.0E-05,1,28,1.0
"CS","Nitrogen","N2","N!D2!N",28,"FM","a","PRIMARY",25,28,4.0E-05,1,28,1.0
"CS","Nitrogen","N2","N!D2!N",28,"NT","a","PRIMARY",70,28,5.0E-05,1,28,1.0
"CS","Nitrogen, heavy","N2(ISO)","",28,"FM","a","PRIMARY",70,29,6.0E-05,1,29,1.0
"CS","Nitrogen","N2 ","N!D2!N",28,"FM ","a","PRIMARY",70,28,1.258E-03,2,28,1.0,14,0.05
"""


def density(lake):
    return fetch(lake, "select density_cm3 from neutral_densities")[0][0]


def test_the_worked_number_and_each_problem(lake, tmp_path):
    changes = {
        None: {},
        "filament": {"csp_fil_3_status": "Low-EV"},
        "off ram": {"sc_vel_t_scy": 2.0},
        "missing input": {"sc_vel_t_scx": None},
        "unreliable": {"data_reliability": 1},
        "co-added": {"coadd_cnt": 2, "sc_vel_t_x": 1.0, "sc_vel_t_y": 6.0, "sc_vel_t_z": 0.0},
        "unknown background": {"c1counts": 0, "c2counts": 0, "alt_t": 3000},
    }
    others = [{"source": "osnb"}, {"mass_per_charge": 28.125}, {"mass_per_charge": 29}]
    lake.ingest(write_l1a(tmp_path / "a.csv", [N2 | row for row in [*changes.values(), *others]]))
    query = (
        "select density_cm3, density_err_cm3, good, problem from neutral_densities order by time"
    )
    densities, errors, good, problems = zip(*fetch(lake, query), strict=True)
    assert (problems, good) == (tuple(changes), (True, *[False] * 6))
    assert densities[:4] == (pytest.approx(6.511e7, rel=2e-4), None, densities[0], None)
    assert errors[0] == pytest.approx(6.511e7 / math.sqrt(COUNTS), rel=1e-3)
    assert errors[-1] == pytest.approx(65.11 / PERIOD_S, rel=1e-3)


def test_gas_left_in_the_source_is_subtracted(lake, tmp_path):
    far = N2 | {"alt_t": 5000, "coadd_cnt": 30, "c2counts": 0}
    rows = [far | {"time_ca": -1, "c1counts": 90}, far | {"time_ca": 1, "c1counts": 900}]
    rows += [N2 | {"c1counts": 13, "c2counts": 0, "mass_per_charge": mass} for mass in (28, 44)]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows))
    query = "select density_cm3, residual_subtracted from neutral_densities order by time offset 2"
    nitrogen, other = fetch(lake, query)
    assert nitrogen == (pytest.approx(10 * 65.11 / PERIOD_S, rel=1e-3), True) and not other[1]


def test_a_table_outranks_the_default_and_a_setting_outranks_both(lake, tmp_path):
    lake.ingest(write_l1a(tmp_path / "a.csv", [N2]))
    (table := tmp_path / "2004001_CAL_01.CSV").write_text(TABLE)
    lake.ingest(table)
    assert density(lake) == pytest.approx(6.511e7 / 2, rel=2e-4)
    assert fetch(lake, "select peak_masses from inms_calibration where entry = 7") == [([28, 14],)]
    extract = "Name;Formula;Peak;Sensitivity\nx;N2;28;3,145E-4\nx;N2;28;1E-4\n"
    (table := tmp_path / "2004001_CAL_02.CSV").write_text(extract)
    assert lake.ingest(table).replaced == ["2004001_CAL"]
    settings = tmp_path / "lake/calibration.toml"
    settings.write_text("[inms.flyby.T32]\nn2_sensitivity = 1")
    assert density(lake) == pytest.approx(6.511e7 * 2, rel=2e-4)
    settings.write_text(
        "[inms]\nneutral_recalibration = 1.1\n[inms.flyby.T5]\nn2_sensitivity = 6.29e-3"
    )
    assert density(lake) == pytest.approx(6.511e7 / 20, rel=2e-4)
    assert not lake.stale()


@pytest.mark.parametrize(
    ("text", "cause"),
    [(TABLE[:-50], "not a row"), ("<b>", "no row"), (TABLE.replace("1.258E-03", "12"), "above 1")],
)
def test_a_damaged_table_is_refused(lake, tmp_path, text, cause):
    (table := tmp_path / "2004001_CAL_01.CSV").write_text(text)
    assert cause in lake.ingest(table, check=False).failures[0]


def test_the_real_table_gives_the_defaults(lake, real):
    query = "select species, sensitivity from neutral_sensitivities where taken_from = ? order by 1"
    defaults = fetch(lake, query, ["default"])
    lake.ingest(real / "inms_neutrals/sensitivities.csv")
    assert len(defaults) == 7 and fetch(lake, query, ["sensitivities"]) == defaults


def test_real_e7_samples_give_three_quarters_of_the_teams_co2(lake, tmp_path, real):
    samples = list(csv.DictReader((real / "inms_neutrals/e7_co2_density.csv").read_text().split()))
    common = N2 | {"mass_per_charge": 44, "sc_vel_t_scx": -7.74, "c2counts": 0}
    rows = [common | {"c1counts": each["counts_per_integration"]} for each in samples]
    lake.ingest(write_l1a(tmp_path / "e7.csv", rows))
    ours = np.ravel(fetch(lake, "select density_cm3 from neutral_densities order by time"))
    teams = np.array([float(each["density_m3"]) for each in samples]) / 1e6
    assert len(ours) == 43
    assert ours.sum() / teams.sum() == pytest.approx(0.75, abs=0.01)


@pytest.fixture(scope="module")
def titan(tmp_path_factory):
    """A flyby at 170 K, with a strong background and a counter ratio twice the setting."""
    folder, true = tmp_path_factory.mktemp("titan"), InmsConstants(counter_ratio=5800)
    scenario = Scenario(
        "T5", true, background_counts=2.0, neutral_temperature_k=170, neutral_scale=10
    )
    write_flyby(folder / "in", scenario, (-420, 420))
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in")
    return lake


def test_a_simulated_atmosphere_comes_back(titan):
    query = """select species, saturated, list(altitude_km), list(density_cm3),
        list(density_err_cm3)
        from neutral_densities where good and species <> 'H2O' group by all"""
    groups = fetch(titan, query)
    assert {group[:2] for group in groups} >= {(gas, False) for gas in GASES} | {("N2", True)}
    for gas, _, altitudes, found, errors in groups:
        truth = 10 * gas_density_cm3(gas, np.array(altitudes), 170)
        assert sum(found) / truth.sum() == pytest.approx(1, abs=0.05), gas
        assert np.std((found - truth) / errors) == pytest.approx(1, abs=0.3), gas


def test_its_temperature_and_mixing_ratios_come_back(titan):
    query = "select temperature_k, scale_height_km, min_altitude_km, good from neutral_temperatures"
    ((kelvin, scale_km, lowest_km, good),) = fetch(titan, query)
    assert (kelvin, good) == (pytest.approx(170, rel=0.02), True)
    below, above = gas_density_cm3("N2", lowest_km + np.array([-0.5, 0.5]), 170)
    assert scale_km == pytest.approx(1 / math.log(below / above), rel=0.02)
    query = """select ratio_altitude_km, mixing_ratio, mixing_ratio_err from mixing_ratios('t5')
        where species = 'CH4' and mixing_ratio is not null"""
    altitude, share, error = np.array(fetch(titan, query)).T
    total = sum(gas_density_cm3(gas, altitude, 170) for gas in GASES)
    assert len(share) > 20
    truth = gas_density_cm3("CH4", altitude, 170) / total
    precise = error < 0.04 * share  # just past saturation, counter 2 gives N2 from few counts
    assert precise.sum() > 15 and share[precise] == pytest.approx(truth[precise], rel=0.1)
    assert (np.abs(share - truth) < 3 * error + 0.01 * truth).all()


def test_the_plot_draws_the_gases_asked_for(titan):
    figure = titan.plot("neutrals", species=["ch4"], leg="inbound", max_altitude_km=1300)
    (drawn,) = figure.axes[0].containers
    density, altitude = drawn.lines[0].get_data()
    assert drawn.get_label() == "CH₄" and max(altitude) <= 1300
    assert list(density) == pytest.approx(
        10 * gas_density_cm3("CH4", altitude.astype(float), 170), 0.1
    )
    with pytest.raises(ionlake.IonlakeError, match="no gas 'Xe'"):
        titan.plot("neutrals", species="Xe")
