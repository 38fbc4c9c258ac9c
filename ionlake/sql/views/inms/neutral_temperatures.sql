-- The temperature of each Titan flyby, from the fall of N2 with height in an isothermal atmosphere.
-- The fit is of ln(density) against gravitational potential, to means over 10 km of each leg.
-- @temperature_k [K]: Temperature from both legs.
-- @temperature_err_k [K]: Its error from counting, waves and the counters' ratio, 1 sigma.
-- @inbound_temperature_k [K]: Temperature from the inbound leg alone.
-- @outbound_temperature_k [K]: Temperature from the outbound leg alone.
-- @scale_height_km [km]: Scale height of N2 at `min_altitude_km`.
-- @min_altitude_km [km]: Lowest altitude in the fit.
-- @max_altitude_km [km]: Highest altitude in the fit.
-- @scatter: Root mean square of ln(density) about the fit; waves raise it.
-- @good: The fit has no `problem`.
-- @problem: 'assumed counter ratio', 'short span' (under 100 km), 'not isothermal' (`scatter` over
-- 0.25) or 'large error' (over 10%); null if there is none.
CREATE VIEW neutral_temperatures AS
WITH levels AS (
    SELECT flyby, leg, avg(altitude_km) AS level_km,
        sum(cm3_per_hz * rate_hz) AS density_sum,
        ln(greatest(density_sum / count(*), 1)) AS log_density,
        sum((cm3_per_hz * rate_err_hz) ** 2) / density_sum ** 2 AS log_variance,
        sum(cm3_per_hz * sqrt(ratio_err_hz ** 2 + residual_err_hz ** 2)) / density_sum AS log_shift,
        min(problem) AS problem
    FROM _neutral_samples AS sample
    WHERE mass_per_charge = 28 AND target = 'TITAN'
        AND coalesce(sample.problem, 'assumed counter ratio') = 'assumed counter ratio'
        AND altitude_km <= _inms_setting('temperature_below_km', sample.flyby)
    GROUP BY flyby, leg, floor(altitude_km / 10)
    -- The logarithm of a noisier mean is biased.
    HAVING density_sum > 0 AND log_variance < 0.2 ** 2
), lifted AS (
    SELECT *,
        _inms_setting('titan_radius_km', levels.flyby) + level_km AS radius_km,
        _inms_setting('titan_gm_km3_s2', levels.flyby) AS gm,
        _inms_setting('wave_amplitude', levels.flyby) AS usual_wave,
        _inms_setting('longest_wave_km', levels.flyby) AS longest_wave_km,
        _km2_s2_per_kelvin(_inms_setting('n2_mass_da', levels.flyby)) AS per_kelvin
    FROM levels
), fitted AS (
    -- ln(density) rises with `depth_k` at the slope 1/T.
    SELECT flyby,
        regr_slope(log_density, depth_k) AS slope,
        regr_slope(log_density, depth_k) FILTER (leg = 'inbound') AS inbound_slope,
        regr_slope(log_density, depth_k) FILTER (leg = 'outbound') AS outbound_slope,
        regr_slope(log_shift, depth_k) AS slope_shift,
        sqrt(
            abs(regr_syy(log_density, depth_k) - slope * regr_sxy(log_density, depth_k))
                / (count(*) - 2)
        ) AS scatter,
        avg(log_variance) AS counting_variance,
        count(*) AS level_count,
        var_pop(depth_k) AS depth_variance,
        slope * (max(depth_k) - min(depth_k)) AS scale_heights,
        min(radius_km / depth_k) AS km_per_kelvin,
        min(level_km) AS min_altitude_km,
        max(level_km) AS max_altitude_km,
        max_altitude_km - min_altitude_km AS span_km,
        any_value(usual_wave) AS usual_wave,
        any_value(longest_wave_km) AS longest_wave_km,
        min(problem) AS row_problem
    FROM (SELECT *, gm / radius_km / per_kelvin AS depth_k FROM lifted)
    GROUP BY flyby
    HAVING count(*) > 2
), judged AS (
    -- Scatter beyond counting is taken for waves. Neighbouring levels and both legs ride the same
    -- wave, so only each scale height counts as one sample of it. A wave that is longer than the
    -- span passes for slope and leaves no scatter, so a short span is charged with a share of a
    -- usual wave.
    SELECT *,
        usual_wave * greatest(1 - span_km / longest_wave_km, 0) AS unseen_wave,
        greatest(scatter ** 2 - counting_variance, 0) + unseen_wave ** 2 AS wave_variance,
        sqrt(
            (counting_variance / level_count + wave_variance / least(scale_heights, level_count))
                / depth_variance + slope_shift ** 2
        ) AS slope_err,
        coalesce(
            row_problem,
            CASE WHEN span_km < 100 THEN 'short span'
                WHEN scatter >= 0.25 THEN 'not isothermal'
                WHEN slope_err >= 0.1 * slope THEN 'large error'
            END
        ) AS problem
    FROM fitted
    WHERE slope > 0 AND isfinite(slope)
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
    problem IS NULL AS good,
    problem
FROM judged;
