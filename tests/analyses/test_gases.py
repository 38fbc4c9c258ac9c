"""`gases` and `isotopes` on INMS rows whose gases and patterns the tests choose."""

import shutil

import numpy as np
import polars as pl
import pytest
from analyses.gases_input import GASES, write_pass
from support import cli, fetch

import ionlake
from ionlake import QueryError, UsageError

TITAN = {"N2": 1.0, "CH4": 0.022, "H2": 4e-3, "C2H2": 1.5e-3, "HCN": 1e-3}
HEAVY = {"15N14N": 2 / 160, "13CH4": 0.022 / 90}
PLUME = {"H2O": 1, "CO2": 6e-3, "H2": 9e-3, "NH3": 5e-3, "SO2": 0.02}


def nitrogen_cm3(altitude_km):
    return 1e8 * np.exp((1010 - altitude_km) / 70)


def titan(**more):
    shares = TITAN | HEAVY | more
    return lambda _, km: {gas: share * nitrogen_cm3(km) for gas, share in shares.items()}


def water_cm3(seconds):
    """A jet that is crossed in a few cycles of the masses."""
    return 1e7 * np.exp(-0.5 * (seconds / 9) ** 2) + 8e7 * np.exp(-0.5 * ((seconds - 3) / 4) ** 2)


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passes")
    write_pass(folder / "archive", "T40", titan(), seconds=170)
    write_pass(folder / "archive", "T41", titan(C2H4=2e-3, H2O=3e-4))
    write_pass(folder / "archive", "T42", titan(), seconds=3, sc_vel_t_scy=3.0)
    plume = lambda at, _: {gas: share * water_cm3(at) for gas, share in PLUME.items()}  # noqa: E731
    write_pass(folder / "archive", "E21", plume, seconds=40, step_s=0.034)
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "archive", workers=1)
    return lake


def by_species(result):
    return {row["species"]: row for row in result.pl().iter_rows(named=True)}


def test_a_plume_comes_back_though_its_density_changes_between_masses(passes, caplog):
    found = by_species(passes.gases("e-21"))
    total = PLUME["H2O"] + PLUME["CO2"] + PLUME["H2"]
    for gas in ("H2O", "CO2", "H2"):
        assert found[gas]["mixing_ratio"] == pytest.approx(PLUME[gas] / total, rel=0.15)
        assert found[gas]["good"] and not found[gas]["upper_limit"]
    assert found["NH3"]["mixing_ratio"] is None
    assert found["NH3"]["problem"] == "no measured sensitivity; cannot be told from H2O"
    assert found["N2"]["upper_limit"]
    assert "explains the signal at mass 48, 64" in caplog.text


def test_time_bins_follow_the_jet(passes):
    rows = passes.gases("2015-10-28T15:22:20..2015-10-28T15:23:05", "H2O", bin_s=5).pl()
    closest = passes.sql("SELECT closest_approach_utc FROM flybys WHERE flyby = 'E21'").pl().item()
    seconds = (rows["time"] - closest).dt.total_milliseconds().to_numpy() / 1000
    true = [water_cm3(np.linspace(at - 2.5, at + 2.5, 50)).mean() for at in seconds]
    assert rows.height > 8
    allowed = 3 * rows["density_err_cm3"] + 0.05 * pl.Series(true)
    assert ((rows["density_cm3"] - pl.Series(true)).abs() < allowed)[1:-1].all()
    assert (rows["density_err_cm3"] < 0.05 * rows["density_cm3"])[-4:].all()


def test_a_share_of_the_sum_allows_for_the_gases_that_were_not_detected(passes):
    """In the plume's thin edges only water is seen, or by chance only another gas."""
    rows = passes.gases("E21", "H2O,CO2,H2", bin_s=1).pl().filter("good", upper_limit=False)
    total = PLUME["H2O"] + PLUME["CO2"] + PLUME["H2"]
    miss = rows["mixing_ratio"] - pl.Series([PLUME[gas] / total for gas in rows["species"]])
    assert rows.height > 20 and (miss.abs() < 4 * rows["mixing_ratio_err"]).all()


def test_a_flyby_that_is_left_out_is_named(passes, caplog):
    caplog.set_level("INFO", "ionlake")
    assert passes.gases("titan", "N2").pl()["flyby"].to_list() == ["T40", "T41"]
    assert "in this selection: T42." in caplog.text


