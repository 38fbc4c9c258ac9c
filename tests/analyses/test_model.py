"""The photochemical model on a simulated flyby, and against an independent trial."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from analyses.trial import TRIAL_CM3, by_mass, trial_ions
from plots.test_plots import drawn, legend_of
from support import cli

import ionlake
from ionlake.analyses.model import atmosphere, surroundings
from ionlake.errors import InputError, QueryError, UsageError
from ionlake.ingest.readers.ion_model import read_neutral_profiles
from ionlake.plots.inms.models import read_model_file
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.simulate.inms.atmosphere import gas_density_cm3
from ionlake.simulate.inms.langmuir import write_langmuir
from ionlake.simulate.inms.tables import ION_HIGH, ION_LOW


@pytest.fixture(scope="module")
def titan(tmp_path_factory):
    """T40 inbound at 170 K, with sweeps below 1,150 km; T5 by night; T48 without neutrals."""
    folder = tmp_path_factory.mktemp("model")
    write_flyby(folder / "in", Scenario("T40", neutral_temperature_k=170), (-360, 0))
    write_flyby(folder / "in", Scenario("T5", neutral_temperature_k=150), (-20, 0))
    write_flyby(folder / "in", Scenario("T48", tables=(ION_LOW, ION_HIGH)), (-10, 0))
    closest = Scenario("T40").catalog.closest_approach
    times = [closest - timedelta(seconds=each) for each in range(168, -48, -24)]
    sweeps = {"time": times, "electron_temperature_ev": 0.1, "rpws_potential_v": -0.5}
    write_langmuir(folder / "in", "T40", pl.DataFrame(sweeps))
    (folder / "sun.csv").write_text("date,ap,f10.7\n2008-01-05,4,70\n2008-01-06,5,94\n")
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in", workers=1)
    lake.ingest(folder / "sun.csv", name="f107", workers=1)
    return lake


@pytest.fixture(scope="module")
def t40(titan, tmp_path_factory):
    """The command's output as a file, its rows, and what it said."""
    path = tmp_path_factory.mktemp("t40") / "t40.csv"
    result = cli("model", "t-40", "-o", path, "--lake", titan.path)
    assert result.exit_code == 0, result.output
    return path, pl.read_csv(path, infer_schema_length=None), result.output


def test_the_inputs_come_from_the_lake(t40):
    _, rows, said = t40
    assert rows["f107"].to_numpy() == pytest.approx(91.5, abs=0.02)  # 70 + 24 * 21.5 h / 24 h
    assert rows["neutral_temperature_k"].to_numpy() == pytest.approx(170, rel=0.03)
    assert rows["sza_deg"][0] == pytest.approx(37.2, abs=0.5)  # Table 1
    low, high = (rows.filter(altitude_km=km).row(0, named=True) for km in (1100, 1400))
    assert (round(low["electron_temperature_k"]), high["electron_temperature_k"]) == (1160, 600)
    assert ["electron" in each["assumed"] for each in (low, high)] == [False, True]
    assert "HCN 0.0002 of N2" in low["assumed"] and "CH4" not in low["assumed"]
    assert "from f107.f10" in said and "Measured: neutral temperature" in said


def test_the_neutrals_are_those_that_were_put_in(t40):
    ion = t40[1].filter(pl.col("altitude_km") <= 1400, species="CH4+")
    methane = gas_density_cm3("CH4", ion["altitude_km"].to_numpy(), 170)
    assert ion["lifetime_s"].to_numpy()[:9] == pytest.approx(1 / (1.5e-9 * methane[:9]), rel=0.1)
    assert set(ion["main_loss"][:9]) == {"CH4+ + CH4"}


def test_rows_are_good_only_where_the_model_holds(titan, t40):
    rows = t40[1]
    low = rows.filter(pl.col("altitude_km") <= 1200)
    assert low["good"].to_list() == (low["mass_per_charge"] <= 30).to_list()
    for km, short_lived in ((1350, None), (1575, "transport")):
        problems = dict(rows.filter(altitude_km=km).select("species", "problem").rows())
        assert (problems["HCNH+"], problems["N+"]) == ("transport", short_lived)
    night = titan.model("T5", f107=75).pl()
    assert set(night["problem"]) == {"night side"}
    assert night["density_cm3"].max() < 1


