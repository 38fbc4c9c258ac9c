-- Mean spectrum of each phase of the descent, from the direct inlet, less the background that went
-- before it: B1 for L1, B2 for the rare-gas cells and B3 for L2. Gas lingers after a valve closes,
-- so only the last `background_s` seconds of a background count. `from_s` and `to_s`, in seconds
-- from T0, narrow the sweeps that are averaged.
-- @mean_rate_hz [Hz]: Mean count rate in the phase.
-- @background_hz [Hz]: Mean count rate of its background; null if that was not ingested.
-- @net_rate_hz [Hz]: Their difference.
-- @net_rate_err_hz [Hz]: Its counting and rounding error, 1 sigma.
-- @sweeps: Sweeps in the mean.
-- @doubtful_sweeps: Those, and those of the background, that are uncertain or saturated.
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
        count(*) AS sweeps,
        count(*) FILTER (overflow_uncertain OR saturated) AS doubtful,
        bool_or(mass_unverified) AS mass_unverified
    FROM direct
    WHERE if(phase LIKE 'B%', is_late,
        seconds_from_t0 BETWEEN coalesce(from_s, '-inf'::DOUBLE) AND coalesce(to_s, 'inf'::DOUBLE))
    GROUP BY ALL
)
SELECT gas.campaign, gas.phase, gas.electron_energy_ev, gas.mass_step, gas.mass_per_charge,
    gas.rate AS mean_rate_hz, empty.rate AS background_hz, gas.rate - empty.rate AS net_rate_hz,
    sqrt(gas.variance + empty.variance) AS net_rate_err_hz,
    gas.sweeps, gas.doubtful + coalesce(empty.doubtful, 0) AS doubtful_sweeps, gas.mass_unverified
FROM means AS gas
JOIN gcms_phases AS period ON period.phase = gas.phase AND period.background IS NOT NULL
LEFT JOIN means AS empty ON empty.phase = period.background AND empty.campaign = gas.campaign
    AND empty.electron_energy_ev = gas.electron_energy_ev AND empty.mass_step = gas.mass_step
    AND empty.mass_per_charge = gas.mass_per_charge
ORDER BY gas.campaign, period.start, gas.electron_energy_ev DESC, gas.mass_step DESC,
    gas.mass_per_charge;

-- The 1 sigma error of heavy / light, from the two rates and their variances.
CREATE MACRO _gcms_ratio_err(heavy, heavy_variance, light, light_variance) AS
sqrt(heavy_variance + light_variance * (heavy / nullif(light, 0)) ** 2) / nullif(light, 0);

-- Raw count ratios of each unit sweep: 29/28 for nitrogen and 17/16 for methane. They are not
-- isotope ratios: background and other gases are still in. A ratio is null if either mass is
-- missing, uncertain or saturated.
-- @ratio_29_28: Rate at mass 29 over that at 28.
-- @ratio_29_28_err: Its counting and rounding error, 1 sigma.
-- @ratio_17_16: Rate at mass 17 over that at 16.
-- @ratio_17_16_err: Its counting and rounding error, 1 sigma.
CREATE VIEW gcms_ratios AS
WITH sound AS (
    SELECT *, if(overflow_uncertain OR saturated, NULL, count_rate_hz) AS rate,
        counting_err_hz ** 2 + rounding_err_hz ** 2 AS variance
    FROM gcms_spectra
    WHERE mass_step = 1 AND mass_per_charge IN (16, 17, 28, 29)
), by_sweep AS (
    SELECT time, campaign, occurrence, ion_source, phase,
        min(electron_energy_ev) AS electron_energy_ev, max(seconds_from_t0) AS seconds_from_t0,
        map(list(mass_per_charge::INTEGER), list(rate)) AS rates,
        map(list(mass_per_charge::INTEGER), list(variance)) AS variances
    FROM sound
    GROUP BY time, campaign, occurrence, ion_source, phase
)
SELECT time, campaign, seconds_from_t0, ion_source, electron_energy_ev, phase,
    rates[29] / nullif(rates[28], 0) AS ratio_29_28,
    _gcms_ratio_err(rates[29], variances[29], rates[28], variances[28]) AS ratio_29_28_err,
    rates[17] / nullif(rates[16], 0) AS ratio_17_16,
    _gcms_ratio_err(rates[17], variances[17], rates[16], variances[16]) AS ratio_17_16_err
