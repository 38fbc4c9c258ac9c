"""Every result says whether to trust it: simulated flybys that each break one assumption."""

import numpy as np
import polars as pl
import pytest
from sql.inms.rows import T48, per_count, scans
from sql.inms.studies import beside_truth

import ionlake
from ionlake.definitions.cassini_flybys import flybys
from ionlake.definitions.inms.quality import DOUBTS, PROBLEMS, STILL_GOOD, Quality
from ionlake.instruments import INSTRUMENTS
from ionlake.simulate.inms import Scenario, pulses, write_flyby, write_plasma
from ionlake.sql.files import file_definitions

# They list what was flown or assumed, and measure nothing.
BOOKKEEPING = {"mass_tables", "neutral_sensitivities", "ngims_orbits"}
SECONDS = (60, 300)
RPWS = {"quantities": ["rpws_potential_v"]}


def test_every_science_view_has_good_and_problem(tmp_path):
    paths = [p for name in ("inms", "ibs", "ngims") for p in INSTRUMENTS[name].sql_folder.iterdir()]
    views = [d for path in paths for d in file_definitions(path) if d.kind != "macro"]
    views = [d for d in views if d.name[0] != "_" and d.name not in BOOKKEEPING]
    assert {"spectra", "mean_spectrum", "mixing_ratios", "ibs_densities"} < {d.name for d in views}
    found = ionlake.open(tmp_path / "lake").sql(
        "SELECT view_name FROM columns GROUP BY view_name "
        "HAVING bool_or((column_name, type) = ('good', 'BOOLEAN')) "
        "AND bool_or((column_name, type) = ('problem', 'VARCHAR'))"
    )
    assert {d.name for d in views} | {"energy_scans"} <= {name for (name,) in found.fetchall()}


def test_every_bit_that_spoils_a_row_has_words():
    assert sum(PROBLEMS) | STILL_GOOD | Quality.FAR_OFF_RAM == ~Quality(0)


def sinking(seconds, altitude_km):
    return -0.55 - 1.2 / (1 + np.exp((170 - seconds) / 15))


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """The lake, and its ion rows beside the truth. Only T59 is an ordinary flyby."""
    folder = tmp_path_factory.mktemp("troubled")
    spike = pulses(-0.6, -1.75, [154], 5)
    scenarios = {
        "T36": Scenario("T36", potential_v=-0.55),
        "T39": Scenario("T39", potential_v=spike),
        "T40": Scenario("T40", potential_v=sinking),
        "T48": Scenario("T48", potential_v=pulses(-0.6, -2.5, [160], 16)),
        "T51": Scenario("T51", potential_v=pulses(-0.5, -2.0, [150], 45)),
        "T57": Scenario("T57", background_counts=pulses(0.02, 150, [150, 220], 3)),
        "T59": Scenario("T59", potential_v=-0.7),
    }
    truth = pl.concat(write_flyby(folder / "in", s, SECONDS).truth for s in scenarios.values())
    for name in ("T39", "T40", "T48", "T59"):
        lasts = (60, 190 if name in ("T40", "T59") else 300)
        write_plasma(folder / f"in/{name}.csv", scenarios[name], lasts, **RPWS)
    # RPWS reads 0.2 V low, and one of CAPS-IBS's four samples meets a spike that RPWS misses.
    low = Scenario("T36", potential_v=pulses(-0.55, -2.45, [141], 3), rpws_error_v=-0.2)
    write_plasma(folder / "in/T36.csv", low, SECONDS, **RPWS)
    write_plasma(folder / "in/caps.csv", low, (78, 270), quantities=["caps_potential_v"], step_s=64)
    (folder / "lake").mkdir()
    (folder / "lake/calibration.toml").write_text("[inms]\nrpws_offset_v = 0")
    lake = ionlake.open(folder / "lake")
    lake.ingest(folder / "in", workers=1)
    return lake, beside_truth(lake, truth).filter(~pl.col("true_energy_scan"), source="osi")


