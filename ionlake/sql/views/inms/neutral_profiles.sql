-- A flyby's closed-source samples that a mixing ratio can use, as densities, in altitude bins. A
-- mass that is no major peak has no `species`, and gets a rough density by the sensitivity to N2.
-- Masses 1 and 3 and methane's fragments at 12 to 15 are left out: they belong to gases that are
-- counted.
CREATE MACRO _binned_gas_samples(flyby_name, bin_km, side) AS TABLE
WITH weighed AS (
    SELECT sample.*, gas.species,
        floor(altitude_km / if(bin_km <= 0, error('bin_km must be above 0'), bin_km)) AS bin,
        ram_factor / coalesce(
            gas.sensitivity * sqrt(gas.mass_da), n2.sensitivity * sqrt(sample.mass_per_charge)
        ) AS cm3_per_hz
    FROM _closed_source AS sample
    LEFT JOIN _neutral_constants AS gas USING (mass_per_charge, scope)
    JOIN _neutral_constants AS n2 ON n2.scope = sample.scope AND n2.species = 'N2'
    WHERE flyby = _flyby_named(flyby_name) AND altitude_km IS NOT NULL
        AND _is_usable(_unless_faint(problem))
        AND CASE WHEN side IS NULL THEN true
            WHEN lower(side) IN ('inbound', 'outbound') THEN leg = lower(side)
            ELSE error('side must be ''inbound'' or ''outbound''') END
), gas_candidates AS (
    SELECT mass_per_charge AS mass, species, target, altitude_km, epoch(time) AS at_s,
        _unless_faint(problem) AS problem, problem AS row_problem,
        bin, {'mass': mass, 'bin': bin} AS batch,
        cm3_per_hz * rate_hz AS density,
        cm3_per_hz ** 2 * rate_variance AS variance,
        cm3_per_hz * one_count_hz AS one_count,
        cm3_per_hz * ratio_err_hz AS ratio_err,
        cm3_per_hz * residual_err_hz AS residual_err
    FROM weighed
    WHERE species IS NOT NULL OR (mass > 4 AND mass % 1 = 0 AND mass NOT BETWEEN 12 AND 15)
)
FROM _rows_to_average('gas_candidates');

