"""Constants of the INMS neutral densities. Only views read them, so a change needs no rebuild."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

_TABLE = "INMS calibration table of the archive, the first of the gas's four rows"
_TITAN = "NAIF's planetary constants kernels, body 606, rounded"
_SATURN = "NAIF's planetary constants kernels, BODY699_RADII: the 1 bar level"


def _positive(value: float, unit: str, source: str, meaning: str) -> float:
    return constant(value, unit, source, meaning, above=0, views_only=True)


def _sensitivity(value: float, gas: str) -> float:
    meaning = (
        f"The closed source counts at this rate for each molecule per cm^3 of {gas} inside it. "
        "If you set it, it overrides an ingested calibration table."
    )
    return _positive(value, "Hz cm^3", _TABLE, meaning)


def _mass(value: float, gas: str) -> float:
    meaning = f"This is the mean molecular mass of {gas}, on which its ram enhancement depends."
    return _positive(value, "Da", "standard atomic weights", meaning)


def _angle(value: float, meaning: str) -> float:
    return constant(value, "deg", OUR_CHOICE, meaning, at_least=0, at_most=89, views_only=True)


@dataclass(frozen=True)
class NeutralConstants:
    neutral_recalibration: float = _positive(
        2.2,
        "",
        "Teolis et al. 2015, as quoted by others",
        "Every neutral density is multiplied by this factor.",
    )
    neutral_uncertainty: float = _positive(
        0.23,
        "",
        "Teolis et al. 2015, as quoted by others",
        "The relative uncertainty of `neutral_recalibration`, which all neutral densities share.",
    )
    antechamber_temperature_k: float = _positive(
        293.0,
        "K",
        "nominal room temperature",
        "Gas in the closed source is taken to be at this temperature.",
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
    neutral_good_ram_angle_deg: float = _angle(
        5.0, "A neutral row that points further from ram than this is not good."
    )
    neutral_max_ram_angle_deg: float = _angle(
        60.0, "A row that points further from ram than this gets no neutral density."
    )
    residual_above_km: float = _positive(
        4000.0,
        "km",
        OUR_CHOICE,
        "Above this altitude, any signal at masses over 4 is taken for gas left in the source.",
    )
    light_residual_above_km: float = _positive(
        15_000.0,
        "km",
        OUR_CHOICE,
        "Above this altitude, any signal at masses up to 4 (H2 and He) is taken for gas left in "
        "the source.",
    )
    neutral_clear_counts: float = _positive(
        20.0,
        "count",
        f"{OUR_CHOICE}: it is thirty times the background of the real file of 2005-048",
        "Where the background is unknown, a neutral row needs this many counts per period to be "
        "good.",
    )
    neutral_good_span_km: float = _positive(
        7.0,
        "km",
        f"{OUR_CHOICE}: the mean of Titan's N2 over this span differs by 5% from that at its start",
        "A co-added neutral row that spans more altitude than this is not good.",
    )
    neutral_cycle_s: float = _positive(
        9.3,
        "s",
        f"{OUR_CHOICE}: the time that a cycle of four mass tables takes",
        "A co-added neutral row sums several integration periods, which are taken to lie this "
        "far apart in time. That gives the span of altitude that the row covers.",
    )
    temperature_below_km: float = _positive(
        1400.0,
        "km",
        f"{OUR_CHOICE}: near Titan's exobase",
        "Titan's temperature is fitted to the N2 below this altitude.",
    )
    wave_amplitude: float = constant(
        0.1,
        "",
        OUR_CHOICE,
        "The error of a temperature fitted over a short span allows for unseen density waves of "
        "this relative size.",
        at_least=0,
        views_only=True,
    )
    longest_wave_km: float = _positive(
        400.0,
        "km",
        OUR_CHOICE,
        "The longest density wave that a temperature's error allows for. A fit over a shorter "
        "span of altitude can mistake such a wave for a slope, so its error is raised.",
    )
    titan_radius_km: float = _positive(
        2575.0, "km", _TITAN, "The temperature fit counts Titan's altitudes from this radius."
    )
    titan_gm_km3_s2: float = _positive(
        8978.14,
        "km^3/s^2",
        _TITAN,
        "The temperature fit takes Titan's gravity from this, its mass times G.",
    )
    saturn_equatorial_radius_km: float = _positive(
        60_268.0,
        "km",
        _SATURN,
        "Altitudes at Saturn count from an ellipsoid with this equatorial radius.",
    )
    saturn_polar_radius_km: float = _positive(
        54_364.0,
        "km",
        _SATURN,
        "Altitudes at Saturn count from an ellipsoid with this polar radius.",
    )
