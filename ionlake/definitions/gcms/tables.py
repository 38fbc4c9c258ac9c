"""The GCMS tables of fixed layout. Housekeeping and a sweep's other columns follow their labels."""

from datetime import UTC, datetime

from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived

T0 = datetime(2005, 1, 14, 9, 10, 20, 760_000, tzinfo=UTC)  # interface document, 3.2.2

CAMPAIGN = Column("campaign", "VARCHAR", "", "Folder of the file: the descent or one checkout.")
STAGE = Column("stage", "TINYINT", "", "1: 8-bit codes; 2: counts/s; 3: corrected by the team.")
SWEEP = Column("sweep", "INTEGER", "", "Row of the source table, from 1; unique within `product`.")
SECONDS_FROM_T0 = Column(
    "seconds_from_t0", "DOUBLE", "s", "Time from T0, the start of the descent or of its rehearsal."
)
ION_SOURCE = Column("ion_source", "TINYINT", "", "1: direct inlet; 2: pyrolyser; 3-5: GC columns.")

# What the name of a sweep file says.
NAMED_COLUMNS = (
    ION_SOURCE,
    Column("electron_energy_ev", "SMALLINT", "eV", "Ionisation energy in the file name: 75 or 25."),
    Column("mass_step", "DOUBLE", "Da", "1 in a unit sweep, 0.125 in a fractional one."),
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
    Column("occurrence", "SMALLINT", "", "1, or 2, 3... for other sweeps of a file at one `time`."),
    SECONDS_FROM_T0,
)

_READING_COLUMNS = (
    Column("raw_value", "DOUBLE", "", "As archived: a code in Stage 1, else counts/s."),
    Column("valid", "BOOLEAN", "", "The sample is a measurement; if not, it has no counts."),
    Column("invalid_reason", "VARCHAR", "", "Why `valid` is false."),
    derived("overflows", "TINYINT", "", "Times the counter overflowed; null in Stage 3."),
    derived("overflows_added", "TINYINT", "", "Those overflows that `raw_value` did not include."),
    derived("overflow_confidence", "FLOAT", "", "Model probability that `overflows` is right."),
    derived("overflow_uncertain", "BOOLEAN", "", "The evidence does not decide `overflows`."),
    derived("corrected_counts", "DOUBLE", "count", "Counts in the period, after all corrections."),
    derived("count_rate_hz", "DOUBLE", "Hz", "Count rate, after all corrections."),
    derived("corrupt", "BOOLEAN", "", "A false zero or a lone spike; it has no counts.", since=2),
    derived("saturated", "BOOLEAN", "", "Near or past the peak that dead time sets.", since=2),
)

GCMS = Table(
    "gcms",
    "Huygens GCMS: a row per sample of each sweep file. Files repeat sweeps; see `gcms_spectra`.",
    (
        *_SWEEP_COLUMNS,
        *NAMED_COLUMNS,
        Column("seconds_from_injection", "DOUBLE", "s", "GC_TIME of a chromatograph sample file."),
        Column("sample", "SMALLINT", "", "Place in the sweep, 1-142."),
        Column("mass_per_charge", "DOUBLE", "Da", "Null where START and END do not give it."),
        *_READING_COLUMNS,
        derived(
            "mass_unverified", "BOOLEAN", "", "A fractional Stage 1 mass; see gcms.md.", since=2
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
        Column("ch4", "DOUBLE", "", "Mole fraction of methane."),
        Column("ar", "DOUBLE", "", "Mole fraction of argon; the archive prints one decimal."),
        Column("xx", "DOUBLE", "", "Mole fraction of other gases; the archive prints one decimal."),
    ),
)

TABLES = (GCMS, TOTAL_SAMPLES, MOLE_FRACTION_ROWS)
