"""Constants of MAVEN NGIMS."""

import re
from dataclasses import dataclass

from ionlake.definitions.constant import OUR_CHOICE, constant

SPECIFICATION = (
    "NGIMS archive specification, as quoted by others; it reproduces the team's `cps_dt`"
)


@dataclass(frozen=True)
class NgimsConstants:
    dead_time_slope_s: float = constant(
        1.5738e-8,
        "s",
        SPECIFICATION,
        "The counter's dead time is max(A ln(`cps_raw`) - B, 0), and this is A.",
        at_least=0,
    )
    dead_time_offset_s: float = constant(
        2.3125e-7,
        "s",
        SPECIFICATION,
        "The counter's dead time is max(A ln(`cps_raw`) - B, 0), and this is B.",
    )
    collapse_deficit_hz: float = constant(
        1e4,
        "Hz",
        f"{OUR_CHOICE}: this rate is 270 counts in one period, far more than counting noise",
        "A reading is `collapsed`, which means that saturation has made the counter read too "
        "low, if it lies this far below half the team's background rate.",
        above=0,
    )
    integration_period_s: float = constant(
        0.027,
        "s",
        "the ratio of the counts to `cps_raw` in real L1B rows, of which a few give 0.297 s",
        "A row is taken to count for this long. It turns the team's `precision`, which is that of"
        " one second, into the row's counting error.",
        above=0,
        scoped=False,
        views_only=True,
    )


def known_orbit(typed: str) -> str | None:
    """An orbit number without leading zeros; None for any other text."""
    return str(int(typed)) if re.fullmatch(r"[0-9]{1,9}", typed.strip()) else None