-- For each bin and mass, the density over that of the bin's main gas. Masses are sampled at
-- different moments, so the main gas is interpolated to each sample, exponentially where it is well
-- measured. `ratio_shift` is how far `to_main` moves when the counters' ratio is off by its error.
CREATE MACRO _ratios_to_main_gas(flyby_name, bin_km, side) AS TABLE
WITH samples AS MATERIALIZED (FROM _binned_gas_samples(flyby_name, bin_km, side)), main_gases AS (
    SELECT bin, mass AS main_mass,
        sqrt(greatest(sum(variance), max(one_count) ** 2) + sum(residual_err) ** 2) AS sum_err,
        sum(density) > 5 * sum_err AS main_is_clear
    FROM samples
    WHERE species IS NOT NULL
    GROUP BY bin, mass
    QUALIFY row_number() OVER (
        PARTITION BY bin ORDER BY ((sum(density) - 3 * sum_err) / count(*))::FLOAT DESC, mass
    ) = 1
), flanked AS (
    -- Each sample is listed under its bin's main gas, and a gas's sample under its own mass too.
    -- Of several at one time, one side takes the highest and the other the lowest, to add no bias.
    SELECT *,
        last_value(anchor IGNORE NULLS)
            OVER (PARTITION BY listed_mass ORDER BY at_s, anchor.n NULLS LAST) AS earlier,
        last_value(anchor IGNORE NULLS)
            OVER (PARTITION BY listed_mass ORDER BY at_s DESC, anchor.n DESC NULLS LAST) AS later
    FROM (
        SELECT *,
            CASE WHEN mass = listed_mass
                THEN {at_s: at_s, n: density, variance: variance, ratio_err: ratio_err}
            END AS anchor
        FROM (
            SELECT *,
                unnest(if(species IS NULL OR mass = main_mass, [main_mass], [main_mass, mass]))
                    AS listed_mass
            FROM samples JOIN main_gases USING (bin)
        )
    )
), compared AS MATERIALIZED (
    SELECT *,
        coalesce((at_s - earlier.at_s) / nullif(later.at_s - earlier.at_s, 0), 0) AS share,
        if(
            earlier.n > 5 * sqrt(earlier.variance) AND later.n > 5 * sqrt(later.variance),
            earlier.n * (later.n / earlier.n) ** share,
            earlier.n + share * (later.n - earlier.n)
        ) AS main
    FROM flanked
    WHERE listed_mass = main_mass AND later.at_s - earlier.at_s <= 15  -- a cycle of six mass tables
), main_noise AS (
    -- A sample of the main gas can serve several of another mass, and its noise then adds up in
    -- step.
    SELECT bin, mass, sum(variance) AS main_variance
    FROM (
        SELECT bin, mass, sum(weight) ** 2 * max(used.variance) AS variance
        FROM (
            SELECT bin, mass, unnest([earlier, later]) AS used, unnest([1 - share, share]) AS weight
            FROM compared
        )
        GROUP BY bin, mass, used.at_s, used.n
    )
    GROUP BY bin, mass
)
SELECT bin, mass, species, main_is_clear, any_value(target) AS target,
    coalesce(compared.problem, _mean_problem(row_problem)) AS problem,
    sum(density) / sum(main) AS to_main,
    greatest(sum(compared.variance), max(one_count) ** 2) AS own_variance,
    if(mass = main_mass, 0, own_variance + sum(residual_err) ** 2 + to_main ** 2 * main_variance)
        / sum(main) ** 2 AS to_main_variance,
    (sum(ratio_err) - to_main * sum((1 - share) * earlier.ratio_err + share * later.ratio_err))
        / sum(main) AS ratio_shift,
    avg(density) AS mean_density_cm3,
    sqrt(own_variance) / count(*) AS density_err_cm3,
    avg(altitude_km) AS mean_altitude_km,
    sum(altitude_km * greatest(main, 0)) / sum(greatest(main, 0)) AS ratio_altitude_km,
    count(*) AS samples
FROM compared JOIN main_noise USING (bin, mass)
GROUP BY bin, mass, species, compared.problem, main_is_clear, main_mass, main_variance
HAVING sum(main) > 0;

