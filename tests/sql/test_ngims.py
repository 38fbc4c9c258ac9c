"""MAVEN NGIMS, from files to profiles."""

import gzip
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from support import cli, fetch

import ionlake
from ionlake.simulate import ngims as simulated

START = 1418317440  # 2014-12-11T17:04:00
L1B = "mvn_ngi_l1b_osnb-14282_20141211T154406_v09_r01.csv"
L2 = "mvn_ngi_l2_csn-abund-14282_20141211T154406_v08_r01.csv"
COUNT = {"focus_mode": "csn", "mass": 44, "cps_raw": 100, "bkgd": 0, "alt_iau": 200}
GAS = {"focusmode": "csn", "mass": 40, "species": "Ar", "alt": 161, "abundance": 10}
GAS |= {"precision": 0.1, "quality": "IV"}


def write(path, usual, rows, start=START):
    lines = []
    for number, changes in enumerate(rows):
        utc = f"{datetime.fromtimestamp(start + number, UTC):%Y-%m-%dT%H:%M:%S}"
        row = {"t_utc": utc, "t_unix": start + number + 0.25, "orbit": 391} | usual | changes
        lines.append(",".join(map(str, row.values())))
    path.write_text("\n".join([",".join(row), *lines, ""]))
    return path


def warnings(lake):
    return " ".join(fetch(lake, "select flatten(list(warnings)) from products")[0][0])


def test_real_rows_match_the_team(lake, real):
    assert not lake.ingest(real / "ngims").failures
    assert warnings(lake) == ""
    rows = fetch(lake, "select cps_dt, count_rate_hz, saturated from ngims")
    given = [row for row in rows if row[0] is not None]
    assert len(given) == 26
    assert [(pytest.approx(team, rel=2e-7, abs=1), False) for team, *_ in given] == [
        row[1:] for row in given
    ]
    assert [row[1:] for row in rows if row[0] is None] == [(None, True)] * 3
    assert fetch(lake, "select mass from ngims where collapsed order by 1") == [(28,), (44,)]
    assert fetch(lake, "select count(*), count(abundance) from ngims_neutrals") == [(18, 16)]
    assert fetch(lake, "select count(*), max(abundance) from ngims_ions") == [(12, 486.937683)]


def test_dead_time_saturation_and_collapse(lake, tmp_path):
    readings = [(300, 0), (250, 2e6), (200, 1e7), (180, 1.5e7), (160, 4e6), (150, 0), (140, -999)]
    rows = [{"alt_iau": altitude, "cps_raw": rate} for altitude, rate in readings]
    rows += [{"mass": 28, "cps_raw": 7e4, "bkgd": 4e5}, {"mass": 4, "cps_raw": 0, "bkgd": 300}]
    lake.ingest(write(tmp_path / L1B, COUNT, rows))
    query = "select count_rate_hz, saturated, collapsed from ngims order by time"
    rates, saturated, collapsed = zip(*fetch(lake, query), strict=True)
    assert rates[:2] == (0, 2e6)
    dead_time_s = 1.5738e-8 * math.log(1e7) - 2.3125e-7
    assert rates[2] * math.exp(-rates[2] * dead_time_s) == pytest.approx(1e7)
    assert rates[2] * dead_time_s < 1
    assert rates[3] is rates[6] is None
    assert saturated == (False, False, False, True, False, False, None, False, False)
    assert collapsed == (False, False, False, False, True, True, None, True, False)


def test_a_setting_for_one_orbit_of_a_joined_file(lake, tmp_path):
    rows = [{"cps_raw": 1e7}, {"cps_raw": 1e7, "orbit": 392}]
    lake.ingest(write(tmp_path / "joined.csv", COUNT, rows))
    (tmp_path / "lake/calibration.toml").write_text("[ngims.orbit.0392]\ndead_time_slope_s = 0")
    assert list(lake.stale()) == ["joined"]
    lake.rebuild()
    assert fetch(lake, "select orbit from ngims where count_rate_hz = 1e7") == [(392,)]


@pytest.mark.parametrize("order", [1, -1])
def test_the_latest_version_and_revision_stays(lake, tmp_path, order):
    for number, ending in list(enumerate(["v07_r12", "v08_r01", "v08_r02"]))[::order]:
        path = tmp_path / L2.replace("v08_r01", ending)
        assert not lake.ingest(write(path, GAS, [{"abundance": number}], START + number)).failures
    assert fetch(lake, "select abundance from ngims_neutrals") == [(2,)]


def test_a_renamed_copy_is_not_counted_twice(lake, tmp_path):
    lake.ingest(path := write(tmp_path / L2, GAS, [{}, {}]))
    (tmp_path / "mine.csv.gz").write_bytes(gzip.compress(path.read_bytes() + b"\n"))
    cli("ingest", tmp_path / "mine.csv.gz", "--lake", tmp_path / "lake")
    assert fetch(lake, "select count(*) from ngims_neutrals") == [(2,)]


