"""MESSENGER FIPS: events, scan rates and the noise model fitted to them."""

from dataclasses import replace

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived

_CLOCK = (
    replace(TIME, meaning="End of the scan, UTC; a calibrated file's own time where it has one."),
    PRODUCT,
    Column("met", "BIGINT", "s", "Spacecraft clock at the end of the scan."),
    Column("clock_partition", "TINYINT", "", "1, or 2 after the clock restarted on 2013-01-08."),
)
_DATE = Column("date", "DATE", "", "UTC day of `time`.")
_MODEL_DATE = derived("date", "DATE", "", "UTC day that the fit applies to.")
_SCAN_TYPE = derived("scan_type", "TINYINT", "", "Stepping table, 0-7: 0 is normal, 2 is burst.")
_STEP = derived("step_num", "INTEGER", "", "Energy-per-charge step, 0-63.")
_ENERGY = derived("energy_per_charge_kev", "DOUBLE", "keV", "Energy per charge of the step.")
_TOF = derived("tof_ns", "DOUBLE", "ns", "Time of flight.")
_SPECIES = derived("species", "VARCHAR", "", "He2+, He+, O group, Na group or Ca+, by mass window.")
_ACTIVE = derived("active", "BOOLEAN", "", "A time of high proton rate; false is quiet.")

