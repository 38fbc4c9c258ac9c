-- The error of a sum of FIPS ions. A sum that is low by chance has too small a counting error of
-- its own, so the variance is at least that of the expected noise, and at least one count.
CREATE MACRO _fips_error(variance, noise, noise_error) AS
sqrt(greatest(variance, noise, 1) + noise_error ** 2);

-- FIPS heavy ions by day, species, step and activity: what was measured, how much of it the model
-- puts down to noise, and what is left. Scans that were not scored, as in a particle event, are
-- in neither the counts nor the exposure.
-- @date: The UTC day.
-- @energy_per_charge_kev [keV]: The step's energy per charge (keV/e). It is null if the day's scan types disagree on it.
-- @measured [count]: The number of events in the files, N.
-- @modelled_noise [count]: The number of noise events that the forward model expects.
-- @recovered [count]: The number of events that are not `is_noise`.
-- @signal [count]: The signal S, which is `measured` less `modelled_noise`. It can be negative, so that its sums are unbiased.
-- @snr: The signal divided by the modelled noise. It is null where no noise is expected.
-- @s_over_sqrt_n: The signal divided by its counting error. It is null where nothing was measured.
-- @significant: True if `s_over_sqrt_n` is above `threshold`.
-- @ions [count]: The ions that were counted on board. This is `signal`, corrected for the events that the telemetry left out.
-- @ions_error [count]: The counting error of `ions` (1 sigma). Add it in quadrature when you sum rows.
-- @rate_hz [Hz]: The count rate in this step, `ions` divided by `exposure_s`. It is null where that is.
-- @rate_err_hz [Hz]: The error of `rate_hz` (1 sigma), from counting and from the noise model.
-- @good: True if the row has no `problem`.
-- @problem: The reason not to trust the row; null if there is none.
CREATE VIEW fips_summary AS
WITH sums AS (
    SELECT
        date, species, step_num, active,
        CASE WHEN max(energy_per_charge_kev) <= 1.02 * min(energy_per_charge_kev)
            THEN avg(energy_per_charge_kev) END AS energy_per_charge_kev,
        sum(measured)::BIGINT AS measured,
        sum(harp_noise + field_noise + tail_noise + desorption_noise) AS modelled_noise,
        sum(recovered)::BIGINT AS recovered,
        max(threshold) AS threshold,
        -- A file of an older release has no weights until it is rebuilt: give no partial sum.
        CASE WHEN count(ions) = count(*) THEN sum(ions) END AS ions,
        CASE WHEN count(ions) = count(*) THEN sqrt(sum(ions_error ** 2)) END AS ions_error,
        CASE WHEN count(noise_error) = count(*) THEN sum(noise_error) END AS noise_error,
        CASE WHEN count(exposure_s) = count(*) THEN sum(exposure_s) END AS exposure_s,
        -- Releases that stored no noise error took idle steps for background.
        CASE WHEN count(noise_error) = count(*) THEN min(problem) ELSE 'needs a rebuild' END AS problem
    FROM fips_series
    GROUP BY date, species, step_num, active
)
SELECT
    date, species, step_num, active, energy_per_charge_kev, measured, modelled_noise, recovered,
    measured - modelled_noise AS signal,
    signal / nullif(modelled_noise, 0) AS snr,
    signal / nullif(sqrt(measured), 0) AS s_over_sqrt_n,
    threshold,
    coalesce(s_over_sqrt_n > threshold, false) AS significant,
    ions,
    ions_error,
    noise_error,
    exposure_s,
    ions / exposure_s AS rate_hz,
    _fips_error(ions_error ** 2, modelled_noise, noise_error) / exposure_s AS rate_err_hz,
    problem IS NULL AS good,
    problem
FROM sums;

-- The FIPS count rate of each species against time, in intervals of `minutes`. Each scan type has
-- rows of its own. The rate is the sum of the rates in all energy steps, less the noise, so it
-- does not depend on how long a scan type counts.
-- @time: The start of the interval, in UTC. A scan belongs to the interval in which it ends.
-- @rate_hz [Hz]: The count rate summed over the steps: `ions` divided by `exposure_s`.
-- @rate_err_hz [Hz]: The error of `rate_hz` (1 sigma), from counting and from the noise model.
-- @noise_rate_hz [Hz]: The modelled noise that was subtracted from the rate.
-- @ions [count]: The ions that were counted in the interval's scored scans, less the noise.
-- @ions_err [count]: The error of `ions` (1 sigma), from counting and from the noise model.
-- @scans: The number of scored scans in the interval.
-- @exposure_s [s]: The time for which each step was counting in those scans. It is null unless the archive's energy table or a setting gives the accumulation time.
-- @good: True if the row has no `problem`.
-- @problem: The reason why the rate is missing or should not be trusted; null if there is none.
CREATE MACRO fips_rates(minutes := 10) AS TABLE
WITH width AS (
    SELECT CASE WHEN minutes * 60 >= 1 THEN (minutes::DOUBLE * 6e7)::BIGINT
        ELSE error('minutes must be at least 1/60, which is one second') END AS us
), sums AS (
    SELECT make_timestamptz(epoch_us(time) // us * us) AS start, species, scan_type,
        count(ions) AS scored,
        sum(ions) AS net,
        sum(noise) AS subtracted,
        _fips_error(sum(ions_error ** 2), sum(noise), sum(noise_error)) AS net_err,
        CASE WHEN count(exposure_s) = count(ions) THEN sum(exposure_s) END AS seconds,
        CASE WHEN scored = 0 THEN max(problem)
            ELSE coalesce(min(problem) FILTER (ions IS NOT NULL),
                CASE WHEN seconds IS NULL THEN 'no accumulation time' END)
        END AS reason
    FROM fips_scan_counts, width
    GROUP BY start, species, scan_type
)
SELECT start AS time, species, scan_type,
    net / seconds AS rate_hz,
    net_err / seconds AS rate_err_hz,
    subtracted / seconds AS noise_rate_hz,
    net AS ions,
    net_err AS ions_err,
    scored AS scans,
    seconds AS exposure_s,
    reason IS NULL AS good,
    reason AS problem
FROM sums
ORDER BY start, species, scan_type;