@pytest.mark.parametrize("records", [2, 50])
def test_a_label_with_wrong_counts_changes_no_row(lake, tmp_path, records):
    (folder := tmp_path / "l2").mkdir()
    write(folder / L2, GAS, [{}, {"abundance": -999}]).with_suffix(".xml").write_text(f"""\
<?xml version="1.0"?><Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">
<File_Area_Observational><File><file_name>{L2}</file_name></File><Table_Delimited>
<offset unit="byte">7</offset><object_length unit="byte">99999</object_length>
<records>{records}</records><field_delimiter>Comma</field_delimiter>
<Record_Delimited><fields>3</fields><Field_Delimited><name>t_utc</name>
<data_type>ASCII_String</data_type></Field_Delimited></Record_Delimited>
</Table_Delimited></File_Area_Observational></Product_Observational>""")
    assert not lake.ingest(folder).failures
    assert fetch(lake, "select abundance from ngims_neutrals order by time") == [(10,), (None,)]
    assert ("may be cut off" in warnings(lake)) == (records == 50)


def test_times_repeats_and_further_columns(lake, tmp_path):
    path = write(tmp_path / L2, GAS | {"wind": 3}, [{}, {"t_unix": "1.42E+09"}])
    path.write_text(path.read_text() + path.read_text().splitlines()[1] + "\n")
    lake.ingest(path)
    query = "select epoch(time), wind from ngims_neutrals join ngims_extra using (time) order by 1"
    assert fetch(lake, query) == [(START + 0.25, 3), (START + 1, 3)]
    assert "contradicts t_utc" in warnings(lake) and "repeat another" in warnings(lake)


def test_a_date_that_a_spreadsheet_spoilt_is_not_needed(lake, tmp_path):
    lake.ingest(write(tmp_path / L2, GAS, [{"t_utc": "11/12/2014 17:04"}]))
    assert fetch(lake, "select epoch(time) from ngims_neutrals") == [(START + 0.25,)]
    assert "t_unix alone" in warnings(lake)


def test_a_bad_cell_is_named(lake, tmp_path):
    result = cli(
        "ingest", write(tmp_path / L2, GAS, [{}, {"alt": "high"}]), "--lake", tmp_path / "l"
    )
    assert result.exit_code == 1
    assert all(part in result.stderr for part in (L2, "3", "alt", "'high' is not a number"))


def test_every_orbit_weighs_the_same_in_a_profile(lake, tmp_path):
    rows = [{}, {}, {}, {"abundance": 999, "quality": "IU"}, {"abundance": -999}]
    rows += [{"orbit": 392, "abundance": 30, "quality": "OV"}]
    lake.ingest(write(tmp_path / "rows.csv", GAS, rows))
    query = "select altitude_km, mean_density_cm3, orbits, samples from ngims_profile({})"
    assert fetch(lake, query.format("'ar'")) == [(162.5, 20, 2, 4)]
    assert fetch(lake, query.format("'Ar', side := 'outbound'")) == [(162.5, 30, 1, 1)]
    assert fetch(lake, query.format("'Ar', last_orbit := 391, bin_km := 20")) == [(170, 10, 1, 3)]
    assert fetch(lake, query.format("'Ar', flags := ['IU']")) == [(162.5, 999, 1, 1)]
    error = fetch(lake, "select density_err_cm3 from ngims_profile('Ar')")[0][0]
    assert error == pytest.approx(math.sqrt((1 / 3 + 9) / 0.027) / 2)
    with pytest.raises(ionlake.QueryError, match="side must be"):
        fetch(lake, query.format("'Ar', side := 'in'"))


def test_a_real_row_of_one_count_has_an_error_of_its_own_size(lake, real):
    lake.ingest(next(real.glob("ngims/*ion-abund*")))
    query = """select density_err_cm3 / density_cm3 from ngims_densities
        join ngims_ions using (time) where cps_dt < 80 order by cps_dt"""
    shares = [share for (share,) in fetch(lake, query)]  # 37.04 and 74.08 counts/s: 1 and 2 counts
    assert shares == pytest.approx([1, 2**-0.5], rel=1e-3)


def test_the_demo_gives_back_its_atmosphere(lake, tmp_path):
    (folder := tmp_path / "demo").mkdir()
    simulated.write_demo(folder)
    assert not lake.ingest(folder).failures
    assert warnings(lake) == ""
    query = """select alt_iau, count_rate_hz from ngims
        where orbit = 1000 and mass = 44 and alt_iau < 230 and not (saturated or collapsed)"""
    altitude, rate = np.array(fetch(lake, query)).T
    assert rate == pytest.approx(0.1 * simulated.gas_density_cm3("CO2", altitude, 1000), rel=0.05)
    assert fetch(lake, "select bool_or(collapsed), bool_or(saturated) from ngims") == [(True, True)]
    legs = "select leg, count(*) from ngims_densities where species = '32+' group by 1 order by 1"
    assert fetch(lake, legs) == [("inbound", 600), ("outbound", 600)]
    gases, ions = lake.plot("ngims", species=["co2", "32"], first_orbit=1001).axes
    assert [line.get_label() for line in (*gases.lines, *ions.lines)] == ["CO2", "32+"]
    drawn = fetch(lake, "select mean_density_cm3 from ngims_profile(32, first_orbit := 1001)")
    assert ions.lines[0].get_xdata() == pytest.approx(np.ravel(drawn))
    with pytest.raises(ionlake.QueryError, match="there are: CO2"):
        lake.plot("ngims", species="Xe")


