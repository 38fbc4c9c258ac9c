"""The tables of Mandt et al. 2012 as views, named and typed to join with our own results."""

from collections.abc import Iterator

from ionlake.calibration.inms import PAPER, InmsConstants
from ionlake.lake.columns import Column, Table
from ionlake.reference.mandt2012 import likely_species, published_densities, published_flybys
from ionlake.sql.definitions import RowTable

_MASS = Column("mass_per_charge", "DOUBLE", "Da", "Mass per charge.")

_DENSITIES = Table(
    "published_densities",
    f"Mean Titan ion densities of {PAPER}, Tables 4 to 7; the columns of `sector_spectra`.",
    (
        Column("sector", "VARCHAR", "", "'day', 'morning', 'evening' or 'night'."),
        Column("altitude_km", "DOUBLE", "km", "1100 or 1300, within 25 km."),
        _MASS,
        Column("mean_density_cm3", "DOUBLE", "cm^-3", "Mean density."),
        Column(
            "uncertainty_cm3",
            "DOUBLE",
            "cm^-3",
            "27% of the mean, as the paper's text has it; its Tables 4 and 7 print 70%.",
        ),
        Column("sd_cm3", "DOUBLE", "cm^-3", "Standard deviation between spectra."),
        Column("good_points", "INTEGER", "", "Spectra averaged."),
    ),
)

_SPECIES = Table(
    "likely_species",
    f"The ions that models place at each mass, from {PAPER}, Table 4.",
    (_MASS, Column("species", "VARCHAR", "", "Formulas in the paper's order, with commas.")),
)

_FLYBYS = Table(
    "published_flybys",
    f"The flybys of {PAPER} at closest approach, and their lens settings: Table 1.",
    (
        Column("flyby", "VARCHAR", "", "Name in the catalog."),
        Column("altitude_km", "DOUBLE", "km", "Altitude."),
        Column("west_longitude_deg", "DOUBLE", "deg", "West longitude."),
        Column("latitude_deg", "DOUBLE", "deg", "Latitude."),
        Column(
            "local_time_h",
            "DOUBLE",
            "h",
            "Local solar time as printed; those of T50 and T51 contradict their zenith angles.",
        ),
        Column("sza_deg", "DOUBLE", "deg", "Solar zenith angle."),
        Column("predicted_speed_km_s", "DOUBLE", "km/s", "Speed that the lenses were set for."),
        Column("speed_km_s", "DOUBLE", "km/s", "True speed."),
        Column("onboard_a0_v", "DOUBLE", "V", "A0 that the lenses were set with."),
        Column("onboard_a1_v_per_ev", "DOUBLE", "V/eV", "A1 that the lenses were set with."),
    ),
)


def _density_rows() -> Iterator[tuple[str, float, float, float, float, float, int]]:
    for sector, altitude, mass, mean, sd, points in published_densities():
        uncertainty = round(mean * InmsConstants.density_uncertainty, 4)
        yield sector, altitude, float(mass), mean, uncertainty, sd, points


def _species_rows() -> Iterator[tuple[float, str]]:
    for mass, formulas in likely_species().items():
        yield float(mass), ", ".join(formulas)


ROW_TABLES: tuple[RowTable, ...] = (
    RowTable(_DENSITIES, _density_rows),
    RowTable(_SPECIES, _species_rows),
    RowTable(_FLYBYS, lambda: published_flybys().values()),
)