-- The mixing ratios of one flyby by altitude: each gas's share of the sum of N2, CH4, H2, He, Ar,
-- CO2 and H2O. `side` is 'inbound' or 'outbound', and both are used unless it is given.
-- Rows with a problem are used only where a gas has no others in the bin. Bins in which no gas
-- stands out from the noise are left out, unless there are no others.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mixing_ratio: The gas's density over the sum of the gases sampled in the bin. Null if that sum
-- is lost in the noise, lacks a gas of over 1% (take wider bins), or is outweighed by other gases.
-- @mixing_ratio_err: Error from counting, the counters' ratio and the residual gas, 1 sigma.
-- @ratio_to_n2: The gas's density over that of N2; null if N2 is lost in the noise.
-- @mean_density_cm3 [cm^-3]: Mean density of the rows.
-- @density_err_cm3 [cm^-3]: Counting error of that mean, 1 sigma.
-- @mean_altitude_km [km]: Mean altitude of the rows.
-- @samples: Rows averaged.
-- @gases: How many of the seven gases were sampled in the bin.
-- @upper_limit: At this target other gases share the peak, so the ratio is an upper limit.
-- @good: The mixing ratio has no `problem`.
-- @problem: The first reason not to trust it: its own, or that of a gas of over 1% in the bin.
-- @ratio_altitude_km [km]: Altitude at which the ratios hold. The denser rows weigh more in them,
-- so it lies below `mean_altitude_km`.
CREATE MACRO mixing_ratios(flyby_name, bin_km := 25, side := NULL) AS TABLE
WITH shares AS MATERIALIZED (
    SELECT *, species IS NOT NULL AS counted,
        sum(to_main) FILTER (counted) OVER whole AS total,
        sum(to_main_variance) FILTER (counted) OVER whole AS total_variance,
        sum(ratio_shift) FILTER (counted) OVER whole AS total_shift,
        max(to_main) FILTER (species = 'N2' AND to_main > 3 * sqrt(to_main_variance))
            OVER whole AS n2_to_main,
        count(species) OVER whole AS gases,
        main_is_clear AND total > 3 * sqrt(total_variance) AS is_clear,
        if(is_clear, {share: to_main / total, variance: to_main_variance / total ** 2}, NULL)
            AS seen
    FROM _ratios_to_main_gas(flyby_name, bin_km, side)
    WINDOW whole AS (PARTITION BY bin)
), filled AS (
    -- A mass that a bin did not sample is judged by the nearest bin that did.
    SELECT bin, masses.species, shares.samples, shares.problem,
        coalesce(
            last_value(seen IGNORE NULLS) OVER (PARTITION BY mass ORDER BY bin),
            last_value(seen IGNORE NULLS) OVER (PARTITION BY mass ORDER BY bin DESC)
        ) AS likely
    FROM (SELECT DISTINCT bin FROM shares)
    CROSS JOIN (SELECT DISTINCT mass, species FROM shares) AS masses
    LEFT JOIN shares USING (bin, mass)
), verdicts AS (
    SELECT bin,
        list(species) FILTER (samples > 0) AS sampled,
        bool_or(likely.share - 2 * sqrt(likely.variance) > 0.01)
            FILTER (species IS NOT NULL AND samples IS NULL) AS lacks_a_gas,
        -- The least that other gases can amount to. Water's own fragment OH is under 0.3 of it.
        sum(likely.share) FILTER (species IS NULL)
            - 3 * sqrt(sum(likely.variance) FILTER (species IS NULL))
            - 0.3 * coalesce(max(likely.share) FILTER (species = 'H2O' AND likely.share > 0), 0)
            AS uncounted,
        arg_max(problem, (likely.share::FLOAT, species))
            FILTER (species IS NOT NULL AND likely.share > 0.01) AS major_problem
    FROM filled
    GROUP BY bin
), judged AS (
    SELECT *,
        CASE WHEN NOT is_clear THEN 'few counts'
            WHEN lacks_a_gas OR NOT list_has_all(
                sampled,
                CASE target WHEN 'TITAN' THEN ['N2', 'CH4'] WHEN 'SATURN' THEN ['H2']
                    ELSE ['H2O'] END
            ) THEN 'gas not sampled'
            WHEN uncounted > 1 THEN 'uncounted gases'
        END AS fatal_problem,
        coalesce(
            fatal_problem, problem, major_problem, if(uncounted > 0.2, 'uncounted gases', NULL)
        ) AS any_problem
    FROM shares JOIN verdicts USING (bin)
    WHERE counted
)
SELECT (bin + 0.5) * bin_km::DOUBLE AS altitude_km, species,
    if(fatal_problem IS NULL, to_main / total, NULL) AS mixing_ratio,
    sqrt(
        (1 - mixing_ratio) ** 2 * to_main_variance
            + mixing_ratio ** 2 * abs(total_variance - to_main_variance)
            + (ratio_shift - mixing_ratio * total_shift) ** 2
    ) / total AS mixing_ratio_err,
    to_main / n2_to_main AS ratio_to_n2, mean_density_cm3, density_err_cm3,
    mean_altitude_km, samples, gases,
    _peak_is_shared(species, target) AS upper_limit,
    any_problem IS NULL AS good,
    any_problem AS problem,
    ratio_altitude_km
FROM judged
QUALIFY is_clear OR NOT bool_or(is_clear) OVER ()
ORDER BY bin, to_main::FLOAT DESC, species;
