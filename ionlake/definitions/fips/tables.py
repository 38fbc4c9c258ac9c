"""MESSENGER FIPS: events, scan rates and the noise model fitted to them."""

from dataclasses import replace

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived


def _archived(name: str, type: str, unit: str, what: str, fill: int) -> Column:
    return Column(name, type, unit, f"{what} The archive writes {fill} where it has no value.")


def _calibrated(name: str, unit: str, what: str) -> Column:
    return _archived(name, "DOUBLE", unit, f"{what}, which only calibrated files give.", -9999)


def _noise(name: str, source: str) -> Column:
    return derived(name, "DOUBLE", "count", f"The events that the model expects from {source}.")


def _background(name: str, what: str) -> Column:
    return derived(name, "DOUBLE", "count", f"The mean background of {what} in a counting step.")


_PARTITION = Column(
    "clock_partition",
    "TINYINT",
    "",
    "The partition of the spacecraft clock: 1, or 2 after its restart on 2013-01-08.",
)
_CLOCK = (
    replace(TIME, meaning="The end of the scan in UTC, or the time that a calibrated file gives."),
    PRODUCT,
    Column("met", "BIGINT", "s", "The mission elapsed time (spacecraft clock) at the scan's end."),
    _PARTITION,
)
_DATE = Column("date", "DATE", "", "The UTC day of `time`.")
_MODEL_DATE = derived("date", "DATE", "", "The UTC day to which the row applies.")
_SCAN_TYPE = derived(
    "scan_type",
    "TINYINT",
    "",
    "The stepping table of the scan, from 0 to 7. A normal scan has 0 and a burst scan has 2.",
)
_STEP = derived("step_num", "INTEGER", "", "The energy-per-charge step, from 0 to 63.")
_ENERGY = derived("energy_per_charge_kev", "DOUBLE", "keV", "The step's energy per charge (keV/e).")
_TOF = derived("tof_ns", "DOUBLE", "ns", "The time of flight.")
_SPECIES = derived(
    "species",
    "VARCHAR",
    "",
    "The species whose window holds the mass per charge: He2+, He+, O group, Na group or Ca+.",
)
_ACTIVE = derived(
    "active", "BOOLEAN", "", "True at active times, when the proton rate is high; false when quiet."
)
_X, _Y = (f"The {axis} position on the start detector." for axis in "xy")
_IONS = derived(
    "ions",
    "DOUBLE",
    "count",
    "The events, each counted by its `sample_weight`, less the modelled noise. It can be negative.",
    since=2,
)
_IONS_ERROR = derived(
    "ions_error",
    "DOUBLE",
    "count",
    "The counting error of `ions` (1 sigma). Add it in quadrature when you sum rows.",
    since=2,
)
_NOISE_ERROR = derived(
    "noise_error",
    "DOUBLE",
    "count",
    "The error of the modelled noise that was subtracted from `ions` (1 sigma). The rows of one "
    "day and species share it, so add it linearly when you sum them.",
    since=3,
)
_EXPOSURE = derived(
    "exposure_s",
    "DOUBLE",
    "s",
    "The time for which the step was counting, summed over the row's scans. It is null unless "
    "the archive's energy table or a setting gives the accumulation time.",
    since=3,
)
_PROBLEM = derived(
    "problem", "VARCHAR", "", "The reason not to trust the row; null if there is none.", since=3
)

