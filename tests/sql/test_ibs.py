"""CAPS-IBS, from binary records to densities."""

import math
from datetime import timedelta

import numpy as np
import pytest
from support import T5, fetch, write_l1a

from ionlake.simulate import ibs

SECOND = timedelta(seconds=1)
STEP = int(np.abs(ibs.ENERGIES_EV - 5.72).argmin())
SWING = np.arange(-26.0, 26, 2)  # ram is at item 13
DENSITIES = "select total_density_cm3, light_density_cm3, problem from ibs_densities order by time"


def ingest(lake, folder, rows, **inms):
    """The records, beside INMS rows that descend from 1200 km at 1 km/s."""
    track = [
        {"alt_t": 1200 - at, "sc_vel_t_scx": -6.0, "time_ca": 1000 * at, **inms}
        for at in range(-5, 2 * len(rows) + 5, 5)
    ]
    write_l1a(folder / "in/inms.csv", track, T5 - 5 * SECOND, 5 * SECOND)
    ibs.write_product(folder / "in", T5, rows)
    report = lake.ingest(folder / "in")
    assert not report.failures
    return report


def one_line(swings=1, ram_deg=180):
    """500 counts at 5.72 eV in each sweep that faces ram."""
    angles = np.concatenate([SWING * (-1) ** swing for swing in range(swings)])
    rates = np.zeros((len(angles), 255))
    rates[angles == 0, STEP] = 500 / 0.0068
    rows = ibs.records(T5, (ram_deg + angles) % 360, rates)
    rows["DIM1_E"][:, STEP] = 5.72
    rows["DIM1_E"][:, :3] = rows["DATA"][:, :3] = ibs.FILL  # steps that are not in use
    return rows


def test_the_worked_number_wherever_the_azimuth_has_its_zero(lake, tmp_path):
    ingest(lake, tmp_path, one_line(2, ram_deg=0))
    query = """select flyby, altitude_km, total_density_cm3, light_density_cm3,
        total_density_err_cm3, good from ibs_densities order by time"""
    worked, error = pytest.approx(1.327, abs=5e-4), pytest.approx(1.327 / math.sqrt(500), rel=1e-3)
    expected = [("T5", pytest.approx(km), worked, worked, error, True) for km in (1174, 1122)]
    assert fetch(lake, query) == expected


def test_particles_come_back_however_the_sweeps_straddle_ram(lake, tmp_path):
    beam = ibs.Beam(np.array([17.0, 28, 41, 79, 130, 200]), 6.0, particles=100_000)
    densities, angles = np.array([10.0, 50, 20, 20, 30, 10]), ibs.actuator_deg(np.arange(0, 420, 2))
    rates = [beam.rates_hz(densities, a) if abs(a) < 9 else np.zeros(255) for a in angles]
    ingest(lake, tmp_path, ibs.records(T5, 180 + angles, np.array(rates)))
    truth = (pytest.approx(140, rel=0.03), pytest.approx(100, rel=0.03), None)
    rows = fetch(lake, DENSITIES.replace("problem", "problem, pointing_gain"))
    assert [row[:3] for row in rows] == [truth] * 8
    assert max(row[3] for row in rows) > 1.15


@pytest.mark.parametrize("source", ["osi", "csn"])
def test_a_measured_potential_and_a_set_temperature_are_used(lake, tmp_path, source):
    (tmp_path / "in").mkdir()
    lines = [f"{T5 + at * SECOND:%FT%T},-2" for at in range(-60, 120, 20)]
    (tmp_path / "in/v.csv").write_text("\n".join(["time,caps_potential_v", *lines, ""]))
    ingest(lake, tmp_path, one_line(), source=source)
    (tmp_path / "lake/calibration.toml").write_text("[ibs]\nion_temperature_k = 200")
    admitted = math.erf(math.radians(0.7) * math.sqrt(3.72 * 11604.5 / 200))
    assert fetch(lake, DENSITIES)[0][0] == pytest.approx(500 / 0.0068 / 0.34 / 6e5 / admitted, 1e-4)
    assert not lake.stale()