FIPS_EVENTS = Table(
    "fips_events",
    "MESSENGER FIPS: a row per pulse-height event, from raw or calibrated files.",
    (
        *_CLOCK,
        Column("event", "INTEGER", "", "Row of the source table, from 1."),
        Column("fips_scantype", "INTEGER", "", "Stepping table; plus 8 for protons; 99 is fill."),
        Column("priority_decimation", "BIGINT", "", "Priority or proton decimation; 99 is fill."),
        Column("step_num", "BIGINT", "", _STEP.meaning),
        Column("x", "BIGINT", "pixel", "Position on the start detector; 9999 is fill."),
        Column("y", "BIGINT", "pixel", "Position on the start detector; 9999 is fill."),
        Column("time_of_flight", "BIGINT", "chan", "Time of flight as digitised."),
        Column("wedge", "BIGINT", "", "Wedge anode signal; 9999 is fill."),
        Column("strip", "BIGINT", "", "Strip anode signal; 9999 is fill."),
        Column("zigzag", "BIGINT", "", "Zigzag anode signal; 9999 is fill."),
        Column("data_quality", "BIGINT", "", "Calibrated files: anything but 0 is taken as bad."),
        Column("energy_per_charge", "DOUBLE", "keV", "Calibrated files; -9999 is fill."),
        Column("zenith_angle", "DOUBLE", "deg", "Calibrated files; -9999 is fill."),
        Column("azimuthal_angle", "DOUBLE", "deg", "Calibrated files; -9999 is fill."),
        Column("time_of_flight_ns", "DOUBLE", "ns", "Calibrated files; -9999 is fill."),
        Column("mass_per_charge", "DOUBLE", "Da", "Calibrated files; -9999 is fill."),
        Column("weight", "DOUBLE", "", "Calibrated files; -9999 is fill. Not used here."),
        Column("other_columns", "VARCHAR", "", "Any further columns of the file, as JSON."),
        replace(_ENERGY, meaning="From the file, an energy table or the settings; never a fill."),
        replace(_TOF, meaning="Time of flight from the file or the settings; never a fill."),
        derived("mass_per_charge_da", "DOUBLE", "Da", "From the file or the settings, likewise."),
        _SPECIES,
        _ACTIVE,
        derived("p_noise", "DOUBLE", "", "Chance that this event is noise."),
        derived("is_noise", "BOOLEAN", "", "Removed as part of the expected total of noise."),
        derived(
            "unscored_reason",
            "VARCHAR",
            "",
            "Why `p_noise` is null: proton, bad_quality, repeated, no_rates, no_mass or "
            "no_background.",
        ),
        derived(
            "sample_weight",
            "DOUBLE",
            "",
            "Counted events that this one stands for: above 1 where telemetry held only a sample.",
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
        Column("start_rate", "BIGINT[]", "count", "Start signals in each of the 64 steps."),
        Column("stop_rate", "BIGINT[]", "count", "Stop signals in each step."),
        Column("valid_evt_rate", "BIGINT[]", "count", "Valid events in each step."),
        Column("proton_rate", "BIGINT[]", "count", "Proton events in each step."),
        Column("evt_proc_rate", "BIGINT[]", "count", "Events processed on board in each step."),
        Column("packet", "VARCHAR", "", "high or medium for a spectra file; else null.", since=2),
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
        Column("met", "BIGINT", "s", "Spacecraft clock."),
        _CLOCK[-1],
        Column("pa_hv_mon", "BIGINT", "count", "Its monitor; times `monitor_kv` gives kV."),
        _DATE,
    ),
    partitions=("date",),
)

FIPS_ENERGIES = Table(
    "fips_energies",
    "The archive's FIPS energy tables: a row per table, scan type and step.",
    (
        PRODUCT,
        Column("valid_from", "DATE", "", "First day that it applies to; null if not given."),
        Column("scan_type", "TINYINT", "", _SCAN_TYPE.meaning),
        Column("step_num", "INTEGER", "", _STEP.meaning),
        Column("energy_per_charge_kev", "DOUBLE", "keV/e", _ENERGY.meaning),
    ),
)

FIPS_SERIES = Table(
    "fips_series",
    "FIPS counts and modelled noise by source, for each series of each event file.",
    (
        PRODUCT,
        _SPECIES,
        _SCAN_TYPE,
        _STEP,
        _ENERGY,
        _ACTIVE,
        derived("scans", "INTEGER", "", "Scans in the series."),
        derived("measured", "BIGINT", "count", "Events in the series."),
        derived("recovered", "BIGINT", "count", "Events that are not `is_noise`."),
        derived("harp_noise", "DOUBLE", "count", "Expected from harp emission."),
        derived("field_noise", "DOUBLE", "count", "Expected from field emission."),
        derived("tail_noise", "DOUBLE", "count", "Expected from the proton tail."),
        derived("desorption_noise", "DOUBLE", "count", "Expected from induced desorption."),
        derived("active_scale", "DOUBLE", "", "Daily correction included in the last two."),
        derived("threshold", "DOUBLE", "", "S/sqrt(N) above which the signal is trusted."),
        derived("ions", "DOUBLE", "count", "Events by their weight, less all noise.", since=2),
        derived("ions_error", "DOUBLE", "count", "Counting error of `ions`, 1 sigma.", since=2),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

FIPS_NOISE_MODEL = Table(
    "fips_noise_model",
    "The fitted FIPS noise rates: a row per event file and scan type.",
    (
        PRODUCT,
        _SCAN_TYPE,
        derived("days", "INTEGER", "", "Event files behind the shapes, this one included."),
        derived("background_events", "BIGINT", "count", "Events behind the background shapes."),
        derived("step_time_s", "DOUBLE", "s", "Length of a step, if known; divide by it for Hz."),
        derived("start_background", "DOUBLE", "counts/step", "Background of the start counter."),
        derived("stop_background", "DOUBLE", "counts/step", "Background of the stop counter."),
        derived("proton_background", "DOUBLE", "counts/step", "Background of the proton counter."),
        derived("valid_background", "DOUBLE", "counts/step", "Background of the valid counter."),
        derived("event_background", "DOUBLE", "counts/step", "Background heavy-ion events."),
        derived("field_share", "DOUBLE", "", "Share of the background that is in the hot spot."),
        derived("tail_exponent", "DOUBLE", "", "Power law that extends the proton tail."),
        derived("desorption_shift_ns", "DOUBLE", "ns", "Delay of desorption against the harp."),
        derived("desorption_scale", "DOUBLE", "", "Desorption events per non-background start."),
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
        derived("harp", "DOUBLE", "", "Share of harp-emission events in this bin."),
        derived("field", "DOUBLE", "", "Share of field-emission events; 0 without a hot spot."),
        derived("desorption", "DOUBLE", "", "Share of induced-desorption events."),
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
        derived("tail_per_ns", "DOUBLE", "1/ns", "Tail events per counted proton."),
        _MODEL_DATE,
    ),
    partitions=("date",),
)

FIPS_NOISE_MAP = Table(
    "fips_noise_map",
    "Where the FIPS background falls on the start detector: a row per pixel.",
    (
        PRODUCT,
        derived("x", "INTEGER", "pixel", "Position on the start detector."),
        derived("y", "INTEGER", "pixel", "Position on the start detector."),
        derived("hot_spot", "BOOLEAN", "", "The pixel is part of the field-emission hot spot."),
        derived("harp", "DOUBLE", "", "Share of harp-emission events in this pixel."),
        derived("field", "DOUBLE", "", "Share of field-emission events in this pixel."),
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
    FIPS_NOISE_MODEL,
    FIPS_NOISE_TOF,
    FIPS_NOISE_TAIL,
    FIPS_NOISE_MAP,
)
