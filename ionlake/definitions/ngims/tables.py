"""The tables of MAVEN NGIMS. The archive's columns keep their names, in lower case."""

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived


def _real(name: str, unit: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", unit, meaning)


def _text(name: str, meaning: str) -> Column:
    return Column(name, "VARCHAR", "", meaning)


YEAR = Column("year", "BIGINT", "", "Year of `time`.")
_EVERY_FILE = (
    TIME,
    PRODUCT,
    _text("t_utc", "UTC as the archive writes it, in whole seconds."),
    _real("t_unix", "s", "Time since 1970, from which `time` is taken."),
    _real("t_tid", "s", "Time since the start of the session `tid`."),
    Column("tid", "INTEGER", "", "The team's number for the observing session."),
    Column("orbit", "INTEGER", "", "Orbit number."),
    _real("lst", "h", "Local solar time."),
    _real("lat", "deg", "Latitude."),
    _real("long", "deg", "East longitude."),
    _real("sza", "deg", "Solar zenith angle."),
)
_MODE = "Mode: csn (closed source), osnb (neutral beam) or osion (ions)."
_LEVEL_2 = (
    *_EVERY_FILE,
    _real("t_sclk", "s", "Spacecraft clock."),
    _text("focusmode", _MODE),
    _real("alt", "km", "Altitude."),
    _real("abundance", "cm^-3", "The team's density; null where the archive has -999."),
    _real("precision", "", "One over the root of the count rate: the share of error in 1 s."),
)

COUNTS = Table(
    "ngims",
    "MAVEN NGIMS: a row per measurement of an L1B file.",
    (
        *_EVERY_FILE,
        _real("t_sclk_raw", "s", "Spacecraft clock as read."),
        _real("t_sclk_cor", "s", "Spacecraft clock, corrected by the team."),
        _text("umkid", "The team's marker of the step in the command sequence."),
        _text("focus_mode", _MODE),
        Column("multiplier", "INTEGER", "", "Electron multiplier in use."),
        Column("filament", "INTEGER", "", "Filament in use."),
        _real("temperature_s", "", "Temperature of the ion source, as archived."),
        _real("mass", "Da", "Mass per charge. Above 150: the attenuated channel of `mass` - 150."),
        _real("counts", "count", "Counts as read."),
        _real("cps_raw", "Hz", "Count rate as read."),
        _real("cps_raw_bkgd", "Hz", "`cps_raw` less the team's background."),
        _real("cps_dt", "Hz", "The team's rate after dead time."),
        _real("cps_dt_bkgd", "Hz", "`cps_dt` less the team's background."),
        _real("bkgd", "Hz", "The team's background."),
        _real("alt_iau", "km", "Altitude."),
        _real("vsc_iau", "km/s", "Speed in the IAU Mars frame."),
        _real("ram1", "deg", "First ram angle, as archived."),
        _real("ram2_rot_angle", "deg", "Second ram angle, a rotation, as archived."),
        _real("sol_lon", "deg", "Longitude of the sub-solar point."),
        _real("sol_lat", "deg", "Latitude of the sub-solar point."),
        *(_real(f"{axis}_iau", "km", f"Position, IAU Mars frame, {axis}.") for axis in "xyz"),
        *(_real(f"v{axis}_iau", "km/s", f"Velocity, IAU Mars frame, {axis}.") for axis in "xyz"),
        _text("quality", "The team's flag."),
        derived("count_rate_hz", "DOUBLE", "Hz", "`cps_raw` after dead time; null if `saturated`."),
        derived("saturated", "BOOLEAN", "", "No true rate can give `cps_raw`."),
        derived(
            "collapsed",
            "BOOLEAN",
            "",
            "The counter is probably past saturation, where it reads too low or zero.",
        ),
        YEAR,
    ),
    partitions=("year",),
    measurement_key=("time", "focus_mode", "mass"),
)

NEUTRALS = Table(
    "ngims_neutrals",
    "MAVEN NGIMS: the team's neutral densities, a row per measurement of an L2 file.",
    (
        *_LEVEL_2,
        _real("mass", "Da", "Mass of the gas."),
        _text("species", "The gas, such as Ar or CO2."),
        _real("cps_dt_bkgd", "Hz", "The team's count rate after dead time, less background."),
        _text("quality", "The team's flag. IV, OV: verified, inbound and outbound."),
        YEAR,
    ),
    partitions=("year",),
    measurement_key=("time", "focusmode", "species", "mass"),
)

IONS = Table(
    "ngims_ions",
    "MAVEN NGIMS: the team's ion densities, a row per measurement of an L2 file.",
    (
        *_LEVEL_2,
        _real("ion_mass", "Da", "Mass per charge."),
        _real("cps_dt", "Hz", "The team's count rate after dead time."),
        _real("sensitivity", "Hz cm^3", "The team's sensitivity."),
        _real("sc_potential", "V", "Spacecraft potential."),
        _text("quality", "The team's flag, such as SCP."),
        YEAR,
    ),
    partitions=("year",),
    measurement_key=("time", "ion_mass"),
)

TABLES = (COUNTS, NEUTRALS, IONS)