FIPS_EVENTS = Table(
    "fips_events",
    "MESSENGER FIPS: a row per pulse-height event, from raw or calibrated files.",
    (
        *_CLOCK,
        Column("event", "INTEGER", "", "The event's row in the source table, counted from 1."),
        _archived(
            "fips_scantype",
            "INTEGER",
            "",
            "The stepping table of the scan, from 0 to 7, with 8 added for a proton event.",
            99,
        ),
        _archived(
            "priority_decimation",
            "BIGINT",
            "",
            "The telemetry priority of the packet, or the decimation of proton events.",
            99,
        ),
        Column("step_num", "BIGINT", "", _STEP.meaning),
        _archived("x", "BIGINT", "pixel", _X, 9999),
        _archived("y", "BIGINT", "pixel", _Y, 9999),
        Column("time_of_flight", "BIGINT", "chan", "The time of flight as a digitiser channel."),
        _archived("wedge", "BIGINT", "", "The signal of the wedge anode.", 9999),
        _archived("strip", "BIGINT", "", "The signal of the strip anode.", 9999),
        _archived("zigzag", "BIGINT", "", "The signal of the zigzag anode.", 9999),
        Column(
            "data_quality",
            "BIGINT",
            "",
            "The quality flag of a calibrated file. Any value other than 0 is taken as bad.",
        ),
        _calibrated("energy_per_charge", "keV", "The energy per charge"),
        _calibrated("zenith_angle", "deg", "The zenith angle of the ion's arrival"),
        _calibrated("azimuthal_angle", "deg", "The azimuth of the ion's arrival"),
        _calibrated("time_of_flight_ns", "ns", "The time of flight"),
        _calibrated("mass_per_charge", "Da", "The mass per charge"),
        _calibrated("weight", "", "The archive's own event weight (not used by ionlake)"),
        Column("other_columns", "VARCHAR", "", "Any further columns of the file, as JSON."),
        replace(
            _ENERGY,
            meaning="The energy per charge (keV/e) from the file, an energy table or the settings. "
            "It is null where unknown, and never a fill value.",
        ),
        replace(
            _TOF,
            meaning="The time of flight from the file, or from its channel and the settings. "
            "It is null where unknown, and never a fill value.",
        ),
        derived(
            "mass_per_charge_da",
            "DOUBLE",
            "Da",
            "The mass per charge (Da/e) from the file, or computed from the time of flight. "
            "It is null where unknown, and never a fill value.",
        ),
        _SPECIES,
        _ACTIVE,
        derived("p_noise", "DOUBLE", "", "The probability that this event is noise."),
        derived(
            "is_noise",
            "BOOLEAN",
            "",
            "True if the event is removed as noise. The likeliest noise events are removed, until "
            "they add up to the total that the model expects.",
        ),
        derived(
            "unscored_reason",
            "VARCHAR",
            "",
            "The reason why `p_noise` is null: proton, bad_quality, repeated, no_rates, "
            "particle_event, idle_step, no_mass or no_background.",
        ),
        derived(
            "sample_weight",
            "DOUBLE",
            "",
            "The number of counted events for which this one stands. It is above 1 where the "
            "telemetry had room for only a sample of the step's events.",
            since=2,
        ),
        _DATE,
    ),
    partitions=("date",),
    measurement_key=("met", "priority_decimation"),  # older packets of each priority share scans
)

FIPS_SCANS = Table(
    "fips_scans",
    "MESSENGER FIPS rate counters: a row per scan. In SQL, step s is list element s + 1.",
    (
        *_CLOCK,
        Column("fips_scantype", "INTEGER", "", _SCAN_TYPE.meaning),
        Column("start_rate", "BIGINT[]", "count", "The start signals in each of the 64 steps."),
        Column("stop_rate", "BIGINT[]", "count", "The stop signals in each step."),
        Column(
            "valid_evt_rate",
            "BIGINT[]",
            "count",
            "The valid events in each step, which are those with both a start and a stop signal.",
        ),
        Column("proton_rate", "BIGINT[]", "count", "The proton events in each step."),
        Column("evt_proc_rate", "BIGINT[]", "count", "The events processed on board in each step."),
        Column(
            "packet",
            "VARCHAR",
            "",
            "The priority, high or medium, of an early spectra file. It is null for a rate file.",
            since=2,
        ),
        _DATE,
    ),
    partitions=("date",),
    measurement_key=("met", "packet"),
)

FIPS_VOLTAGES = Table(
    "fips_voltages",
    "The FIPS post-acceleration voltage: a row per housekeeping record.",
    (
        TIME,
        PRODUCT,
        Column("met", "BIGINT", "s", "The mission elapsed time (spacecraft clock)."),
        _PARTITION,
        Column(
            "pa_hv_mon",
            "BIGINT",
            "count",
            "The reading of the voltage monitor. Multiply it by the setting `monitor_kv` for kV.",
        ),
        _DATE,
    ),
    partitions=("date",),
)

FIPS_ENERGIES = Table(
    "fips_energies",
    "The archive's FIPS energy tables: a row per table, scan type and step.",
    (
        PRODUCT,
        Column("valid_from", "DATE", "", "The first day to which the table applies, if it says."),
        Column("scan_type", "TINYINT", "", _SCAN_TYPE.meaning),
        Column("step_num", "INTEGER", "", _STEP.meaning),
        Column("energy_per_charge_kev", "DOUBLE", "keV", _ENERGY.meaning),
        Column(
            "accumulation_s",
            "DOUBLE",
            "s",
            "The time for which the step counts in one scan. It is 0 for an idle step, and null "
            "if the table does not give it.",
            since=3,
        ),
    ),
)

