"""The `inms` table: the 76 fields of an L1A file and what we derive from them."""

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived
from ionlake.definitions.inms.energy_scans import ENERGY_SCANS


def _text(name: str, meaning: str) -> Column:
    return Column(name, "VARCHAR", "", meaning)


def _integer(name: str, meaning: str, unit: str = "") -> Column:
    return Column(name, "INTEGER", unit, meaning)


def _real(name: str, unit: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", unit, meaning)


def _vector(prefix: str, unit: str, meaning: str) -> list[Column]:
    return [_real(prefix + axis, unit, f"{meaning}, {axis}.") for axis in "xyz"]


def _voltages(prefix: str, part: str) -> list[Column]:
    return [_real(f"{prefix}{number}", "V", f"{part} {number}.") for number in (2, 1, 4, 3)]


def _sun(suffix: str, body: str) -> list[Column]:
    return [
        _real(f"lst_{suffix}", "h", f"Local solar time below the spacecraft on {body}."),
        _real(f"sza_{suffix}", "deg", f"Solar zenith angle below the spacecraft on {body}."),
        _real(f"ss_long_{suffix}", "deg", f"West longitude of the sub-solar point on {body}."),
    ]


ARCHIVE_COLUMNS = (
    _text("sclk", "UTC as the archive writes it: year and day of year."),
    _integer("uttime", "Time since midnight UTC.", "ms"),
    _text("target", "Target body, in upper case."),
    Column("time_ca", "BIGINT", "ms", "Time from closest approach; negative inbound."),
    *_vector("targ_pos_", "km", "Target position, Saturn frame"),
    _text("source", "Mode: osi (ions), csn, osnb or osnt (neutrals)."),
    _integer("data_reliability", "Not zero while the instrument changes state."),
    _text("table_set_id", "Table set and its revision."),
    _integer("coadd_cnt", "Integration periods summed in this row."),
    _text("osp_fil_1_status", "Open source, primary filament."),
    _text("oss_fil_2_status", "Open source, secondary filament."),
    _text("csp_fil_3_status", "Closed source, primary filament."),
    _text("css_fil_4_status", "Closed source, secondary filament."),
    _integer("seq_table", "Sequence table in use."),
    _integer("cyc_num", "Cycle within the sequence."),
    _integer("cyc_table", "Cycle table in use."),
    _integer("scan_num", "Scan within the cycle."),
    _integer("trap_table", "Trap table in use."),
    _integer("sw_table", "Switching table in use."),
    _integer("mass_table", "Mass table in use."),
    _integer("focus_table", "Focus table in use."),
    _integer("da_table", "Detector settings table in use."),
    _real("velocity_comp", "km/s", "Speed assumed on board to set the lenses."),
    _integer("ipnum", "Position in the mass table, 1 to 68."),
    _real("mass_per_charge", "Da", "Mass per charge."),
    *_voltages("os_lens", "Open source lens"),
    *_voltages("qp_lens", "Quadrupole switching lens"),
    _real("qp_bias", "V", "Quadrupole bias."),
    *_voltages("ion_defl", "Ion deflector"),
    _real("top_plate", "V", "Top plate lens."),
    _real("p_energy", "eV", "Particle energy assumed on board."),
    _real("alt_t", "km", "Altitude above the target."),
    *_vector("view_dir_t_", "", "Aperture direction, target frame"),
    *_vector("sc_pos_t_", "km", "Spacecraft position, target frame"),
    *_vector("sc_vel_t_", "km/s", "Spacecraft velocity, target frame"),
    *_vector("sc_vel_t_sc", "km/s", "Velocity past the target, spacecraft frame (ram is -x)"),
    *_sun("t", "the target"),
    _real("distance_s", "km", "Distance from the centre of Saturn."),
    *_vector("view_dir_s_", "", "Aperture direction, Saturn frame"),
    *_vector("sc_pos_s_", "km", "Spacecraft position, Saturn frame"),
    *_vector("sc_vel_s_", "km/s", "Spacecraft velocity, Saturn frame"),
    *_sun("s", "Saturn"),
    _real("sc_att_angle_ra", "rad", "Right ascension of the spacecraft z axis."),
    _real("sc_att_angle_dec", "rad", "Declination of the spacecraft z axis."),
    _real("sc_att_angle_tw", "rad", "Twist about the spacecraft z axis."),
    _integer("c1counts", "High-sensitivity counter, summed over `coadd_cnt` periods.", "count"),
    _integer("c2counts", "Low-sensitivity counter, summed over `coadd_cnt` periods.", "count"),
)

DERIVED_COLUMNS = (
    derived("corrected_counts", "DOUBLE", "count", "Counts after dead time and saturation."),
    derived("count_rate_hz", "DOUBLE", "Hz", "`corrected_counts` per second of integration."),
    derived("saturated", "BOOLEAN", "", "Counter 1 is saturated; the rate comes from counter 2."),
    derived("counter_ratio", "FLOAT", "", "Counter 1 over counter 2, as used in a saturated row."),
    derived("ram_angle_deg", "FLOAT", "deg", "Angle between the aperture and the ram direction."),
    derived("latitude_deg", "FLOAT", "deg", "Latitude below the spacecraft."),
    derived("west_longitude_deg", "FLOAT", "deg", "West longitude below the spacecraft."),
    derived("sc_potential_v", "DOUBLE", "V", "Spacecraft potential used for an ion row."),
    derived("potential_measured", "BOOLEAN", "", "The potential was measured, not assumed."),
    derived("wind_km_s", "DOUBLE", "km/s", "Along-track ion wind used for an ion row."),
    derived("wind_measured", "BOOLEAN", "", "The wind was measured, not assumed."),
    derived("ion_energy_ev", "DOUBLE", "eV", "Energy of the ion at the aperture."),
    derived("transmission", "DOUBLE", "", "Share of ions that pass the switching lens."),
    derived("ion_density_cm3", "DOUBLE", "cm^-3", "Ion density; no background is subtracted."),
    derived(
        "ion_density_err_cm3", "DOUBLE", "cm^-3", "Counting error, 1 sigma; at least one count's."
    ),
    derived("energy_scan_start", "TIMESTAMPTZ", "", "Start of this row's energy scan, else null."),
    derived("quality", "INTEGER", "", "Sum of the bits listed in `inms_quality_bits`."),
    derived("good", "BOOLEAN", "", "The row has an ion density fit for science."),
    derived("noise_counts", "FLOAT", "count", "Background counts expected in this row."),
    derived("p_noise", "FLOAT", "", "Chance that one count in this row is background."),
    derived("is_noise", "BOOLEAN", "", "`p_noise` is at least 0.5."),
    derived("flyby", "VARCHAR", "", "Catalog flyby, else target and day, else 'none'."),
    derived("year", "BIGINT", "", "Year of `time`."),
    derived(
        "counter_ratio_err",
        "FLOAT",
        "",
        "Relative error of `counter_ratio`, 1 sigma; null unless that was fitted.",
        since=3,
    ),
)

INMS = Table(
    "inms",
    "Cassini INMS: a row per measurement of an L1A file.",
    (TIME, PRODUCT, *ARCHIVE_COLUMNS, *DERIVED_COLUMNS),
    partitions=("flyby", "year"),
    measurement_key=("time",),
)

TABLES = (INMS, ENERGY_SCANS)
