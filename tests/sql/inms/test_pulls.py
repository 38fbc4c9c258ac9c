"""Each ion error column against the scatter of simulated repeats of one steady ionosphere."""

import numpy as np
import pytest
from sql.inms.rows import T48, lake_of, per_count, scans

MASSES = [*range(1, 9), *range(12, 100)]
SPECTRA = 100
# Mean counts a period. T40 has ions at every mass. In T48 most masses are empty, as by night.
COUNTS = {"T40": lambda mass: 5000 if mass == 29 else 150, "T48": lambda mass: 30 * (mass == 28)}


@pytest.fixture(scope="module")
def repeats(tmp_path_factory):
    random = np.random.default_rng(1)

    def drawn(flyby):
        def each(scan, mass):
            periods = 1 + (scan >= SPECTRA)
            counts = random.poisson(COUNTS[flyby](mass) * periods)
            return {"coadd_cnt": periods, "c1counts": counts, "c2counts": random.poisson(0.01)}

        return each

    stretches = (
        scans(*[60, 63] * SPECTRA, each=drawn("T40")),
        scans(*[60, 63] * SPECTRA, each=drawn("T48"), closest=T48, alt_t=1500),
    )
    electrons = "".join(f"2008-01-05T21:{minute}:00,1000\n" for minute in range(30, 40))
    return lake_of(tmp_path_factory.mktemp("repeats"), *stretches, electrons=electrons)


def density(mass, flyby="T40"):
    return COUNTS[flyby](mass) * per_count(mass)


def total(flyby):
    return sum(density(mass, flyby) for mass in MASSES)


@pytest.mark.parametrize(
    ("columns", "source", "truth"),
    [
        ("ion_density_cm3, ion_density_err_cm3", "inms WHERE flyby = 'T40'", density),
        ("density_cm3, density_err_cm3", "spectra WHERE flyby = 'T40'", density),
        (
            "density_cm3, density_err_cm3",
            "altitude_profile('T40', 28), (SELECT 28 AS mass_per_charge)",
            density,
        ),
        ("mean_density_cm3, density_err_cm3", "mean_spectrum('T40')", density),
        ("mean_density_cm3, density_err_cm3", "uncorrected_spectrum('T40')", density),
        ("mean_density_cm3, density_err_cm3", "sector_spectra(1100)", density),
        ("mean_density_cm3, from_counting * mean_density_cm3", "error_budget('T40')", density),
        (
            "ratio, ratio_err",
            "composition('T40') WHERE mass_per_charge <> 29",
            lambda mass: density(mass) / density(29),
        ),
        ("c1_per_period, c1_per_period_err", "mean_counts('T40')", COUNTS["T40"]),
        ("c1_per_period, c1_per_period_err", "spectrum_counts('T40')", COUNTS["T40"]),
    ],
)
def test_errors_of_single_masses(repeats, columns, source, truth):
    rows = repeats.sql(f"SELECT mass_per_charge, {columns} FROM {source}").fetchall()
    assert_unit_pulls([(value - truth(mass)) / error for mass, value, error in rows])


@pytest.mark.parametrize(
    ("flyby", "source"),
    [
        ("T40", "total_density_cm3, total_density_err_cm3 FROM ion_electron_densities"),
        (
            "T40",
            "total_density_cm3, total_density_err_cm3 FROM total_densities WHERE flyby = 'T40'",
        ),
        (
            "T48",
            "total_density_cm3, total_density_err_cm3 FROM total_densities WHERE flyby = 'T48'",
        ),
        ("T40", "uncorrected_density_cm3, uncorrected_density_err_cm3 FROM spectrum_totals('T40')"),
        ("T48", "uncorrected_density_cm3, uncorrected_density_err_cm3 FROM spectrum_totals('T48')"),
    ],
)
def test_errors_of_totals(repeats, flyby, source):
    rows = repeats.sql(f"SELECT {source}").fetchall()
    assert_unit_pulls([(value - total(flyby)) / error for value, error in rows])


def assert_unit_pulls(pulls):
    """Their root mean square is 1, to three times its own error."""
    assert len(pulls) > 90
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=3 / np.sqrt(2 * len(pulls)))


def test_a_peak_has_the_error_of_its_spectrum(repeats):
    assert repeats.sql(
        "SELECT list(density_err_cm3 / total_density_err_cm3) "
        "FROM peak_densities JOIN total_densities USING (flyby, time)"
    ).fetchall() == [([pytest.approx(1)] * 2,)]


def test_no_counts_have_the_error_of_one_count(ask):
    query = ask(scans(*[7] * 4, c1counts=0))
    one = per_count(17)
    for source, expected in {
        "ion_density_err_cm3 FROM inms": one,
        "density_err_cm3 FROM spectra": one,
        "density_err_cm3 FROM altitude_profile('T40', 17)": one,
        "total_density_err_cm3 FROM total_densities": one,
        "density_err_cm3 FROM mean_spectrum('T40')": one / 4,
        "density_err_cm3 FROM uncorrected_spectrum('T40')": one / 4,
        "density_err_cm3 FROM sector_spectra(1100)": one / 4,
        "c1_per_period_err + c2_per_period_err FROM mean_counts('T40')": 2 / 4,
    }.items():
        assert query(f"SELECT {source}")[0] == (pytest.approx(expected),), source
