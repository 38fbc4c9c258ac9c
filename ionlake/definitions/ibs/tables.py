"""The `ibs` table: energy sweeps of Cassini's ion beam spectrometer."""

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table

IBS = Table(
    "ibs",
    "Cassini CAPS-IBS: a row per energy sweep. Each list has an item per energy step.",
    (
        TIME,
        PRODUCT,
        Column("dead_time_method", "INTEGER", "", "1 if the rates are corrected for dead time."),
        Column("azimuth_deg", "DOUBLE", "deg", "DIM3_PHI: the fans' azimuth, spacecraft frame."),
        Column("energy_ev", "FLOAT[]", "eV", "DIM1_E: energy per charge."),
        Column("accumulation_s", "FLOAT[]", "s", "Counting time."),
        Column("rate_hz", "FLOAT[]", "Hz", "Count rate of the middle fan, which gives densities."),
        Column("fan1_rate_hz", "FLOAT[]", "Hz", "Count rate of the first fan."),
        Column("fan3_rate_hz", "FLOAT[]", "Hz", "Count rate of the third fan."),
        Column("year", "BIGINT", "", "Year of `time`."),
    ),
    partitions=("year",),
)

TABLES = (IBS,)
