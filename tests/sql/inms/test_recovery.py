"""Simulated flybys give back the densities that were put in."""

import polars as pl
import pytest
from sql.inms.studies import MAIN_IONS, beside_truth, bias, fly, true_sector_means

from ionlake import Quality
from ionlake.definitions.inms.quality import DOUBTS
from ionlake.simulate.inms import Scenario, t32_potential_v, write_plasma


@pytest.mark.parametrize("flyby", ["T5", "T18", "T40", "T51"])
def test_good_rows_are_unbiased(flown, flyby):
    good = flown[1].filter("good", flyby=flyby)
    assert abs(bias(good)) < 0.01
    assert good["coadd_cnt"].max() == 1  # the others span some 500 km


def test_coadded_rows_are_good_and_unbiased_only_at_closest_approach(tmp_path):
    scenario = Scenario("T40", coadd_beyond_s=0, tables=(40,))  # a row lasts 35 s
    rows = beside_truth(*fly(tmp_path, [scenario], (-400, 400)))
    later = rows.select(pl.col("alt_t").shift(-68)).to_series()
    climb, wide = (later - rows["alt_t"]).abs(), rows["quality"] & Quality.WIDE_ALTITUDE_SPAN > 0
    assert wide.filter(climb > 51).all() and not wide.filter(climb < 49).any()
    good = rows.filter("good")
    assert 300 < good.height < rows.height / 2 and abs(bias(good)) < 0.01
    assert bias(rows.filter(pl.col("time_ca") < -300_000)) > 0.5


def test_t5_heavy_ions_are_mistuned_yet_restored(flown):
    ions = flown[1].filter(
        ~pl.col("true_energy_scan"), pl.col("alt_t") < 1400, flyby="T5", source="osi"
    )
    mistuned = ions.filter("good", pl.col("mass_per_charge") > 50)
    assert mistuned["true_transmission"].max() < 0.8
    assert abs(bias(mistuned)) < 0.01
    assert ions.filter(pl.col("mass_per_charge") >= 79)["good"].unique().to_list() == [False]


def test_counting_errors_match_the_scatter(flown):
    rows = flown[1].filter("good", pl.col("c1counts") > 300)
    pulls = (rows["ion_density_cm3"] - rows["true_density_cm3"]) / rows["ion_density_err_cm3"]
    assert pulls.std() == pytest.approx(1, abs=0.05)


def test_sector_spectra_return_what_was_put_in(flown):
    lake, rows = flown
    found = lake.sql("FROM sector_spectra(1100)").pl()
    main = found.filter(pl.col("mass_per_charge").is_in(list(map(float, MAIN_IONS))))
    both = main.join(true_sector_means(rows, 1100), on=["sector", "mass_per_charge"])
    assert both.height == 4 * len(MAIN_IONS)
    assert (both["mean_density_cm3"] / both["true_density_cm3"] - 1).abs().max() < 0.02
    assert list(both["good_points"]) == list(both["spectra"])
    tables_4_to_7 = [824.32, 467.19, 356.37, 163.52]
    assert list(main.filter(mass_per_charge=28)["mean_density_cm3"]) == pytest.approx(
        tables_4_to_7, rel=0.02
    )


def test_totals_are_complete_only_where_every_mass_passes(flown):
    found = flown[0].sql(
        "SELECT flyby, bool_and(complete), bool_or(complete), bool_and(has_main_ions) "
        "FROM total_densities WHERE altitude_km < 1300 AND flyby IN ('T5', 'T40') "
        "GROUP BY flyby ORDER BY flyby"
    )
    assert found.fetchall() == [("T40", True, True, True), ("T5", False, False, True)]


def test_peak_density_falls_with_zenith_angle(flown):
    peaks = flown[0].sql("FROM peak_densities").pl()
    assert list(peaks["sector"].gather([0, -1])) == ["day", "night"]
    assert peaks["peak_density_cm3"][0] > 3 * peaks["peak_density_cm3"][-1]


def test_a_potential_table_alone_restores_t32(tmp_path):
    t32 = Scenario("T32", potential_v=t32_potential_v)
    lake, truth = fly(tmp_path, [t32], (-400, 0))

    def in_the_dip():
        rows = beside_truth(lake, truth).filter(~pl.col("true_energy_scan"), source="osi")
        return rows.filter(pl.col("true_potential_v") < -0.7)

    assert bias(in_the_dip().filter(pl.col("quality") & ~int(DOUBTS) == 0)) < -0.3
    assert not in_the_dip().filter(pl.col("true_potential_v") < -1.8)["good"].any()
    write_plasma(tmp_path / "potential.csv", t32, quantities=["rpws_potential_v"])
    lake.ingest(tmp_path / "potential.csv", workers=1)
    dip = in_the_dip()
    assert dip["true_potential_v"].min() < -1.99 and dip["potential_measured"].all()
    passing = dip.filter(pl.col("true_transmission") > 0.52)
    blocked = dip.filter(pl.col("true_transmission") < 0.48)
    assert passing.height > 200 and abs(bias(passing)) < 0.01
    # The correction is right, but where it is large the row says so.
    assert (passing["quality"] & ~int(DOUBTS) == 0).all()
    assert passing.filter(pl.col("true_potential_v") > -0.75)["good"].any()
    assert not passing.filter(pl.col("true_potential_v") < -1.2)["good"].any()
    assert blocked.height > 200 and not blocked["good"].any()
    assert (blocked["quality"] & 16 > 0).all()  # POOR_TRANSMISSION
