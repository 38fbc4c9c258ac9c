"""Constants of Cassini INMS."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant
from ionlake.definitions.inms.neutral_settings import NeutralConstants

PAPER = "Mandt et al. 2012"
GUIDE = "INMS ion users' guide"


@dataclass(frozen=True)
class InmsConstants(NeutralConstants):
    integration_period_s: float = constant(
        0.031104, "s", f"{PAPER}, eq. 7", "Length of one integration period.", above=0
    )
    dead_time_s: float = constant(
        32.6e-9, "s", f"{GUIDE}, eq. 8", "Dead time of the counters.", at_least=0
    )
    energy_constant: float = constant(
        5.182e-3,
        "eV s^2/(Da km^2)",
        f"{PAPER}, eq. 1, to four figures",
        "C0: half a dalton, in the units of the ion energy.",
        above=0,
    )
    lens_a0_v: float = constant(
        -54.2, "V", f"{PAPER}, Table 2", "A0: best lens voltage at zero energy."
    )
    lens_a1_v_per_ev: float = constant(
        -0.86, "V/eV", f"{PAPER}, Table 2", "A1: slope of the best lens voltage."
    )
    lens_b0_v: float = constant(0.651, "V", f"{PAPER}, Table 2", "B0: line width at 1 eV.", above=0)
    lens_b1: float = constant(0.260, "", f"{PAPER}, Table 2", "B1: exponent of the line width.")
    sensitivity_c1_cm2: float = constant(
        1.36e-3, "cm^2", f"{PAPER}, eq. 3", "C1: sensitivity at zero energy.", above=0
    )
    sensitivity_c2_cm2_per_ev: float = constant(
        1.84e-4, "cm^2/eV", f"{PAPER}, eq. 3", "C2: slope of the sensitivity.", at_least=0
    )
    sc_potential_v: float = constant(
        -0.5, "V", f"{PAPER}, 2.3", "Spacecraft potential where none was measured."
    )
    wind_km_s: float = constant(
        0.0, "km/s", OUR_CHOICE, "Along-track ion wind where none was measured."
    )
    density_uncertainty: float = constant(
        0.27, "", f"{PAPER}, 2.5", "Overall relative uncertainty of a density.", at_least=0
    )
    good_transmission: float = constant(
        0.5, "", f"{PAPER}, 2.5", "Lowest transmission of a good row.", at_least=0, at_most=1
    )
    min_transmission: float = constant(
        0.001, "", OUR_CHOICE, "No density is given below this transmission.", above=0, at_most=1
    )
    slight_ram_angle_deg: float = constant(
        1.0,
        "deg",
        f"{PAPER}, 2.4",
        "A ram angle above this sets a quality bit; the row stays good.",
        at_least=0,
    )
    good_ram_angle_deg: float = constant(
        2.0, "deg", f"{PAPER}, 2.1", "Largest ram angle of a good row.", at_least=0
    )
    max_ram_angle_deg: float = constant(
        5.0,
        "deg",
        f"{GUIDE}, 1.3.1",
        "No density is given beyond this ram angle.",
        at_least=0,
        at_most=89,
    )
    max_altitude_span_km: float = constant(
        50.0, "km", OUR_CHOICE, "Most altitude that a good co-added row may span.", above=0
    )
    high_counts: float = constant(
        40_000.0,
        "count",
        f"{GUIDE}, 3",
        "Counter 1 above this in one period sets a quality bit; the row stays good.",
        above=0,
    )
    saturation_counts: float = constant(
        100_000.0,
        "count",
        f"{GUIDE}, 3",
        "Counter 1 above this in one period is saturated and counter 2 is used.",
        above=0,
    )
    counter_ratio: float = constant(
        2900.0,
        "",
        f"{OUR_CHOICE}, from mass 2 in the 2017 Saturn plunge",
        "True rate of counter 1 over counter 2, where the data allow no fit.",
        above=0,
    )
    counter_ratio_min_counts: float = constant(
        400.0,
        "count",
        OUR_CHOICE,
        "Counter 2 counts needed to fit the ratio; 400 give 5%.",
        above=0,
    )
    saturation_sigma: float = constant(
        5.0,
        "",
        OUR_CHOICE,
        "Standard deviations by which counter 2 must show that counter 1 has collapsed.",
        above=0,
    )
    energy_scan_min_steps: int = constant(
        4, "", OUR_CHOICE, "Distinct lens voltages of a mass that make an energy scan.", at_least=2
    )
    energy_scan_max_pause_s: float = constant(
        60.0,
        "s",
        OUR_CHOICE,
        "Longest wait between two steps of an energy scan, times `coadd_cnt`.",
        above=0,
    )
    energy_scan_tables: tuple[int, ...] = constant(
        (), "", OUR_CHOICE, "Mass tables whose ion rows are all taken as energy scans.", at_least=0
    )
    rpws_offset_v: float | None = constant(
        None,
        "V",
        f"{PAPER}, 2.3, finds 0.20 +- 0.15 V and gives no sign",
        "Added to RPWS potentials where CAPS-IBS gives no offset. Unset: 0, with a warning.",
    )
    calibrate_max_altitude_km: float = constant(
        1400.0,
        "km",
        f"{GUIDE}, 2.3",
        "`calibrate` uses an energy scan above this only if its potential was measured.",
        above=0,
    )
    plasma_max_gap_s: float = constant(
        200.0,
        "s",
        f"{OUR_CHOICE}: three CAPS-IBS samples of 64 s",
        "Measured potential and wind are not interpolated across a longer gap.",
        above=0,
        at_most=7200,
    )
    background_window_s: float = constant(
        300.0, "s", OUR_CHOICE, "Time over which the background is taken as steady.", at_least=1
    )
    background_quiet_altitude_km: float = constant(
        2500.0,
        "km",
        OUR_CHOICE,
        "Below it every mass may carry signal, so the background is capped by quieter times.",
    )
    noise_threshold: float = constant(
        0.5, "", OUR_CHOICE, "`is_noise` from this `p_noise` up.", at_least=0, at_most=1
    )
    shared_window_s: float = constant(
        1200.0,
        "s",
        OUR_CHOICE,
        "Files that come this near a catalog flyby's closest approach are calibrated together.",
        at_least=0,
        at_most=7200,
        scoped=False,
    )
    flyby_window_s: float = constant(
        7200.0,
        "s",
        OUR_CHOICE,
        "A row belongs to a catalog flyby within this time of closest approach.",
        above=0,
        at_most=86400,
        scoped=False,
    )
    potential_shift_v: float = constant(
        0.0,
        "V",
        OUR_CHOICE,
        "Added to the spacecraft potential, measured or not, to see how a result depends on it.",
    )
    potential_tolerance_v: float = constant(
        0.3,
        "V",
        f"{OUR_CHOICE}: the few tenths of a volt by which the {GUIDE} says that it usually varies",
        "A potential this far from a neighbouring measurement is uncertain, and one twice as far "
        "from `sc_potential_v` is charging, wherever the difference matters to the density.",
        above=0,
    )
