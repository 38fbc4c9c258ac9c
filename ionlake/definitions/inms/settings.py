"""Constants of Cassini INMS."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant
from ionlake.definitions.inms.neutral_settings import NeutralConstants

PAPER = "Mandt et al. 2012"
GUIDE = "INMS ion users' guide"


@dataclass(frozen=True)
class InmsConstants(NeutralConstants):
    integration_period_s: float = constant(
        0.031104,
        "s",
        f"{PAPER}, eq. 7",
        "One integration period of the counters lasts this long.",
        above=0,
    )
    dead_time_s: float = constant(
        32.6e-9,
        "s",
        f"{GUIDE}, eq. 8",
        "After each count, a counter is blind for this long.",
        at_least=0,
    )
    energy_constant: float = constant(
        5.182e-3,
        "eV s^2/(Da km^2)",
        f"{PAPER}, eq. 1, to four figures",
        "C0 in the ion energy, E = C0 m u^2 - potential, for a mass m and a speed u. It is half "
        "the mass of one dalton in these units.",
        above=0,
    )
    lens_a0_v: float = constant(
        -54.2,
        "V",
        f"{PAPER}, Table 2",
        "A0 is the best voltage of the switching lens for ions of zero energy.",
    )
    lens_a1_v_per_ev: float = constant(
        -0.86,
        "V/eV",
        f"{PAPER}, Table 2",
        "A1 is the change of the best lens voltage with the energy of the ions.",
    )
    lens_b0_v: float = constant(
        0.651,
        "V",
        f"{PAPER}, Table 2",
        "The lens transmits ions over a Gaussian range of voltages, whose standard deviation is "
        "B0 for ions of 1 eV.",
        above=0,
    )
    lens_b1: float = constant(
        0.260,
        "",
        f"{PAPER}, Table 2",
        "The range of voltages over which the lens transmits ions grows as their energy to the "
        "power B1.",
    )
    sensitivity_c1_cm2: float = constant(
        1.36e-3,
        "cm^2",
        f"{PAPER}, eq. 3",
        "C1 is the open source's sensitivity to ions of zero energy.",
        above=0,
    )
    sensitivity_c2_cm2_per_ev: float = constant(
        1.84e-4,
        "cm^2/eV",
        f"{PAPER}, eq. 3",
        "C2 is the rise of the open source's sensitivity with the energy of the ions.",
        at_least=0,
    )
    sc_potential_v: float = constant(
        -0.5,
        "V",
        f"{PAPER}, 2.3",
        "The spacecraft potential is taken to be this where none was measured. To move measured "
        "potentials too, set `potential_shift_v`.",
    )
    wind_km_s: float = constant(
        0.0,
        "km/s",
        OUR_CHOICE,
        "The ion wind along the track is taken to be this where none was measured.",
    )
    density_uncertainty: float = constant(
        0.27,
        "",
        f"{PAPER}, 2.5",
        "An ion density is uncertain by this share, however many rows are averaged.",
        at_least=0,
    )
    good_transmission: float = constant(
        0.5,
        "",
        f"{PAPER}, 2.5",
        "An ion row is good only if the lens passes at least this share of the ions.",
        at_least=0,
        at_most=1,
    )
    min_transmission: float = constant(
        0.001,
        "",
        OUR_CHOICE,
        "No ion density is given if the lens passes less than this share of the ions.",
        above=0,
        at_most=1,
    )
    slight_ram_angle_deg: float = constant(
        1.0,
        "deg",
        f"{PAPER}, 2.4",
        "An ion row that points further from ram than this gets a quality bit, but stays good.",
        at_least=0,
    )
    good_ram_angle_deg: float = constant(
        2.0,
        "deg",
        f"{PAPER}, 2.1",
        "An ion row is good only if it points within this angle of ram.",
        at_least=0,
    )
    max_ram_angle_deg: float = constant(
        5.0,
        "deg",
        f"{GUIDE}, 1.3.1",
        "No ion density is given beyond this angle from ram.",
        at_least=0,
        at_most=89,
    )
    max_altitude_span_km: float = constant(
        50.0,
        "km",
        OUR_CHOICE,
        "A co-added row is good only if it spans no more altitude than this.",
        above=0,
    )
    high_counts: float = constant(
        40_000.0,
        "count",
        f"{GUIDE}, 3",
        "Above this many counts a period in counter 1, a row gets a quality bit but stays good.",
        above=0,
    )
    saturation_counts: float = constant(
        100_000.0,
        "count",
        f"{GUIDE}, 3",
        "Above this many counts a period, counter 1 is saturated and counter 2 gives the rate.",
        above=0,
    )
    counter_ratio: float = constant(
        2900.0,
        "",
        f"{OUR_CHOICE}, from mass 2 in the 2017 Saturn plunge",
        "The rate of the high-sensitivity counter 1 over that of the low-sensitivity counter 2. "
        "It scales saturated rows if the ratio cannot be fitted to the data.",
        above=0,
    )
    counter_ratio_min_counts: float = constant(
        400.0,
        "count",
        OUR_CHOICE,
        "The ratio of the two counters is fitted if counter 2 has at least this many counts in "
        "rows where both counters are sound. 400 counts give the ratio to 5%.",
        above=0,
    )
    saturation_sigma: float = constant(
        5.0,
        "",
        OUR_CHOICE,
        "Counter 1 is taken to have collapsed under too high a rate if counter 2 reads this "
        "many standard deviations more than counter 1 implies.",
        above=0,
    )
    energy_scan_min_steps: int = constant(
        4,
        "",
        OUR_CHOICE,
        "A mass that takes this many different lens voltages is in an energy scan.",
        at_least=2,
    )
    energy_scan_max_pause_s: float = constant(
        60.0,
        "s",
        OUR_CHOICE,
        "Two steps of one energy scan lie at most this far apart, times `coadd_cnt`.",
        above=0,
    )
    energy_scan_tables: tuple[int, ...] = constant(
        (),
        "",
        OUR_CHOICE,
        "All ion rows of these mass tables are taken as energy scans.",
        at_least=0,
    )
    rpws_offset_v: float | None = constant(
        None,
        "V",
        f"{PAPER}, 2.3, finds 0.20 +- 0.15 V and gives no sign",
        "This is added to RPWS potentials where CAPS-IBS gives no offset. If it is not set, "
        "nothing is added and you are warned.",
    )
    calibrate_max_altitude_km: float = constant(
        1400.0,
        "km",
        f"{GUIDE}, 2.3",
        "`calibrate` uses an energy scan above this altitude only if the spacecraft potential "
        "was measured there.",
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
        300.0,
        "s",
        OUR_CHOICE,
        "The detector's background is taken as steady for this long.",
        at_least=1,
    )
    background_quiet_altitude_km: float = constant(
        2500.0,
        "km",
        OUR_CHOICE,
        "Below this altitude every mass may carry signal, so the background found there is "
        "limited by that at quieter times.",
    )
    noise_threshold: float = constant(
        0.5,
        "",
        OUR_CHOICE,
        "A row `is_noise` if its `p_noise` is at least this.",
        at_least=0,
        at_most=1,
    )
    shared_window_s: float = constant(
        1200.0,
        "s",
        OUR_CHOICE,
        "Hourly files with rows within this time of a flyby's closest approach are calibrated "
        "together, so that the end of an hour does not split the flyby.",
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
        "This is added to the spacecraft potential, whether that was measured or assumed. Use "
        "it to test how much a result depends on the potential.",
    )
    potential_tolerance_v: float = constant(
        0.3,
        "V",
        f"{OUR_CHOICE}: the few tenths of a volt by which the {GUIDE} says that it usually varies",
        "A row's potential is flagged as uncertain if it differs by more than this from the "
        "measurement before or after it. The spacecraft is flagged as charged if the potential "
        "is over twice this far from `sc_potential_v`. A row with a measured potential gets "
        "either flag only if the difference matters to its density.",
        above=0,
    )
