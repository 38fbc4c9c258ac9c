-- Gas chromatograms: a row for each sweep of each GC column, with the sample that was injected. For
-- the trace of one mass, filter `gcms_spectra` by `gc_column` and `gas_sample`. The flags leave out
-- the hydrogen carrier gas, at masses 2 and 3, and the overflows of any mass that is at its steady
-- level. Doubt of those shifts the baseline of the sum, but not its peaks.
-- @count_rate_hz [Hz]: Sum over the valid masses, with the carrier gas; null if one is beyond the dead-time limit.
-- @base_peak_mass [Da]: Mass per charge with the highest rate.
-- @base_peak_rate_hz [Hz]: Rate at that mass.
-- @masses: Number of masses in the sum.
-- @overflow_uncertain: A mass other than the carrier gas has left its steady level, and its overflows are uncertain.
-- @saturated: A mass other than the carrier gas is saturated; null if the dead time is needed to tell.
-- @complete: The sum has as many masses as the column's other sweeps, so none is corrupt or invalid.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the sum's rise above its baseline; null if there is none.
CREATE VIEW gcms_chromatogram AS
WITH levels AS (
    SELECT *, mass_per_charge < 3.5 AS is_carrier,
        abs(sqrt(corrected_counts) - sqrt(median(corrected_counts) OVER trace))
            <= _gcms_setting('significant_sigmas') * _gcms_setting('root_noise') AS is_level
    FROM gcms_spectra
    WHERE gc_column IS NOT NULL
    WINDOW trace AS (PARTITION BY campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge)
), samples AS (
    -- An overflow in the midst of a peak may read just like the steady level.
    SELECT *, is_level AND (lag(is_level, 1, true) OVER trace OR lead(is_level, 1, true) OVER trace)
        AS is_steady
    FROM levels
    WINDOW trace AS (
        PARTITION BY campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge
        ORDER BY time, occurrence, mass_step
    )
), sums AS (
    SELECT
        campaign, gc_column, max(gas_sample) AS gas_sample, electron_energy_ev, time,
        max(seconds_from_t0) AS seconds_from_t0,
        max(seconds_from_injection) AS seconds_from_injection,
        CASE WHEN count(count_rate_hz) = count(*) THEN sum(count_rate_hz) END AS count_rate_hz,
        arg_max(mass_per_charge, (count_rate_hz, -mass_per_charge)) AS base_peak_mass,
        max(count_rate_hz) AS base_peak_rate_hz,
        count(*) AS masses,
        bool_or(overflow_uncertain AND NOT is_carrier AND is_steady IS NOT TRUE) AS overflow_uncertain,
        _gcms_any(saturated AND NOT is_carrier) AS saturated,
        count(*) = max(count(*)) OVER (PARTITION BY campaign, gc_column, max(descriptor)) AS complete
    FROM samples
    GROUP BY campaign, gc_column, electron_energy_ev, time, occurrence
)
SELECT *, complete AND _gcms_problem(overflow_uncertain, saturated, false) IS NULL AS good,
    if(complete, _gcms_problem(overflow_uncertain, saturated, false), 'a mass is missing') AS problem
FROM sums;

