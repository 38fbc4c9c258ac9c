-- The value of a numeric GCMS setting.
CREATE MACRO _gcms_setting(setting_key) AS (
    SELECT any_value(setting.value) FROM calibration AS setting
    WHERE setting.instrument = 'gcms' AND setting.key = setting_key
);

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

-- `saturated` as stored, or NULL for a high rate that has had no correction for dead time. Rows
-- that an earlier release derived say false there, so the rule is applied again.
CREATE MACRO _gcms_saturated(stored, is_corrupt, rate_hz, of_stage) AS
CASE WHEN stored THEN true
    WHEN stored IS NULL AND is_corrupt IS NOT NULL THEN NULL
    WHEN of_stage = 3 OR _gcms_setting('dead_time_s') > 0
        OR rate_hz <= _gcms_setting('linear_up_to_hz') THEN false END;

-- True if any row is, else NULL if any row is unknown, else false.
CREATE MACRO _gcms_any(flag) AS
CASE WHEN bool_or(flag) THEN true WHEN NOT bool_or(flag IS NULL) THEN false END;

-- The first reason not to trust a rate, or NULL.
CREATE MACRO _gcms_problem(is_uncertain, is_saturated, is_unverified) AS
CASE WHEN is_uncertain THEN 'uncertain overflow'
    WHEN is_saturated THEN 'saturated'
    WHEN is_unverified THEN 'unverified mass'
    WHEN is_saturated IS NULL THEN 'unknown dead time' END;

-- One row for each valid GCMS measurement, however many stages and subset files repeat it. Among
-- copies, Stage 3 is preferred, then a whole file to a subset, then a certain copy, then the later stage.
-- @electron_energy_ev [eV]: 75 or 25. It is 25 if any copy says so, as some 75 eV files hold 25 eV sweeps.
-- @overflow_uncertain: The number of overflows is in doubt, or the copies conflict on it.
-- @copies: Number of rows of `gcms` that hold this measurement.
-- @mass_unverified: The mass is inferred, because only a fractional Stage 1 sweep holds this measurement.
-- @phase: Phase of the descent (see `gcms_phases`); null in a checkout.
-- @counting_err_hz [Hz]: Poisson error of the rate, 1 sigma, carried through the dead-time correction.
-- @rounding_err_hz [Hz]: Error that arises as 128 counts or more are sent as a whole square root, 1 sigma.
-- @altitude_km [km]: Altitude of the probe, interpolated from `hasi`; null where that has none.
-- @pressure_hpa [hPa]: Ambient pressure, interpolated from `hasi`; null where that has none.
-- @temperature_k [K]: Ambient temperature, interpolated from `hasi`; null where that has none.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the rate: uncertain overflow, saturated, unverified mass or unknown dead time.
CREATE VIEW gcms_spectra AS
WITH best AS (
    SELECT
        time, product, campaign, stage, sweep, occurrence, seconds_from_t0, ion_source,
        min(electron_energy_ev) OVER measurement AS electron_energy_ev,
        mass_step,
        max(descriptor) OVER measurement AS descriptor,
        max(inlet) OVER measurement AS inlet,
        max(gas_sample) OVER measurement AS gas_sample,
        gc_column,
        coalesce(
            max(seconds_from_injection) FILTER (gcms.gas_sample IS NOT NULL) OVER measurement,
            max(seconds_from_injection) OVER measurement
        ) AS seconds_from_injection,
        sample, mass_per_charge, raw_value, overflows, overflow_confidence,
        -- Codes 128-138 prove an overflow, even in a copy that is unsure how many there were.
        overflow_uncertain OR (stage < 3 AND coalesce(
            min(overflows) FILTER (NOT overflow_uncertain) OVER measurement
            < max(if(overflow_uncertain, (stage = 1 AND raw_value BETWEEN 128 AND 138)::TINYINT,
                overflows)) OVER measurement, false
        )) AS overflow_uncertain,
        corrected_counts, count_rate_hz,
        count(*) OVER measurement AS copies,
        _gcms_saturated(saturated, corrupt, count_rate_hz, stage) AS saturated,
        bool_and(stage = 1 AND mass_step < 1) OVER measurement AS mass_unverified,
        _gcms_phase_at(time) AS phase,
        _gcms_err_hz(sqrt(_gcms_counted(count_rate_hz, stage)), count_rate_hz, stage)
            AS counting_err_hz,
        _gcms_err_hz(if(_gcms_counted(count_rate_hz, stage) < 127.5 AND (stage > 1 OR raw_value < 128),
            0, (2 * sqrt(_gcms_counted(count_rate_hz, stage)) + 1) / sqrt(12)), count_rate_hz, stage)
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
    ) = 1
)
SELECT best.*, altitude_km, pressure_hpa, temperature_k,
    _gcms_problem(overflow_uncertain, saturated, mass_unverified) IS NULL AS good,
    _gcms_problem(overflow_uncertain, saturated, mass_unverified) AS problem
FROM best LEFT JOIN _gcms_descent USING (time);

-- One row for each valid measurement of the total signal, of which a sweep has three for each ion
-- source. Among the copies in the totals file and the sweep files, Stage 3 is preferred, and then
-- the most certain one that is not 0.
-- @overflow_uncertain: The number of overflows is in doubt, or two certain copies disagree on it.
-- @copies: Number of rows of `gcms_total_samples` that hold this measurement.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the rate: uncertain overflow, saturated or unknown dead time.
CREATE VIEW gcms_totals AS
WITH best AS (
    SELECT
        time, product, campaign, stage, sweep, seconds_from_t0, ion_source, sample, raw_value,
        overflows, overflow_confidence,
        overflow_uncertain OR (stage < 3 AND coalesce(
            min(overflows) FILTER (NOT overflow_uncertain) OVER measurement
            < max(overflows) FILTER (NOT overflow_uncertain) OVER measurement, false
        )) AS overflow_uncertain,
        corrected_counts, count_rate_hz,
        count(*) OVER measurement AS copies,
        _gcms_saturated(saturated, corrupt, count_rate_hz, stage) AS saturated
    FROM gcms_total_samples
    WHERE valid AND corrupt IS NOT TRUE
    WINDOW measurement AS (
        PARTITION BY campaign, time, occurrence, ion_source, sample
    )
    QUALIFY row_number() OVER (
        measurement
        ORDER BY stage = 3 DESC, corrected_counts = 0, overflow_confidence DESC, stage DESC,
            product, sweep
    ) = 1
)
SELECT *, _gcms_problem(overflow_uncertain, saturated, false) IS NULL AS good,
    _gcms_problem(overflow_uncertain, saturated, false) AS problem
FROM best;
