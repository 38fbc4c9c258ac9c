"""The SQL on small files written here, with other tables and cadences than the simulator's."""

import math

import pytest
from sql.inms.rows import E5, T40, T48, per_count, scans

import ionlake

MASSES = "SELECT list_sort(list(mass_per_charge)) FROM spectra GROUP BY spectrum ORDER BY spectrum"
LOW, HIGH, BOTH = [28, 29, 39], [28, 41, 79], [28, 29, 39, 41, 79]


@pytest.mark.parametrize(
    ("cadence", "expected"),
    [
        ([16, 40, 16, 41, 16, 40, 16, 41], [BOTH, BOTH]),
        ([41, 40, 41, 40], [HIGH, BOTH, LOW]),
        ([40, 40, 16, 40], [LOW] * 3),
        ([7, 7, 7], [[17]] * 3),
        ([7, 40, 41, 7, 40, 41], [[17, *BOTH]] * 2),
        ([40, *[16] * 12, 41], [LOW, HIGH]),
    ],
    ids=["alternating", "cut ends", "one table", "one mass", "three tables", "long pause"],
)
def test_scans_pair_into_spectra(ask, cadence, expected):
    assert [masses for (masses,) in ask(scans(*cadence))(MASSES)] == expected


def test_poor_rows_neither_join_nor_split_spectra(ask):
    def poor(scan, mass):
        return {"data_reliability": 1} if scan in (1, 2) or (scan, mass) == (4, 29) else {}

    query = ask(scans(40, 41, 40, 41, 40, 41, each=poor))
    assert [masses for (masses,) in query(MASSES)] == [LOW, HIGH, [28, 39, 41, 79]]
    assert query(
        "SELECT poor_masses, missing_masses, complete FROM total_densities ORDER BY spectrum"
    ) == [(2, 93, False), (2, 93, False), (1, 92, False)]
    assert query(
        "SELECT good_points, poor_points FROM sector_spectra(1100) WHERE mass_per_charge = 29"
    ) == [(1, 2)]


def test_an_export_without_table_columns_is_cut_every_ten_seconds(ask):
    query = ask(scans(*[40, 41] * 4, start_s=1.5), without=("ipnum", "mass_table"))
    assert [masses for (masses,) in query(MASSES)] == [BOTH, BOTH]


def test_repeats_are_averaged_and_errors_summed_before_the_root(ask):
    query = ask(scans(40, start_s=-60), scans(41, start_s=-55, c1counts=400))
    assert query(
        "SELECT leg, samples, density_cm3, density_err_cm3, uncertainty_cm3 / density_cm3 "
        "FROM spectra WHERE mass_per_charge = 28"
    ) == [pytest.approx(("inbound", 3, 200 * per_count(28), 600**0.5 / 3 * per_count(28), 0.27))]
    parts = {28: (200, 600 / 9), 29: (100, 100), 39: (100, 100), 41: (400, 400), 79: (400, 400)}
    total = sum(mean * per_count(mass) for mass, (mean, _) in parts.items())
    error = math.sqrt(sum(var * per_count(mass) ** 2 for mass, (_, var) in parts.items()))
    assert query("SELECT total_density_cm3, total_density_err_cm3 FROM total_densities") == [
        pytest.approx((total, error))
    ]


def test_fractional_masses_stay_out_of_totals(ask):
    assert ask(scans(26))("SELECT total_density_cm3 FROM total_densities") == [
        pytest.approx((100 * (per_count(28) + per_count(29)),))
    ]


def test_means_are_of_rates_and_keep_zero_counts(ask):
    query = ask(
        scans(7, c1counts=0),
        scans(7, start_s=60, coadd_cnt=15, c1counts=1600),
        scans(7, start_s=200, alt_t=1500, c1counts=9000),
        scans(7, start_s=90, qp_lens3=-60),
        scans(16, start_s=300, coadd_cnt=4, c1counts=400, c2counts=8),
    )
    assert query(
        "SELECT mean_density_cm3, density_err_cm3, samples, poor_samples "
        "FROM mean_spectrum('t-040', 1000, 1200)"
    ) == [pytest.approx((100 * per_count(17), 2.5 * per_count(17), 2, 1))]
    assert query(
        "SELECT c1_per_period, c1_per_period_err, c2_per_period, periods "
        "FROM mean_counts('T40', 'CSN') WHERE mass_per_charge = 16"
    ) == [(100, 5, 2, 4)]
    assert query("SELECT altitude_km, density_cm3 FROM altitude_profile('T40', 17)") == [
        (1100, 0),
        pytest.approx((1100, 1600 / 15 * per_count(17))),
        pytest.approx((1500, 9000 * per_count(17))),
    ]


def test_composition_is_relative_to_mass_29(ask):
    ratio = per_count(39) / per_count(29)
    assert ask(scans(40))(
        "SELECT ratio, ratio_err FROM composition('T40') WHERE mass_per_charge > 28"
    ) == [(1, 0), pytest.approx((ratio, ratio * math.sqrt(1 / 100 + 1 / 100)))]


