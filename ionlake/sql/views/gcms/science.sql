-- The Poisson variance of a sum of counts that is compared with another. A sum that came out low by
-- chance would claim too small an error, so its variance is what the two sums together predict
-- (`expected`), up to the mean that lies 3 sigma above the sum. It is at least one count.
CREATE MACRO _gcms_count_variance(counts, expected) AS
greatest(counts, 1, least(expected, (1.5 + sqrt(counts + 2.25)) ** 2));

-- Mean spectrum of each phase of the descent, from the direct inlet, less the background that went
-- before it: B1 for L1, B2 for the rare-gas cells and B3 for L2. Gas lingers after a valve closes,
-- so only the last `background_s` seconds of a background count. `from_s` and `to_s`, in seconds
-- from T0, narrow the sweeps that are averaged.
-- @mean_rate_hz [Hz]: Mean count rate in the phase.
-- @background_hz [Hz]: Mean count rate of its background; null if that was not ingested.
-- @net_rate_hz [Hz]: The mean rate less the background.
-- @net_rate_err_hz [Hz]: Counting and rounding error of the net rate, 1 sigma, with the change of a background that has not settled. A background without counts still has an error.
-- @sweeps: Number of sweeps in the mean.
-- @doubtful_sweeps: Sweeps of the mean and of the background that have an uncertain overflow or are saturated.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the net rate: no background, or a problem of one of its sweeps.
CREATE MACRO gcms_net_spectra(from_s := NULL, to_s := NULL, background_s := 30) AS TABLE
WITH direct AS MATERIALIZED (
    SELECT *, seconds_from_t0 >= max(seconds_from_t0) OVER series - background_s AS is_late
    FROM gcms_spectra
    WHERE ion_source = 1 AND phase IS NOT NULL
    WINDOW series AS (PARTITION BY campaign, electron_energy_ev, mass_step, phase, mass_per_charge)
), means AS (
    SELECT campaign, electron_energy_ev, mass_step, phase, mass_per_charge,
        if(count(count_rate_hz) = count(*), avg(count_rate_hz), NULL) AS rate,
        sum(counting_err_hz ** 2 + rounding_err_hz ** 2) / count(*) ** 2 AS variance,
        count(*) AS sweeps, count(*) * _gcms_setting('integration_period_s') AS exposure_s,
        sum(corrected_counts) AS counts,
        -- The change along a straight line through the sweeps has 12 times the mean's variance.
        regr_slope(count_rate_hz, seconds_from_t0) ** 2 * 12 * var_pop(seconds_from_t0) AS change_squared,
        count(*) FILTER (overflow_uncertain OR saturated) AS doubtful,
        bool_or(overflow_uncertain) AS uncertain, _gcms_any(saturated) AS saturated,
        bool_or(mass_unverified) AS mass_unverified
    FROM direct
    WHERE if(phase LIKE 'B%', is_late,
        seconds_from_t0 BETWEEN coalesce(from_s, '-inf'::DOUBLE) AND coalesce(to_s, 'inf'::DOUBLE))
    GROUP BY campaign, electron_energy_ev, mass_step, phase, mass_per_charge
), paired AS (
    SELECT gas, empty, period.start,
        (gas.counts + empty.counts) / (gas.exposure_s + empty.exposure_s) AS pooled_hz,
        if(empty.sweeps IS NULL, 'no background', _gcms_problem(gas.uncertain OR empty.uncertain,
            gas.saturated OR empty.saturated, gas.mass_unverified OR empty.mass_unverified)) AS problem
    FROM means AS gas
    JOIN gcms_phases AS period ON period.phase = gas.phase AND period.background IS NOT NULL
    LEFT JOIN means AS empty ON empty.phase = period.background AND empty.campaign = gas.campaign
        AND empty.electron_energy_ev = gas.electron_energy_ev AND empty.mass_step = gas.mass_step
        AND empty.mass_per_charge = gas.mass_per_charge
)
SELECT gas.campaign, gas.phase, gas.electron_energy_ev, gas.mass_step, gas.mass_per_charge,
    gas.rate AS mean_rate_hz, empty.rate AS background_hz, gas.rate - empty.rate AS net_rate_hz,
    sqrt(gas.variance + empty.variance
        -- A background that still changes, by over 3 sigma, may go on to change as much again.
        + if(empty.sweeps > 1 AND empty.change_squared > 9 * 12 * empty.variance, empty.change_squared, 0)
        + (_gcms_count_variance(gas.counts, pooled_hz * gas.exposure_s) - gas.counts)
            / gas.exposure_s ** 2
        + (_gcms_count_variance(empty.counts, pooled_hz * empty.exposure_s) - empty.counts)
            / empty.exposure_s ** 2) AS net_rate_err_hz,
    gas.sweeps, gas.doubtful + coalesce(empty.doubtful, 0) AS doubtful_sweeps, gas.mass_unverified,
    problem IS NULL AS good, problem
