"""Constants of the Galileo probe mass spectrometer."""

from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

_LABEL = "label of NMSDATA.TAB in GP-J-NMS-3-ENTRY-V1.0"


@dataclass(frozen=True)
class GpmsConstants:
    integration_period_s: float = constant(
        0.48375, "s", _LABEL, "Time for which each step counts.", above=0
    )
    pile_up_counts: float = constant(
        2.933e7, "count", _LABEL, "Dead time: a in raw = true exp(-true / a), per period.", above=0
    )
    most_raw_counts: float = constant(
        1e7, "count", _LABEL, "Raw counts per period above which that law does not hold.", above=0
    )
    laboratory_uncertainty: float = constant(
        0.1,
        "",
        f"{OUR_CHOICE}; the archive calls the laboratory scans qualitative",
        "Least relative uncertainty of a sensitivity from the laboratory scans.",
        at_least=0,
    )