FROM by_sweep;

-- Peaks of each mass behind each GC column. The baseline is the median within `baseline_s` seconds
-- on either side. A peak is a row of sweeps 2 sigma above it that reaches `min_sigma`, and is split
-- at a valley of that depth.
-- @time: Start of the sweep with the highest rate.
-- @seconds_from_t0 [s]: Centre of the peak's area, from T0.
-- @seconds_from_injection [s]: The same from the injection: the retention time. Needs a sample file.
-- @height_hz [Hz]: Highest rate above the baseline.
-- @baseline_hz [Hz]: Mean baseline under the peak.
-- @area_counts [count]: Rate above the baseline, integrated over time.
-- @area_err_counts [count]: Its counting and rounding error, 1 sigma, without the baseline's.
-- @sweeps: Sweeps in the peak.
-- @longest_step_s [s]: Longest time between them; a gap makes the area rough.
-- @overflow_uncertain: The overflows of at least one sweep are uncertain.
-- @saturated: At least one sweep is saturated.
CREATE MACRO gcms_peaks(min_sigma := 5, baseline_s := 300) AS TABLE
WITH sampled AS (
    SELECT *, dense_rank() OVER (
            ORDER BY campaign, gc_column, gas_sample, electron_energy_ev, mass_step, mass_per_charge
        ) AS trace
    FROM gcms_spectra
    WHERE gc_column IS NOT NULL AND seconds_from_t0 IS NOT NULL
), based AS (
    SELECT *,
        median(count_rate_hz) OVER (
            in_time RANGE BETWEEN baseline_s PRECEDING AND baseline_s FOLLOWING) AS baseline,
        seconds_from_t0 - lag(seconds_from_t0) OVER in_time AS before_s,
        lead(seconds_from_t0) OVER in_time - seconds_from_t0 AS after_s
    FROM sampled
    WINDOW in_time AS (PARTITION BY trace ORDER BY seconds_from_t0)
), scored AS (
    -- The root of a count has the same noise at every level, even at a count or two.
    SELECT *, count_rate_hz - baseline AS net,
        (coalesce(before_s, after_s) + coalesce(after_s, before_s)) / 2 AS width_s,
        coalesce((sqrt(corrected_counts + 1)
            - sqrt(baseline * _gcms_setting('integration_period_s') + 1))
            / _gcms_setting('root_noise'), 'inf') AS sigmas
    FROM based
), islands AS (
    SELECT *, count(*) FILTER (sigmas < 2) OVER (PARTITION BY trace ORDER BY seconds_from_t0) AS island
    FROM scored
    QUALIFY sigmas >= 2
), valleys AS (
    SELECT *, sigmas = min(sigmas) OVER (in_time ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING)
        AND sigmas < lag(sigmas) OVER in_time AND NOT saturated
        AND sigmas + min_sigma < least(max(sigmas) OVER in_time,
            max(sigmas) OVER (in_time ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)) AS is_valley
    FROM islands
    WINDOW in_time AS (PARTITION BY trace, island ORDER BY seconds_from_t0)
), numbered AS (
    SELECT *, count(*) FILTER (is_valley) OVER (PARTITION BY trace, island ORDER BY seconds_from_t0) AS part
    FROM valleys
)
SELECT campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge,
    arg_max(time, (net, time)) AS time,
    weighted_avg(seconds_from_t0, net * width_s) AS seconds_from_t0,
    weighted_avg(seconds_from_injection, net * width_s) AS seconds_from_injection,
    max(net) AS height_hz, avg(baseline) AS baseline_hz,
    if(count(net) = count(*), sum(net * width_s), NULL) AS area_counts,
    sqrt(sum((counting_err_hz ** 2 + rounding_err_hz ** 2) * width_s ** 2)) AS area_err_counts,
    count(*) AS sweeps, max(greatest(before_s, after_s)) AS longest_step_s,
    bool_or(overflow_uncertain) AS overflow_uncertain, bool_or(saturated) AS saturated
FROM numbered
GROUP BY campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge, trace, island, part
HAVING max(sigmas) >= min_sigma
ORDER BY campaign, gc_column, 6, mass_per_charge;
