"""Settings of the Huygens GCMS.

Most of them tune the overflow correction, which works on the square root of the counts and compares
each mass with its reference masses: those that may come from the same gas. Settings whose names
start with `tracker` are about the reference masses.
"""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

DOCUMENT = "GCMS archive interface document"


@dataclass(frozen=True)
class GcmsConstants:
    integration_period_s: float = constant(
        0.004592,
        "s",
        f"{DOCUMENT}, Table 1",
        "The counter counts for this long in each sample.",
        above=0,
    )
    archive_period_s: float = constant(
        0.004592,
        "s",
        f"{DOCUMENT}, Table 1",
        "The archive divided the counts by this period to get its Stage 2 rates. If another "
        "period fits a file better, that one is used.",
        above=0,
    )
    dead_time_s: float = constant(
        0.0,
        "s",
        f"none is given in the {DOCUMENT}",
        "Dead time of the counter. At 0, no rate is corrected for dead time.",
        at_least=0,
    )
    max_overflows: int = constant(
        3,
        "",
        f"{DOCUMENT}, Table 1, whose highest rate needs three overflows",
        "The counter is expected to overflow at most this many times in one sample. One more "
        "overflow can still be found, and is flagged.",
        at_least=1,
        at_most=7,
    )
    certain_above: float = constant(
        0.99,
        "",
        OUR_CHOICE,
        "A sample whose `overflow_confidence` is below this is `overflow_uncertain`.",
        at_least=0.5,
        at_most=1,
    )
    abundant_masses: tuple[float, ...] = constant(
        (15.0, 16.0, 28.0),
        "Da",
        f"{OUR_CHOICE}: methane and nitrogen",
        "Masses that are strong enough to be in overflow from the start of a file to its end.",
    )
    nitrogen_14_to_28: float = constant(
        0.06,
        "",
        OUR_CHOICE,
        "Rough ratio of mass 14 to mass 28 in nitrogen. It helps to guess overflows of mass 28, "
        "which stay flagged. 0 turns it off.",
        at_least=0,
        at_most=1,
    )
    nitrogen_29_to_28: float = constant(
        0.01,
        "",
        OUR_CHOICE,
        "Rough ratio of mass 29 to mass 28 in nitrogen. It helps to guess overflows of mass 28, "
        "which stay flagged. 0 turns it off.",
        at_least=0,
        at_most=1,
    )
    nitrogen_spread: float = constant(
        0.25,
        "",
        OUR_CHOICE,
        "When the overflows of mass 28 are guessed from masses 14 and 29, the square root of "
        "its counts is given this relative error.",
        above=0,
    )
    nitrogen_doubt: float = constant(
        0.05,
        "",
        OUR_CHOICE,
        "A number of overflows at mass 28 that disagrees with masses 14 and 29 keeps this "
        "weight, while one that agrees gains a weight of 1.",
        above=0,
    )
    rate_rounding_hz: float = constant(
        1.0,
        "Hz",
        OUR_CHOICE,
        "Rounding to a few decimals in the archive's file may have changed a Stage 2 rate by up "
        "to this much.",
        at_least=0,
    )
    rate_rounding_share: float = constant(
        1e-05,
        "",
        OUR_CHOICE,
        "Rounding to six figures in the archive's file may have changed a Stage 2 rate by up to "
        "this share of it.",
        at_least=0,
    )
    period_search_share: float = constant(
        0.1,
        "",
        OUR_CHOICE,
        "A Stage 2 file's own period is sought within this share of `archive_period_s`.",
        at_least=0,
        at_most=0.3,
    )
    period_warning_share: float = constant(
        0.005,
        "",
        OUR_CHOICE,
        "Ingest warns if a Stage 2 file's own period differs from `archive_period_s` by more than "
        "this share.",
        at_least=0,
    )
    least_fitting_share: float = constant(
        0.9,
        "",
        OUR_CHOICE,
        "At least this share of a Stage 2 file's distinct rates should be values that the "
        "counter's codes can give. Otherwise its high rates are flagged.",
        at_least=0,
        at_most=1,
    )
    root_noise: float = constant(
        0.6,
        "",
        OUR_CHOICE,
        "Standard deviation of the square root of a count, made of 0.5 from counting and 0.3 from "
        "rounding.",
        above=0,
    )
    most_root_noise: float = constant(
        4.0,
        "",
        OUR_CHOICE,
        "Largest scatter of the square root of the counts that is taken for noise and not for a "
        "changing signal.",
        above=0,
    )
    noise_sweeps: int = constant(
        64,
        "",
        OUR_CHOICE,
        "Number of sweeps over which the scatter of each mass is measured.",
        at_least=1,
    )
    significant_sigmas: float = constant(
        5.0,
        "",
        OUR_CHOICE,
        "A change of this many standard deviations counts as a spike or a jump.",
        above=0,
    )
    neighbour_sweeps: int = constant(
        3,
        "",
        OUR_CHOICE,
        "Number of sweeps on each side of a sample from which its running median is taken.",
        at_least=2,
    )
    background_root: float = constant(
        2.0,
        "",
        OUR_CHOICE,
        "Counts whose square root is at most this may be mere background, at any mass.",
        above=0,
    )
    signal_root: float = constant(
        6.0,
        "",
        OUR_CHOICE,
        "A mass whose square root of counts is above this cannot read 0 by chance, and can serve "
        "as a reference mass.",
        above=0,
    )
    longest_dropout_sweeps: int = constant(
        10,
        "",
        OUR_CHOICE,
        "Longest run of zeros in the midst of a signal that is taken as corrupt.",
        at_least=0,
    )
    event_masses: int = constant(
        3,
        "",
        OUR_CHOICE,
        "If at least this many masses change in the same sweep, their spikes are taken as real.",
        at_least=1,
    )
    large_step: float = constant(
        32.0,
        "",
        OUR_CHOICE,
        "A step of this size in the square root of the counts may hide an overflow, which is a "
        "step of 128.",
        above=0,
    )
    gap_s: float = constant(
        120.0,
        "s",
        OUR_CHOICE,
        "In a longer gap between sweeps, a mass without a reference mass may overflow unseen.",
        above=0,
    )
    gap_drift_per_s: float = constant(
        0.03,
        "1/s",
        OUR_CHOICE,
        "Typical change per second of the square root of the counts during a gap between sweeps.",
        at_least=0,
    )
    jump_chance: float = constant(
        0.3,
        "",
        OUR_CHOICE,
        "Probability that the signal really jumps, by any factor, at a break in its continuity.",
        above=0,
        at_most=0.99,
    )
    shared_jump_chance: float = constant(
        0.8,
        "",
        OUR_CHOICE,
        "Probability that the signal really jumps in a sweep in which a reference mass begins to "
        "jump.",
        above=0,
        at_most=0.99,
    )
    edge_sweeps: int = constant(
        8,
        "",
        OUR_CHOICE,
        "Number of sweeps that are averaged on each side of a jump, to lower the noise of a weak "
        "reference mass.",
        at_least=1,
    )
    likely_odds: float = constant(
        0.5,
        "",
        OUR_CHOICE,
        "Prior odds of an unseen overflow in an abundant mass, a total, a mass with large steps, "
        "or any mass behind the pyrolyser or chromatograph.",
        above=0,
        at_most=1,
    )
    unlikely_odds: float = constant(
        0.03,
        "",
        OUR_CHOICE,
        "Prior odds of an unseen overflow in any other mass of the direct inlet.",
        above=0,
        at_most=1,
    )
    corrected_odds: float = constant(
        0.002,
        "",
        OUR_CHOICE,
        "Prior odds of an unseen overflow in a mass that Stage 2 has corrected with no sign of a "
        "mistake.",
        above=0,
        at_most=1,
    )
    unusual_odds: float = constant(
        0.02,
        "",
        OUR_CHOICE,
        "Prior odds of more than `max_overflows`, and of an overflow in a value that is already "
        "corrected or looks like background.",
        above=0,
        at_most=1,
    )
    tracker_reach_da: int = constant(
        4,
        "Da",
        OUR_CHOICE,
        "The reference masses of a mass are those within this distance of it, and half and double "
        "the mass.",
        at_least=0,
    )
    like_size_ratio: float = constant(
        1.6,
        "",
        OUR_CHOICE,
        "Two masses whose square roots of counts are within this factor cannot confirm each "
        "other's overflows.",
        at_least=1,
    )
    tracker_slip: float = constant(
        0.08,
        "",
        OUR_CHOICE,
        "Share by which the change of a reference mass may differ from the change of the mass "
        "itself.",
        above=0,
    )
    tracker_drift: float = constant(
        0.04,
        "",
        OUR_CHOICE,
        "Relative drift in an hour of the ratio between the square roots of a mass and of its "
        "reference mass.",
        at_least=0,
    )
    jump_match_gain: float = constant(
        3.0,
        "",
        OUR_CHOICE,
        "A reference mass that shares a sudden jump counts as this many times stronger evidence "
        "than one that shares a slow change.",
        above=0,
    )
    tracker_switch: float = constant(
        0.005,
        "",
        OUR_CHOICE,
        "Probability that a mass begins to follow another reference mass, at each step between "
        "pieces of its series.",
        above=0,
        at_most=1,
    )
    tracker_lapse: float = constant(
        0.001,
        "",
        OUR_CHOICE,
        "Probability that a reference mass fails to follow one change of the mass.",
        above=0,
        at_most=1,
    )
    trial_loads: tuple[float, ...] = constant(
        (0.15, 0.3, 0.5, 0.75, 1.05, 1.4, 1.8, 2.3, 2.9, 3.6, 4.5),
        "",
        OUR_CHOICE,
        "Values of the highest true rate times the dead time that are tried when a strong mass is "
        "compared with its reference masses.",
    )
    saturated_load: float = constant(
        0.8,
        "",
        OUR_CHOICE,
        "A sample is `saturated` when its true rate times the dead time reaches this. The "
        "measured rate is highest where that product is 1, and falls beyond it.",
        above=0,
        at_most=1,
    )
    untracked_odds: float = constant(
        0.5,
        "",
        OUR_CHOICE,
        "Prior odds that a mass follows no reference mass, against its following any given one.",
        above=0,
    )
    leave_above: float = constant(
        1e-7,
        "",
        OUR_CHOICE,
        "A mass that shows no sign of overflow is left as read while the probability of no "
        "overflow is above this.",
        at_least=0,
        at_most=1,
    )
    wild_step: float = constant(
        10.0,
        "",
        OUR_CHOICE,
        "If the steps in the square root of the counts scatter by more than this, the mass is "
        "taken to have no trend.",
        above=0,
    )
    busy_load: float = constant(
        0.05,
        "",
        OUR_CHOICE,
        "Above this true rate times dead time, reference masses are used to tell on which side of "
        "the counter's peak a sample lies.",
        above=0,
        at_most=1,
    )
    branch_misfit: float = constant(
        0.15,
        "",
        OUR_CHOICE,
        "Largest mean relative misfit at which a reference mass still tells on which side of the "
        "counter's peak a sample lies.",
        above=0,
    )
    highest_load: float = constant(
        8.0,
        "",
        OUR_CHOICE,
        "Highest true rate times dead time that is considered possible.",
        above=1,
    )
    linear_up_to_hz: float = constant(
        3e5,
        "Hz",
        f"{OUR_CHOICE}: the counter of Cassini INMS loses 1% at this rate",
        "While `dead_time_s` is 0, a higher rate has a null `saturated` and is not `good`, "
        "because its loss to dead time is unknown.",
        above=0,
    )
