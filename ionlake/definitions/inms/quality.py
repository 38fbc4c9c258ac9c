"""The bits of `inms.quality`. Their values are stored in lakes and never change."""

from enum import IntFlag


class Quality(IntFlag):
    """The bits of the column `inms.quality`. The view `inms_quality_bits` explains each.

    Examples:
        >>> ionlake.Quality(132).name
        'OFF_RAM|SATURATED'
    """

    NOT_ION_MODE = 1
    MISSING_INPUT = 2
    OFF_RAM = 4
    FAR_OFF_RAM = 8
    POOR_TRANSMISSION = 16
    NO_TRANSMISSION = 32
    HIGH_COUNTS = 64
    SATURATED = 128
    ENERGY_SCAN = 256
    UNRELIABLE = 512
    SLIGHTLY_OFF_RAM = 1024
    WIDE_ALTITUDE_SPAN = 2048
    UNCERTAIN_POTENTIAL = 4096
    CHARGED = 8192
    SIGNAL_DIP = 16384
    RADIATION = 32768


MEANINGS = {
    Quality.NOT_ION_MODE: "`source` is not 'osi', so there is no ion density.",
    Quality.MISSING_INPUT: "A value that the rate, the density or `good` needs is absent.",
    Quality.OFF_RAM: "Ion row pointing beyond `good_ram_angle_deg`.",
    Quality.FAR_OFF_RAM: "Ion row pointing beyond `max_ram_angle_deg`: no density.",
    Quality.POOR_TRANSMISSION: "Transmission is below `good_transmission`.",
    Quality.NO_TRANSMISSION: "Transmission is below `min_transmission`: no density.",
    Quality.HIGH_COUNTS: "Counter 1 is above `high_counts` a period. The row can still be good.",
    Quality.SATURATED: "Counter 1 is saturated.",
    Quality.ENERGY_SCAN: "The lens voltage is being stepped for calibration.",
    Quality.UNRELIABLE: "The archive's `data_reliability` is not 0.",
    Quality.SLIGHTLY_OFF_RAM: "Ion row beyond `slight_ram_angle_deg`. The row can still be good.",
    Quality.WIDE_ALTITUDE_SPAN: "Co-added over more altitude than `max_altitude_span_km`.",
    Quality.UNCERTAIN_POTENTIAL: (
        "The potential measured before or after the row is over `potential_tolerance_v` from the "
        "one used. Where that was measured, the difference must also change the density by 10%."
    ),
    Quality.CHARGED: (
        "The measured potential is over twice `potential_tolerance_v` from `sc_potential_v`, and "
        "the correction for that exceeds `density_uncertainty`."
    ),
    Quality.SIGNAL_DIP: "The brightest ion falls by 30% and soon recovers, as in brief charging.",
    Quality.RADIATION: "A burst of radiation, or a lone spike in counter 2, spoils the counts.",
}

STILL_GOOD = Quality.HIGH_COUNTS | Quality.SLIGHTLY_OFF_RAM  # the bits that a good row may have
# A row with one of these is not good, but its density is the best estimate that there is. Results
# use it where they have no better row, and then repeat its problem. Other bits rule a row out.
DOUBTS = Quality.UNCERTAIN_POTENTIAL | Quality.CHARGED | Quality.SIGNAL_DIP | Quality.RADIATION

# What the column `problem` says for each bit. Of several bits, the first in this list is named.
PROBLEMS = {
    Quality.NOT_ION_MODE: "not ion mode",
    Quality.MISSING_INPUT: "missing input",
    Quality.ENERGY_SCAN: "energy scan",
    Quality.UNRELIABLE: "unreliable",
    Quality.OFF_RAM: "off ram",
    Quality.UNCERTAIN_POTENTIAL: "uncertain potential",
    Quality.CHARGED: "spacecraft charging",
    Quality.POOR_TRANSMISSION | Quality.NO_TRANSMISSION: "poor transmission",
    Quality.SIGNAL_DIP: "dip in the signal",
    Quality.RADIATION: "radiation",
    Quality.SATURATED: "saturated",
    Quality.WIDE_ALTITUDE_SPAN: "co-added",
}

_MASKS = {**Quality.__members__, "STILL_GOOD": STILL_GOOD, "DOUBTS": DOUBTS}
_CASES = " ".join(f"WHEN bits & {int(bit)} <> 0 THEN '{words}'" for bit, words in PROBLEMS.items())

# In SQL, `_quality('SATURATED')` is that bit, and `_problem(quality)` the words for a row's bits.
SQL_MACROS = (
    (
        "_quality(name)",
        f"struct_extract({ {name: int(mask) for name, mask in _MASKS.items()} }, name)",
    ),
    ("_problem(bits)", f"CASE {_CASES} END"),
)