-- Peaks of each mass behind each GC column. The baseline is the median within `baseline_s` seconds
-- on either side, or the level of the valleys where peaks crowd. A peak is a run of sweeps 2 sigma
-- above the baseline that reaches `min_sigma`, and it is split at any valley of that depth.
-- @time: Start of the sweep with the highest rate.
-- @seconds_from_t0 [s]: Time of the centre of the peak's area, from T0.
-- @seconds_from_injection [s]: Retention time: the same centre from the injection. It needs the sample's own file.
-- @height_hz [Hz]: Highest measured rate above the baseline.
-- @baseline_hz [Hz]: Mean baseline under the peak.
-- @area_counts [count]: Rate above the baseline, integrated over time.
-- @area_err_counts [count]: Error of the area, 1 sigma, from counting, rounding, the baseline and the spacing of the sweeps. It is null where the sweeps do not cover the peak.
-- @sweeps: Number of sweeps in the peak.
-- @longest_step_s [s]: Longest time from one of those sweeps to its neighbour.
-- @overflow_uncertain: The overflows of at least one sweep, or of most of the baseline, are uncertain.
-- @saturated: At least one sweep is saturated; null if the dead time is needed to tell.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the area: too few sweeps, cut off, overlaps another peak, no baseline, or a problem of one of its sweeps.
CREATE MACRO gcms_peaks(min_sigma := 5, baseline_s := 300) AS TABLE
WITH sampled AS (
    SELECT *, dense_rank() OVER (
            ORDER BY campaign, gc_column, gas_sample, electron_energy_ev, mass_step, mass_per_charge
        ) AS trace
    FROM gcms_spectra
    WHERE gc_column IS NOT NULL AND seconds_from_t0 IS NOT NULL
), based AS (
    SELECT *,
        -- Where peaks fill much of the window they lift its median. The lowest tenth on each side
        -- still lies 1.28 sigma below the baseline, and the higher side allows for a drift.
        least(
            median(count_rate_hz) OVER (in_time RANGE BETWEEN baseline_s PRECEDING AND baseline_s FOLLOWING),
            (sqrt(greatest(
                quantile_cont(count_rate_hz, 0.1) OVER (in_time RANGE baseline_s PRECEDING),
                quantile_cont(count_rate_hz, 0.1) OVER (
                    in_time RANGE BETWEEN CURRENT ROW AND baseline_s FOLLOWING)
            )) + 1.28 * _gcms_setting('root_noise') / sqrt(_gcms_setting('integration_period_s'))) ** 2
        ) AS baseline,
        seconds_from_t0 - lag(seconds_from_t0) OVER in_turn AS before_s,
        lead(seconds_from_t0) OVER in_turn - seconds_from_t0 AS after_s,
        least(lag(count_rate_hz) OVER in_turn, lead(count_rate_hz) OVER in_turn) AS lower_neighbour
    FROM sampled
    WINDOW in_time AS (PARTITION BY trace ORDER BY seconds_from_t0),
        in_turn AS (PARTITION BY trace ORDER BY seconds_from_t0, time, occurrence)
), scored AS (
    -- The root of a count has the same noise at every level, even at a count or two.
    SELECT *, count_rate_hz - baseline AS net,
        (coalesce(before_s, after_s) + coalesce(after_s, before_s)) / 2 AS width_s,
        coalesce(greatest(before_s, after_s) > 1.6 * median(after_s) OVER (PARTITION BY trace), false)
            OR before_s IS NULL OR after_s IS NULL AS is_beside_gap,
        coalesce((sqrt(corrected_counts + 1)
            - sqrt(baseline * _gcms_setting('integration_period_s') + 1))
            / _gcms_setting('root_noise'), 'inf') AS sigmas
    FROM based
), islands AS (
    SELECT *, count(*) FILTER (sigmas < 2) OVER in_time AS island,
        -- Dips on both sides show that the peaks leave too few sweeps for a baseline.
        greatest(min(sigmas) OVER (in_time RANGE baseline_s PRECEDING),
            min(sigmas) OVER (in_time RANGE BETWEEN CURRENT ROW AND baseline_s FOLLOWING)) < -3 AS is_crowded,
        coalesce(avg(overflow_uncertain::INTEGER) FILTER (sigmas < 2) OVER (PARTITION BY trace) > 0.5,
            false) AS is_baseline_uncertain
    FROM scored
    WINDOW in_time AS (PARTITION BY trace ORDER BY seconds_from_t0)
    QUALIFY sigmas >= 2
), valleys AS (
    SELECT *, sigmas = min(sigmas) OVER (in_time ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING)
        AND sigmas < lag(sigmas) OVER in_time AND saturated IS NOT TRUE
        AND sigmas + min_sigma < least(max(sigmas) OVER in_time,
            max(sigmas) OVER (in_time ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)) AS is_valley
    FROM islands
    WINDOW in_time AS (PARTITION BY trace, island ORDER BY seconds_from_t0, time, occurrence)
), numbered AS (
    SELECT *, count(*) FILTER (is_valley) OVER in_time AS part,
        is_valley OR lead(is_valley) OVER in_time AS is_at_valley
    FROM valleys
    WINDOW in_time AS (PARTITION BY trace, island ORDER BY seconds_from_t0, time, occurrence)
), shared AS (
    SELECT *, net / max(net) OVER (PARTITION BY trace, island, part) AS share_of_height,
        -- A sharp edge may lie anywhere between two sweeps, which leaves an error of the step in
        -- rate times the step in time over sqrt(12). That fades as the edge is resolved.
        net * width_s / sqrt(12) * exp(-10 * greatest(lower_neighbour - baseline, 0) / net) AS edge_err
    FROM numbered
), peaks AS (
    SELECT campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge,
        arg_max(time, (net, time)) AS time,
        weighted_avg(seconds_from_t0, net * width_s) AS seconds_from_t0,
        weighted_avg(seconds_from_injection, net * width_s) AS seconds_from_injection,
        max(net) AS height_hz, avg(baseline) AS baseline_hz,
        if(count(net) = count(*), sum(net * width_s), NULL) AS area_counts,
        -- Two errors do not average out: half a step of the root, which may always be rounded
        -- down, and the baseline's. That is half its noise, which also hides the peak's faint tails.
        sqrt(sum((counting_err_hz ** 2 + rounding_err_hz ** 2) * width_s ** 2 + edge_err ** 2)
            + sum(sqrt(3) * rounding_err_hz * width_s) ** 2
            + (sum(width_s) / 2 / _gcms_setting('integration_period_s')) ** 2
                * (1 + avg(baseline) * _gcms_setting('integration_period_s'))) AS area_err_counts,
        count(*) AS sweeps, max(greatest(before_s, after_s)) AS longest_step_s,
        bool_or(overflow_uncertain OR is_baseline_uncertain) AS overflow_uncertain,
        _gcms_any(saturated) AS saturated,
        CASE WHEN count(*) FILTER (share_of_height > 0.05 OR net IS NULL) < 3 THEN 'too few sweeps'
            WHEN bool_or(is_beside_gap AND share_of_height > 0.05) THEN 'cut off'
            WHEN bool_or(is_at_valley AND share_of_height > 0.05) THEN 'overlaps another peak'
            WHEN bool_or(is_crowded) THEN 'no baseline'
        END AS coverage
    FROM shared
    GROUP BY campaign, gc_column, gas_sample, electron_energy_ev, mass_per_charge, trace, island, part
    HAVING max(sigmas) >= min_sigma
)
SELECT * EXCLUDE (coverage) REPLACE (if(coverage IS NULL, area_err_counts, NULL) AS area_err_counts),
    coalesce(coverage, _gcms_problem(overflow_uncertain, saturated, false)) IS NULL AS good,
    coalesce(coverage, _gcms_problem(overflow_uncertain, saturated, false)) AS problem
FROM peaks
ORDER BY campaign, gc_column, time, mass_per_charge, gas_sample, electron_energy_ev, height_hz;