def test_titans_minor_gases_come_back_and_c2h4_is_said_to_be_hidden(passes):
    found = by_species(passes.gases("T40", relative_to="n₂", max_altitude_km=1100))
    for gas, share in TITAN.items():
        assert found[gas]["mixing_ratio"] == pytest.approx(share, rel=0.15)
        assert not found[gas]["upper_limit"]
    assert found["CH4"]["good"] and found["C6H6"]["upper_limit"] and found["C6H6"]["good"]
    assert found["C2H4"]["problem"] == "cannot be told from N2"
    assert found["HCN"]["problem"] == "cannot be told from C2H4"


def test_the_errors_cover_a_gas_that_is_hidden_and_present(passes):
    found = by_species(passes.gases("T41", ["HCN", "C2H2", "C2H4"], "N2"))
    assert list(found) == ["HCN", "C2H2", "C2H4"]
    assert found["HCN"]["mixing_ratio"] > 2 * TITAN["HCN"] and not found["HCN"]["good"]
    for gas in ("HCN", "C2H2"):
        assert abs(found[gas]["mixing_ratio"] - TITAN[gas]) < 2 * found[gas]["mixing_ratio_err"]
    assert found["C2H4"]["upper_limit"] and found["C2H4"]["mixing_ratio"] > 2e-3


def test_bins_of_one_leg_have_the_right_densities_and_errors(passes):
    options = {"leg": "Inbound", "bin_km": 10, "max_altitude_km": 1170, "without": "C2H4"}
    rows = passes.gases("T40", "N2,H2,C2H2", "N2", **options).pl()
    assert rows["good"].all() and set(rows["leg"]) == {"inbound"}
    assert (rows["altitude_km"] - rows["mean_altitude_km"]).abs().max() <= 5
    nitrogen = rows.filter(species="N2")
    true = nitrogen_cm3(nitrogen["mean_altitude_km"].to_numpy())
    assert nitrogen["density_cm3"].to_numpy() == pytest.approx(true, rel=0.04)
    limits = rows.filter("upper_limit")
    assert (limits["mixing_ratio"] > limits["species"].replace_strict(TITAN)).all()
    minor = rows.filter(pl.col("species") != "N2", ~pl.col("upper_limit"))
    pulls = (minor["mixing_ratio"] - minor["species"].replace_strict(TITAN)) / minor[
        "mixing_ratio_err"
    ]
    assert minor.height > 20 and 0.6 < (pulls**2).mean() ** 0.5 < 1.4


def test_isotope_ratios_allow_for_overlaps_and_the_ram_effect(passes):
    rows = passes.isotopes("titan").pl()
    assert rows["flyby"].to_list() == ["T40", "T40", "T41", "T41"] and rows["good"].all()
    true = rows["isotopes"].replace_strict({"14N/15N": 160, "12C/13C": 90})
    assert ((rows["ratio"] - true).abs() < 2.5 * rows["ratio_err"]).all()
    assert rows["ratio"][0] == pytest.approx(160, rel=0.012)  # the ram effect is 1.8%


def test_own_patterns_outrank_the_calibration_table_which_outranks_the_library(passes, tmp_path):
    lake = ionlake.open(shutil.copytree(passes.path, tmp_path / "lake"))
    lines = []
    for gas, unit in (("C2H2", "NT"), ("HCN", "FM"), ("NH3", "EM"), ("CO2", "XFM")):
        mass_da, sensitivity, pattern = GASES[gas]
        peaks = ",".join(f"{mass},{response}" for mass, response in pattern.items())
        about = f"{round(mass_da)},{unit},f,PRIMARY,70,{next(iter(pattern))},{2 * sensitivity}"
        lines.append(f"CS,gas,{gas},x,{about},{len(pattern)},{peaks},0,0\r\n")
    (tmp_path / "2004001_CAL_01.CSV").write_text("".join(lines))
    own = "Gas,Mass,Response,Instrument\nc2h2,26,50,\nc2h2,25,7.5,\nCOS,60,1,gcms\n"
    (tmp_path / "mine.csv").write_text(own)
    lake.ingest([tmp_path / "2004001_CAL_01.CSV", tmp_path / "mine.csv"], workers=1)
    query = """SELECT instrument, species, response, uncertainty, taken_from[:7] FROM gas_patterns
        WHERE (species, mass_per_charge) IN (('C2H2', 25), ('HCN', 26), ('CO2', 28), ('COS', 60))
            AND instrument <> 'gpms'"""
    assert fetch(lake, query) == [
        ("gcms", "C2H2", 0.15, 0.5, "mine"),
        ("gcms", "CO2", 0.11, 0.5, "Stanfor"),
        ("gcms", "COS", 1, 0.5, "mine"),
        ("gcms", "HCN", 0.17, 0.5, "Stanfor"),
        ("inms", "C2H2", 0.15, 0.5, "mine"),
        ("inms", "CO2", 0.11, 0.5, "Stanfor"),
        ("inms", "HCN", 0.12, pytest.approx(0.1), "2004001"),
    ]
    found = by_species(lake.gases("T40", "HCN", "N2", without="C2H4"))["HCN"]
    assert found["mixing_ratio"] == pytest.approx(TITAN["HCN"] / 2, rel=0.1)
    assert found["sensitivity_from"] == "2004001_CAL"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("CH4,16,1\nCH4,16,2", "line 3, column mass: '16' is given twice"),
        ("CH4,16,-1", "must be a number, 0 or more"),
        ("CH4,16.5,1", "must be a whole mass"),
        ("CH4,16,0", "has no peak above 0"),
        (",16,1", "must name a gas"),
        ("**CH4**,16,1", "must name a gas"),
    ],
)
def test_a_bad_pattern_table_is_refused(lake, tmp_path, rows, cause):
    (tmp_path / "mine.csv").write_text(f"species,mass,response\n{rows}\n")
    with pytest.raises(ionlake.RunError, match=cause):
        lake.ingest(tmp_path / "mine.csv", workers=1)


