import re
from datetime import UTC, datetime

import polars as pl
import pytest
from sql.inms.studies import beside_truth, fly

import ionlake
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.errors import IonlakeError
from ionlake.simulate.inms import Scenario, write_cruise_hour, write_flyby, write_plasma
from ionlake.simulate.inms.instrument import lens_voltage_v


def test_header_and_number_formats_are_those_of_a_real_file(real, tmp_path):
    theirs = (real / "inms" / "inms_partial.csv").read_bytes().decode().split("\r\n")
    ours = write_flyby(tmp_path, "T5", (0, 60)).files[0].read_bytes().decode().split("\r\n")
    assert ours[:2] == theirs[:2]
    assert ours[2].split(",")[1:] == theirs[2].split(",")[1:]

    def forms(lines):
        """By column: whether it is quoted, and its most decimals."""
        columns = zip(*(line.split(",") for line in lines), strict=True)
        return [
            (
                any(cell.startswith('"') for cell in column),
                max(len(cell.partition(".")[2]) for cell in column),
            )
            for column in columns
        ]

    names = ours[0].split(",")
    real_rows = [line for line in theirs if re.match(r"\d{4}-", line)][:-1]
    pairs = zip(names, forms(ours[3:-1]), forms(real_rows), strict=True)
    assert [name for name, one, other in pairs if one != other] == ["velocity_comp"]  # 5.875


def test_files_are_named_by_hour_and_follow_the_seed(tmp_path):
    def written(folder, seed):
        files = write_flyby(tmp_path / folder, "T18", (67, 77), seed=seed).files
        return {path.name: path.read_bytes() for path in files}

    first = written("a", 1)
    assert list(first) == ["200626618_L1A_05.CSV", "200626619_L1A_05.CSV"]  # 18:58:48 plus 72 s
    assert all(text.count(b"\n") == text.count(b"\r\n") for text in first.values())
    assert first == written("b", 1)
    assert first != written("c", 2)


def test_t5_lenses_are_those_of_the_worked_rows(flown):
    rows = flown[1].filter(~pl.col("true_energy_scan"), flyby="T5", source="osi")
    for mass, volts in ((28, -59.281), (41, -61.887), (79, -69.503)):
        assert set(rows.filter(mass_per_charge=mass)["qp_lens3"]) == {volts}


def test_lenses_clamp_as_in_real_rows():
    energy = pl.Series([41.934, 50.92]).to_numpy()
    assert lens_voltage_v(-54.3, -0.907, energy, 0 * energy)[1] == -93.287


def test_geometry_meets_table_1(flown):
    found = flown[0].sql(
        "SELECT s.altitude_km - p.altitude_km, s.sza_deg - p.sza_deg, "
        "s.latitude_deg - p.latitude_deg, s.west_longitude_deg - p.west_longitude_deg "
        "FROM flyby_summary s JOIN published_flybys p USING (flyby)"
    )
    assert found.fetchall() == [pytest.approx((0, 0, 0, 0), abs=0.6)] * 4


def test_counter_1_collapses_on_nitrogen_and_counter_2_restores_it(flown):
    deep = flown[1].filter(pl.col("alt_t") < 980, source="csn", mass_per_charge=28)
    assert deep.height > 100 and deep["c1counts"].max() < 10
    assert deep["saturated"].all()
    assert deep["count_rate_hz"].sum() == pytest.approx(deep["true_rate_hz"].sum(), rel=0.05)


def test_other_layouts_ingest_and_are_marked_simulated_without_a_label(tmp_path):
    later = write_flyby(tmp_path / "in", "T83", (0, 5), version=6, label=False)
    hour = datetime(2006, 1, 1, 5, tzinfo=UTC)
    cruise = write_cruise_hour(tmp_path / "in", hour, coadd=255, label=False)
    assert later.files[0].read_text().partition("\n")[0].count(",") == 82
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest(tmp_path / "in", workers=1)
    assert lake.sql("SELECT simulated FROM products").fetchall() == [(True,), (True,)]
    counts = dict(lake.sql("SELECT flyby, count(*) FROM inms GROUP BY flyby").fetchall())
    assert counts == {"T83": later.truth.height, "none": cruise.truth.height}


def test_only_titan_can_be_flown(tmp_path):
    with pytest.raises(IonlakeError, match="'E5' is not a Titan flyby"):
        write_flyby(tmp_path, "E5")


def test_a_rolled_flyby_with_tables_in_any_order(tmp_path):
    def rolled(seconds, altitude_km):
        return 0.4 + 30 * (seconds > 0)

    scenario = Scenario("T40", tables=(40, 40, 16, 41), energy_scans="none", ram_angle_deg=rolled)
    rows = beside_truth(*fly(tmp_path, [scenario], (-10, 10))).sort("time")
    assert rows.filter(pl.col("time_ca") >= 0, ipnum=1)["mass_table"].to_list() == [
        40,
        40,
        16,
        41,
        40,
    ]
    ions = rows.filter(source="osi")
    assert ions["good"].equals(ions["time_ca"] <= 0)
    assert ions.filter(pl.col("time_ca") > 0)["c1counts"].max() < 4


def test_scans_at_enceladus_see_the_motion_of_its_ions(tmp_path):
    lake, _ = fly(tmp_path, [Scenario("E7", plume_cm3=200, wind_km_s=0.5)], (0, 8))
    ((flyby, altitude, centre),) = lake.sql(
        "SELECT flyby, altitude_km, centre_v FROM energy_scans"
    ).fetchall()
    assert flyby == "E7" and altitude < 150
    speed = lake.sql("SELECT -avg(sc_vel_t_scx) FROM inms").fetchall()[0][0] + 0.5
    assert centre == pytest.approx(-54.2 - 0.86 * (5.182e-3 * 28 * speed**2 + 0.5), abs=0.02)


def test_nitrogen_can_dwell_just_past_the_peak_of_counter_1(tmp_path):
    scenario = Scenario("T40", InmsConstants(counter_ratio=5800), neutral_scale=0.48)
    rows = beside_truth(*fly(tmp_path, [scenario], (-300, 30)))
    top = rows.filter(pl.col("alt_t") < 1017, source="csn", mass_per_charge=28)
    assert top["c1counts"].is_between(50_000, 100_000).all() and top["saturated"].all()
    assert top["count_rate_hz"].sum() == pytest.approx(top["true_rate_hz"].sum(), rel=0.1)


def test_rpws_can_read_too_high(tmp_path):
    both = ["rpws_potential_v", "caps_potential_v"]
    rows = write_plasma(tmp_path / "p.csv", Scenario("T32", rpws_error_v=0.2), quantities=both)
    assert rows.select(both).unique().rows() == [(-0.3, -0.5)]
