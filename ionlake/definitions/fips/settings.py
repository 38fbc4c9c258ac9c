"""Constants of MESSENGER FIPS."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from ionlake.definitions.constant import OUR_CHOICE, constant

PAPER = "FIPS noise paper"
SIS = "EPPS EDR specification"
UNPUBLISHED = "in none of our sources"

STEPS = 64
SCAN_TYPES = 8

Numbers = tuple[float, ...]
Number = TypeVar("Number", int, float)


def _window(low: float, high: float, name: str) -> Numbers:
    meaning = f"The lowest and highest mass per charge of {name}."
    return constant((low, high), "Da", OUR_CHOICE, meaning, above=0)


def _ours(value: Number, unit: str, meaning: str) -> Number:
    """A positive number of our own choice that the noise model uses."""
    return constant(value, unit, OUR_CHOICE, meaning, above=0)


@dataclass(frozen=True)
class FipsConstants:
    # The instrument
    flight_path_cm: float | None = constant(
        None,
        "cm",
        UNPUBLISHED,
        "The distance over which the time of flight is measured. Events of raw files have no "
        "mass without it.",
        above=0,
    )
    acceleration_kv: float | None = constant(
        None,
        "kV",
        UNPUBLISHED,
        "The post-acceleration voltage, for raw files at times that no housekeeping file covers.",
    )
    channel_width_ns: float | None = constant(
        None,
        "ns",
        UNPUBLISHED,
        "The width of one time-of-flight channel. Events of raw files have no time of flight or "
        "mass without it.",
        above=0,
    )
    step_energies_kev: tuple[float, ...] = constant(
        (),
        "keV",
        UNPUBLISHED,
        "The energy per charge of each step, for raw files that no energy table covers. Give 64 "
        "values for steps 0 to 63, or 512 values for scan types 0 to 7 in turn.",
        above=0,
    )
    mass_constant: float = constant(
        1040.0,
        "keV ns^2/(cm^2 Da)",
        f"{SIS}, 5.2.2.1",
        "K in the equation that gives a raw event its mass per charge, m/q = 2 (E/q + Va) TOF^2 "
        "/ (K d^2). It is the mass of one dalton in these units, as the specification rounds "
        "it.",
        above=0,
    )
    normal_step_s: float = constant(
        1.0,
        "s",
        f"{SIS}, 5.1.1",
        "The nominal length of one step of a normal scan, including the time in which it does "
        "not count.",
        above=0,
    )
    burst_step_s: float = constant(
        0.1,
        "s",
        f"{SIS}, 5.1.1",
        "The nominal length of one step of a burst scan, including the time in which it does not "
        "count.",
        above=0,
    )
    step_buffer: int = constant(
        12,
        "count",
        f"{SIS}, 5.2.2.2",
        "The largest number of events that the instrument keeps on board for one step of one scan.",
        above=0,
    )
    scan_quotas: tuple[float, ...] = constant(
        (64, 128, 617),
        "count",
        f"{SIS}, Table 10",
        "The largest numbers of events that a packet holds for one scan. This setting has no "
        "effect, because the quotas are inferred from the data.",
        above=0,
    )
    monitor_kv: float = constant(
        0.91553e-3,
        "kV",
        f"{SIS}, 8.10",
        "The post-acceleration voltage that one count of its housekeeping monitor stands for.",
        above=0,
    )
    least_acceleration_kv: float = constant(
        5.0,
        "kV",
        f"{SIS}, 8.10",
        "The post-acceleration supply is taken to be off below this voltage, which is a third of "
        "its range.",
        at_least=0,
    )

    # Matching events, counters and housekeeping
    scan_match_s: int = _ours(
        3,
        "s",
        "An event belongs to a scan if their spacecraft clocks differ by no more than this. The "
        "shortest scans last 8 s.",
    )
    label_slack_s: float = _ours(
        600.0,
        "s",
        "The labels of an event file and a scan file may give the same scan UTC times that "
        "differ by this much.",
    )
    voltage_reach_s: float = _ours(
        3600.0,
        "s",
        "A housekeeping reading of the post-acceleration voltage applies for this long before "
        "and after it.",
    )
    same_within: float = _ours(
        0.02,
        "",
        "Two voltages, or two step energies, count as the same if they differ by less than this "
        "fraction.",
    )
    gap_events: float = _ours(
        3.0,
        "count",
        "A run of scans without events is a gap in the event file if the rate counters show at "
        "least this many heavy ions in it.",
    )
    counter_mismatch: float = _ours(
        0.1,
        "",
        "If the event file and the rate counters disagree on more than this fraction of a day's "
        "events, or more than this fraction has no mass, the day's results are not `good`.",
    )
    alpha_classes: int = _ours(
        4,
        "",
        "To correct for the rounding of the counters, steps with a full event buffer are "
        "compared within this many classes of He2+ fraction.",
    )
    least_count_scatter: float = _ours(
        0.25,
        "",
        "In that correction for rounding, the heavy-ion counts of similar steps are taken to "
        "scatter by at least this fraction.",
    )

    # Species
    he2_window: tuple[float, ...] = _window(1.7, 2.3, "He2+")
    he_window: tuple[float, ...] = _window(3.4, 4.6, "He+")
    o_group_window: tuple[float, ...] = _window(14.0, 20.0, "the O group")
    na_group_window: tuple[float, ...] = _window(21.0, 30.0, "the Na group")
    ca_window: tuple[float, ...] = _window(35.0, 45.0, "Ca+")
    solar_wind_window: tuple[float, ...] = _window(
        2.3, 3.3, "the solar wind's carbon and oxygen ions"
    )
    lightest_ion: float = constant(
        1.5,
        "Da",
        OUR_CHOICE,
        "An event in a heavy-ion packet is always noise if its mass per charge is below this.",
        above=1,
    )

    track_margin: float = _ours(
        1.08,
        "",
        "The noise fits leave out each ion track, which is a species' mass window widened by "
        "this factor at both ends.",
    )
    widest_band: float = constant(
        1.4,
        "",
        OUR_CHOICE,
        "The masses between the species' windows are scored in bands whose upper edge is at most "
        "this many times the lower one.",
        above=1,
    )
    tof_bins: int = _ours(
        1024,
        "",
        "The number of time-of-flight bins, for files whose times of flight do not fall on whole "
        "channels.",
    )
    mass_scale_step: float = _ours(
        0.125,
        "",
        "The relation between mass and time of flight is read from the events at this spacing in "
        "the natural logarithm of the time of flight.",
    )
    stray_share: float = constant(
        0.001,
        "",
        OUR_CHOICE,
        "This fraction of the events, those with the longest times of flight, is ignored when "
        "the range of the time-of-flight bins is chosen.",
        above=0,
        at_most=0.5,
    )

    # The background
    window_days: float = constant(
        5.0,
        "d",
        f"{PAPER}, III B 1 (ten days in all)",
        "The shapes of the noise are fitted to the event files of this many days before and "
        "after each day. The same days give the usual background against which particle events "
        "are found.",
        at_least=0,
        at_most=60,
    )
    background_steps: int = constant(
        12,
        "",
        OUR_CHOICE,
        "The background is measured in this many steps of lowest energy, which are taken to be "
        "free of ions. Steps in which the instrument does not count are passed over.",
        above=0,
        at_most=STEPS,
    )
    background_start_ratio: float = constant(
        10.0,
        "",
        f"{PAPER}, III A",
        "The steps of lowest energy are taken to show only background while they count more than "
        "this many start signals for each valid event.",
        at_least=0,
    )
    faint_steps: int = _ours(
        36,
        "",
        "Under an ion track, the background is fitted to at most this many steps of lowest "
        "energy, and only up to the first ones in which ions stand out.",
    )
    faint_sigmas: float = _ours(
        2.0,
        "",
        "A group of steps is left out of the background fit if its events exceed the background "
        "of the lower steps by this many standard deviations.",
    )
    excess_sigmas: float = _ours(
        3.5,
        "",
        "Counts are significantly above their expected value if they exceed it by this many "
        "standard deviations plus `excess_events`.",
    )
    excess_events: float = _ours(
        2.0,
        "count",
        "This many counts are added to the margin that `excess_sigmas` sets, because small "
        "Poisson counts scatter further upward than a Gaussian does.",
    )
    nearby_scans: int = _ours(
        8,
        "",
        "The rate counters are averaged over at least this many scans before and after each "
        "scan. More are taken when the counts are sparse.",
    )
    nearby_bins: int = _ours(
        2,
        "",
        "To find ion tracks that no mass window names, the proton tail's cells are summed with "
        "this many neighbours on either side.",
    )
    dark_excess: float = _ours(
        0.25,
        "",
        "A step shows only background if it has no excess of protons and its start signals "
        "exceed their background by at most this fraction.",
    )
    level_ratio: float = constant(
        1.3,
        "",
        OUR_CHOICE,
        "Scans whose start-counter backgrounds lie within this ratio are taken to have the same "
        "number of background events per start signal.",
        above=1,
    )
    level_events: float = _ours(
        20.0,
        "count",
        "The day's mean number of background events per start signal weighs as much as this many "
        "events in the estimate for each such group of scans.",
    )
    widest_kernel: int = _ours(
        100,
        "",
        "The background's time-of-flight spectrum is smoothed with ever narrower kernels. The "
        "first one reaches this many bins to either side.",
    )
    kernel_events: float = _ours(
        5.0,
        "count",
        "A smoothing kernel changes the background's spectrum only if it covers more than about "
        "this many events.",
    )
    harp_reach: int = _ours(
        5,
        "pixel",
        "The image of harp emission on the start detector is averaged over this many pixels to "
        "either side.",
    )
    hot_contrast: float = _ours(
        4.0,
        "",
        "A pixel belongs to the field-emission hot spot only if it is this many times as bright "
        "as the harp emission.",
    )
    hot_sigmas: float = _ours(
        5.0,
        "",
        "A pixel belongs to the field-emission hot spot only if it exceeds the harp emission by "
        "this many standard deviations.",
    )

    # The proton tail and desorption
    tail_end_ns: float = constant(
        200.0,
        "ns",
        f"{PAPER}, III",
        "The proton tail is fitted to the events up to this time of flight, and extrapolated "
        "beyond it.",
        above=0,
    )
    desorption_window_ns: tuple[float, ...] = constant(
        (325.0, 375.0),
        "ns",
        f"{PAPER}, eq. 15",
        "The range in time of flight of the largest desorption peak, to which the delay of "
        "induced desorption is fitted.",
        above=0,
    )
    desorption_delay_ns: float = _ours(
        7.0,
        "ns",
        "The standard deviation of the prior on the delay of induced desorption against harp "
        "emission.",
    )
    wind_free_share: float = _ours(
        0.05,
        "",
        "A step is free of the solar wind's heavy ions if no step at half its energy or less "
        "counts this fraction of its protons.",
    )
    tail_lightest: float = constant(
        1.15,
        "Da",
        OUR_CHOICE,
        "The proton tail is modelled from this mass per charge upward.",
        above=1,
    )
    tail_heaviest: float = constant(
        40.0,
        "Da",
        OUR_CHOICE,
        "The proton tail is fitted up to this mass per charge, and continued as a power law "
        "beyond it.",
        at_least=4,
    )
    tail_cell: float = _ours(
        0.02,
        "",
        "The proton tail is fitted in cells of this width in u, the natural logarithm of the "
        "time of flight over that of a proton.",
    )
    tail_knots: int = constant(
        23,
        "",
        OUR_CHOICE,
        "The number of knots in the curve that describes the proton tail against time of flight.",
        at_least=3,
    )
    tail_energy_knots: int = constant(
        10,
        "",
        OUR_CHOICE,
        "The number of knots in the curve that describes the proton tail's level against the "
        "logarithm of energy per charge.",
        at_least=2,
    )
    tail_bend: float = _ours(
        0.02,
        "",
        "The standard deviation of the prior on how much the logarithm of the proton tail bends "
        "at each knot.",
    )
    tail_drift: float = _ours(
        0.3,
        "",
        "The standard deviation of the prior on how much the logarithm of the proton tail's "
        "level changes from one energy knot to the next.",
    )
    tail_freedom: float = _ours(
        3.0,
        "",
        "The standard deviation of the prior on the logarithm of the proton tail's level at each "
        "energy knot, and on the exponent of its rise towards the proton peak.",
    )
    unnamed_track: float = _ours(
        0.25,
        "",
        "Events outside the mass windows are taken for an ion track, and left out of the tail's "
        "fit, if they exceed the model significantly and by this fraction.",
    )
    model_error: float = _ours(
        0.1,
        "",
        "The smallest relative error of the modelled proton tail and desorption in a mass band, "
        "before they are scaled to the day's counts.",
    )
    steps_alike: int = _ours(
        16,
        "",
        "When the proton tail and desorption are scaled to the day's counts, real ions are taken "
        "to rise and fall together over this many neighbouring steps.",
    )
    scans_alike: int = _ours(
        32,
        "",
        "When the proton tail and desorption are scaled to the day's counts, the flux of real "
        "ions is taken to be steady over this many scans.",
    )
    clear_sigmas: float = _ours(
        3.0,
        "",
        "Noise is removed from a time series on its own if its signal exceeds this many counting "
        "errors. Fainter series are treated together.",
    )

    # Series and their separation
    active_protons: float = constant(
        15.0,
        "count",
        f"{PAPER}, IV B",
        "A scan is active if any of its steps counts more protons than this.",
        at_least=0,
    )
    quiet_scans: int = constant(
        64,
        "",
        f"{PAPER}, IV B",
        "A quiet period must last for at least this many scans. A shorter pause between active "
        "scans counts as active.",
        at_least=0,
    )
    quiet_threshold: float = constant(
        1.0,
        "",
        f"{PAPER}, IV B",
        "At quiet times, a signal is `significant` if it exceeds this many times its counting "
        "error, S/sqrt(N).",
    )
    active_threshold: float = constant(
        2.0,
        "",
        f"{PAPER}, IV B",
        "At active times, a signal other than He+ is `significant` if it exceeds this many times "
        "its counting error, S/sqrt(N).",
    )
    he_active_threshold: float = constant(
        10.0,
        "",
        f"{PAPER}, IV B",
        "At active times, a He+ signal is `significant` if it exceeds this many times its "
        "counting error, S/sqrt(N). It lies on the proton tail, so the threshold is higher.",
    )
    noise_method: str = constant(
        "posterior",
        "",
        OUR_CHOICE,
        "The method that separates noise from real events: `posterior` is our own, and `kde` is "
        "that of Gershman et al.",
        choices=("posterior", "kde"),
    )
    noise_seed: int = constant(
        0,
        "",
        OUR_CHOICE,
        "The seed of the random numbers with which the `kde` method removes events.",
        at_least=0,
    )

    # Particle events and exposure
    particle_ratio: float = constant(
        3.0,
        "",
        OUR_CHOICE,
        "Scans get no noise probability, because energetic particles are striking the "
        "detectors, when the start or stop counter's background rises to this many times its "
        "usual level in all steps. The same holds when the events too heavy for any species "
        "rise by the square root of this factor. A very large value turns the test off.",
        above=1,
    )
    normal_accumulation_s: float | None = constant(
        None,
        "s",
        UNPUBLISHED,
        "The time for which each step of a normal scan counts, on days that no energy table "
        "covers. Without either, such scans have no exposure and no count rates.",
        above=0,
    )
    burst_accumulation_s: float | None = constant(
        None,
        "s",
        UNPUBLISHED,
        "The time for which each step of a burst scan counts, on days that no energy table "
        "covers. Without either, such scans have no exposure and no count rates.",
        above=0,
    )

    @property
    def species_windows(self) -> dict[str, Numbers]:
        return {
            "He2+": self.he2_window,
            "He+": self.he_window,
            "O group": self.o_group_window,
            "Na group": self.na_group_window,
            "Ca+": self.ca_window,
        }

    def __post_init__(self) -> None:
        for name, window in vars(self).items():
            if name.endswith(("_window", "_window_ns")) and (
                len(window) != 2 or window[0] >= window[1]
            ):
                raise ValueError(f"{name} must be two numbers, the lower one first")
        windows = sorted(self.species_windows.items(), key=lambda item: item[1])
        for (lighter, below), (heavier, above) in pairwise(windows):
            if below[1] > above[0]:
                raise ValueError(f"the windows of {lighter} and {heavier} overlap")
        if windows[0][1][0] < self.lightest_ion:
            raise ValueError(f"the window of {windows[0][0]} starts below lightest_ion")
        if len(self.step_energies_kev) not in (0, STEPS, STEPS * SCAN_TYPES):
            raise ValueError(
                f"step_energies_kev needs {STEPS} or {STEPS * SCAN_TYPES} values, "
                f"not {len(self.step_energies_kev)}"
            )