@pytest.mark.parametrize("column", ["species", "abundance", "orbit"])
def test_a_missing_column_is_named(lake, tmp_path, column):
    lines = [line.split(",") for line in write(tmp_path / L2, GAS, [{}]).read_text().split()]
    at = lines[0].index(column)
    (tmp_path / L2).write_text("".join(",".join(x[:at] + x[at + 1 :]) + "\n" for x in lines))
    (failure,) = lake.ingest(tmp_path / L2, check=False).failures
    assert L2 in failure and f"no column '{column}'" in failure


def test_placeholders_are_no_measurements_and_an_empty_profile_says_why(lake, tmp_path):
    carbon_dioxide = {"species": "CO2", "mass": 44, "quality": "IU"}
    rows = [carbon_dioxide] * 5 + [carbon_dioxide | {"abundance": 0, "precision": 0}]
    rows += [{}, {"abundance": 0, "precision": -999}]
    lake.ingest(write(tmp_path / L2, GAS, rows))
    query = (
        "select density_cm3, density_err_cm3, problem from ngims_densities order by time offset 5"
    )
    placeholder, _, zero = fetch(lake, query)
    assert placeholder == (None, None, "placeholder")
    assert zero == (0, pytest.approx(10 / 2.7), None)  # the row before has 100 Hz for 0.027 s
    query = "select mean_density_cm3, samples, left_out, good, problem from ngims_profile('CO2'{})"
    assert fetch(lake, query.format("")) == [(None, 0, 6, False, "unverified")]
    assert fetch(lake, query.format(", flags := ['IU']")) == [(10, 5, 1, False, "unverified")]


@pytest.mark.parametrize("species", ["Ar", "32+"])
def test_a_profile_does_not_average_only_upward_noise(lake, tmp_path, species):
    """Each level is repeated in 60 bins. Argon has a background of one count; an ion has none."""
    levels, random = (0.15, 0.6, 2.0, 30.0), np.random.default_rng(0)
    true = np.repeat(levels, 60 * 12)
    if species == "Ar":
        usual, net = GAS, random.poisson(true + 0.97) - 0.97
    else:
        usual, net = {"ion_mass": 32, "focusmode": "osion", "quality": "SCP"}, random.poisson(true)
    fill = {"abundance": -999, "precision": -999, "quality": "I0"}
    rows = [
        {"alt": row // 12 + 0.5}
        | ({"abundance": n, "precision": (n / 0.027) ** -0.5} if n > 0 else fill)
        for row, n in enumerate(net)
        if n > 0 or species == "Ar"
    ]
    lake.ingest(write(tmp_path / "rows.csv", usual, rows))
    query = f"""select altitude_km, mean_density_cm3, density_err_cm3, good::int
        from ngims_profile('{species}', bin_km := 1)"""
    altitude, mean, error, good = np.array(fetch(lake, query), float).T
    level = np.array(levels)[altitude.astype(int) // 60]
    assert good[level == 30].all() and good[level < 1].mean() < 0.1
    pulls = ((mean - level) / error)[level == 30]
    assert np.sqrt(np.mean(pulls**2)) == pytest.approx(1, abs=0.25)
    if species == "Ar":
        assert np.isnan(mean[level == 0.15]).mean() > 0.8
        assert np.nanmean(mean[level == 2]) == pytest.approx(2, rel=0.1)
    else:
        for each in (0.6, 2.0):  # the rows alone would give 1.33 and 2.31
            assert mean[level == each].mean() == pytest.approx(each, abs=0.15)
            spread = mean[level == each].std() / np.sqrt(np.mean(error[level == each] ** 2))
            assert spread == pytest.approx(1, abs=0.25)


def test_a_gas_lost_in_a_large_background_is_flagged_even_if_its_low_rows_are_absent(
    lake, tmp_path
):
    true = np.repeat([0.5, 60.0], 10 * 40)  # ten bins of each, over a background of 30 counts
    net = np.random.default_rng(0).poisson(true + 30) - 30
    rows = [
        {"alt": row // 40 + 0.5, "abundance": n, "precision": (n / 0.027) ** -0.5}
        for row, n in enumerate(net)
        if n > 0
    ]
    lake.ingest(write(tmp_path / "rows.csv", GAS, rows))
    found = fetch(lake, "select problem from ngims_profile('Ar', bin_km := 1)")
    assert found == [("few counts",)] * 10 + [(None,)] * 10
