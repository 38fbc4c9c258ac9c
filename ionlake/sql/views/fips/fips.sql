-- FIPS heavy ions by day, species, step and activity: what was measured, how much of it the model
-- puts down to noise, and what is left.
-- @date: UTC day.
-- @energy_per_charge_kev [keV]: Energy per charge of the step; null if the day's scan types disagree on it.
-- @measured [count]: Events in the files, N.
-- @modelled_noise [count]: Noise events that the forward model expects.
-- @recovered [count]: Events that are not `is_noise`.
-- @signal [count]: S, measured less modelled noise. It can be negative, so its sums are unbiased.
-- @snr: S over modelled noise; null where no noise is expected.
-- @s_over_sqrt_n: S over its counting error; null where nothing was measured.
-- @significant: `s_over_sqrt_n` is above `threshold`.
-- @ions [count]: Ions that reached the counters: `signal`, made up for the events that telemetry left out.
-- @ions_error [count]: Counting error of `ions`, 1 sigma; add it in quadrature.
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
        CASE WHEN count(ions) = count(*) THEN sqrt(sum(ions_error ** 2)) END AS ions_error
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
    ions_error
FROM sums;
