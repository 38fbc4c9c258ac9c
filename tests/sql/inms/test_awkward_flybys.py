"""Flybys that are flown differently: odd table orders, poor pointing, radiation."""

import math
from datetime import timedelta

import pytest
from sql.inms.rows import T40, TABLES, lake_of, per_count, scans

from ionlake.definitions.cassini_flybys import flybys

EVERY_MASS = [*range(1, 9), *range(12, 100)]
TOTAL = 100 * sum(map(per_count, EVERY_MASS))
ORDERS = {
    "T5": [60, 60, 63] * 4,
    "T17": [63, 60] * 4,
    "T18": [62, 61, 60] * 4,
    "T21": [60, 61, 60, 62] * 3,
    "T26": ([60] * 5 + [63] * 5) * 2,
    "T32": [63, 60, *[16] * 10] * 3,
    "T36": [60, 63, 63, 63, 7, 61, 60, 60, 62, 63, 60, 61, 61, 62],
    "T39": [60] * 20 + [60, 63] * 2,
}


def at(name):
    return {"closest": flybys()[name].closest_approach}


@pytest.fixture(scope="module")
def reordered(tmp_path_factory):
    """The same steady ionosphere in each flyby, at an altitude of its own."""
    electrons = "".join(
        f"{at(name)['closest'] + timedelta(seconds=after):%Y-%m-%dT%H:%M:%S},{TOTAL}\n"
        for name in ORDERS
        for after in (0, 150)
    )
    stretches = [
        scans(*tables, **at(name), alt_t=1000 + 50 * number)
        for number, (name, tables) in enumerate(ORDERS.items())
    ]
    lone_table = scans(60, 60, 60, **at("T48"), alt_t=1000)
    folder = tmp_path_factory.mktemp("reordered")
    return lake_of(folder, *stretches, lone_table, electrons=electrons)


def test_profiles_hold_whole_totals_for_any_order_of_tables(reordered):
    found = reordered.sql("SELECT mean_density_cm3, lower_bound FROM sector_profiles()").fetchall()
    assert found == [(pytest.approx(TOTAL), False)] * len(ORDERS)


def test_only_whole_totals_stand_beside_electrons(reordered):
    found = reordered.sql(
        "SELECT min(ion_to_electron_ratio), max(ion_to_electron_ratio) "
        "FROM ion_electron_densities GROUP BY flyby"
    )
    assert found.fetchall() == [pytest.approx((1, 1))] * len(ORDERS)


def test_macros_filter_by_mass_table(reordered):
    def masses(source):
        return [
            mass for (mass,) in reordered.sql(f"SELECT mass_per_charge FROM {source}").fetchall()
        ]

    assert masses("mean_spectrum('T18', mass_tables := 62)") == TABLES[62]
    assert masses("mean_counts('T18', mass_tables := [61, 62])") == [28, *range(51, 100)]
    assert masses("composition('T18', mass_tables := [61])") == sorted(TABLES[61])
    assert masses("sector_spectra(1100, mass_tables := [62])") == TABLES[62]
    profile = reordered.sql("FROM altitude_profile('T18', 28, mass_tables := 61)")
    assert len(profile.fetchall()) == 4


def test_a_spectrum_that_loses_a_table_to_poor_rows_is_not_whole(ask):
    query = ask(scans(*[60, 63] * 3, each=lambda scan, mass: {"data_reliability": int(scan == 3)}))
    assert query("SELECT list(whole ORDER BY time) FROM total_densities") == [
        ([True, False, True],)
    ]


def test_passes_are_found_at_another_pace(ask):
    rows = list(scans(*[40, 41] * 2))
    for number, row in enumerate(rows):
        row["sclk"] = f"{T40 + timedelta(seconds=number / 2):%Y-%jT%H:%M:%S.%f}"[:-3]
    assert ask(rows)("SELECT count(*) FROM spectra GROUP BY spectrum") == [(5,), (5,)]


def layer(name, altitudes, off_ram=(), angle_deg=0.5):
    """A spectrum every 9.2 s through a layer that peaks at 1100 km."""
    for number, altitude in enumerate(altitudes):
        counts = round(1000 * math.exp(-(((altitude - 1100) / 200) ** 2)))
        across = 6 * math.tan(math.radians(30 if altitude in off_ram else angle_deg))
        place = {"alt_t": altitude, "sc_vel_t_scy": across, "start_s": 9.2 * number}
        yield from scans(60, 63, c1counts=counts, **place, **at(name))


