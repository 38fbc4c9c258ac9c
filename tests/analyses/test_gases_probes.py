"""The Galileo probe, real and simulated, and gases from the Huygens GCMS."""

import re
import shutil
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from archive_server import INMS, add_flyby
from support import fetch

import ionlake
from ionlake.simulate import gpms as simulated
from ionlake.simulate.gcms import DESCENT, layouts
from ionlake.simulate.gcms.archive import clock_columns, write_sweeps, write_table
from ionlake.simulate.gcms.sweeps import measure
from ionlake.transforms.gpms.laboratory import ratios_to_hydrogen


def comparison(lake):
    rows = lake.sql("FROM gpms_comparison").pl().iter_rows(named=True)
    return {(row["ratio"], row["inlet"]): row for row in rows}


@pytest.fixture(scope="module")
def jupiter(real, tmp_path_factory):
    lake = ionlake.open(tmp_path_factory.mktemp("jupiter"))
    lake.ingest(real / "galileo", workers=1)
    return lake


def test_the_real_ratios_are_within_the_published_errors(jupiter):
    found = comparison(jupiter)
    for key, published, error in [
        (("He/H2", 1), 0.157, 0.030),
        (("He/H2", 2), 0.157, 0.030),
        (("CH4/H2", 2), 2.10e-3, 0.4e-3),
        (("13C/12C", 1), 0.0108, 0.0005),
    ]:
        assert found[key]["measured"] == pytest.approx(published, abs=error)
        assert found[key]["agrees"] and found[key]["good"] and not found[key]["simulated"]
    assert found["3He/4He", None]["agrees"] is False
    assert all(row["problem"] for row in found.values() if row["measured"] is None)

    rows = jupiter.gases("galileo", ["He", "CH4", "NH3"], "H2").pl()
    assert rows["mixing_ratio"][3] == pytest.approx(found["He/H2", 2]["measured"])
    assert rows.row(1, named=True)["problem"] == "no measured sensitivity"
    assert "qualitative" in rows["sensitivity_from"][0]
    assert rows["upper_limit"][5]  # the NH3 at inlet 2 was there before it opened


def test_the_real_descent_is_read_as_its_documents_say(jupiter):
    query = """SELECT min(time), count(*), count(*) FILTER (pressure_hpa IS NULL AND step > 15
            AND step < 6977), count(*) FILTER (problem = 'saturated'), min(pressure_hpa),
            count(*) FILTER (abs(corrected_counts - team_counts) > 1 + 2e-4 * team_counts),
            count(*) FILTER (inlet = 1), count(*) FILTER (inlet = 2),
            (SELECT count(DISTINCT product) FROM gpms_laboratory),
            (SELECT min(raw_counts) FROM gpms_laboratory)
        FROM gpms"""
    start = datetime(1995, 12, 7, 22, 7, 42, 965000, tzinfo=UTC)
    assert fetch(jupiter, query) == [(start, 7025, 4, 15, 434, 10, 1651, 951, 17, 0)]


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("probe")
    simulated.write_demo(folder)
    return folder


def test_simulated_ratios_come_back_once_the_laboratory_scans_arrive(probe, lake):
    lake.ingest(probe / "NMSDATA.LBL", workers=1)
    assert comparison(lake)["He/H2", 1]["problem"] == "no measured sensitivity"
    lake.ingest(probe, workers=1)
    found = comparison(lake)
    for key, true, within in [
        (("He/H2", 1), simulated.TO_HYDROGEN["He"], 0.01),
        (("CH4/H2", 2), simulated.TO_HYDROGEN["CH4"], 0.02),
        (("36Ar/H2", 1), simulated.TO_HYDROGEN["36Ar"], 0.03),
        (("H2S/H2 at 8.7 bar", 2), simulated.TO_HYDROGEN["H2S"], 0.06),
        (("13C/12C", 1), simulated.CARBON_13, 0.02),
        (("3He/4He", None), simulated.HELIUM_3, 0.05),
        (("D/H", 1), simulated.DEUTERIUM, 0.3),
        (("129Xe/Xe", None), simulated.XENON[129], 0.02),
    ]:
        assert found[key]["measured"] == pytest.approx(true, rel=within)
        assert abs(found[key]["measured"] - true) < 3 * found[key]["measured_err"]
        assert found[key]["simulated"]
    isotopes = dict(lake.isotopes("galileo").select("isotopes, ratio").fetchall())
    assert isotopes["13C/12C"] == pytest.approx(found["13C/12C", 1]["measured"])
    # The general views of these files stay.
    assert fetch(lake, "SELECT count(gpms_step) FROM gp_j_nms_3_entry_v1_0_table") == [(4441,)]
    (panel,) = lake.plot("gpms", mass=[2]).axes
    pressure_bar, rate_hz = panel.containers[0].lines[0].get_data()
    at = np.abs(pressure_bar - 2).argmin()
    assert rate_hz[at] == pytest.approx(1.2e6 * pressure_bar[at] / 0.48375, rel=0.01)


