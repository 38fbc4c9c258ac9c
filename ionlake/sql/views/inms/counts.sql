-- Counts per integration period, averaged over the rows of the table named `counted` that share
-- a `batch` and a mass. Unreliable rows are left out.
CREATE MACRO _counts_by_mass(counted) AS TABLE
SELECT batch, mass_per_charge,
    _period_mean(c1counts / coadd_cnt, coadd_cnt) AS c1_per_period,
    _counts_err(sum(c1counts)) / sum(coadd_cnt) FILTER (c1counts IS NOT NULL) AS c1_per_period_err,
    _period_mean(c2counts / coadd_cnt, coadd_cnt) AS c2_per_period,
    _counts_err(sum(c2counts)) / sum(coadd_cnt) FILTER (c2counts IS NOT NULL) AS c2_per_period_err,
    _period_mean(sample.count_rate_hz, coadd_cnt) AS count_rate_hz,
    sum(coadd_cnt)::BIGINT AS periods,
    sum(if(saturated, coadd_cnt, 0))::BIGINT AS saturated_periods,
    _period_mean(noise_counts / coadd_cnt, coadd_cnt) AS background_per_period,
    saturated_periods > 0 OR _detected(c1_per_period, c1_per_period_err, background_per_period)
        AS detected,
    -- The counts are given as counted, so spoilt rows stay in and matter by what they add.
    CASE WHEN c1_per_period IS NULL THEN 'missing input'
        WHEN saturated_periods > 0 THEN 'saturated'
        WHEN sum(c1counts) FILTER (quality & _quality('RADIATION') <> 0) >= 0.1 * sum(c1counts)
            THEN 'radiation'
    END AS problem
FROM query_table(counted) AS sample
WHERE coalesce(data_reliability, 0) = 0 AND coadd_cnt > 0
GROUP BY batch, mass_per_charge;

-- The mean spectrum of a flyby or a time range in raw counts per integration period, for any mode
-- (guide 2.2.3). Pointing and transmission play no part; energy scans and unreliable rows are
-- left out.
-- @c1_per_period [count]: Mean of counter 1, as counted.
-- @c1_per_period_err [count]: Its counting error, 1 sigma.
-- @c2_per_period [count]: Mean of counter 2, as counted.
-- @c2_per_period_err [count]: Its counting error, 1 sigma.
-- @count_rate_hz [Hz]: Mean rate after dead time and saturation.
-- @periods: Integration periods averaged.
-- @saturated_periods: Those in which counter 1 was saturated, so that its mean is too low.
-- @background_per_period [count]: What the detector's background adds to counter 1.
-- @detected: Counter 1 is saturated, or over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: 'saturated', 'radiation' or 'missing input'; null if there is none.
CREATE MACRO mean_counts(
    flyby_name := NULL, mode := 'osi', min_altitude_km := NULL, max_altitude_km := NULL,
    mass_tables := NULL, start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
WITH chosen AS (
    SELECT *, 0 AS batch
    FROM _chosen_rows(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    )
    WHERE source = lower(mode)
)
SELECT * EXCLUDE (batch, problem), problem IS NULL AS good, problem FROM _counts_by_mass('chosen')
ORDER BY mass_per_charge;

-- Each spectrum of a flyby or a time range in raw counts per integration period, for any mode: a
-- row per spectrum and mass (guide 2.2.3). The rows are those of `mean_counts`.
-- @spectrum: Number of the spectrum among those chosen in its flyby, in time order.
-- @time: Middle of the spectrum, UTC.
-- @time_ca [ms]: Mean time from closest approach; negative inbound.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @ram_angle_deg [deg]: Mean angle from ram.
-- @tables_used: The mass tables that make up the spectrum.
-- @c1_per_period [count]: Mean of counter 1, as counted.
-- @c1_per_period_err [count]: Its counting error, 1 sigma.
-- @c2_per_period [count]: Mean of counter 2, as counted.
-- @c2_per_period_err [count]: Its counting error, 1 sigma.
-- @count_rate_hz [Hz]: Mean rate after dead time and saturation.
-- @periods: Integration periods averaged.
-- @saturated_periods: Those in which counter 1 was saturated, so that its mean is too low.
-- @background_per_period [count]: What the detector's background adds to counter 1.
-- @detected: Counter 1 is saturated, or over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: 'saturated', 'radiation' or 'missing input'; null if there is none.
CREATE MACRO spectrum_counts(
    flyby_name := NULL, mode := 'osi', min_altitude_km := NULL, max_altitude_km := NULL,
    mass_tables := NULL, start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
WITH chosen AS (
    FROM _chosen_rows(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    )
    WHERE source = lower(mode)
), in_spectra AS MATERIALIZED (
    SELECT *, {'flyby': flyby, 'spectrum': spectrum} AS batch FROM _spectrum_rows('chosen')
), places AS (
    SELECT batch, _midway(min(time), max(time)) AS time, avg(time_ca) AS time_ca,
        avg(alt_t) AS altitude_km, avg(ram_angle_deg) AS ram_angle_deg,
        list_sort(list(DISTINCT mass_table)) AS tables_used
    FROM in_spectra
    GROUP BY batch
)
SELECT batch.flyby AS flyby, batch.spectrum AS spectrum, * EXCLUDE (batch, problem),
    problem IS NULL AS good, problem
FROM places JOIN _counts_by_mass('in_spectra') USING (batch)
ORDER BY time, flyby, spectrum, mass_per_charge;