def test_a_peak_is_complete_only_with_good_spectra_just_below_and_above(ask):
    climb = range(980, 1400, 40)
    query = ask(
        layer("T5", climb),
        layer("T17", climb, off_ram=range(1250)),
        layer("T18", climb, off_ram=range(1050, 2000)),
        layer("T21", climb, off_ram=range(1050, 1300)),
        layer("T26", [1093, 1100, 1107, 1140]),
        layer("T32", climb, angle_deg=1.5),
    )
    peaks = "SELECT flyby, altitude_km, complete, lower_bound FROM peak_densities ORDER BY time"
    assert query(peaks) == [
        ("T5", 1100, True, False),
        ("T17", 1260, False, True),
        ("T18", 1020, False, True),
        ("T21", 1020, False, True),
        ("T26", 1100, False, True),
        ("T32", 1100, False, True),
    ]
    assert query("SELECT flyby FROM flyby_summary WHERE peak_complete") == [("T5",)]


def test_spectra_and_profiles_show_their_ram_angle(ask):
    query = ask(layer("T5", [1100], angle_deg=1.5))
    for source in (
        "spectra",
        "total_densities",
        "peak_densities",
        "mean_spectrum('T5')",
        "altitude_profile('T5', 28)",
        "sector_spectra(1100)",
        "sector_profiles() WHERE lower_bound",
    ):
        assert query(f"SELECT max(ram_angle_deg) FROM {source}") == [(pytest.approx(1.5),)], source


def test_a_profile_does_not_depend_on_where_spectra_fall_in_a_bin(ask):
    """One spectrum to a bin, 20 km off its middle, on a slope of 10% in those 20 km."""
    climb = [
        scans(60, 63, start_s=14 * n, alt_t=1270 + 50 * n, c1counts=1400 - 250 * n)
        for n in range(4)
    ]
    assert ask(*climb)(
        "SELECT mean_density_cm3, good_points FROM sector_profiles() WHERE altitude_km = 1300"
    ) == [(pytest.approx(12.5 * TOTAL, rel=0.01), 1)]


@pytest.fixture(scope="module")
def irradiated(tmp_path_factory):
    """Five background counts a period at every mass, co-added twice, and ions at mass 29 only."""

    def counts(scan, mass):
        return {"c1counts": 10 + 3 * (-1) ** (scan // 2 + mass) + 200 * (mass == 29)}

    rows = scans(*[60, 63] * 20, each=counts, alt_t=3000, coadd_cnt=2)
    return lake_of(tmp_path_factory.mktemp("irradiated"), rows)


@pytest.mark.parametrize("source", ["mean_spectrum('T40')", "sector_spectra(3000)"])
def test_radiation_is_shown_as_background_and_is_not_detected(irradiated, source):
    rows = irradiated.sql(f"FROM {source}").pl()
    assert (rows["mean_density_cm3"] > 10 * rows["density_err_cm3"]).all()
    assert rows.filter("detected")["mass_per_charge"].to_list() == [29]
    expected = [5 * per_count(mass) for mass in EVERY_MASS]
    assert rows["background_cm3"].to_list() == pytest.approx(expected, rel=0.03)


def test_a_background_that_comes_out_high_does_not_pass_for_ions(tmp_path):
    """Each mass expects 8 background counts in all. Mass 22 has 16 by chance, and 29 has ions."""

    def counts(scan, mass):
        return {"c1counts": 1 + (mass == 22) + 5 * (mass == 29)}

    lake = lake_of(tmp_path, scans(*[60, 63] * 8, each=counts, alt_t=3000))
    for source in ("mean_spectrum('T40')", "sector_spectra(3000)"):
        query = f"SELECT detected, problem FROM {source} WHERE mass_per_charge IN (21, 22, 29)"
        assert lake.sql(query).fetchall() == [(False, None), (False, "background"), (True, None)]


def test_single_spectra_and_counts_know_their_background(irradiated):
    def ask(query):
        return irradiated.sql(query).fetchall()

    for source in ("spectra", "mean_counts('T40')", "composition('T40')"):
        assert ask(f"SELECT DISTINCT mass_per_charge FROM {source} WHERE detected") == [(29,)]
    assert ask("SELECT bool_or(detected) FROM altitude_profile('T40', 6)") == [(False,)]
    assert ask(
        "SELECT detected FROM peak_densities UNION SELECT detected FROM sector_profiles()"
    ) == [(True,)]
    assert ask("SELECT avg(background_cm3) FROM total_densities") == [
        pytest.approx((TOTAL / 20,), rel=0.03)
    ]


def test_plots_mark_what_is_not_detected(irradiated):
    (panel,) = irradiated.plot("spectrum").axes
    bars = {each.get_label()[:12]: len(each) for each in panel.containers}
    assert (bars["Mean"], bars["Not detected"]) == (1, 95)
    assert "0.0° off ram" in panel.get_title("left")
    outbound = irradiated.plot("profile", mass=[6, 29]).axes[1]
    labels = [each.get_label()[:7] for each in outbound.containers]
    assert labels == ["Not det", "Mass 29", "Overall"]


def test_radiation_alone_gives_no_detected_total(ask):
    query = ask(scans(*[60, 63] * 3, alt_t=3000, c1counts=5))
    for source in ("total_densities", "peak_densities", "sector_profiles()"):
        assert query(f"SELECT DISTINCT detected FROM {source}") == [(False,)]
