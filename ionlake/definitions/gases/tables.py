"""The tables of fragment patterns and sensitivities, and the columns of `gases` and `isotopes`."""

from collections.abc import Iterator

from ionlake.definitions.columns import PRODUCT, Column, RowTable, Table
from ionlake.definitions.gases.patterns import LIBRARY_SOURCE, PATTERNS

SPECIES = Column("species", "VARCHAR", "", "Formula of the gas.")
MASS = Column("mass_per_charge", "DOUBLE", "Da", "Mass per charge of the peak.")
RESPONSE = Column("response", "DOUBLE", "", "Height of the peak over that of the major peak.")
UNCERTAINTY = Column(
    "uncertainty", "DOUBLE", "", "Relative uncertainty of each peak but the major one, 1 sigma."
)
GOOD = Column("good", "BOOLEAN", "", "The row has no `problem`.")
PROBLEM = Column("problem", "VARCHAR", "", "The first reason not to trust the row; null if none.")

OWN_PATTERNS = Table(
    "own_gas_patterns",
    "Your own fragment patterns: a row per peak of each ingested table. See `gas_patterns`.",
    (
        PRODUCT,
        SPECIES,
        MASS,
        RESPONSE,
        UNCERTAINTY,
        Column("instrument", "VARCHAR", "", "The instrument that it is for; null for all."),
    ),
)

# Closed-source sensitivities in Hz cm^3, each with the mass at which it holds, from the INMS
# calibration table of the archive: the first of the gas's four rows, or else its only row.
# Those of N2, CH4, H2, He, Ar, CO2 and H2O are settings.
_INMS_SENSITIVITIES = (
    ("Ne", 20, 1.27e-4),
    ("C2H2", 26, 7.95e-4),
    ("HCN", 27, 6.10e-4),
    ("CO", 28, 6.03e-4),
    ("C2H4", 28, 7.01e-4),
    ("C2H6", 28, 7.87e-4),
    ("O2", 32, 6.05e-4),
    ("36Ar", 36, 7.66e-4),
    ("C3H4", 40, 6.10e-4),
    ("C3H8", 29, 6.55e-4),
    ("C6H6", 78, 9.13e-4),
    ("Kr", 84, 4.28e-4),
)


def _library_rows() -> Iterator[tuple[str, float, float, float, str]]:
    for name, pattern in PATTERNS.items():
        for mass, response in pattern.peaks.items():
            yield name, mass, response, pattern.uncertainty, LIBRARY_SOURCE


_TAKEN_FROM = Column("taken_from", "VARCHAR", "", "The source of the pattern.")
_SENSITIVITY = Column("sensitivity", "DOUBLE", "Hz cm^3", "Count rate for unit density.")
ROW_TABLES = (
    RowTable(
        Table(
            "_library_patterns",
            "The built-in fragment patterns.",
            (SPECIES, MASS, RESPONSE, UNCERTAINTY, _TAKEN_FROM),
        ),
        _library_rows,
    ),
    RowTable(
        Table("_minor_gas_sensitivities", "Defaults for INMS.", (SPECIES, MASS, _SENSITIVITY)),
        lambda: _INMS_SENSITIVITIES,
    ),
)

PLACE_COLUMNS = (
    Column("flyby", "VARCHAR", "", "The flyby of INMS."),
    Column("leg", "VARCHAR", "", "'inbound' or 'outbound'; null if the row has both."),
    Column("inlet", "TINYINT", "", "The probe's inlet: 1 higher up, and 2 lower down."),
    Column("time", "TIMESTAMPTZ", "", "Mean time of the samples, UTC."),
    Column("altitude_km", "DOUBLE", "km", "Middle of the altitude bin; else `mean_altitude_km`."),
    Column("mean_altitude_km", "DOUBLE", "km", "Mean altitude of the samples."),
    Column("pressure_hpa", "DOUBLE", "hPa", "Mean pressure around the probe."),
)
GAS_COLUMNS = (
    *PLACE_COLUMNS,
    SPECIES,
    Column(
        "mixing_ratio",
        "DOUBLE",
        "",
        "Abundance over that of `relative_to`, else over the sum of the detected gases that have "
        "a sensitivity. Null without a measured sensitivity.",
    ),
    Column(
        "mixing_ratio_err",
        "DOUBLE",
        "",
        "Its error, 1 sigma, from counting, scatter and patterns, from gases that a sum lacks as "
        "they were not detected, and for the probes from the sensitivities. The INMS team gives "
        "no error for the ratios of its sensitivities.",
    ),
    Column(
        "upper_limit", "BOOLEAN", "", "Not detected: the row's values are 3 sigma upper limits."
    ),
    GOOD,
    PROBLEM,
    Column("density_cm3", "DOUBLE", "cm^-3", "Mean density over the samples."),
    Column("density_err_cm3", "DOUBLE", "cm^-3", "Its error, without `neutral_uncertainty`."),
    Column(
        "signal_ratio",
        "DOUBLE",
        "",
        "Signal at the gas's major peak over that of `relative_to`, else of the strongest gas. "
        "It needs no sensitivity, and is not an abundance.",
    ),
    Column("signal_ratio_err", "DOUBLE", "", "Its error, 1 sigma."),
    Column("sensitivity_from", "VARCHAR", "", "The source of the gas's sensitivity."),
)
ISOTOPE_COLUMNS = (
    *PLACE_COLUMNS,
    Column("isotopes", "VARCHAR", "", "Which ratio of atoms it is, such as 14N/15N."),
    Column("species", "VARCHAR", "", "The gas in which it was measured."),
    Column("ratio", "DOUBLE", "", "The ratio, with the peaks of the other gases taken out."),
    Column("ratio_err", "DOUBLE", "", "Its error, 1 sigma."),
    GOOD,
    PROBLEM,
    Column("assumes", "VARCHAR", "", "What the spectrum cannot show, and is taken for granted."),
)
