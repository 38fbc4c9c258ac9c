-- One row per valid GCMS measurement, however many stages and subset files repeat it. The copy
-- shown is Stage 3, else a whole file before a subset, then a certain one, then the later stage.
-- @electron_energy_ev [eV]: 75 or 25; 25 if any copy says so, as some 75 eV files hold 25 eV sweeps.
-- @overflow_uncertain: The evidence does not decide `overflows`, or two certain copies disagree.
-- @copies: Number of rows of `gcms` that hold this measurement.
CREATE VIEW gcms_spectra AS
SELECT
    time, product, campaign, stage, sweep, occurrence, seconds_from_t0, ion_source,
    min(electron_energy_ev) OVER measurement AS electron_energy_ev,
    mass_step,
    max(descriptor) OVER measurement AS descriptor,
    max(inlet) OVER measurement AS inlet,
    max(gas_sample) OVER measurement AS gas_sample,
    gc_column,
    arg_max(seconds_from_injection, gcms.gas_sample IS NOT NULL) OVER measurement
        AS seconds_from_injection,
    sample, mass_per_charge, raw_value, overflows, overflow_confidence,
    overflow_uncertain OR (stage < 3 AND coalesce(
        min(overflows) FILTER (NOT overflow_uncertain) OVER measurement
        < max(overflows) FILTER (NOT overflow_uncertain) OVER measurement, false
    )) AS overflow_uncertain,
    corrected_counts, count_rate_hz,
    count(*) OVER measurement AS copies
FROM gcms
WHERE valid
WINDOW measurement AS (
    PARTITION BY campaign, ion_source, gc_column, time, occurrence, mass_step, mass_per_charge
)
QUALIFY row_number() OVER (
    measurement
    ORDER BY stage = 3 DESC, gcms.inlet IS NOT NULL OR gcms.gas_sample IS NOT NULL,
        gcms.overflow_uncertain, stage DESC, product, sweep
) = 1;

-- One row per valid total-signal measurement: three per ion source and sweep. The totals file and
-- the sweep files repeat them; the copy shown is Stage 3, else the most certain that is not 0.
-- @overflow_uncertain: The evidence does not decide `overflows`, or two certain copies disagree.
-- @copies: Number of rows of `gcms_total_samples` that hold this measurement.
CREATE VIEW gcms_totals AS
SELECT
    time, product, campaign, stage, sweep, seconds_from_t0, ion_source, sample, raw_value,
    overflows, overflow_confidence,
    overflow_uncertain OR (stage < 3 AND coalesce(
        min(overflows) FILTER (NOT overflow_uncertain) OVER measurement
        < max(overflows) FILTER (NOT overflow_uncertain) OVER measurement, false
    )) AS overflow_uncertain,
    corrected_counts, count_rate_hz,
    count(*) OVER measurement AS copies
FROM gcms_total_samples
WHERE valid
WINDOW measurement AS (
    PARTITION BY campaign, time, occurrence, ion_source, sample
)
QUALIFY row_number() OVER (
    measurement
    ORDER BY stage = 3 DESC, corrected_counts = 0, overflow_confidence DESC, stage DESC,
        product, sweep
) = 1;

-- Gas chromatograms: a row per sweep of each GC column, with the sample that was injected. For the
-- trace of one mass, filter `gcms_spectra` by `gc_column` and `gas_sample`.
-- @count_rate_hz [Hz]: Sum over the valid masses; null if one is beyond the dead-time limit.
-- @base_peak_mass [Da]: Mass per charge with the highest rate.
-- @base_peak_rate_hz [Hz]: Rate at that mass.
-- @masses: Number of masses in the sum.
-- @overflow_uncertain: The overflows of at least one mass in the sum are uncertain.
CREATE VIEW gcms_chromatogram AS
SELECT
    campaign, gc_column, max(gas_sample) AS gas_sample, electron_energy_ev, time,
    max(seconds_from_t0) AS seconds_from_t0,
    max(seconds_from_injection) AS seconds_from_injection,
    CASE WHEN count(count_rate_hz) = count(*) THEN sum(count_rate_hz) END AS count_rate_hz,
    arg_max(mass_per_charge, (count_rate_hz, -mass_per_charge)) AS base_peak_mass,
    max(count_rate_hz) AS base_peak_rate_hz,
    count(*) AS masses,
    bool_or(overflow_uncertain) AS overflow_uncertain
FROM gcms_spectra
WHERE gc_column IS NOT NULL
GROUP BY campaign, gc_column, electron_energy_ev, time, occurrence;

-- Composition of Titan's atmosphere during the descent, one row per time. A labelled file goes
-- before a re-saved copy, also one that lost the fractions of a second.
-- @seconds_from_t0 [s]: Time from T0, 2005-01-14T09:10:20.760.
-- @n2: Mole fraction of nitrogen: the remainder, 1 - ch4 - ar - xx.
CREATE VIEW gcms_mole_fractions AS
SELECT
    time, product, campaign,
    (epoch_us(time) - epoch_us(TIMESTAMPTZ '2005-01-14 09:10:20.760+00')) / 1e6 AS seconds_from_t0,
    ch4, ar, xx, 1 - ch4 - ar - xx AS n2
FROM gcms_mole_fraction_rows AS copy
WHERE campaign IS NOT NULL OR NOT EXISTS (
    FROM gcms_mole_fraction_rows AS archived
    WHERE archived.campaign IS NOT NULL
        AND epoch_us(archived.time) BETWEEN epoch_us(copy.time) - 999999 AND epoch_us(copy.time) + 999999
)
QUALIFY row_number() OVER (PARTITION BY time ORDER BY product) = 1;
