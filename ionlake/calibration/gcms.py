"""Constants of the Huygens GCMS."""

from dataclasses import dataclass

from ionlake.calibration.constant import OUR_CHOICE, constant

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
        "Period that the archive divided by to make the rates of Stages 2 and 3.",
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
        "Most overflows that one sample can hold.",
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
        "Masses that may well be in overflow all through a file; behind a GC column, so may 2.",
    )
    nitrogen_14_to_28: float = constant(
        0.06,
        "",
        OUR_CHOICE,
        "Rough counts at mass 14 per count at 28 in nitrogen. A hint only; 0 turns it off.",
        at_least=0,
        at_most=1,
    )
    nitrogen_29_to_28: float = constant(
        0.01,
        "",
        OUR_CHOICE,
        "Rough counts at mass 29 per count at 28 in nitrogen. A hint only; 0 turns it off.",
        at_least=0,
        at_most=1,
    )
