"""The Galileo probe's descent, its laboratory scans, and what is derived from both."""

from dataclasses import replace

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived
from ionlake.definitions.gases.tables import GOOD, PROBLEM, SPECIES

_MASS = Column("mass_per_charge", "DOUBLE", "Da", "Mass per charge.")
_ENERGY = Column("electron_energy_ev", "SMALLINT", "eV", "Ionisation energy: 75, 25 or 15.")
_RAW = Column("raw_counts", "BIGINT", "count", "Counts in the period; null for the fill, -1.")
_CORRECTED = derived(
    "corrected_counts", "DOUBLE", "count", "After dead time; null above `most_raw_counts`."
)
_TRUST = (replace(GOOD, derived=True), replace(PROBLEM, derived=True))

DESCENT = Table(
    "gpms",
    "Galileo probe: a row per step of the descent into Jupiter.",
    (
        TIME,
        PRODUCT,
        Column("step", "INTEGER", "", "Step of the instrument's sequence, from 0."),
        Column("seconds_from_t0", "DOUBLE", "s", "Time from 1995-12-07T22:07:30.965 UTC."),
        Column("pressure_hpa", "DOUBLE", "hPa", "Ambient pressure; null if a fill or malformed."),
        _ENERGY,
        _MASS,
        Column("high_sensitivity", "BOOLEAN", "", "The detector was in its sensitive mode."),
        _RAW,
        Column("team_counts", "BIGINT", "count", "The team's counts after dead time."),
        Column("command", "VARCHAR", "", "The valve or heater that was switched at this step."),
        derived("phase", "VARCHAR", "", "What was sampled: 'atmosphere', 'background', a cell..."),
        derived("inlet", "TINYINT", "", "1 or 2 while the atmosphere alone is sampled; else null."),
        _CORRECTED,
        derived("count_rate_hz", "DOUBLE", "Hz", "Count rate, after dead time."),
        derived("count_rate_err_hz", "DOUBLE", "Hz", "Its counting error, 1 sigma."),
        *_TRUST,
    ),
    measurement_key=("time",),
)

SCANS = Table(
    "gpms_laboratory",
    "Galileo probe: a row per sample of its 1985 scans of known gases. The archive calls them "
    "qualitative.",
    (
        PRODUCT,
        Column("inlet", "TINYINT", "", "The inlet through which the gas flowed: 1 or 2."),
        Column("mixture", "VARCHAR", "", "The gas, as the label names it."),
        Column("scan", "VARCHAR", "", "The scan's column in the archive, such as S1_75."),
        Column("background", "BOOLEAN", "", "No gas flowed during the scan."),
        _ENERGY,
        _MASS,
        _RAW,
        _CORRECTED,
    ),
)

SENSITIVITIES = Table(
    "gpms_sensitivities",
    "Galileo probe: the sensitivity to each gas, from laboratory scans that the archive calls "
    "qualitative.",
    (
        PRODUCT,
        derived("inlet", "TINYINT", "", "The inlet: 1 or 2."),
        replace(SPECIES, derived=True),
        derived("sensitivity", "DOUBLE", "", "Major peak per molecule, over that of H2."),
        derived("sensitivity_err", "DOUBLE", "", "Its error, 1 sigma, with the blank."),
        derived("blank", "DOUBLE", "", "Share of the signal that scans without the gas show too."),
        derived("scans", "VARCHAR", "", "The products of `gpms_laboratory` that gave it."),
    ),
)

RATIOS = Table(
    "gpms_ratios",
    "Galileo probe: the rows of `gpms_comparison`.",
    (
        PRODUCT,
        derived("entry", "INTEGER", "", "Place in the list."),
        derived("ratio", "VARCHAR", "", "Which ratio it is."),
        derived("inlet", "TINYINT", "", "The inlet; null for the rare gas and enrichment cells."),
        derived("measured", "DOUBLE", "", "Our value, with the built-in fragment patterns."),
        derived("measured_err", "DOUBLE", "", "Its error, 1 sigma."),
        derived("upper_limit", "BOOLEAN", "", "Not detected: our value is a 3 sigma upper limit."),
        derived("published", "DOUBLE", "", "The value of Niemann et al. 1998."),
        derived("published_err", "DOUBLE", "", "Its error, if one is given."),
        derived("published_limit", "BOOLEAN", "", "The published value is an upper limit."),
        derived("problem", "VARCHAR", "", "Why our value is missing or doubtful; null if neither."),
    ),
)

TABLES = (DESCENT, SCANS, SENSITIVITIES, RATIOS)
