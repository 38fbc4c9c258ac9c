-- Each gas's share of the six, by altitude, from a flyby's good rows. Gases are sampled at
-- different moments, so each is first compared with N2 interpolated to its own. `side` is
-- 'inbound' or 'outbound'; both unless given.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mixing_ratio: The gas's density over the sum of the gases sampled in the bin. Null if the bin
-- lacks CH4, or lacks H2 while others have it: take wider bins.
-- @mixing_ratio_err: Counting error, 1 sigma.
-- @ratio_to_n2: The gas's density over that of N2.
-- @mean_density_cm3 [cm^-3]: Mean density of the rows.
-- @density_err_cm3 [cm^-3]: Counting error of that mean, 1 sigma.
-- @mean_altitude_km [km]: Mean altitude of the rows.
-- @samples: Rows averaged.
-- @gases: How many of the six were sampled in the bin.
CREATE MACRO mixing_ratios(flyby_name, bin_km := 25, side := NULL) AS TABLE
WITH samples AS (
    SELECT *,
        if(species = 'N2', {at_s: epoch(time), n: density_cm3, err: density_err_cm3}, NULL) AS n2
    FROM neutral_densities
    WHERE flyby = _flyby_named(flyby_name) AND good AND altitude_km IS NOT NULL
        AND CASE WHEN side IS NULL THEN true
            WHEN lower(side) IN ('inbound', 'outbound') THEN leg = lower(side)
            ELSE error('side must be ''inbound'' or ''outbound''') END
), flanked AS (
    SELECT *,
        last_value(n2 IGNORE NULLS) OVER (ORDER BY time ROWS UNBOUNDED PRECEDING) AS earlier,
        last_value(n2 IGNORE NULLS) OVER (ORDER BY time DESC ROWS UNBOUNDED PRECEDING) AS later
    FROM samples
), compared AS (
    SELECT *,
        coalesce((epoch(time) - earlier.at_s) / nullif(later.at_s - earlier.at_s, 0), 0) AS share,
        earlier.n + share * (later.n - earlier.n) AS n2_cm3,
        ((1 - share) * earlier.err) ** 2 + (share * later.err) ** 2 AS n2_variance
    FROM flanked
    WHERE later.at_s - earlier.at_s <= 15  -- a cycle of six mass tables
), binned AS (
    SELECT species,
        floor(altitude_km / if(bin_km <= 0, error('bin_km must be above 0'), bin_km)) AS bin,
        sum(density_cm3) / sum(n2_cm3) AS to_n2,
        if(species = 'N2', 0, sum(density_err_cm3 ** 2) + to_n2 ** 2 * sum(n2_variance))
            / sum(n2_cm3) ** 2 AS variance,
        avg(density_cm3) AS mean_density_cm3,
        sqrt(sum(density_err_cm3 ** 2)) / count(*) AS mean_err,
        avg(altitude_km) AS mean_altitude_km,
        count(*) AS samples
    FROM compared
    GROUP BY species, bin
    HAVING sum(n2_cm3) > 0
), totalled AS (
    SELECT *, sum(to_n2) OVER whole AS total, sum(variance) OVER whole AS total_variance,
        count(*) OVER whole AS gases,
        bool_or(species = 'CH4') OVER whole
            AND bool_or(species = 'H2') OVER whole = bool_or(species = 'H2') OVER ()
            AS has_major_gases
    FROM binned
    WINDOW whole AS (PARTITION BY bin)
)
SELECT (bin + 0.5) * bin_km::DOUBLE AS altitude_km, species,
    if(has_major_gases, to_n2 / total, NULL) AS mixing_ratio,
    sqrt((1 - mixing_ratio) ** 2 * variance + mixing_ratio ** 2 * abs(total_variance - variance))
        / total AS mixing_ratio_err,
    to_n2 AS ratio_to_n2, mean_density_cm3, mean_err AS density_err_cm3,
    mean_altitude_km, samples, gases
FROM totalled
WHERE total > 0
ORDER BY bin, mixing_ratio DESC;

-- The temperature of each Titan flyby, from the fall of N2 with height in an isothermal atmosphere.
-- The fit is of ln(density) against gravitational potential, to means over 10 km of each leg.
-- @temperature_k [K]: Temperature from both legs.
-- @temperature_err_k [K]: Its error from the scatter about the fit, 1 sigma.
-- @inbound_temperature_k [K]: Temperature from the inbound leg alone.
-- @outbound_temperature_k [K]: Temperature from the outbound leg alone.
-- @scale_height_km [km]: Scale height of N2 at `min_altitude_km`.
-- @min_altitude_km [km]: Lowest altitude in the fit.
-- @max_altitude_km [km]: Highest altitude in the fit.
-- @scatter: Root mean square of ln(density) about the fit; waves raise it.
-- @good: The fit spans 100 km, scatters by under 0.25 and has an error under 10%, and no row of it
-- rests on an assumed counter ratio.
CREATE VIEW neutral_temperatures AS
WITH levels AS (
    SELECT flyby, leg, avg(altitude_km) AS level_km,
        ln(greatest(avg(density_cm3), 1)) AS log_density,
        bool_or(counter_ratio_assumed) AS assumed
    FROM neutral_densities AS sample
    WHERE species = 'N2' AND good AND target = 'TITAN'
        AND altitude_km <= _inms_setting('temperature_below_km', sample.flyby)
    GROUP BY flyby, leg, floor(altitude_km / 10)
    -- The logarithm of a noisier mean is biased.
    HAVING sqrt(sum(density_err_cm3 ** 2)) < 0.2 * sum(density_cm3)
), lifted AS (
    SELECT *,
        _inms_setting('titan_radius_km', levels.flyby) + level_km AS radius_km,
        _inms_setting('titan_gm_km3_s2', levels.flyby) AS gm,
        _km2_s2_per_kelvin(_inms_setting('n2_mass_da', levels.flyby)) AS per_kelvin
    FROM levels
), fitted AS (
    -- ln(density) rises with `depth_k` at the slope 1/T.
    SELECT flyby,
        regr_slope(log_density, depth_k) AS slope,
        regr_slope(log_density, depth_k) FILTER (leg = 'inbound') AS inbound_slope,
        regr_slope(log_density, depth_k) FILTER (leg = 'outbound') AS outbound_slope,
        sqrt(
            abs(regr_syy(log_density, depth_k) - slope * regr_sxy(log_density, depth_k))
                / (count(*) - 2)
        ) AS scatter,
        scatter / sqrt(regr_sxx(log_density, depth_k)) AS slope_err,
        min(radius_km / depth_k) AS km_per_kelvin,
        min(level_km) AS min_altitude_km,
        max(level_km) AS max_altitude_km,
        bool_or(assumed) AS assumed
    FROM (SELECT *, gm / radius_km / per_kelvin AS depth_k FROM lifted)
    GROUP BY flyby
    HAVING count(*) > 2
)
SELECT flyby,
    1 / slope AS temperature_k,
    slope_err / slope ** 2 AS temperature_err_k,
    if(inbound_slope > 0 AND isfinite(inbound_slope), 1 / inbound_slope, NULL)
        AS inbound_temperature_k,
    if(outbound_slope > 0 AND isfinite(outbound_slope), 1 / outbound_slope, NULL)
        AS outbound_temperature_k,
    km_per_kelvin / slope AS scale_height_km,
    min_altitude_km, max_altitude_km, scatter,
    max_altitude_km - min_altitude_km >= 100 AND scatter < 0.25 AND slope_err < 0.1 * slope
        AND NOT assumed AS good
FROM fitted
WHERE slope > 0 AND isfinite(slope);