def test_a_total_is_right_or_says_why_not(troubled):
    lake, rows = troubled
    totals = lake.sql("FROM total_densities").pl().sort("time")
    near = rows.filter(pl.col("quality") & ~int(STILL_GOOD | DOUBTS) == 0).sort("time")
    near = near.join_asof(totals.select("time", "spectrum"), on="time", strategy="nearest")
    true = near.group_by("flyby", "spectrum", "mass_per_charge").agg(pl.mean("true_density_cm3"))
    true = true.group_by("flyby", "spectrum").agg(pl.sum("true_density_cm3"))
    both = totals.join(true, on=["flyby", "spectrum"]).filter(pl.col("true_density_cm3") > 20)
    both = both.with_columns(miss=(pl.col("total_density_cm3") / pl.col("true_density_cm3") - 1))
    assert both.filter("good")["miss"].abs().max() < 0.1
    wrong = both.filter(pl.col("miss").abs() > 0.2)
    assert set(wrong.select("flyby", "problem").iter_rows()) >= {
        ("T39", "uncertain potential"),
        ("T40", "uncertain potential"),
        ("T48", "dip in the signal"),
        ("T51", "dip in the signal"),
        ("T57", "radiation"),
    }
    for name in ("T39", "T48", "T51", "T57"):  # the doubt is confined to the trouble
        assert both.filter(flyby=name)["good"].mean() > 0.6


def test_an_ordinary_flyby_has_no_doubt_even_past_the_end_of_its_potentials(troubled):
    ordinary = troubled[1].filter(flyby="T59")
    assert ordinary["potential_measured"].any() and not ordinary["potential_measured"].all()
    assert (ordinary["quality"] & int(DOUBTS) == 0).all() and ordinary["good"].mean() > 0.95
    for source in ("spectra WHERE flyby = 'T59'", "mean_spectrum('T59', 1050, 1300)"):
        assert troubled[0].sql(f"SELECT avg(good::INT) FROM {source}").fetchall()[0][0] > 0.95


def test_one_caps_sample_on_a_spike_does_not_shift_the_flyby(troubled):
    rows = troubled[1].filter(flyby="T36")
    assert rows["sc_potential_v"].to_numpy() == pytest.approx(-0.55, abs=1e-6)
    doubted = rows.filter(pl.col("quality") & int(Quality.UNCERTAIN_POTENTIAL) > 0)["time_ca"]
    assert (doubted.min(), doubted.max()) == pytest.approx((132_000, 156_000), abs=3000)


def test_radiation_spoils_the_faint_rows_of_its_seconds_and_no_others(troubled):
    rows = troubled[1].filter(flyby="T57")
    flagged = pl.col("quality") & int(Quality.RADIATION) > 0
    hit = rows.filter(pl.col("true_background_counts") > 1)
    faint = hit.filter(pl.col("true_rate_hz") < 5000)
    assert faint.height > 20 and faint.filter(~flagged).is_empty()
    assert hit.filter(flagged, pl.col("true_rate_hz") > 100_000).is_empty()
    assert rows.filter(flagged).height < 3 * hit.height
    assert not rows["saturated"].any()


def test_doubts_reach_every_ion_result(troubled):
    """T40 is wholly in doubt after 200 s, where its measured potential has lapsed."""
    late = "start_time := '2008-01-05 21:33:40'"
    for source in (
        "spectra WHERE flyby = 'T40' AND altitude_km > 1300",
        "altitude_profile('T40', 28) WHERE altitude_km > 1300",
        "spectrum_totals('T40') WHERE altitude_km > 1300",
        f"mean_spectrum('T40', {late})",
        f"uncorrected_spectrum('T40', {late})",
        f"composition('T40', {late})",
        f"error_budget('T40', {late}) WHERE mass_per_charge = 28",
    ):
        found = troubled[0].sql(f"SELECT bool_or(good), mode(problem) FROM {source}").fetchall()
        assert found == [(False, "uncertain potential")], source


def dimmed(dim_scans, **columns):
    """Ten spectra of 400 counts a mass, of which some scans have only 100."""

    def counts(scan, mass):
        return {"c1counts": (100 if scan in dim_scans else 400) * (mass > 11)}

    return scans(*[60, 63] * 10, each=counts, **columns)


