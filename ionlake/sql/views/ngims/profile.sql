-- The mean density profile of a gas ('Ar') or an ion (32 or '32+') across orbits, from good rows.
-- Every orbit weighs the same. `side` is 'inbound' or 'outbound'; `flags` lists the team's flags to
-- accept instead of those of `good`. If no row can be used, the bins have a `problem` and no mean.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mean_altitude_km [km]: Mean altitude of the rows, which differs in a bin that is partly covered.
-- @mean_density_cm3 [cm^-3]: Mean of the orbits' means. Null if over a tenth of the rows are below
-- the background, as the rest are then biased by upward noise.
-- @median_density_cm3 [cm^-3]: Median of the orbits' means.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @sd_cm3 [cm^-3]: Standard deviation between orbits.
-- @orbits: Orbits averaged.
-- @samples: Rows averaged.
-- @left_out: Rows of the bin that have no density, or a flag that was not accepted.
-- @good: The mean has no `problem`.
-- @problem: The first reason not to trust the mean; null if there is none.
CREATE MACRO ngims_profile(
    species_name, first_orbit := NULL, last_orbit := NULL, bin_km := 5, side := NULL, flags := NULL
) AS TABLE
WITH chosen AS (
    SELECT *,
        floor(alt / if(bin_km <= 0, error('bin_km must be above 0'), bin_km)) AS bin,
        coalesce(list_contains(coalesce(flags::VARCHAR[], ['IV', 'OV', 'SCP']), quality), false)
            AS accepted,
        accepted AND density_cm3 IS NOT NULL AS measured,
        -- The value of such a row is unknown but not above 0, so it counts as 0.
        problem IS NOT DISTINCT FROM 'below background' AS censored,
        -- Where rows without counts are omitted, the mean of the rest is too high. Counting rows of
        -- one count as 0 removes that bias exactly: E[N if N > 1 | N > 0] = E[N] for Poisson
        -- counts.
        coalesce(measured AND zeros_omitted AND counts < 1.5, false) AS single
    FROM _ngims_rows
    WHERE lower(species) IN (
            lower(trim(species_name::VARCHAR)), printf('%g+', try_cast(species_name AS DOUBLE))
        )
        AND (first_orbit IS NULL OR orbit >= first_orbit)
        AND (last_orbit IS NULL OR orbit <= last_orbit)
        AND CASE WHEN side IS NULL THEN true
            WHEN lower(side) IN ('inbound', 'outbound') THEN leg = lower(side)
            ELSE error('side must be ''inbound'' or ''outbound''') END
        AND alt IS NOT NULL
), weighed AS MATERIALIZED (
    SELECT species, focusmode, orbit, bin, alt, problem, accepted, measured, censored, single,
        {'species': species, 'mode': focusmode, 'bin': bin} AS channel_bin,
        measured OR (censored AND bool_or(measured) OVER (PARTITION BY species, focusmode, orbit))
            AS used,
        CASE WHEN single OR (used AND censored) THEN 0 WHEN used THEN density_cm3 END AS density,
        -- A row of two counts also stands for the variance of the rows that were counted as 0.
        CASE WHEN density = 0 THEN 0
            WHEN measured THEN one_count_cm3 ** 2
                * (greatest(counts, 1) + if(zeros_omitted AND counts < 2.5, 2, 0))
        END AS variance,
        if(used, one_count_cm3, NULL) AS one_count,
        -- The step between a gas's samples, over their mean, shows the background's noise too.
        -- Between bright samples it would show only the change of altitude.
        if(measured AND NOT is_ion AND counts < 100, density_cm3, NULL) AS gas_cm3,
        lag(gas_cm3 IGNORE NULLS) OVER (
            PARTITION BY species, focusmode, orbit, leg, bin ORDER BY time, alt, density_cm3
        ) AS previous_cm3,
        2 * abs(gas_cm3 - previous_cm3) / nullif(abs(gas_cm3) + abs(previous_cm3), 0) AS step
    FROM chosen
), of_orbits AS (
    SELECT channel_bin, avg(alt) AS altitude, avg(density) AS density,
        avg(variance) / count(*) AS variance, max(one_count) / count(*) AS one_count
    FROM weighed
    WHERE used
    GROUP BY channel_bin, orbit
), means AS (
    SELECT channel_bin, avg(altitude) AS altitude, avg(density) AS mean,
        median(density) AS median, stddev_samp(density) AS sd, count(*) AS orbits,
        sqrt(greatest(sum(variance), max(one_count) ** 2)) / count(*) AS error
    FROM of_orbits
    GROUP BY channel_bin
), of_accepted AS (
    SELECT channel_bin, _mean_problem(if(single, 'few counts', problem)) AS accepted_problem
    FROM weighed
    WHERE accepted
    GROUP BY channel_bin
), verdicts AS (
    SELECT species, focusmode, bin, channel_bin,
        count(*) FILTER (used) AS samples,
        count(*) FILTER (measured) AS measurements,
        count(*) - measurements AS left_out,
        (samples - measurements) / nullif(samples, 0) AS censored_share,
        CASE WHEN samples = 0 THEN coalesce(
                -- Flags come first, as the user can accept others.
                max(coalesce(problem, 'flag not accepted'))
                    FILTER (problem IS NULL OR problem = 'unverified'),
                _mean_problem(problem)
            )
            WHEN censored_share > 0.05 THEN 'below background'
            WHEN avg(step) > 0.5 THEN 'few counts'
            ELSE any_value(accepted_problem)
        END AS bin_problem
    FROM weighed LEFT JOIN of_accepted USING (channel_bin)
    GROUP BY species, focusmode, bin, channel_bin
    QUALIFY measurements > 0 OR sum(measurements) OVER (PARTITION BY species, focusmode) = 0
)
SELECT species, focusmode, (bin + 0.5) * bin_km::DOUBLE AS altitude_km,
    altitude AS mean_altitude_km,
    if(censored_share <= 0.1, mean, NULL) AS mean_density_cm3,
    if(censored_share <= 0.1, median, NULL) AS median_density_cm3,
    if(censored_share <= 0.1, error, NULL) AS density_err_cm3,
    if(censored_share <= 0.1, sd, NULL) AS sd_cm3,
    coalesce(orbits, 0) AS orbits,
    samples, left_out,
    bin_problem IS NULL AS good,
    bin_problem AS problem
FROM verdicts LEFT JOIN means USING (channel_bin)
ORDER BY species, focusmode, bin;