@pytest.mark.parametrize(
    ("what", "options", "error", "cause"),
    [
        ("T42", {}, QueryError, r"usable: off ram \(89\)"),
        ("T40", {"max_altitude_km": 500}, QueryError, "has some from 1,01. to"),
        ("galileo", {}, QueryError, "fetch galileo"),
        ("galileo", {"bin_km": 5}, UsageError, "no altitudes"),
        ("pluto", {}, UsageError, "cannot tell what pluto is"),
        ("T40", {"species": "XYZ"}, UsageError, "no fragment pattern for 'XYZ'"),
        ("T40", {"bin_km": 5, "bin_s": 5}, UsageError, "not both"),
        ("T40", {"bin_s": float("nan")}, UsageError, "above 0"),
        ("T40", {"leg": "up"}, UsageError, "inbound or outbound"),
    ],
)
def test_a_wrong_request_says_what_to_do(passes, what, options, error, cause):
    with pytest.raises(error, match=cause):
        passes.gases(what, **options)


def test_the_command_exports_and_ratios_to_an_absent_gas_are_null(passes, tmp_path):
    options = ("--relative-to", "Ar", "--species", "N2", "-o", tmp_path / "gases.parquet")
    assert cli("gases", "T41", *options, "--lake", passes.path).exit_code == 0
    (row,) = pl.read_parquet(tmp_path / "gases.parquet").iter_rows(named=True)
    assert (row["mixing_ratio"], row["problem"]) == (None, "Ar was not detected")


def test_the_plot_stacks_each_gas_up_to_the_measured_spectrum(passes):
    upper, lower = passes.plot("gases", flyby="E21", species="SO2").axes
    bars = {
        each.get_label(): {b.get_center()[0]: b for b in each} for each in upper.containers[:-1]
    }
    assert {"H2O", "CO2", "H2", "SO2"} <= set(bars)
    measured = dict(zip(*upper.containers[-1].lines[0].get_data(), strict=True))
    top = max(each[18].get_y() + each[18].get_height() for each in bars.values() if 18 in each)
    assert top == pytest.approx(measured[18], rel=0.02)
    assert np.abs(lower.lines[0].get_ydata()).max() < 4


def test_a_terminal_gets_the_main_columns_and_a_pipe_gets_all(passes, monkeypatch):
    command = ("gases", "E21", "--lake", passes.path)
    assert "signal_ratio_err" in cli(*command).stdout
    monkeypatch.setattr("ionlake.commands.analyses.terminal_width", lambda: 80)
    lines = cli(*command).stdout.splitlines()
    assert lines[0].startswith("flyby E21") and max(map(len, lines)) <= 80
    shown = {line.split()[0]: line.split()[1:] for line in lines[2:]}
    assert shown["species"] == ["mixing_ratio", "problem"]
    value, sign, error = shown["CO2"]
    assert (float(value), sign) == (pytest.approx(PLUME["CO2"], rel=0.15), "+-")
    assert 0 < float(error) < float(value)
    assert (shown["N2"][0], shown["NH3"][:3]) == ("<", ["no", "measured", "sensitivity;"])
    assert "signal_ratio_err" in cli(*command, "--format", "table").stdout
    binned = cli(*command, "--bin-s", 40).stdout.splitlines()
    assert binned[2].split() == ["time", "species", "mixing_ratio", "problem"]