FROM paired
ORDER BY gas.campaign, start, gas.electron_energy_ev DESC, gas.mass_step DESC, gas.mass_per_charge;

-- The 1 sigma error of heavy / light, from the two rates and their variances.
CREATE MACRO _gcms_ratio_err(heavy, heavy_variance, light, light_variance) AS
sqrt(heavy_variance + light_variance * (heavy / nullif(light, 0)) ** 2) / nullif(light, 0);

-- Raw count ratios of each unit sweep: 29/28 for nitrogen and 17/16 for methane. They are not
-- isotope ratios, because the background and other gases have not been subtracted. A ratio is null
-- if either mass is missing, has an uncertain overflow or is saturated.
-- @ratio_29_28: Rate at mass 29 divided by the rate at mass 28.
-- @ratio_29_28_err: Counting and rounding error of 29/28, 1 sigma. It leaves out an unknown dead time.
-- @ratio_17_16: Rate at mass 17 divided by the rate at mass 16.
-- @ratio_17_16_err: Counting and rounding error of 17/16, 1 sigma. It leaves out an unknown dead time.
-- @good: The row has no `problem`, so both ratios can be used.
-- @problem: Each of the four masses that cannot be trusted, with the reason, as in 'mass 28: unknown dead time'.
CREATE VIEW gcms_ratios AS
WITH sound AS (
    SELECT *, if(overflow_uncertain OR saturated, NULL, count_rate_hz) AS rate,
        -- A sample without counts has the error of one count.
        if(count_rate_hz = 0, _gcms_setting('integration_period_s') ** -2,
            counting_err_hz ** 2 + rounding_err_hz ** 2) AS variance,
        coalesce(problem, if(count_rate_hz = 0 AND mass_per_charge IN (16, 28), 'no counts', NULL))
            AS reason
    FROM gcms_spectra
    WHERE mass_step = 1 AND mass_per_charge IN (16, 17, 28, 29)
), by_sweep AS (
    SELECT time, campaign, occurrence, ion_source, phase, altitude_km, pressure_hpa, temperature_k,
        min(electron_energy_ev) AS electron_energy_ev, max(seconds_from_t0) AS seconds_from_t0,
        map(list(mass_per_charge::INTEGER), list(rate)) AS rates,
        map(list(mass_per_charge::INTEGER), list(variance)) AS variances,
        nullif(concat_ws('; ', if(count(*) < 4, 'a mass is missing', NULL),
            string_agg('mass ' || mass_per_charge::INTEGER || ': ' || reason, '; '
                ORDER BY mass_per_charge)), '') AS problem
    FROM sound
    GROUP BY time, campaign, occurrence, ion_source, phase, altitude_km, pressure_hpa, temperature_k
)
SELECT time, campaign, seconds_from_t0, ion_source, electron_energy_ev, phase,
    rates[29] / nullif(rates[28], 0) AS ratio_29_28,
    _gcms_ratio_err(rates[29], variances[29], rates[28], variances[28]) AS ratio_29_28_err,
    rates[17] / nullif(rates[16], 0) AS ratio_17_16,
    _gcms_ratio_err(rates[17], variances[17], rates[16], variances[16]) AS ratio_17_16_err,
    altitude_km, pressure_hpa, temperature_k, problem IS NULL AS good, problem
FROM by_sweep;
