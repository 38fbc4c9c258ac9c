"""Constants of the Huygens GCMS."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

DOCUMENT = "GCMS archive interface document"


@dataclass(frozen=True)
class GcmsConstants:
    integration_period_s: float = constant(
        0.004592, "s", f"{DOCUMENT}, Table 1", "Counting time of one sample.", above=0
    )
    archive_period_s: float = constant(
        0.004592,
        "s",
        f"{DOCUMENT}, Table 1",
        "Period that the archive divided by; a Stage 2 file's own is used if it fits better.",
        above=0,
    )
    dead_time_s: float = constant(
        0.0,
        "s",
        f"none is given in the {DOCUMENT}",
        "Dead time of the counter; 0 leaves the correction off.",
        at_least=0,
    )
    max_overflows: int = constant(
        3,
        "",
        f"{DOCUMENT}, Table 1: its top rate needs three",
        "Most overflows that one sample should hold; one more is found, and flagged.",
        at_least=1,
        at_most=7,
    )
    certain_above: float = constant(
        0.99,
        "",
        OUR_CHOICE,
        "An `overflow_confidence` below this sets `overflow_uncertain`.",
        at_least=0.5,
        at_most=1,
    )
    abundant_masses: tuple[float, ...] = constant(
        (15.0, 16.0, 28.0),
        "Da",
        f"{OUR_CHOICE}: methane and nitrogen",
        "Masses that may well be in overflow all through a file.",
    )
    nitrogen_14_to_28: float = constant(
        0.06,
        "",
        OUR_CHOICE,
        "Rough 14/28 of N2, to guess overflows that stay flagged; 0 leaves it out.",
        at_least=0,
        at_most=1,
    )
    nitrogen_29_to_28: float = constant(
        0.01,
        "",
        OUR_CHOICE,
        "Rough 29/28 of N2, used likewise.",
        at_least=0,
        at_most=1,
    )
    nitrogen_spread: float = constant(
        0.25, "", OUR_CHOICE, "Relative error of the root that those two ratios suggest.", above=0
    )
    nitrogen_doubt: float = constant(
        0.05, "", OUR_CHOICE, "Weight of a level that those two ratios do not suggest.", above=0
    )
    rate_rounding_hz: float = constant(
        1.0, "Hz", OUR_CHOICE, "Most that printing has changed a Stage 2 rate.", at_least=0
    )
    rate_rounding_share: float = constant(
        1e-05, "", OUR_CHOICE, "The same, as a share of a rate printed to six figures.", at_least=0
    )
    period_search_share: float = constant(
        0.1,
        "",
        OUR_CHOICE,
        "How far from `archive_period_s` a Stage 2 file's own period is sought.",
        at_least=0,
        at_most=0.3,
    )
    period_warning_share: float = constant(
        0.005, "", OUR_CHOICE, "A file whose own period is further off gets a warning.", at_least=0
    )
    least_fitting_share: float = constant(
        0.9,
        "",
        OUR_CHOICE,
        "A Stage 2 file is doubted if fewer of its distinct rates fit a code.",
        at_least=0,
        at_most=1,
    )
    root_noise: float = constant(
        0.6,
        "",
        OUR_CHOICE,
        "Scatter of the root of a count: 0.5 from counting and 0.3 from rounding.",
        above=0,
    )
    most_root_noise: float = constant(
        4.0,
        "",
        OUR_CHOICE,
        "Most scatter of a root that is taken for noise rather than signal.",
        above=0,
    )
    noise_sweeps: int = constant(
        64, "", OUR_CHOICE, "Sweeps over which a mass's own scatter is measured.", at_least=1
    )
    significant_sigmas: float = constant(
        5.0, "", OUR_CHOICE, "Standard deviations that make a spike or a jump.", above=0
    )
    neighbour_sweeps: int = constant(
        3, "", OUR_CHOICE, "Sweeps on each side that give a sample's running median.", at_least=2
    )
    background_root: float = constant(
        2.0, "", OUR_CHOICE, "Root of the counts that may be mere background at any mass.", above=0
    )
    signal_root: float = constant(
        6.0,
        "",
        OUR_CHOICE,
        "Root from which a mass cannot count 0 by chance, and can track another.",
        above=0,
    )
    longest_dropout_sweeps: int = constant(
        10,
        "",
        OUR_CHOICE,
        "Longest run of zeros within a signal that is taken as corrupt.",
        at_least=0,
    )
    event_masses: int = constant(
        3,
        "",
        OUR_CHOICE,
        "Masses that must stand out in one sweep for their spikes to be real.",
        at_least=1,
    )
    large_step: float = constant(
        32.0,
        "",
        OUR_CHOICE,
        "Step of a root beside which an overflow may hide: a quarter of a wrap.",
        above=0,
    )
    gap_s: float = constant(
        120.0,
        "s",
        OUR_CHOICE,
        "Time between sweeps in which a mass with no tracker may overflow unseen.",
        above=0,
    )
    gap_drift_per_s: float = constant(
        0.03, "1/s", OUR_CHOICE, "Typical drift of a root across a gap.", at_least=0
    )
    jump_chance: float = constant(
        0.3,
        "",
        OUR_CHOICE,
        "Chance that the signal jumps, by any factor, where it is cut.",
        above=0,
        at_most=0.99,
    )
    shared_jump_chance: float = constant(
        0.8, "", OUR_CHOICE, "The same where a tracker begins to jump.", above=0, at_most=0.99
    )
    edge_sweeps: int = constant(
        8,
        "",
        OUR_CHOICE,
        "Sweeps averaged on each side of a jump, to quieten a weak tracker.",
        at_least=1,
    )
    likely_odds: float = constant(
        0.5,
        "",
        OUR_CHOICE,
        "Odds of an unseen overflow in an abundant mass, a total, or a mass that leaps.",
        above=0,
        at_most=1,
    )
    unlikely_odds: float = constant(
        0.03,
        "",
        OUR_CHOICE,
        "Odds of an unseen overflow in a mass that always reads low.",
        above=0,
        at_most=1,
    )
    corrected_odds: float = constant(
        0.002,
        "",
        OUR_CHOICE,
        "The same in a mass that Stage 2 has corrected without a visible lapse.",
        above=0,
        at_most=1,
    )
    unusual_odds: float = constant(
        0.02,
        "",
        OUR_CHOICE,
        "Odds of passing `max_overflows`, and of raising a corrected or background value.",
        above=0,
        at_most=1,
    )
    tracker_reach_da: int = constant(
        4,
        "Da",
        OUR_CHOICE,
        "Masses this near may track one another, as may half and double.",
        at_least=0,
    )
    like_size_ratio: float = constant(
        1.6,
        "",
        OUR_CHOICE,
        "Masses whose roots are within this factor cannot make one another certain.",
        at_least=1,
    )
    tracker_slip: float = constant(
        0.08, "", OUR_CHOICE, "Share of a change by which a tracker may miss it.", above=0
    )
    tracker_drift: float = constant(
        0.04,
        "",
        OUR_CHOICE,
        "Drift in an hour of the ratio of a root to its tracker's.",
        at_least=0,
    )
    jump_match_gain: float = constant(
        3.0,
        "",
        OUR_CHOICE,
        "Worth of a tracker matching a jump, against matching a slow change.",
        above=0,
    )
    tracker_switch: float = constant(
        0.005,
        "",
        OUR_CHOICE,
        "Chance that another tracker takes over at one link.",
        above=0,
        at_most=1,
    )
    tracker_lapse: float = constant(
        0.001,
        "",
        OUR_CHOICE,
        "Chance that a tracker misses one change.",
        above=0,
        at_most=1,
    )
    trial_loads: tuple[float, ...] = constant(
        (0.15, 0.3, 0.5, 0.75, 1.05, 1.4, 1.8, 2.3, 2.9, 3.6, 4.5),
        "",
        OUR_CHOICE,
        "Highest true rates, times the dead time, tried for a strong mass.",
    )
    saturated_load: float = constant(
        0.8,
        "",
        OUR_CHOICE,
        "True rate times dead time from which a sample is `saturated`.",
        above=0,
        at_most=1,
    )
    untracked_odds: float = constant(
        0.5,
        "",
        OUR_CHOICE,
        "Odds that a mass follows no tracker, against any one tracker.",
        above=0,
    )
    leave_above: float = constant(
        1e-7,
        "",
        OUR_CHOICE,
        "A mass with no sign of overflow stays as read while that is this likely.",
        at_least=0,
        at_most=1,
    )
    wild_step: float = constant(
        10.0, "", OUR_CHOICE, "Scatter of a root's steps from which they have no trend.", above=0
    )
    busy_load: float = constant(
        0.05,
        "",
        OUR_CHOICE,
        "True rate times dead time from which the side of the peak is checked.",
        above=0,
        at_most=1,
    )
    branch_misfit: float = constant(
        0.15,
        "",
        OUR_CHOICE,
        "Mean relative misfit up to which a tracker tells the side of the peak.",
        above=0,
    )
    highest_load: float = constant(
        8.0, "", OUR_CHOICE, "Highest true rate times dead time that is considered.", above=1
    )
    linear_up_to_hz: float = constant(
        3e5,
        "Hz",
        f"{OUR_CHOICE}: the counter of Cassini INMS loses 1% at this rate",
        "While no dead time is set, a higher rate has a null `saturated` and is not `good`.",
        above=0,
    )
