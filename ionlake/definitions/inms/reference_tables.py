"""Views of Cassini's flybys, the quality bits, and the tables of Mandt et al. 2012."""

from collections.abc import Iterator

from ionlake.definitions.cassini_flybys import flybys
from ionlake.definitions.columns import Column, RowTable, Table
from ionlake.definitions.inms import quality
from ionlake.definitions.inms.mandt2012 import likely_species, published_densities, published_flybys
from ionlake.definitions.inms.settings import PAPER, InmsConstants

_MASS = Column("mass_per_charge", "DOUBLE", "Da", "Mass per charge.")

_CATALOG = Table(
    "flybys",
    "The catalog of Cassini's targeted flybys.",
    (
        Column("flyby", "VARCHAR", "", "Name of the flyby."),
        Column("target", "VARCHAR", "", "Target body."),
        Column("closest_approach_utc", "TIMESTAMPTZ", "", "Time of closest approach."),
        Column("altitude_km", "DOUBLE", "km", "Altitude at closest approach."),
        Column("speed_km_s", "DOUBLE", "km/s", "Speed at closest approach."),
    ),
)
_QUALITY_BITS = Table(
    "inms_quality_bits",
    "The bits of `inms.quality`.",
    (
        Column("bit", "INTEGER", "", "Value of the bit: test it with `quality & bit <> 0`."),
        Column("name", "VARCHAR", "", "Name of the bit."),
        Column("meaning", "VARCHAR", "", "When it is set."),
    ),
)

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


def _quality_rows() -> Iterator[tuple[int, str, str]]:
    for bit, meaning in quality.MEANINGS.items():
        yield int(bit), str(bit.name).lower(), meaning


def _density_rows() -> Iterator[tuple[str, float, float, float, float, float, int]]:
    for sector, altitude, mass, mean, sd, points in published_densities():
        uncertainty = round(mean * InmsConstants.density_uncertainty, 4)
        yield sector, altitude, float(mass), mean, uncertainty, sd, points


def _species_rows() -> Iterator[tuple[float, str]]:
    for mass, formulas in likely_species().items():
        yield float(mass), ", ".join(formulas)


ROW_TABLES: tuple[RowTable, ...] = (
    RowTable(_CATALOG, lambda: flybys().values()),
    RowTable(_QUALITY_BITS, _quality_rows),
    RowTable(_DENSITIES, _density_rows),
    RowTable(_SPECIES, _species_rows),
    RowTable(_FLYBYS, lambda: published_flybys().values()),
)