FIPS_SERIES = Table(
    "fips_series",
    "FIPS counts and modelled noise by source: a row per event file and time series. A series "
    "holds one species in one step, in the scans of one type and activity.",
    (
        PRODUCT,
        _SPECIES,
        _SCAN_TYPE,
        _STEP,
        _ENERGY,
        _ACTIVE,
        derived("scans", "INTEGER", "", "The number of scored scans behind the row."),
        derived("measured", "BIGINT", "count", "The number of events in the series."),
        derived("recovered", "BIGINT", "count", "The number of events that are not `is_noise`."),
        _noise("harp_noise", "electron emission of the wire harps"),
        _noise("field_noise", "field emission"),
        _noise("tail_noise", "the proton tail"),
        _noise("desorption_noise", "desorption that incident ions induce"),
        derived(
            "active_scale",
            "DOUBLE",
            "",
            "The factor by which `tail_noise` and `desorption_noise` were scaled to match the "
            "day's counts of this species.",
        ),
        derived(
            "threshold",
            "DOUBLE",
            "",
            "The ratio of signal to counting error, S/sqrt(N), above which the paper of Gershman "
            "et al. accepts a signal.",
        ),
        _IONS,
        _IONS_ERROR,
        _MODEL_DATE,
        _NOISE_ERROR,
        _EXPOSURE,
        _PROBLEM,
    ),
    partitions=("date",),
)

FIPS_SCAN_COUNTS = Table(
    "fips_scan_counts",
    "FIPS ions summed over the steps: a row per scan and species. If the steps count for "
    "different times, each is scaled to the longest. `fips_rates` averages these rows.",
    (
        *(
            replace(column, derived=column is not PRODUCT, since=3)
            for column in (*_CLOCK[:2], _SPECIES, _SCAN_TYPE, _EXPOSURE, _IONS, _IONS_ERROR)
        ),
        derived("noise", "DOUBLE", "count", "The modelled noise that was subtracted.", since=3),
        _NOISE_ERROR,
        _PROBLEM,
        replace(_MODEL_DATE, since=3),
    ),
    partitions=("date",),
)

FIPS_NOISE_MODEL = Table(
    "fips_noise_model",
    "The fitted FIPS noise rates: a row per event file and scan type.",
    (
        PRODUCT,
        _SCAN_TYPE,
        derived("days", "INTEGER", "", "The number of days to which the shapes were fitted."),
        derived(
            "background_events",
            "BIGINT",
            "count",
            "The number of events to which the background's shapes were fitted.",
        ),
        derived(
            "step_time_s",
            "DOUBLE",
            "s",
            "The nominal length of a step, if it is known. A step counts for only a part of this "
            "time: see `fips_energies.accumulation_s`.",
        ),
        _background("start_background", "the start counter"),
        _background("stop_background", "the stop counter"),
        _background("proton_background", "the proton counter"),
        _background("valid_background", "the valid-event counter"),
        _background("event_background", "heavy-ion events"),
        derived("field_share", "DOUBLE", "", "The share of the background in the hot spot."),
        derived(
            "tail_exponent",
            "DOUBLE",
            "",
            "The exponent of the power law that continues the proton tail to long times of flight.",
        ),
        derived(
            "desorption_shift_ns",
            "DOUBLE",
            "ns",
            "The delay of the induced desorption's spectrum against that of harp emission.",
        ),
        derived(
            "desorption_scale",
            "DOUBLE",
            "",
            "The number of desorption events for each start signal above the background.",
        ),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

FIPS_NOISE_TOF = Table(
    "fips_noise_tof",
    "Fitted time-of-flight shapes of FIPS noise. Each sums to 1 over an event file's rows.",
    (
        PRODUCT,
        _TOF,
        derived("harp", "DOUBLE", "", "The share of the harp-emission events in this bin."),
        derived(
            "field",
            "DOUBLE",
            "",
            "The share of the field-emission events in this bin. It is 0 if there is no hot spot.",
        ),
        derived("desorption", "DOUBLE", "", "The share of the desorption events in this bin."),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

FIPS_NOISE_TAIL = Table(
    "fips_noise_tail",
    "The fitted FIPS proton tail at each step, sampled along time of flight.",
    (
        PRODUCT,
        _SCAN_TYPE,
        _STEP,
        _ENERGY,
        _TOF,
        derived(
            "tail_per_ns",
            "DOUBLE",
            "1/ns",
            "The number of tail events per nanosecond of flight time, for each counted proton.",
        ),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

FIPS_NOISE_MAP = Table(
    "fips_noise_map",
    "Where the FIPS background falls on the start detector: a row per pixel.",
    (
        PRODUCT,
        derived("x", "INTEGER", "pixel", _X),
        derived("y", "INTEGER", "pixel", _Y),
        derived("hot_spot", "BOOLEAN", "", "The pixel is part of the field-emission hot spot."),
        derived("harp", "DOUBLE", "", "The share of the harp-emission events in this pixel."),
        derived("field", "DOUBLE", "", "The share of the field-emission events in this pixel."),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

TABLES = (
    FIPS_EVENTS,
    FIPS_SCANS,
    FIPS_VOLTAGES,
    FIPS_ENERGIES,
    FIPS_SERIES,
    FIPS_SCAN_COUNTS,
    FIPS_NOISE_MODEL,
    FIPS_NOISE_TOF,
    FIPS_NOISE_TAIL,
    FIPS_NOISE_MAP,
)
