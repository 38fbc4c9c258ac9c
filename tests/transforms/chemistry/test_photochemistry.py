"""Sunlight and ion chemistry against closed forms."""

from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.special import erfcx

from ionlake.definitions.chemistry.published import published
from ionlake.errors import QueryError
from ionlake.transforms.chemistry.equilibrium import Reaction, equilibrium, ion_reactions
from ionlake.transforms.chemistry.sunlight import (
    photoionisation,
    photon_flux,
    saturn_distance_au,
    slant_column_cm2,
)

SCALE_KM = 80.0
KELVIN = np.array([300.0])


def nitrogen(km):
    return 2e9 * np.exp((1100 - km) / SCALE_KM)


def steady(alpha, beta=0.0):
    return [(alpha, beta, 0, 10, 1000)]


def test_one_wavelength_in_a_flat_atmosphere_makes_a_chapman_layer():
    flux, km = np.zeros(37), np.arange(800.0, 1400, 10)
    flux[17] = 1e7  # He I at 58.4 nm, where N2 absorbs and ionises with 22.4e-18 cm^2
    gases = {"N2": nitrogen, "CH4": np.zeros_like}
    made = photoionisation(gases, km, np.full(len(km), 60.0), flux, radius_km=1e8)
    height = (km - 1100) / SCALE_KM - np.log(2e9 * 22.4e-18 * SCALE_KM * 1e5)
    chapman = 1e7 / (np.e * SCALE_KM * 1e5) * np.exp(1 - height - 2 * np.exp(-height))
    assert made["N2", "N2+"] == pytest.approx(chapman, rel=1e-3)


def test_the_slant_column_is_chapmans_function_and_ends_in_shadow():
    sza, ratio = np.array([0, 60, 90, 100, 140.0]), (2575 + 1100) / SCALE_KM
    found = slant_column_cm2(nitrogen, np.full(5, 1100.0), sza, 2575) / (2e9 * SCALE_KM * 1e5)
    # The approximation of Smith and Smith 1972, which is good to about 1 / ratio.
    sine, cosine = np.sin(np.radians(sza[:4])), np.cos(np.radians(sza[:4]))
    day = np.sqrt(np.pi * ratio / 2) * erfcx(np.sqrt(ratio / 2) * abs(cosine))
    dusk = np.sqrt(2 * np.pi * ratio * sine) * np.exp(ratio * (1 - sine)) - day
    assert found[:4] == pytest.approx(np.where(sza[:4] > 90, dusk, day), rel=0.025)
    assert (found[0], found[4]) == (pytest.approx(1, rel=1e-4), np.inf)


def test_the_flux_follows_the_solar_index_down_to_a_floor():
    iron_line = [photon_flux(f107, 10)[5] / 0.21e7 for f107 in (70, 80, 180)]
    assert iron_line == pytest.approx([0.8, 1, 14.8])


def test_no_gas_is_ionised_by_more_light_than_it_absorbs():
    for gas, ions in published()["ionisation"].items():
        absorbed = np.array(published()["absorption"][gas])
        assert (np.sum(list(ions.values()), axis=0) <= 1.01 * absorbed).all()


def test_saturn_is_where_an_ephemeris_has_it():
    erfa = pytest.importorskip("erfa")
    for year in range(2004, 2018):
        position = erfa.plan94(*erfa.cal2jd(year, 1, 1), 6)["p"]
        found = saturn_distance_au(datetime(year, 1, 1, tzinfo=UTC))
        assert found == pytest.approx(np.linalg.norm(position), rel=0.003)


def test_one_ion_is_the_root_of_production_over_recombination():
    made, electron_k = np.array([5, 1e-4, 0]), np.array([600, 1200, 600])
    reactions = [Reaction("N2+", "e-", None, steady(1.7e-7, -0.3))]
    ion = equilibrium(reactions, {("N2", "N2+"): made}, {}, np.full(3, 150), electron_k)
    assert ion["density_cm3"].to_numpy() == pytest.approx(
        np.sqrt(made / (1.7e-7 * (electron_k / 300) ** -0.3))
    )
    assert ion["main_source"].to_list() == ["N2 + sunlight", "N2 + sunlight", None]


def test_a_chain_of_two_ions_solves_a_quadratic_and_adds_their_lifetimes():
    reactions = [
        Reaction("N2+", "H2", "N2H+", steady(1e-9)),
        Reaction("N2H+", "e-", None, steady(2e-7)),
        Reaction("N2H+", "NH3", "NH4+", steady(1e-9)),  # there is no NH3
    ]
    gases = {"H2": np.array([1e6])}
    ions = equilibrium(reactions, {("N2", "N2+"): np.array([2.0])}, gases, KELVIN, KELVIN)
    second = max(np.roots([2e-7, 2e-7 * 2000, -2]))
    assert ions["density_cm3"].to_list() == pytest.approx([2000, second])
    assert ions["age_s"][1] == pytest.approx(1000 + second / 2)
    assert ions.select("main_source", "main_loss").row(1) == ("N2+ + H2", "N2H+ + e-")


def test_a_rate_comes_from_the_nearest_range_of_temperature():
    reaction = Reaction("N2H+", "e-", None, [(1, 0, 0, 80, 240), (2, -1, 300, 250, 350)])
    found = reaction.rate_cm3_s(np.array([50, 150, 300, 600.0]))
    assert found == pytest.approx([1, 1, 2 / np.e, np.exp(-0.5)])


def test_a_negative_barrier_does_not_grow_below_its_range():
    reaction = Reaction("HCNH+", "CH4", "CH5+", [(1, 0, -2000, 1000, 3000)])
    assert reaction.rate_cm3_s(np.array([150, 2000.0])) == pytest.approx(np.exp([2, 1]))


def test_only_reactions_of_one_positive_ion_are_used():
    rows = [
        ("C+", "H-", "C + H", ()),
        ("CH4", "PHOTON", "CH4+ + e-", ()),
        ("CH", "N", "CN + H", ()),
        ("CH3+", "HCN", "CH3CNH+ + PHOTON", ()),
    ]
    assert ion_reactions(rows) == [Reaction("CH3+", "HCN", "CH3CNH+", ())]


def test_ions_that_only_turn_into_each_other_are_refused():
    reactions = [Reaction("N2+", "H", "N2H+", steady(1)), Reaction("N2H+", "H", "N2+", steady(1))]
    with pytest.raises(QueryError, match=r"never destroys N2\+, N2H\+"):
        equilibrium(reactions, {("N2", "N2+"): KELVIN}, {"H": KELVIN}, KELVIN, KELVIN)