def test_the_model_stands_beside_the_data_by_mass(t40):
    rows = t40[1].filter(altitude_km=1100, mass_per_charge=28)
    assert len(rows) == 3
    assert rows["measured_cm3"].to_numpy() == pytest.approx(824.32, rel=0.05)  # Table 4
    ratio = rows["density_cm3"].sum() / rows["measured_cm3"][0]
    assert rows["model_over_data"].to_numpy() == pytest.approx(ratio)


def test_the_plots_draw_the_model_and_its_export_alike(titan, t40):
    path, rows, _ = t40
    limits = {"min_altitude_km": 1075, "max_altitude_km": 1125}
    figure = titan.plot("spectrum", flyby="T40", model=["equilibrium", path], **limits)
    spectrum, ratios = figure.axes
    built, exported = (dict(drawn(spectrum, f"Model: {name}").T) for name in ("equi", "t40.csv"))
    assert built == pytest.approx(exported) and max(built) == 29
    assert built[28] == pytest.approx(by_mass(rows.filter(altitude_km=1100), [28])[28], rel=0.05)
    expected = rows.filter(altitude_km=1100, species="CH5+")["model_over_data"][0]
    assert dict(ratios.containers[0].lines[0].get_xydata())[17] == pytest.approx(expected, rel=0.1)
    assert any("network's masses" in label for label in legend_of(figure))
    assert read_model_file(path).levels["problem"].tolist().count("transport") > 10


def test_the_built_in_network_repeats_the_trial(titan, tmp_path):
    rows = trial_ions(titan, tmp_path)
    assert by_mass(rows, TRIAL_CM3) == pytest.approx(TRIAL_CM3, rel=0.1)
    made = dict(rows.select("species", "production_cm3_s").rows())
    assert (made["N2+"], made["N+"]) == pytest.approx((4.90, 0.852), rel=0.005)
    assert rows["assumed"].is_null().all()


def test_the_whole_network_repeats_the_trial(real, titan, tmp_path):
    lake = ionlake.open(shutil.copytree(titan.path, tmp_path / "lake"))
    lake.ingest(real.parent / "chemistry/rate22_chn_ions.rates", workers=1)
    assert lake.sql("SELECT count(DISTINCT reaction) FROM reactions").fetchall() == [(1753,)]
    rows = trial_ions(lake, tmp_path)
    assert by_mass(rows, TRIAL_CM3) == pytest.approx(TRIAL_CM3, rel=0.03)
    assert rows.filter("good")["mass_per_charge"].max() == 42


def test_a_gas_that_is_detected_replaces_the_assumed_one(titan, monkeypatch, caplog):
    fitted = {"species": ["HCN", "C2H4", "C2H6"], "mixing_ratio": [5e-5, 1e-3, 1e-3]}
    fitted |= {"good": [True, False, True], "upper_limit": [False, False, True]}
    monkeypatch.setattr(atmosphere, "gases", lambda *_, **__: pl.DataFrame(fitted).to_arrow())
    with caplog.at_level("INFO", "ionlake"):
        rows = titan.model("T40", neutral_temperature_k=170).pl()
    assert "HCN" not in rows["assumed"][0] and "HCN 5e-05 of N2" in caplog.text
    assert "C2H4 0.0004 of N2, C2H6 5e-05 of N2" in rows["assumed"][0]


def test_a_network_of_one_ion_replaces_the_built_in_one(titan, tmp_path):
    lake = ionlake.open(shutil.copytree(titan.path, tmp_path / "lake"))
    (tmp_path / "one.rates").write_text("1:DR:N2+:e-:N:N:::1:2e-7:0:0:10:300\n")
    lake.ingest(tmp_path / "one.rates", workers=1)
    rows = lake.model("T40", f107=70, neutral_temperature_k=150).pl()
    root = np.sqrt(rows["production_cm3_s"].to_numpy() / 2e-7)
    assert rows["density_cm3"].to_numpy() == pytest.approx(root, rel=1e-5)
    assert rows.select("species", "problem").row(0) == ("N2+", "the network lacks primary ions")


