"""What the users' guide does with its IDL library, and its error budget."""

import math

import duckdb
import pytest
from sql.inms.rows import lake_of, per_count, scans

import ionlake

# Aperture along x; at (0, -100,000, 100,000) km Saturn's spin carries the frame at 16.378 km/s.
SATURN = {
    **{"view_dir_s_x": 1, "view_dir_s_y": 0, "view_dir_s_z": 0},
    **{"sc_pos_s_x": 0, "sc_pos_s_y": -1e5, "sc_pos_s_z": 1e5},
    **{"sc_vel_s_x": -4, "sc_vel_s_y": 0, "sc_vel_s_z": 4},
}


def best_lens_v(energy):
    return -54.2 - 0.86 * energy


def response(energy, lens_v):
    """Sensitivity times transmission, from equations 2 to 6 of the paper."""
    miss = (best_lens_v(energy) - lens_v) / (0.651 * energy**0.26)
    return (1.36e-3 + 1.84e-4 * energy) * math.exp(-0.5 * miss**2)


ENERGY_17 = 5.182e-3 * 17 * 36 + 0.5


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Two spectra inbound and one outbound, neutrals between, then mass 17 with a poor lens."""
    lake = lake_of(
        tmp_path_factory.mktemp("guide"),
        scans(
            *[16, 40, 41] * 2,
            start_s=-30,
            each=lambda scan, mass: {"c1counts": 100 * (1 + scan // 3)},
            **SATURN,
        ),
        scans(40, 41, start_s=10, c1counts=600, **SATURN),
        scans(7, start_s=100, qp_lens3=best_lens_v(ENERGY_17) + 2, **SATURN),
        scans(7, start_s=200, qp_lens3=best_lens_v(ENERGY_17) + 0.5, **SATURN),
    )
    with lake.connect() as connection:
        yield lambda query: connection.sql(query).fetchall()


def test_counts_per_spectrum_in_any_mode(ask):
    columns = "SELECT spectrum, tables_used, c1_per_period, periods FROM spectrum_counts"
    assert ask(f"{columns}('T40', mass_tables := [40, 41]) WHERE mass_per_charge = 28") == [
        (1, [40, 41], 100, 3),
        (2, [40, 41], 200, 3),
        (3, [40, 41], 600, 3),
    ]
    assert ask(f"{columns}('T40', 'csn') WHERE mass_per_charge = 16") == [
        (1, [16], 100, 1),
        (2, [16], 200, 1),
    ]


@pytest.mark.parametrize(
    ("choice", "counts"),
    [
        ("'T40', leg := 'Inbound'", 150),
        ("'T40', leg := 'outbound'", 600),
        ("'T40', stop_time := '2008-01-05 21:29:55'", 100),
        ("start_time := '2008-01-05T21:29:55', stop_time := '2008-01-05T21:31:00Z'", 400),
    ],
)
def test_means_by_leg_and_time(ask, choice, counts):
    assert ask(
        f"SELECT c1_per_period, mean_density_cm3 FROM mean_counts({choice}) "
        f"JOIN mean_spectrum({choice}) USING (mass_per_charge) WHERE mass_per_charge = 29"
    ) == [pytest.approx((counts, counts * per_count(29)))]


def test_a_misspelt_leg_is_an_error(ask):
    with pytest.raises(duckdb.Error, match="leg must be inbound or outbound"):
        ask("FROM mean_spectrum('T40', leg := 'ingress')")


def test_the_uncorrected_spectrum_keeps_rows_of_poor_transmission(ask):
    assert ask(
        "SELECT mean_density_cm3, density_err_cm3, samples FROM uncorrected_spectrum('T40') "
        "WHERE mass_per_charge = 17"
    ) == [pytest.approx((100 * per_count(17), 200**0.5 / 2 * per_count(17), 2))]


def test_geometry_relative_to_saturn(ask):
    forward = 1e5 * 2 * math.pi / 38_362.4 - 4  # System III turns in 10 h 39 min 22.4 s
    inertial = math.hypot(forward, 4), math.degrees(math.atan2(4, forward))
    assert ask(
        "SELECT DISTINCT COLUMNS('speed|saturn_[dlwr]|inertial') FROM "
        "(SELECT * EXCLUDE (saturn_local_time_h) FROM spacecraft_geometry)"
    ) == [pytest.approx((6, 2**0.5 * 1e5, 45, 90, 32**0.5, 135, *inertial), rel=1e-5)]


def test_the_real_orbit_keeps_its_energy_only_in_the_inertial_frame(real, tmp_path):
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest(real / "inms" / "inms_partial.csv", workers=1)
    energy = "stddev({} ** 2 / 2 - 37931207 / saturn_distance_km)"  # Saturn's GM, km^3/s^2
    spreads = ", ".join(map(energy.format, ("inertial_speed_km_s", "saturn_speed_km_s")))
    ((inertial, turning),) = lake.sql(f"SELECT {spreads} FROM spacecraft_geometry").fetchall()
    assert inertial < 0.02 and turning > 5


@pytest.mark.parametrize(
    ("call", "column", "guide", "tolerance"),
    [
        ("99, wind_err_km_s := 0.1", "energy_change", 0.03, 0.005),
        ("99, wind_err_km_s := 0.3", "energy_change", 0.10, 0.005),
        ("1", "width_v", 0.6, 0.05),
        ("99, 0.5", "miss_widths", 0.3, 0.05),
        ("99, 0.5", "1 - transmission", 0.05, 0.005),
        ("99, mistuned_widths := 1", "1 - transmission", 0.40, 0.01),
        ("99, 0.5, mistuned_widths := 1", "exp(-0.5) - transmission", 0.17, 0.01),
        ("1, -1", "density_ratio", 0, 0),  # a positive spacecraft turns slow ions away
    ],
)
def test_energy_errors_are_those_of_the_guide(ask, call, column, guide, tolerance):
    assert ask(f"SELECT {column} FROM energy_error({call})") == [
        (pytest.approx(guide, abs=tolerance),)
    ]


def test_the_budget_of_a_mistuned_mass(ask):
    lens_v = best_lens_v(ENERGY_17) + 0.5

    def worse(*energies):
        return max(abs(response(ENERGY_17, lens_v) / response(e, lens_v) - 1) for e in energies)

    potential = worse(ENERGY_17 + 0.2, ENERGY_17 - 0.2)
    wind = worse(*(5.182e-3 * 17 * speed**2 + 0.5 for speed in (5.9, 6.1)))
    lens = math.exp(0.5 * (0.6**2 - 0.5**2) / (0.651 * ENERGY_17**0.26) ** 2) - 1
    terms = 0.1, potential, wind, lens, 0.1
    assert ask(
        "SELECT COLUMNS('^from_'), combined FROM error_budget('T40', mass_tables := 7, "
        "a1_err_v_per_ev := 0, b0_err_v := 0)"
    ) == [pytest.approx((*terms, math.hypot(*terms)))]


def test_the_budget_of_the_main_ions_lies_in_the_range_of_the_paper(flown):
    """Section 2.5 finds 10 to 40% from Table 3, rising with mass."""
    budget = flown[0].sql("FROM error_budget('T40', 1075, 1125) WHERE mean_density_cm3 > 5").pl()
    assert 0.1 < budget["combined"].min() < budget["combined"].max() < 0.4
    assert budget["combined"][-1] > budget["combined"][0]