def test_a_mean_leaves_out_doubtful_rows_and_says_so_if_they_are_many(ask):
    query = ask(dimmed({8}), dimmed(range(6, 12), closest=T48, alt_t=1200))
    right = pytest.approx(400 * per_count(29))
    for source in ("mean_spectrum('{}')", "sector_spectra({1})"):
        source = f"SELECT mean_density_cm3, problem FROM {source} WHERE mass_per_charge = 29"
        assert query(source.format("T40", 1100)) == [(right, None)]
        assert query(source.format("T48", 1200)) == [(right, "dip in the signal")]
    total = pytest.approx(400 * sum(map(per_count, range(12, 100))))
    assert query("SELECT mean_density_cm3, problem FROM sector_profiles()") == [
        (total, None),
        (total, "dip in the signal"),
    ]


def test_a_flyby_with_a_problem_gives_way_to_one_without(ask):
    query = ask(dimmed(range(6, 12)), dimmed((), closest=T48))
    assert query("SELECT good_points, good FROM sector_profiles()") == [(10, True)]
    assert query(
        "SELECT good_points, poor_points, good FROM sector_spectra(1100) WHERE mass_per_charge = 29"
    ) == [(10, 10, True)]


def layer(name, each):
    """Twelve spectra, 9.2 s and 20 km apart, through a peak of 1000 counts in the sixth."""
    for n in range(12):
        place = {"closest": flybys()[name].closest_approach, "start_s": 9.2 * n}
        place |= {"alt_t": 1000 + 20 * n, "c1counts": 1005 - 20 * abs(n - 5) - n}
        for row in scans(60, 63, **place, each=lambda _, mass, n=n: each(n, mass)):
            yield row | ({"c1counts": 0, "c2counts": 0} if row["mass_per_charge"] < 12 else {})


def test_a_peak_needs_the_masses_that_matter_and_no_doubt_beside_it(ask):
    def mistuned(lost):
        return lambda _, mass: {"qp_lens3": -90} if mass in lost else {}

    query = ask(
        layer("T5", mistuned((1, 2))),
        layer("T17", mistuned(range(70, 100))),
        layer("T18", mistuned(range(45, 100))),
        layer("T21", lambda n, _: {"c1counts": 3000, "c2counts": 1000 + n} if n == 5 else {}),
    )
    assert query("SELECT altitude_km, lower_bound, problem FROM peak_densities ORDER BY time") == [
        (1100, False, None),
        (1100, True, None),
        (1100, True, "missing masses"),
        (1080, True, "radiation"),
    ]
    assert query("SELECT list(good ORDER BY closest_approach_utc) FROM flyby_summary") == [
        ([True, True, False, False],)
    ]


def test_a_total_may_lose_the_masses_that_are_minor_at_its_altitude(ask):
    def losing(lost):  # in the middle one of three spectra
        def each(scan, mass):
            mistuned = {"qp_lens3": -90} if scan == 3 and mass in lost else {}
            return {"c1counts": 100 * (mass > 11)} | mistuned

        return each

    query = ask(
        scans(*[60, 63] * 3, each=losing((65, 66, 67))),
        scans(*[60, 63] * 3, each=losing((54,)), start_s=1000, alt_t=1400),
        scans(*[60, 63] * 3, each=losing((54,)), start_s=2000),
    )
    assert query("SELECT list(good ORDER BY time) FROM total_densities") == [
        ([True] * 7 + [False, True],)
    ]


def test_the_place_of_a_spectrum_is_right_across_360_degrees_and_midnight(ask):
    def moving(scan, mass):
        west = np.radians(-1 + 2 * scan)
        position = {"sc_pos_t_x": np.cos(west), "sc_pos_t_y": -np.sin(west), "sc_pos_t_z": 1}
        return position | {"lst_t": (23.9 + 0.2 * scan) % 24}

    query = ask(scans(40, 41, each=moving))  # four samples before the wrap, and three after
    for view in ("spectra", "total_densities"):
        assert query(
            f"SELECT DISTINCT latitude_deg, west_longitude_deg, local_time_h FROM {view}"
        ) == [pytest.approx((45, 360 - 1 / 7, 24 - 0.1 / 7), abs=1e-3)]
