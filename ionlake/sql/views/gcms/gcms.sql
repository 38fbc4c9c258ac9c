-- The value of a numeric GCMS setting.
CREATE MACRO _gcms_setting(setting_key) AS (
    SELECT any_value(setting.value) FROM calibration AS setting
    WHERE setting.instrument = 'gcms' AND setting.key = setting_key
);

-- Phases of the descent, by the inlet that was open (GCMS archive interface document, Table 5).
-- Table 5 times the samples to the second; the backgrounds are the times between them.
-- @phase: B1-B3: backgrounds; L1, L2: the atmosphere; L3_RG, L3_RGEC: the rare-gas cells.
-- @start: Its beginning, UTC.
-- @stop: Beginning of the next phase, UTC.
-- @background: The background phase that goes before a sample.
-- @meaning: What the mass spectrometer saw.
CREATE VIEW gcms_phases AS
SELECT phase, ('2005-01-14 ' || opens || '+00')::TIMESTAMPTZ AS start,
    ('2005-01-14 ' || closes || '+00')::TIMESTAMPTZ AS stop, background, meaning
FROM (VALUES
    ('B1', '00:00:00', '09:11:17', NULL, 'Background before any gas was let in'),
    ('L1', '09:11:17', '09:39:29', 'B1', 'Atmosphere through leak 1'),
    ('B2', '09:39:29', '09:41:51', NULL, 'Background after inlet 1 closed'),
    ('L3_RG', '09:41:51', '09:43:21', 'B2', 'Rare-gas cell through leak 3'),
    ('L3_RGEC', '09:43:21', '09:44:52', 'B2', 'Rare-gas and enrichment cells through leak 3'),
    ('B3', '09:44:52', '09:46:22', NULL, 'Background after inlet 3 closed'),
    ('L2', '09:46:22', '12:47:28', 'B3', 'Atmosphere and surface through leak 2')
) AS table_5(phase, opens, closes, background, meaning);

-- The phase at a time, or NULL outside the descent.
CREATE MACRO _gcms_phase_at(moment) AS
(SELECT list(phase ORDER BY start) FROM gcms_phases)[
    nullif(len(list_filter((SELECT list(start) || [max(stop)] FROM gcms_phases), lambda edge: edge <= moment)), 0)];

-- Rate times dead time, for a rate that ionlake has corrected for it; else 0.
CREATE MACRO _gcms_load(rate_hz, of_stage) AS
if(of_stage < 3, rate_hz * _gcms_setting('dead_time_s'), 0);

-- The counts that the counter made of a corrected rate.
CREATE MACRO _gcms_counted(rate_hz, of_stage) AS
rate_hz * _gcms_setting('integration_period_s') * exp(-_gcms_load(rate_hz, of_stage));

-- An error of those counts as one of the corrected rate; NULL at the counter's very peak.
CREATE MACRO _gcms_err_hz(counts_err, rate_hz, of_stage) AS
counts_err / _gcms_setting('integration_period_s') * exp(_gcms_load(rate_hz, of_stage))
    / nullif(round(abs(1 - _gcms_load(rate_hz, of_stage)), 9), 0);

-- One row per sound GCMS measurement, however many stages and subset files repeat it. The copy
-- shown is Stage 3, else a whole file before a subset, then a certain one, then the later stage.
-- @electron_energy_ev [eV]: 75 or 25; 25 if any copy says so, as some 75 eV files hold 25 eV sweeps.
-- @overflow_uncertain: The evidence does not decide `overflows`, or two certain copies disagree.
-- @copies: Number of rows of `gcms` that hold this measurement.
-- @mass_unverified: Only fractional Stage 1 sweeps give this measurement its mass.
-- @phase: Phase of the descent (see `gcms_phases`); null in a checkout.
-- @counting_err_hz [Hz]: Poisson error of the rate, 1 sigma, carried through dead time.
-- @rounding_err_hz [Hz]: Error from sending only the root of 128 counts or more, 1 sigma.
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
    count(*) OVER measurement AS copies,
    coalesce(saturated, false) AS saturated,
    bool_and(stage = 1 AND mass_step < 1) OVER measurement AS mass_unverified,
    _gcms_phase_at(time) AS phase,
    _gcms_err_hz(sqrt(_gcms_counted(count_rate_hz, stage)), count_rate_hz, stage) AS counting_err_hz,
    _gcms_err_hz(if(_gcms_counted(count_rate_hz, stage) < 127.5 AND (stage > 1 OR raw_value < 128), 0,
        (2 * sqrt(_gcms_counted(count_rate_hz, stage)) + 1) / sqrt(12)), count_rate_hz, stage)
        AS rounding_err_hz
FROM gcms
WHERE valid AND corrupt IS NOT TRUE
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
    count(*) OVER measurement AS copies,
    coalesce(saturated, false) AS saturated
FROM gcms_total_samples
WHERE valid AND corrupt IS NOT TRUE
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
-- @saturated: At least one mass in the sum is saturated.
-- @complete: The sum has as many masses as the column's other sweeps: none is corrupt or invalid.
CREATE VIEW gcms_chromatogram AS
SELECT
    campaign, gc_column, max(gas_sample) AS gas_sample, electron_energy_ev, time,
    max(seconds_from_t0) AS seconds_from_t0,
    max(seconds_from_injection) AS seconds_from_injection,
    CASE WHEN count(count_rate_hz) = count(*) THEN sum(count_rate_hz) END AS count_rate_hz,
    arg_max(mass_per_charge, (count_rate_hz, -mass_per_charge)) AS base_peak_mass,
    max(count_rate_hz) AS base_peak_rate_hz,
    count(*) AS masses,
    bool_or(overflow_uncertain) AS overflow_uncertain,
    bool_or(saturated) AS saturated,
    count(*) = max(count(*)) OVER (PARTITION BY campaign, gc_column, max(descriptor)) AS complete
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
