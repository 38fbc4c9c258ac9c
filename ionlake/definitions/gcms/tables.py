"""The GCMS tables of fixed layout. Housekeeping and a sweep's other columns follow their labels."""

from datetime import UTC, datetime

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived

T0 = datetime(2005, 1, 14, 9, 10, 20, 760_000, tzinfo=UTC)  # interface document, 3.2.2

CAMPAIGN = Column(
    "campaign", "VARCHAR", "", "The descent or one checkout, named as the archive's folder is."
)
STAGE = Column(
    "stage",
    "TINYINT",
    "",
    "The archive's stage of processing: 1 is the counter's 8-bit codes, 2 is rates, and 3 is "
    "rates that the team has corrected.",
)
SWEEP = Column("sweep", "INTEGER", "", "Row of the source table, from 1; unique within `product`.")
SECONDS_FROM_T0 = Column(
    "seconds_from_t0", "DOUBLE", "s", "Time from T0, the start of the descent or of its rehearsal."
)
ION_SOURCE = Column(
    "ion_source",
    "TINYINT",
    "",
    "1 is the direct inlet, 2 the pyrolyser, and 3 to 5 are the chromatograph's columns.",
)

# What the name of a sweep file says.
NAMED_COLUMNS = (
    ION_SOURCE,
    Column(
        "electron_energy_ev",
        "SMALLINT",
        "eV",
        "Ionisation energy, 75 or 25, from the file name or the archive document's Table 5.",
    ),
    Column(
        "mass_step",
        "DOUBLE",
        "Da",
        "Step in mass between samples: 1 in a unit sweep, and 0.125 in a fractional one.",
    ),
    Column("descriptor", "VARCHAR", "", "Middle of the file name, such as L2_GRABGC1, X or Z."),
    Column("inlet", "VARCHAR", "", "Leak (L1-L4) or background period (B1-B3) in the file name."),
    Column("gas_sample", "VARCHAR", "", "Sample in the file name: S1-S10, RG, GRABGC1 and so on."),
    Column("gc_column", "TINYINT", "", "Chromatograph column, 1-3, of ion sources 3-5."),
)

_SWEEP_COLUMNS = (
    Column("time", "TIMESTAMPTZ", "", "Start of the sweep, UTC."),
    PRODUCT,
    CAMPAIGN,
    STAGE,
    SWEEP,
    Column(
        "occurrence",
        "SMALLINT",
        "",
        "Numbers the different sweeps that one file gives the same `time`; nearly always 1.",
    ),
    SECONDS_FROM_T0,
)

_READING_COLUMNS = (
    Column(
        "raw_value",
        "DOUBLE",
        "",
        "The value as archived: a code in Stage 1, and counts per second in Stages 2 and 3.",
    ),
    Column("valid", "BOOLEAN", "", "The sample is a measurement; if not, it has no counts."),
    Column("invalid_reason", "VARCHAR", "", "Why `valid` is false."),
    derived("overflows", "TINYINT", "", "Times the counter overflowed; null in Stage 3."),
    derived(
        "overflows_added",
        "TINYINT",
        "",
        "Number of overflows that ionlake added, because `raw_value` did not include them.",
    ),
    derived(
        "overflow_confidence",
        "FLOAT",
        "",
        "Confidence from 0 to 1 that `overflows` is right. It ranks doubt, but is not calibrated.",
    ),
    derived(
        "overflow_uncertain",
        "BOOLEAN",
        "",
        "The number of overflows is in doubt, or the sample is a spike that may be a fault.",
    ),
    derived(
        "corrected_counts",
        "DOUBLE",
        "count",
        "Counts in one integration period, after all corrections.",
    ),
    derived("count_rate_hz", "DOUBLE", "Hz", "Count rate, after all corrections."),
    derived(
        "corrupt",
        "BOOLEAN",
        "",
        "The sample is a false zero, or a lone spike in the direct inlet, so it has no counts.",
        since=2,
    ),
    derived(
        "saturated",
        "BOOLEAN",
        "",
        "The counter is near or past the highest rate that its dead time allows. It is null for "
        "a rate above `linear_up_to_hz` while no dead time is set.",
        since=2,
    ),
)

GCMS = Table(
    "gcms",
    "Huygens GCMS: a row per sample of each sweep file. Files repeat sweeps; see `gcms_spectra`.",
    (
        *_SWEEP_COLUMNS,
        *NAMED_COLUMNS,
        Column(
            "seconds_from_injection",
            "DOUBLE",
            "s",
            "Time since the sample entered the chromatograph; only a sample's own file gives it.",
        ),
        Column("sample", "SMALLINT", "", "Place in the sweep, 1-142."),
        Column(
            "mass_per_charge",
            "DOUBLE",
            "Da",
            "Mass per charge of the sample; null where the sweep's START and END do not give it.",
        ),
        *_READING_COLUMNS,
        derived(
            "mass_unverified",
            "BOOLEAN",
            "",
            "The mass is inferred, as the archive does not document fractional Stage 1 sweeps.",
            since=2,
        ),
    ),
    partitions=("campaign",),
)

TOTAL_SAMPLES = Table(
    "gcms_total_samples",
    "Huygens GCMS: a row per total-signal sample of each file, with repeats; see `gcms_totals`.",
    (
        *_SWEEP_COLUMNS,
        ION_SOURCE,
        Column("sample", "SMALLINT", "", "Which of the source's three totals in the sweep, 1-3."),
        *_READING_COLUMNS,
    ),
    partitions=("campaign",),
)

MOLE_FRACTION_ROWS = Table(
    "gcms_mole_fraction_rows",
    "Huygens GCMS: the rows of each mole-fraction file, with repeats; see `gcms_mole_fractions`.",
    (
        TIME,
        PRODUCT,
        Column("campaign", "VARCHAR", "", "Folder of the file; null for one without a label."),
        Column("ch4", "DOUBLE", "", "Mole fraction of methane, as the archive gave it in 2006."),
        Column("ar", "DOUBLE", "", "Mole fraction of argon; the archive prints one decimal."),
        Column("xx", "DOUBLE", "", "Mole fraction of other gases; the archive prints one decimal."),
    ),
)

TABLES = (GCMS, TOTAL_SAMPLES, MOLE_FRACTION_ROWS)