def test_a_shift_moves_an_assumed_potential(lake, tmp_path):
    ingest(lake, tmp_path, one_line())
    (tmp_path / "lake/calibration.toml").write_text("[inms]\npotential_shift_v = -1.5")
    lake.rebuild()
    admitted = math.erf(math.radians(0.7) * math.sqrt(3.72 * 11604.5 / 150))
    assert fetch(lake, DENSITIES)[0][0] == pytest.approx(500 / 0.0068 / 0.34 / 6e5 / admitted, 1e-4)


def test_each_failed_assumption_is_named(lake, tmp_path):
    rows = one_line(9)
    swings = rows.reshape(9, -1)
    swings["DATA"][0, 3] = 1e6  # a burst off ram, which must not be taken for the beam
    swings["UTC"][1, 14] = b"0001-001T00:00:00.000"
    swings["DATA"][2, 13, 50:60] = ibs.FILL
    swings["DIM1_E"][3] *= 30
    swings["DEAD_TIME_METHOD"][4] = 0
    rates = swings["DATA"][:, :, 3:]
    rates[5] /= 50
    rates[6] += 100
    rates[7, 14], rates[7, 12] = rates[7, 13] * 0.9, 1e-3
    report = ingest(lake, tmp_path, rows)
    totals, _, problems = zip(*fetch(lake, DENSITIES), strict=True)
    assert problems == (
        *(None, "lost sweep", "lost energy steps", "other energy steps", "dead time"),
        *("few counts", "background", "off the beam", None),
    )
    assert totals[:3] == (pytest.approx(1.327, abs=5e-4), None, None)
    assert "without a time, left out: 1" in " ".join(report.warnings)


def test_the_wings_of_the_beam_are_not_background_in_a_narrow_swing(lake, tmp_path):
    beam, angles = ibs.Beam(np.array([17.0]), 6.0), ibs.actuator_deg(np.arange(0, 26, 0.5), 6.5)
    rates = np.array([beam.rates_hz(np.array([100.0]), angle) for angle in angles])
    ingest(lake, tmp_path, ibs.records(T5, 180 + angles, rates))
    assert [problem for *_, problem in fetch(lake, DENSITIES)] == [None, None]


def test_a_swing_that_stops_short_of_the_beam_is_no_crossing(lake, tmp_path):
    angles = ibs.actuator_deg(np.arange(0, 300, 2), 26) + 29
    rates = 1e4 * np.exp(-(angles**2) / 8)[:, None] * np.ones(255)
    ingest(lake, tmp_path, ibs.records(T5, 180 + angles, rates))
    assert fetch(lake, DENSITIES) == []


def test_a_pds4_label_gives_the_same_rows_and_a_later_version_replaces(lake, tmp_path):
    ingest(lake, tmp_path, rows := one_line())
    before = fetch(lake, "from ibs order by time")

    def field(name, at, kind="IEEE754LSBSingle", size=4):
        return f"""<Field_Binary><name>{name}</name><field_location>{at}</field_location>
            <data_type>{kind}</data_type><field_length>{size}</field_length>
            <Special_Constants><missing_constant>65535</missing_constant></Special_Constants>
            </Field_Binary>"""

    def group(inside, at, count, size):
        return f"""<Group_Field_Binary><repetitions>{count}</repetitions>
            <group_location>{at}</group_location><group_length>{size}</group_length>
            {inside}</Group_Field_Binary>"""

    (folder := tmp_path / "pds4").mkdir()
    rows["TELEMETRY"] = 16  # or it would be the same product under a second label
    rows.tofile(data := folder / "IBS_200510618_V02.DAT")
    assert "needs its label" in lake.ingest(folder, check=False).failures[0]
    data.with_suffix(".xml").write_text(f"""<?xml version="1.0"?>
        <Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1"><File_Area_Observational>
        <File><file_name>{data.name}</file_name></File><Table_Binary><offset>0</offset>
        <records>{len(rows)}</records><Record_Binary><record_length>{rows.itemsize}</record_length>
        {field("UTC", 1, "ASCII_Date_Time_DOY", 21)}
        {field("DEAD_TIME_METHOD", 22, "UnsignedByte", 1)}
        {group(field("ACCUMULATION_TIME", 1), 29, 255, 1020)}
        {group(group(field("DATA", 1), 1, 3, 12), 1049, 255, 3060)}
        {group(field("DIM1_E", 1), 4109, 255, 1020)}{field("DIM3_PHI", 5141)}
        </Record_Binary></Table_Binary></File_Area_Observational></Product_Observational>""")
    assert lake.ingest(folder).replaced == ["IBS_200510618"]
    assert fetch(lake, "from ibs order by time") == before


