"""The archive's table of INMS sensitivities to neutral gases."""

from ionlake.definitions.columns import PRODUCT, Column, Table

CALIBRATIONS = Table(
    "inms_calibration",
    "Cassini INMS: a row per gas and mode of each ingested calibration table.",
    (
        PRODUCT,
        Column("entry", "INTEGER", "", "Row of the source table, from 1."),
        Column("source", "VARCHAR", "", "CS: closed source; OS: open source."),
        Column("gas", "VARCHAR", "", "Name of the gas."),
        Column("formula", "VARCHAR", "", "Its formula."),
        Column("idl_string", "VARCHAR", "", "The formula with IDL's formatting codes."),
        Column("mol_wt", "DOUBLE", "Da", "Its molecular weight."),
        Column("unit", "VARCHAR", "", "FM: flight unit; EM: engineering; NT: NIST; X...: invalid."),
        Column("file", "VARCHAR", "", "The calibration report."),
        Column("filament", "VARCHAR", "", "PRIMARY or SECONDARY."),
        Column("electron_energy", "DOUBLE", "eV", "Energy of the ionising electrons."),
        Column("major_peak", "DOUBLE", "Da", "Mass of the gas's strongest peak."),
        Column("sensitivity", "DOUBLE", "Hz cm^3", "Count rate at that peak for unit density."),
        Column("peak_count", "DOUBLE", "", "Number of the gas's peaks."),
        Column("peak_masses", "DOUBLE[]", "Da", "MASS_01 onwards: the masses of those peaks."),
        Column("peak_responses", "DOUBLE[]", "", "REL_RESPONSE_01 onwards: 1 at the major peak."),
    ),
)

TABLES = (CALIBRATIONS,)
