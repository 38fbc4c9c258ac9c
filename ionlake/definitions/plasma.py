"""The `plasma` table: what RPWS and CAPS-IBS measured beside INMS."""

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table

PLASMA = Table(
    "plasma",
    "Spacecraft potential, ion wind and electron density: a row per measured value.",
    (
        TIME,
        PRODUCT,
        Column(
            "quantity",
            "VARCHAR",
            "",
            "rpws_potential_v, caps_potential_v, wind_km_s or electron_density_cm3.",
        ),
        Column("value", "DOUBLE", "", "The measurement, in the unit that `quantity` ends in."),
        Column("date", "DATE", "", "UTC day of `time`."),
    ),
    partitions=("date",),
    measurement_key=("time", "quantity"),
)

TABLES = (PLASMA,)