@pytest.mark.parametrize(
    ("flyby", "options", "error", "message"),
    [
        (
            "T48",
            {"f107": 70, "neutral_temperature_k": 150},
            QueryError,
            "no usable densities of N2",
        ),
        ("T17", {}, QueryError, "no flyby 'T17'"),
        ("T5", {}, QueryError, "no values from 50 to 500 on both sides of 2005-04-16"),
        ("T40", {"f107": "sun"}, UsageError, "no series named 'sun'"),
        ("T40", {"f107": "f107.kp"}, UsageError, "name the column"),
        ("T40", {"f107": 999.9}, UsageError, "f107 must be a number from 50 to 500"),
        ("T40", {"f107": float("nan")}, UsageError, "f107 must be a number"),
        ("T40", {"electron_temperature_k": 0.1}, UsageError, "from 50 to"),
        ("T40", {"gas": "Xe=1e-4", "neutral_temperature_k": 150}, UsageError, "no ion reacts"),
        ("T40", {"gas": {"hcn": 3}, "neutral_temperature_k": 150}, UsageError, "from 0 to 1"),
    ],
)
def test_a_missing_or_wrong_input_is_named(titan, flyby, options, error, message):
    with pytest.raises(error, match=message):
        titan.model(flyby, **options)


def test_the_solar_index_has_no_default(titan, tmp_path):
    lake = ionlake.open(shutil.copytree(titan.path, tmp_path / "lake"))
    lake.remove("f107_sun")
    with pytest.raises(UsageError, match=r"needs F10\.7"):
        lake.model("T40")


def test_the_solar_index_is_not_interpolated_over_a_long_gap(tmp_path):
    (tmp_path / "sun.csv").write_text(
        "time,thrice_daily,yearly\n2007-06-01T00:00,,70\n2008-06-01T00:00,,170\n"
        "2008-01-04T17:00,70,\n2008-01-04T20:00,70,\n2008-01-04T23:00,70,\n"
        "2008-01-05T17:00,88,\n2008-01-05T20:00,88,\n2008-01-05T23:00,88,\n2008-01-20T17:00,99,\n"
    )
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest(tmp_path / "sun.csv", name="sun", workers=1)
    overnight = datetime(2008, 1, 5, 8, tzinfo=UTC)
    assert surroundings.solar_index(lake, "sun.thrice_daily", overnight)[0] == pytest.approx(79)
    for column in ("thrice_daily", "yearly"):
        with pytest.raises(QueryError, match="or a gap there"):
            surroundings.solar_index(lake, f"sun.{column}", overnight + timedelta(days=5))


def test_a_gas_that_is_only_inferred_or_is_doubtful_is_a_problem():
    points = {"leg": "inbound", "species": "CH4", "altitude_km": [1000.0, 1300.0]}
    points = pl.DataFrame(points | {"problem": [None, "radiation"]})
    km, doubt = np.array([1025.0, 1125, 1300, 1400]), "CH4: radiation"

    def problems(origin, leg):
        air = atmosphere.Atmosphere(points, {}, {"CH4": origin}, 2575, 7000)
        return air.problems("CH4", leg, km).to_list()

    absent = "CH4 not measured here"
    assert problems("measured", "inbound") == [None, absent, doubt, absent]
    assert problems("measured", "outbound") == [absent] * 4
    assert problems("given", "outbound") == [None, None, doubt, "CH4 not given here"]


def test_a_disturbed_bin_does_not_spoil_its_neighbours():
    points = {"leg": "inbound", "species": "CH4", "altitude_km": [1000.0, 1025, 1055]}
    points |= {"excess": [3.0, 300, 3], "problem": [None, "radiation", None]}
    air = atmosphere.Atmosphere(pl.DataFrame(points), {}, {"CH4": "measured"}, 2575, 0)
    assert air.profile("CH4", "inbound")(np.array([1010.0, 1050])) == pytest.approx(3)


def test_a_file_of_neutrals_may_have_units_and_gaps(tmp_path):
    path = tmp_path / "n.csv"
    path.write_text("Altitude (km);N2 (m-3);ch4_cm3;T\n1100;2e15;;150\n1000;8e15;1,5e8;150\n")
    profiles, (warning,) = read_neutral_profiles(path, ["N2", "CH4", "H2"])
    assert np.hstack([*profiles["N2"], *profiles["CH4"]]) == pytest.approx(
        [1000, 1100, 8e9, 2e9, 1000, 1.5e8]
    )
    assert "column t: no gas" in warning
    wrong = {"1000,0.02": "not ratios", "1.100,6e7": "between 500 and", ",6e7": "no altitude"}
    for row, message in wrong.items():
        path.write_text(f"altitude_km,CH4\n{row}\n")
        with pytest.raises(InputError, match=message):
            read_neutral_profiles(path, ["CH4"])