def test_sectors_count_spectra_at_titan_only(ask):
    query = ask(
        scans(40, 41, sza_t=69.9),
        scans(40, start_s=50, alt_t=1124, c1counts=300),
        scans(40, start_s=100, alt_t=1126, c1counts=9000),
        scans(40, start_s=150, sza_t=70, lst_t=28.1),
        scans(40, start_s=200, sza_t=105, lst_t=-5.2),
        scans(40, start_s=250, sza_t=105.1),
        scans(40, closest=E5, target="ENCELADUS", c1counts=9000),
    )
    assert query(
        "SELECT sector, good_points FROM sector_spectra(1100) WHERE mass_per_charge = 28"
    ) == [("day", 2), ("morning", 1), ("evening", 1), ("night", 1)]
    assert query(
        "SELECT mean_density_cm3, sd_cm3, uncertainty_cm3 FROM sector_spectra(1100) LIMIT 1"
    ) == [pytest.approx(tuple(n * per_count(28) for n in (200, 100 * 2**0.5, 0.27 * 200)))]
    assert query("SELECT flyby FROM peak_densities") == [("T40",)]
    total = 100 * sum(map(per_count, BOTH))
    assert query("SELECT sector, altitude_km, mean_density_cm3 FROM sector_profiles()") == [
        pytest.approx(("day", 1100, total))
    ]


def test_a_flyby_can_have_its_own_uncertainty(ask):
    query = ask(
        scans(7), scans(7, closest=T48), settings="[inms.flyby.T48]\ndensity_uncertainty = 0.5\n"
    )
    share = "SELECT uncertainty_cm3 / mean_density_cm3 FROM "
    sources = "mean_spectrum('T40')", "mean_spectrum('T48')", "sector_spectra(1100)"
    assert [query(share + source)[0][0] for source in sources] == pytest.approx([0.27, 0.5, 0.385])


def test_electrons_are_interpolated_but_not_across_gaps_or_past_the_ends(ask):
    query = ask(
        *(scans(7, start_s=start) for start in (-30, 6, 100, 400)),
        electrons="2008-01-05T21:30:19,100\n2008-01-05T21:30:43,200\n2008-01-05T21:35:00,900\n",
    )
    assert query(
        "SELECT spectrum, electron_density_cm3, ion_to_electron_ratio FROM ion_electron_densities"
    ) == [pytest.approx((2, 125, 100 * per_count(17) / 125))]


def test_summary_of_a_flyby(ask):
    query = ask(
        scans(
            16,
            40,
            41,
            start_s=200,
            each=lambda scan, mass: {"sc_vel_t_scy": 0.3} if mass == 79 else {},
        ),
        scans(7, start_s=-5, alt_t=1014, sza_t=37, coadd_cnt=15),
    )
    peak = 100 * sum(map(per_count, (28, 29, 39, 41)))
    assert query(
        "SELECT closest_approach_utc, altitude_km, sza_deg, modes, ion_mass_tables, coadd_counts, "
        "good_share, peak_density_cm3 FROM flyby_summary"
    ) == [(T40, 1014, 37, ["csn", "osi"], [7, 40, 41], [1, 15], 7 / 8, pytest.approx(peak))]
    assert query("SELECT rows, masses FROM mass_tables WHERE mass_table = 40") == [(4, LOW)]


@pytest.fixture(scope="module")
def connection(flown):
    with flown[0].connect() as opened:
        yield opened


@pytest.mark.parametrize(
    "source",
    [
        "mean_spectrum('t5')",
        "mean_counts('T5')",
        "altitude_profile('T5', 28)",
        "composition('T5')",
        "spectra WHERE flyby = 'T5'",
        "total_densities WHERE flyby = 'T5'",
        "peak_densities WHERE flyby = 'T5'",
    ],
)
def test_one_flyby_opens_only_its_own_files(connection, source):
    products = "SELECT flyby, count(DISTINCT product) FROM inms GROUP BY 1"
    files = dict(connection.sql(products).fetchall())
    plan = connection.sql(f"EXPLAIN FROM {source}").fetchall()[0][1]
    assert plan.count("Scanning Files") == 1
    assert f"Scanning Files: {files['T5']}/{sum(files.values())}" in plan


def test_raw_counts_of_the_real_file(real, tmp_path):
    """Its closed-source masses 2, 28 and 44 average 117, 71 and 38 counts in 30 periods."""
    lake = ionlake.open(tmp_path / "lake")
    lake.ingest(real / "inms" / "inms_partial.csv", workers=1)
    found = lake.sql(
        "SELECT 30 * sum(c1_per_period * periods) / sum(periods) "
        "FROM (FROM mean_counts('calypso_2005048', 'csn') "
        "UNION ALL FROM mean_counts('epimetheus_2005048', 'csn')) "
        "WHERE mass_per_charge IN (2, 28, 44) GROUP BY mass_per_charge ORDER BY mass_per_charge"
    )
    assert [mean for (mean,) in found.fetchall()] == pytest.approx([117, 71, 38], abs=0.6)