def test_the_demo_ingests_without_warnings(lake, tmp_path):
    ibs.write_demo(tmp_path / "demo")
    report = lake.ingest(tmp_path / "demo")
    assert (report.rows, report.warnings) == (390, [])


def counted(rates_hz, seed=0):
    return np.random.default_rng(seed).poisson(np.array(rates_hz) * 0.0068) / 0.0068


@pytest.mark.parametrize("step_deg", [2.0, 0.0])
def test_both_errors_match_the_scatter_of_repeats(lake, tmp_path, step_deg):
    """Most counts are of heavy ions. The sweeps straddle the beam, or the actuator is parked."""
    beam = ibs.Beam(np.array([28.0, 41, 130, 160]), 6.0)
    swing = step_deg * (np.arange(-2, 3) + 0.4)
    one = np.array([beam.rates_hz(np.array([1.0, 1, 4, 4]), angle) for angle in swing])
    order = np.resize([0, 1, 2, 3, 4, 3, 2, 1], 481 if step_deg else 120)
    ingest(lake, tmp_path, ibs.records(T5, 180 + swing[order], counted(one[order])))
    query = """select count(*), stddev(total_density_cm3) / avg(total_density_err_cm3),
        stddev(light_density_cm3) / avg(light_density_err_cm3) from ibs_densities where good"""
    assert fetch(lake, query) == [(120, pytest.approx(1, abs=0.2), pytest.approx(1, abs=0.2))]


def test_a_parked_actuator_gives_every_sweep_a_density_or_a_problem(lake, tmp_path):
    beam = ibs.Beam(np.array([17.0, 28, 79, 130]), 6.0)
    angles = np.repeat([0.0, 2, 40, 0, 0], 12)
    rates = np.array([beam.rates_hz(np.array([10.0, 70, 20, 34]), angle) for angle in angles])
    rates[42] += 1e4  # a burst of radiation
    rates[48:] = 0
    jitter = np.random.default_rng(0).normal(0, 0.05, len(angles))
    ingest(lake, tmp_path, ibs.records(T5, 180 + angles + jitter, counted(rates)))
    query = """select (epoch(time) - epoch(timestamp '2005-04-16 19:11:46')) / 2, problem,
        total_density_cm3, light_density_cm3, light_density_err_cm3 from ibs_densities"""
    found = {sweep: rest for sweep, *rest in fetch(lake, query)}
    for sweep in range(9):
        assert found[sweep][:3] == [
            None,
            pytest.approx(134, rel=0.04),
            pytest.approx(100, rel=0.04),
        ]
    assert (found[18][0], found[42][0]) == ("off the beam", "background")
    assert 30 not in found  # it faces away, and sees nothing
    assert found[56][:3] == ["few counts", 0, 0] and found[56][3] > 0


def test_a_potential_that_lapses_far_from_the_default_is_a_problem(lake, tmp_path):
    (tmp_path / "in").mkdir()
    lines = [f"{T5 + at * SECOND:%FT%T},-1.3" for at in range(-60, 60, 10)]
    (tmp_path / "in/v.csv").write_text("\n".join(["time,caps_potential_v", *lines, ""]))
    ingest(lake, tmp_path, one_line(2), qp_lens3=-59.8)
    assert [problem for *_, problem in fetch(lake, DENSITIES)] == [None, "uncertain potential"]
