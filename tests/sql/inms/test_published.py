"""The paper's tables, checked against what else the paper says."""

import re

import pytest
from sql.inms.rows import per_count, scans

import ionlake
from ionlake.definitions.cassini_flybys import flybys
from ionlake.definitions.inms.mandt2012 import likely_species, published_densities, published_flybys


def test_every_formula_adds_up_to_its_mass():
    daltons = {"H": 1, "C": 12, "N": 14, "O": 16}
    assert len(likely_species()) == 23
    for mass, formulas in likely_species().items():
        for formula in formulas:
            atoms = re.findall(r"([A-Z])(\d*)", formula)
            assert sum(daltons[atom] * int(n or 1) for atom, n in atoms) == mass, formula


def test_table_1_agrees_with_the_independent_catalog():
    assert len(published_flybys()) == 14
    for name, row in published_flybys().items():
        assert row.altitude_km == pytest.approx(flybys()[name].altitude_km, abs=5)
        assert row.speed_km_s == pytest.approx(flybys()[name].speed_km_s, abs=0.07)


def test_mass_28_leads_everywhere_and_day_exceeds_night():
    leading = {}
    for row in sorted(published_densities(), key=lambda row: row.mean_cm3):
        leading[row.sector, row.altitude_km] = row
    assert [row.mass for row in leading.values()] == [28] * 8
    for altitude in (1100, 1300):
        order = [
            sector
            for sector, height in sorted(leading, key=lambda k: leading[k].mean_cm3)
            if height == altitude
        ]
        assert order == ["night", "evening", "morning", "day"]


def test_the_tables_join_on_an_empty_lake(tmp_path):
    found = ionlake.open(tmp_path / "lake").sql(
        "SELECT mean_density_cm3, uncertainty_cm3, sd_cm3, good_points, species "
        "FROM published_densities JOIN likely_species USING (mass_per_charge) "
        "WHERE sector = 'morning' AND altitude_km = 1100 AND mass_per_charge = 28"
    )
    table_5 = (467.19, pytest.approx(126.14, abs=0.005), 248.35, 13, "HCNH+, N2+, C2H4+")
    assert found.fetchall() == [table_5]


def test_our_means_stand_beside_the_published_ones(ask):
    """Table 4 has 824.32, 205.88 and 100.42 at 1100 km."""
    shares = {28: 824.32 * 1.25, 29: 205.88 * 0.70, 39: 100.42}
    query = ask(scans(40, each=lambda _, mass: {"c1counts": round(shares[mass] / per_count(mass))}))
    assert query(
        "SELECT mass_per_charge, round(ratio, 2), within_uncertainty FROM published_comparison "
        "WHERE ratio IS NOT NULL"
    ) == [(28, 1.25, True), (29, 0.7, False), (39, 1, True)]
    day, *others = query("FROM published_comparison_summary")
    total = sum(shares.values()) / (824.32 + 205.88 + 100.42)
    assert day[:5] == ("day", 1100, 23, 3, 2)
    assert day[5:8] == pytest.approx((1, total, 1), rel=1e-3)
    assert [row[3:] for row in others] == [(0, 0, None, None, 0, False, "no data")] * 7


def test_only_the_flybys_of_the_paper_are_compared_with_it(ask):
    later = {"closest": flybys()["T86"].closest_approach, "c1counts": 9000}
    query = ask(scans(40, c1counts=round(205.88 / per_count(29))), scans(40, **later))
    assert query(
        "SELECT round(ratio, 2), good_flybys, good FROM published_comparison "
        "WHERE ratio IS NOT NULL AND mass_per_charge = 29"
    ) == [(1, 1, True)]


def test_single_flybys_are_checked_against_the_paper(ask):
    densities = {29: 100, 17: 20, 30: 18, 54: 58, 79: 4}  # mass 54 is twice the paper's

    def counts(scan, mass):
        return {"c1counts": round(densities.get(mass, 0) / per_count(mass))}

    t18 = {"closest": flybys()["T18"].closest_approach}
    query = ask(
        scans(60, 63, **t18, each=counts),
        scans(60, 63, **t18, start_s=-100, each=lambda _, mass: {"c1counts": 100 * (mass > 11)}),
        scans(40, closest=flybys()["T5"].closest_approach),
        electrons="2006-09-23T18:58:50,190\n2006-09-23T18:59:30,190\n",
    )
    assert query("SELECT round(found, 2), agrees, problem FROM published_checks") == [
        (0.2, True, None),
        (0.18, True, None),
        (0.58, False, None),
        (0.04, True, None),
        *[(None, None, "no data")] * 2,
        (1.05, True, None),
        (4, False, None),
        (2, False, None),
    ]
