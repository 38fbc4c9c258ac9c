"""Neutral results in awkward situations: each is either right or says that it is doubtful."""

import csv
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import PERIOD_S, fetch, write_l1a

import ionlake
from ionlake.definitions.cassini_flybys import flybys
from ionlake.plots.data import fetch as columns
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.simulate.inms.atmosphere import gas_density_cm3
from ionlake.simulate.inms.neutral_effects import plume, plume_shape, thruster_bursts, wall_tail
from ionlake.simulate.inms.neutral_plunge import SATURN_GASES, saturn_density_cm3, write_plunge

PLUME = {"H2O": 5e7, "H2": 4.5e5, "CO2": 3e5, "CH4": 1e5}
BURSTS_S = np.random.default_rng(1).uniform(-150, 150, 25)
CLOSED = {"source": "csn", "csp_fil_3_status": "High-EV", "c2counts": 0}


def titan(name, *effects, **options):
    return Scenario(name, neutral_temperature_k=150, neutral_effects=effects, **options)


def enceladus(name, *effects):
    return Scenario(name, plume_cm3=0, tables=(16,), energy_scans="none", neutral_effects=effects)


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passes")
    # As in the guide's own hour of T5, only outbound rows lie beyond the atmosphere.
    write_flyby(
        folder / "in", titan("T5", wall_tail(28, 4000), thruster_bursts(BURSTS_S)), (-520, 1000)
    )
    burst = lambda seconds, _km: 0.02 + 40 * (abs(seconds + 380) < 4)  # noqa: E731
    write_flyby(folder / "in", titan("T40", background_counts=burst), (-450, 450))
    write_flyby(folder / "in", enceladus("E7", plume(PLUME), thruster_bursts([45])), (-90, 90))
    write_flyby(folder / "in", enceladus("E14", plume(PLUME, {27: 5e6})), (-30, 30))
    write_plunge(folder / "in")
    (folder / "lake").mkdir()
    (folder / "lake/calibration.toml").write_text("[inms]\ncounter_ratio = 2901")
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in", workers=1)
    return lake


@pytest.fixture(scope="module")
def rows(passes):
    query = """select *, time_ca / 1000 as seconds
        from (select * exclude (time), epoch_ms(time) as ms from neutral_densities)
        join (select epoch_ms(time) as ms, time_ca from inms) using (ms)"""
    return columns(passes, query)


def pulls(rows, truth):
    return (rows["density_cm3"] - truth) / np.hypot(rows["density_err_cm3"], rows["shared_err_cm3"])


def test_an_ordinary_flyby_is_calm_but_for_its_radiation(rows):
    flyby = rows.having("flyby", "T40")
    hit = np.abs(flyby["seconds"] + 380) < 4
    assert set(flyby["problem"][hit]) == {"radiation"}
    assert flyby["good"][~hit].mean() > 0.99


def test_a_wall_tail_is_flagged_and_not_taken_off_the_inbound_leg(rows):
    n2 = rows.having("flyby", "T5").having("species", "N2")
    truth = gas_density_cm3("N2", n2["altitude_km"], 150)
    inbound = n2["leg"] == "inbound"
    assert n2["good"][inbound].all() and not n2["residual_subtracted"].any()
    faint = inbound & (n2["altitude_km"] > 1700)
    assert n2["density_cm3"][faint].sum() == pytest.approx(truth[faint].sum(), rel=0.1)
    tail_share = 4000 * np.exp(-n2["seconds"] / 600) * 68 / truth  # 1 Hz is 68 cm^-3
    assert set(n2["problem"][~inbound & (tail_share > 0.1)]) == {"wall tail"}
    assert n2["good"][~inbound & (tail_share < 0.003)].all()
    methane = rows.having("flyby", "T5").having("species", "CH4")
    assert methane["good"].all()


def test_thruster_bursts_are_flagged_and_the_mixing_ratio_says_so(passes, rows):
    h2 = rows.having("flyby", "T5").having("species", "H2")
    over = h2["density_cm3"] / gas_density_cm3("H2", h2["altitude_km"], 150)
    raised = (over > 1.5) & (np.abs(h2["seconds"]) < 160)
    assert raised.sum() > 5 and set(h2["problem"][raised]) == {"thruster burst"}
    near = (h2["good"] == 1) & (np.abs(h2["seconds"]) < 160)
    assert over[near].mean() == pytest.approx(1, abs=0.04)
    query = """select species, altitude_km, problem from mixing_ratios('T5', 100)
        where species in ('H2', 'CH4') and altitude_km in (1050, 1350, 1650)"""
    assert {row[:2]: row[2] for row in fetch(passes, query)} == {
        ("H2", 1050): "thruster burst",
        ("CH4", 1050): None,  # H2 is too small a share here to matter
        ("H2", 1350): None,
        ("CH4", 1350): None,
        ("H2", 1650): "wall tail",  # of N2, which is much of the sum
        ("CH4", 1650): "wall tail",
    }