@pytest.mark.parametrize(
    ("mixture", "ratios"),
    [
        ("H2 + 10%He + ~90 ppm NE", {"He": 0.1 / 0.89991, "Ne": 9e-5 / 0.89991}),
        ("He + 145 ppm HCN", None),
        ("H2 +(He + 317ppm NH3)", None),
        ("H2 + 10% He + ~150 ppm Rg mix", None),
    ],
)
def test_only_a_mixture_stated_in_hydrogen_gives_sensitivities(mixture, ratios):
    assert ratios_to_hydrogen(mixture) == (ratios and pytest.approx(ratios))


def test_fetch_brings_the_probe_and_the_inms_calibration_table(server, lake, probe):
    folder = shutil.copytree(probe, server.root / "gp_0001/data/nms")
    (folder / "a89oc26.tab").touch()
    add_flyby(server.root, "T5")
    calibration = server.root / re.sub("DATA/?$", "CALIB", str(INMS))
    calibration.mkdir()
    for name in ("2004001_CAL_01.CSV", "2004001_CAL_02.CSV"):
        (calibration / name).touch()
    planned = lake.fetch(["galileo", "T5"], dry_run=True).planned
    names = {address.rpartition("/")[2] for address in planned}
    assert {"NMSDATA.TAB", "NMSDATA.LBL", "I2_MIX.TAB", "2004001_CAL_02.CSV"} <= names
    assert not {"a89oc26.tab", "2004001_CAL_01.CSV"} & names


def test_huygens_gives_isotopes_and_ch4_only_with_the_archives_fractions(lake, tmp_path):
    seconds = np.append(np.arange(2120, 2160, 2.0), np.arange(2200, 9400, 60.0))
    nitrogen = np.where(seconds > 2160, 6000 + seconds, 0)
    share = np.where(seconds < 8870, 0.014 + 4e-6 * seconds, 0.3)  # the ground gives off CH4
    gases = [
        ({28: 1, 14: 0.04, 29: 2 / 170}, nitrogen),
        ({16: 1, 15: 0.75, 14: 0.1, 13: 0.04, 17: 1 / 90}, 0.8 * share * nitrogen),
        ({18: 1, 17: 0.3}, np.full(len(seconds), 2.0)),
    ]
    data = tmp_path / "DATA"
    write_sweeps(data / DESCENT, "GCMS_1US_STG2", measure(seconds, gases, np.random.default_rng(0)))
    lake.ingest(data, workers=1)
    rows = lake.gases("huygens", ["N2", "CH4"]).pl()
    assert rows["mixing_ratio"].null_count() == 2 and rows["signal_ratio"][1] < 0.035
    assert all("no measured sensitivity" in problem for problem in rows["problem"])
    isotopes = lake.isotopes("huygens").pl()
    assert ((isotopes["ratio"] - pl.Series([170, 90])).abs() < 2.5 * isotopes["ratio_err"]).all()
    assert (isotopes["ratio_err"] < 0.15 * isotopes["ratio"]).all()

    early = (seconds > 2160) & (seconds < 4000)
    fractions = clock_columns(seconds[early]) | {"CH4": share[early] / (1 + share[early])}
    folder = data / "DTWG_MOLE_FRACTION"
    write_table(folder, "GCMS_MOLE_FRACTION_STG2", layouts.MOLE_FRACTION, fractions)
    lake.ingest(data, workers=1)
    late = lake.gases("2005-01-14T11:15..2005-01-14T11:35", "CH4", "N2").pl().row(0, named=True)
    assert late["mixing_ratio"] == pytest.approx(0.014 + 4e-6 * 8080, rel=0.08)
    assert late["inlet"] == 2 and "mole fractions" in late["sensitivity_from"]
