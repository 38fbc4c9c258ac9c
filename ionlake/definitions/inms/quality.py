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
}

STILL_GOOD = Quality.HIGH_COUNTS | Quality.SLIGHTLY_OFF_RAM  # the bits that a good row may have
