"""Constants of the Galileo probe mass spectrometer."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

_LABEL = "label of NMSDATA.TAB in GP-J-NMS-3-ENTRY-V1.0"


@dataclass(frozen=True)
class GpmsConstants:
    integration_period_s: float = constant(
        0.48375, "s", _LABEL, "The counter counts for this long in each step.", above=0
    )
    pile_up_counts: float = constant(
        2.933e7,
        "count",
        _LABEL,
        "The constant a of the dead-time law, raw = true exp(-true / a), in counts per period. "
        "It is the period divided by the dead time.",
        above=0,
    )
    most_raw_counts: float = constant(
        1e7,
        "count",
        _LABEL,
        "Above this many raw counts per period the dead-time law does not hold, so a step gets "
        "no corrected count and is not good.",
        above=0,
    )
    laboratory_uncertainty: float = constant(
        0.1,
        "",
        f"{OUR_CHOICE}; the archive calls the laboratory scans qualitative",
        "A sensitivity from the laboratory scans is given at least this relative uncertainty.",
        at_least=0,
    )