def test_a_plume_is_water_and_its_jets_are_no_thruster_bursts(passes, rows):
    flyby = rows.having("flyby", "E7")
    doubtful = flyby.having("good", 0)
    assert set(doubtful["problem"]) == {"thruster burst"}
    assert all(45 <= second < 52 for second in doubtful["seconds"])
    water = flyby.having("species", "H2O")
    water = water.where(np.abs(water["seconds"]) < 50)
    assert np.std(pulls(water, 5e7 * plume_shape(water["seconds"]))) == pytest.approx(1, abs=0.3)
    query = "select species, mixing_ratio from mixing_ratios('E7', 200) where altitude_km < 200"
    shares = dict(fetch(passes, query))
    for gas, density in PLUME.items():
        assert shares[gas] == pytest.approx(density / sum(PLUME.values()), rel=0.1)


def test_there_is_no_mixing_ratio_where_uncounted_gases_outweigh_the_rest(passes):
    found = fetch(passes, "select mixing_ratio, good, problem from mixing_ratios('E14', 200)")
    assert set(found) == {(None, False, "uncounted gases")}


def test_a_plunge_into_saturn_comes_back(passes, rows):
    saturn = rows.having("target", "SATURN")
    assert saturn["good"].all() and set(saturn["leg"]) == {"inbound"}
    assert saturn["ram_angle_deg"] == pytest.approx(2, abs=0.05)
    # The simulator descends from 2600 km at 7 km/s.
    elapsed_s = saturn["ms"] / 1000 % 3600 - 29 * 60
    assert saturn["altitude_km"] == pytest.approx(2600 - 7 * elapsed_s, abs=1.5)
    for gas in SATURN_GASES:
        found = saturn.having("species", gas)
        truth = saturn_density_cm3(gas, found["altitude_km"])
        assert found["density_cm3"].sum() == pytest.approx(truth.sum(), rel=0.1)
    query = """select mixing_ratio, mixing_ratio_err from mixing_ratios('none', 100)
        where species = 'CH4' and altitude_km < 2000"""
    share, error = np.array(fetch(passes, query)).T
    assert len(share) == 6 and (np.abs(share - 5e5 / 4e9) < 3.5 * error).all()


def test_the_plots_mark_upper_limits_and_doubts_and_keep_the_jets(passes):
    figure = passes.plot("neutrals", flyby="T5")
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert {"N₂", "Ar (upper limit)", "CO₂ (upper limit)"} <= set(labels)
    assert "wall tail" in labels[-1]
    drawn = [each.lines[0] for each in figure.axes[0].containers]
    assert sum(line.get_marker() == "<" for line in drawn) == 2
    hollow = next(line for line in drawn if line.get_markerfacecolor() == "white")
    assert min(hollow.get_ydata()) > 1350  # N2, where the tail tells
    (panel,) = passes.plot("neutrals", flyby="E7", species="h2o", against="time").axes
    seconds, density = (np.array(each, float) for each in panel.containers[0].lines[0].get_data())
    assert density[np.abs(seconds + 8) < 2].max() > 1.3 * density[np.abs(seconds) < 2].max()
    with pytest.raises(ionlake.IonlakeError, match="needs against time"):
        passes.plot("neutrals", flyby="E7", start_time="2009-11-02")


def test_an_assumed_counter_ratio_is_a_problem_until_it_is_set(lake, tmp_path):
    lake.ingest(write_l1a(tmp_path / "a.csv", [CLOSED | {"c1counts": 120_000, "c2counts": 50}]))
    query = "select problem from neutral_densities"
    assert fetch(lake, query) == [("assumed counter ratio",)]
    (tmp_path / "lake/calibration.toml").write_text("[inms.flyby.T5]\ncounter_ratio = 3000")
    lake.rebuild()
    assert fetch(lake, query) == [(None,)]


def test_faint_rows_of_unknown_background_stay_in_a_mean(lake, tmp_path):
    counts = [(28, 1000), (16, 10), (28, 1000), (16, 30), (28, 1000)]
    samples = [CLOSED | {"mass_per_charge": mass, "c1counts": n} for mass, n in counts]
    lake.ingest(write_l1a(tmp_path / "a.csv", samples))
    query = "select ratio_to_n2, problem from mixing_ratios('T5') where species = 'CH4'"
    ratio = 20 / 1000 * 6.29 / 7.47 * (28.0134 / 16.043) ** 0.5
    assert fetch(lake, query) == [(pytest.approx(ratio, rel=0.01), "unknown background")]


