"""Constants of the INMS neutral densities. Only views read them, so a change needs no rebuild."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

_TABLE = "INMS calibration table of the archive, the first of the gas's four rows"
_TITAN = "the value in common use for Titan"
_SATURN = "the IAU's figure for Saturn's 1 bar level"


def _positive(value: float, unit: str, source: str, meaning: str) -> float:
    return constant(value, unit, source, meaning, above=0, views_only=True)


def _sensitivity(value: float, gas: str) -> float:
    meaning = f"Closed-source sensitivity to {gas}. If set, it outranks an ingested table."
    return _positive(value, "Hz cm^3", _TABLE, meaning)


def _mass(value: float, gas: str) -> float:
    return _positive(value, "Da", "standard atomic weights", f"Mean molecular mass of {gas}.")


def _angle(value: float, meaning: str) -> float:
    return constant(value, "deg", OUR_CHOICE, meaning, at_least=0, at_most=89, views_only=True)


@dataclass(frozen=True)
class NeutralConstants:
    neutral_recalibration: float = _positive(
        2.2, "", "Teolis et al. 2015, at second hand", "Factor on every neutral density."
    )
    neutral_uncertainty: float = _positive(
        0.23, "", "Teolis et al. 2015, at second hand", "Relative uncertainty of that factor."
    )
    antechamber_temperature_k: float = _positive(
        293.0, "K", "nominal room temperature", "T0: the gas's temperature in the closed source."
    )
    n2_sensitivity: float = _sensitivity(6.29e-4, "N2 at mass 28")
    ch4_sensitivity: float = _sensitivity(7.47e-4, "CH4 at mass 16")
    h2_sensitivity: float = _sensitivity(3.65e-4, "H2 at mass 2")
    he_sensitivity: float = _sensitivity(1.09e-4, "He at mass 4")
    ar_sensitivity: float = _sensitivity(7.66e-4, "Ar at mass 40")
    co2_sensitivity: float = _sensitivity(7.38e-4, "CO2 at mass 44")
    h2o_sensitivity: float = _sensitivity(4.82e-4, "H2O at mass 18")
    n2_mass_da: float = _mass(28.0134, "N2")
    ch4_mass_da: float = _mass(16.043, "CH4")
    h2_mass_da: float = _mass(2.016, "H2")
    he_mass_da: float = _mass(4.0026, "He")
    ar_mass_da: float = _mass(39.948, "Ar")
    co2_mass_da: float = _mass(44.01, "CO2")
    h2o_mass_da: float = _mass(18.015, "H2O")
    neutral_good_ram_angle_deg: float = _angle(5.0, "Largest ram angle of a good neutral row.")
    neutral_max_ram_angle_deg: float = _angle(60.0, "No neutral density is given beyond it.")
    residual_above_km: float = _positive(
        4000.0, "km", OUR_CHOICE, "Above it, masses over 4 are only gas left in the source."
    )
    light_residual_above_km: float = _positive(
        15_000.0, "km", OUR_CHOICE, "The same for masses up to 4: H2 and He reach much further."
    )
    neutral_clear_counts: float = _positive(
        20.0,
        "count",
        f"{OUR_CHOICE}: thirty times the background of a real file",
        "Where the background is unknown, a good neutral row has at least so many per period.",
    )
    neutral_good_span_km: float = _positive(
        7.0,
        "km",
        f"{OUR_CHOICE}: it moves Titan's N2 by 5%",
        "Most altitude that a good co-added neutral row may span.",
    )
    neutral_cycle_s: float = _positive(
        9.3, "s", f"{OUR_CHOICE}: four mass tables", "Time between the periods of a co-added row."
    )
    temperature_below_km: float = _positive(
        1400.0, "km", f"{OUR_CHOICE}: near Titan's exobase", "Top of the temperature fit."
    )
    wave_amplitude: float = constant(
        0.1,
        "",
        OUR_CHOICE,
        "Relative size of the waves that a temperature's error allows for, even if none is seen.",
        at_least=0,
        views_only=True,
    )
    longest_wave_km: float = _positive(
        400.0, "km", OUR_CHOICE, "A temperature fit over this height is taken to see every wave."
    )
    titan_radius_km: float = _positive(2575.0, "km", _TITAN, "Radius from which altitudes count.")
    titan_gm_km3_s2: float = _positive(8978.14, "km^3/s^2", _TITAN, "Titan's mass times G.")
    saturn_equatorial_radius_km: float = _positive(
        60_268.0, "km", _SATURN, "Equatorial radius of the ellipsoid from which altitudes count."
    )
    saturn_polar_radius_km: float = _positive(
        54_364.0, "km", _SATURN, "Polar radius of that ellipsoid."
    )