def test_real_rows_move_through_a_turning_saturn_frame(real):
    """Cassini orbits prograde, so only in a frame that turns with Saturn can it move westward."""
    table = csv.DictReader((real / "inms/inms_partial.csv").read_text().splitlines())
    names = ("sc_pos_s_x", "sc_pos_s_y", "sc_vel_s_x", "sc_vel_s_y")
    x, y, vx, vy = np.array(
        [[r[n] for n in names] for r in table if r["uttime"].isdigit()], float
    ).T
    assert (x * vy - y * vx < 0).all()


def test_the_real_plunge_rates_give_the_densities_worked_by_hand(lake, tmp_path, real):
    table = csv.DictReader((real / "inms_neutrals/saturn_plunge_rates.csv").read_text().split())
    last = list(table)[-1]  # at 1392 km; the geometry is made up
    place = {"target": None, "alt_t": None, "sc_vel_t_scx": None, "distance_s": 61660}
    place |= {f"{name}_s_{axis}": 0 for name in ("sc_pos", "sc_vel", "view_dir") for axis in "xyz"}
    place |= {"sc_pos_s_x": 61660, "sc_vel_s_y": 31, "view_dir_s_y": 1}
    counts = {name: round(float(last[name]) * PERIOD_S) for name in last if "mass" in name}
    samples = [{"mass_per_charge": 2, "c1counts": 0, "c2counts": counts["c2_mass2"]}]
    samples += [{"mass_per_charge": m, "c1counts": counts[f"c1_mass{m}"]} for m in (4, 16)]
    path = write_l1a(
        tmp_path / "a.csv", [CLOSED | place | s for s in samples * 3], datetime(2017, 9, 15, 10, 31)
    )
    lake.ingest(path)
    found = fetch(lake, "select species, altitude_km, density_cm3 from neutral_densities")
    # n = 2.2 r / (s F); F is 70.69 for H2, 99.61 for He and 199.4 for CH4 at 31 km/s.
    expected = {"H2": 2.38e10, "He": 2.86e7, "CH4": 2.91e6}
    assert Counter(gas for gas, *_ in found) == dict.fromkeys(expected, 3)
    for gas, altitude, density in found:
        assert (altitude, density) == pytest.approx((1392, expected[gas]), rel=0.01)


def test_dropouts_spikes_drifts_steady_firing_and_delayed_water_are_flagged(lake, tmp_path):
    def series(flyby, mass, seconds, km, c1, c2=0):
        closest, target = flybys()[flyby].closest_approach, flybys()[flyby].target
        return [
            CLOSED
            | {"at": closest + timedelta(seconds=s, milliseconds=mass), "time_ca": 1000 * s}
            | {"target": target, "mass_per_charge": mass, "alt_t": h, "c1counts": a, "c2counts": b}
            for s, h, a, b in np.array(np.broadcast_arrays(seconds, km, c1, c2), int).T.tolist()
        ]

    steps, around = np.arange(200), np.arange(-40, 40)
    fired = (steps >= 90) & (steps < 120)
    rows = series("T5", 16, steps - 200, 1100, 5000 * (steps // 20 != 4))
    rows += series("T5", 2, steps - 200, 1100, 1000 + fired * np.where(steps % 5, 900, 90))
    rows += series("T5", 28, steps - 200, 1100, 120_000, np.where(steps // 2 == 30, 150, 60))
    # Mass 28 fades in the source on T40, and stays level on T41.
    for flyby, far in (("T40", 60 - steps // 5), ("T41", 40)):
        rows += series(flyby, 28, 2 * steps - 1400, 6000 - 10 * steps, far)
        rows += series(flyby, 28, [-400, -100], [2000, 1300], [100, 5000])
    # Both plumes are denser on the way out, but only on E7 does water lag behind CO2.
    for flyby, lag in (("E7", 4), ("E14", 1)):
        rows += series(flyby, 44, around, 200, np.where(around < 0, 30, 90))
        rows += series(flyby, 18, around, 200, np.where(around < 0, 3000, 9000 * lag))
    (tmp_path / "lake").mkdir()
    (tmp_path / "lake/calibration.toml").write_text("[inms]\ncounter_ratio = 2901")
    lake.ingest(write_l1a(tmp_path / "a.csv", sorted(rows, key=lambda row: row["at"])), workers=1)
    query = """select flyby, species, problem, count(*) from neutral_densities
        where not good and altitude_km < 4000 group by all"""
    found = {row[:3]: row[3] for row in fetch(lake, query)}
    assert 28 <= found.pop(("T5", "H2", "thruster burst")) <= 32  # 24 of the 30 stand out alone
    assert found == {
        ("T5", "CH4", "missing input"): 20,
        ("T5", "N2", "radiation"): 2,
        ("T40", "N2", "unknown background"): 1,
        ("E7", "H2O", "wall tail"): 80,
    }
