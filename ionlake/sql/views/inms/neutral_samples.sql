-- The settings of the closed source: a row for each flyby that has settings of its own, and one
-- with the `scope` '' for the rest. `scopes` lists them all.
CREATE VIEW _closed_source_settings AS
WITH given AS (
    SELECT coalesce(flyby, '') AS given_for, key, value, overridden OR flyby IS NOT NULL AS chosen
    FROM calibration
    WHERE instrument = 'inms'
), in_force AS (
    SELECT scope, key, arg_max(value, given_for) AS value, bool_or(chosen) AS chosen
    FROM given JOIN (SELECT DISTINCT given_for AS scope FROM given) ON given_for IN ('', scope)
    GROUP BY scope, key
)
SELECT scope, list(scope) OVER () AS scopes,
    max(value) FILTER (key = 'integration_period_s') AS period_s,
    max(value) FILTER (key = 'counter_ratio') AS set_ratio,
    bool_or(chosen) FILTER (key = 'counter_ratio') AS ratio_chosen,
    max(value) FILTER (key = 'neutral_recalibration') AS recalibration,
    max(value) FILTER (key = 'neutral_uncertainty') AS uncertainty,
    max(value) FILTER (key = 'antechamber_temperature_k') AS antechamber_k,
    max(value) FILTER (key = 'neutral_good_ram_angle_deg') AS good_angle_deg,
    max(value) FILTER (key = 'neutral_max_ram_angle_deg') AS max_angle_deg,
    max(value) FILTER (key = 'residual_above_km') AS residual_above_km,
    max(value) FILTER (key = 'light_residual_above_km') AS light_residual_above_km,
    max(value) FILTER (key = 'neutral_clear_counts') AS clear_counts,
    max(value) FILTER (key = 'neutral_good_span_km') AS good_span_km,
    max(value) FILTER (key = 'neutral_cycle_s') AS cycle_s,
    max(value) FILTER (key = 'saturn_equatorial_radius_km') AS equator_km,
    max(value) FILTER (key = 'saturn_polar_radius_km') AS pole_km
FROM in_force
GROUP BY scope;

-- The gas constant over a molecular mass: kT/m in (km/s)^2 for each kelvin.
CREATE MACRO _km2_s2_per_kelvin(molecular_mass_da) AS 8.314462618e-3 / molecular_mass_da;

-- The closed-source rows, placed relative to the body whose gas they sample. Within 100,000 km of
-- Saturn's centre, far inside the orbit of any moon, that body is Saturn whatever the `target`.
-- The archive's Saturn frame turns with the planet, so its velocity is that through the atmosphere.
CREATE VIEW _closed_source_rows AS
WITH framed AS (
    SELECT *,
        coalesce(distance_s < 100000 OR target = 'SATURN', false) AS at_saturn,
        at_saturn AND (target = 'SATURN' AND alt_t + sc_vel_t_scx IS NOT NULL) IS NOT true
            AS in_saturn_frame,
        sqrt(sc_pos_s_x ** 2 + sc_pos_s_y ** 2 + sc_pos_s_z ** 2) AS saturn_km,
        -- Both are of the position stretched along the axis, which makes Saturn a sphere.
        sqrt(sc_pos_s_x ** 2 + sc_pos_s_y ** 2 + (sc_pos_s_z * equator_km / pole_km) ** 2)
            AS stretched_km,
        (sc_pos_s_x * sc_vel_s_x + sc_pos_s_y * sc_vel_s_y
            + sc_pos_s_z * sc_vel_s_z * (equator_km / pole_km) ** 2) / nullif(stretched_km, 0)
            AS saturn_climb_km_s,
        view_dir_s_x * sc_vel_s_x + view_dir_s_y * sc_vel_s_y + view_dir_s_z * sc_vel_s_z
            AS saturn_ram_km_s,
        sc_vel_s_x ** 2 + sc_vel_s_y ** 2 + sc_vel_s_z ** 2 - saturn_ram_km_s ** 2 AS across_squared
    FROM inms JOIN _closed_source_settings
        ON scope = if(list_contains(scopes, flyby), flyby, '')
    WHERE source = 'csn'
), placed AS (
    SELECT * REPLACE (
            if(at_saturn, 'SATURN', target) AS target,
            if(
                in_saturn_frame,
                degrees(atan2(sqrt(abs(across_squared)), saturn_ram_km_s))::FLOAT,
                ram_angle_deg
            ) AS ram_angle_deg
        ),
        if(in_saturn_frame, saturn_km * (1 - equator_km / nullif(stretched_km, 0)), alt_t)
            AS altitude_km,
        if(in_saturn_frame, saturn_ram_km_s, -sc_vel_t_scx) AS ram_speed_km_s,
        if(in_saturn_frame, sza_s, sza_t) AS sza_deg,
        if(
            in_saturn_frame, saturn_climb_km_s,
            (sc_pos_t_x * sc_vel_t_x + sc_pos_t_y * sc_vel_t_y + sc_pos_t_z * sc_vel_t_z)
                / nullif(sqrt(sc_pos_t_x ** 2 + sc_pos_t_y ** 2 + sc_pos_t_z ** 2), 0)
        ) AS climb_km_s,
        _leg(if(in_saturn_frame, saturn_climb_km_s, time_ca)) AS leg
    FROM framed
)
SELECT *,
    -- Passes by Saturn share the flyby 'none', and their dates tell them apart.
    if(flyby = 'none', epoch_ms(time) // 86400000, 0) AS pass,
    floor(10 * ln(greatest(altitude_km, 1)))::INTEGER AS layer,  -- each is 10% higher than the last
    (flyby <> 'none' OR at_saturn)
        AND altitude_km > if(mass_per_charge > 4, residual_above_km, light_residual_above_km)
        AS beyond_the_gas,
    coalesce(
        upper(csp_fil_3_status) LIKE 'HIGH%' AND upper(coalesce(css_fil_4_status, 'OFF')) = 'OFF',
        false
    ) AS calibrated_filament,
    if(coadd_cnt > 0, corrected_counts - coalesce(noise_counts, 0), NULL) AS net_counts,
    if(saturated, c2counts, c1counts) AS read_counts,
    if(saturated, counter_ratio, greatest(corrected_counts, 1) / greatest(c1counts, 1))
        AS counts_per_read,
    read_counts * counts_per_read ** 2 AS counts_variance,
    calibrated_filament AND net_counts IS NOT NULL AND coalesce(data_reliability, 0) = 0
        AND quality & _quality('RADIATION') = 0 AS is_sound
FROM placed;

-- The sums over those rows of a group for which `chosen` holds.
CREATE MACRO _tally(row_counts, row_variance, row_periods, chosen) AS {
    'counts': sum(row_counts) FILTER (chosen),
    'variance': sum(row_variance) FILTER (chosen),
    'periods': sum(row_periods::DOUBLE) FILTER (chosen)
};

-- What the source itself gives off, in counts a period, for each pass, mass and layer of altitude.
-- `residual` is the mean of 30 inbound periods or more beyond the gas. Outbound rows cannot give
-- it, as the walls then release what they took up near the target. Such a tail is seen in a layer
-- that counts 4 sigma more outbound than twice what the layer below did inbound; beyond the gas,
-- more than twice the residual. A plume need not be alike on both legs, so there only the second
-- test is made. `in_tail` marks the layers whose outbound signal is under 20 times the largest tail
-- seen.
CREATE VIEW _closed_source_walls AS
WITH layers AS (
    SELECT flyby, pass, mass_per_charge, layer,
        bool_or(target IN ('TITAN', 'SATURN')) AS in_atmosphere,
        bool_and(beyond_the_gas) AS is_far,
        _tally(net_counts, counts_variance, coadd_cnt, way = 'inbound') AS way_in,
        _tally(net_counts, counts_variance, coadd_cnt, way = 'outbound') AS way_out,
        _tally(net_counts, counts_variance, coadd_cnt, way = 'inbound' AND beyond_the_gas) AS far_in
    FROM (
        SELECT *,
            if(is_sound AND (beyond_the_gas OR ram_angle_deg <= good_angle_deg), leg, NULL) AS way
        FROM _closed_source_rows
    )
    GROUP BY flyby, pass, mass_per_charge, layer
), summed AS (
    SELECT flyby, pass, mass_per_charge, layer, in_atmosphere, is_far,
        if(sum(far_in.periods) OVER channel >= 30, sum(far_in.periods) OVER channel, NULL)
            AS far_periods,
        greatest(sum(far_in.counts) OVER channel, 0) / far_periods AS residual,
        sqrt(1 + sum(far_in.variance) OVER channel) / far_periods AS residual_err,
        first_value(way_in) OVER (channel ORDER BY layer RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING)
            AS below,
        sum(way_out.periods) OVER upwards AS periods_out,
        sum(way_out.counts) OVER upwards / periods_out AS outbound,
        sqrt(1 + sum(way_out.variance) OVER upwards) / periods_out AS outbound_err
    FROM layers
    WINDOW channel AS (PARTITION BY flyby, pass, mass_per_charge),
        upwards AS (channel ORDER BY layer RANGE BETWEEN CURRENT ROW AND 2 FOLLOWING)
), judged AS (
    SELECT *,
        CASE WHEN is_far THEN coalesce(residual, 0)
            WHEN in_atmosphere THEN abs(below.counts) / below.periods
        END AS expected,
        if(is_far, coalesce(residual_err, 0), sqrt(1 + below.variance) / below.periods)
            AS expected_err,
        mass_per_charge > 4  -- H2 and He do not stick
            AND outbound - 2 * expected > 4 * sqrt(outbound_err ** 2 + (2 * expected_err) ** 2)
            AS shows_tail
    FROM summed
)
SELECT flyby, pass, mass_per_charge, layer, residual, residual_err,
    outbound - coalesce(residual, 0) < 20 * max(if(shows_tail, outbound - expected, NULL))
        OVER (PARTITION BY flyby, pass, mass_per_charge) AS in_tail
FROM judged;

-- The samples of mass 2 that a thruster's exhaust has raised: by 10% and 4 sigma over the lower
-- quartile of the 40 s before, and over that of the 40 s after. A steady rise or fall passes, and
-- so does a slow peak. A plume's jets would not, so there mass 2 must rise twice as much as water
-- does.
CREATE VIEW _thruster_bursts AS
WITH samples AS (
    SELECT flyby, time, target, mass_per_charge, net_counts / coadd_cnt AS counts,
        sqrt(greatest(counts_variance, 1)) / coadd_cnt AS counts_err,
        quantile_disc(counts, 0.25) OVER (in_time RANGE BETWEEN 40000 PRECEDING AND 1 PRECEDING)
            AS earlier,
        quantile_disc(counts, 0.25) OVER (in_time RANGE BETWEEN 1 FOLLOWING AND 40000 FOLLOWING)
            AS later,
        if(earlier + later IS NULL, NULL, greatest(earlier, later, 1)) AS usual,
        counts / usual AS rise
    FROM _closed_source_rows
    WHERE mass_per_charge IN (2, 18) AND is_sound AND ram_angle_deg <= max_angle_deg
    WINDOW in_time AS (PARTITION BY flyby, mass_per_charge ORDER BY epoch_ms(time))
)
SELECT flyby, time, mass_per_charge, true AS in_burst
FROM samples
QUALIFY mass_per_charge = 2 AND counts - usual > greatest(0.1 * usual, 4 * counts_err) AND (
    target IN ('TITAN', 'SATURN')
    OR rise > 2 * max(if(mass_per_charge = 18, rise, NULL)) OVER (
        PARTITION BY flyby ORDER BY epoch_ms(time) RANGE BETWEEN 5000 PRECEDING AND 5000 FOLLOWING
    )
);

-- A row per closed-source sample of any mass. A gas of sensitivity s and molecular mass m in Da
-- that gives `rate_hz` at its major peak has the density `ram_factor` * `rate_hz` / (s * sqrt(m)).
-- `rate_hz` is less the background and the residual. Its counting error, `rate_err_hz`, is never
-- below that of one count, `one_count_hz`; a sum of rows should add `rate_variance`, which has no
-- such floor. `ratio_err_hz`, from the counters' ratio, and `residual_err_hz` are shared by the
-- rows of a mass, so they do not shrink in a mean. The 23% of `uncertainty` is in none of these.
CREATE VIEW _closed_source AS
SELECT flyby, pass, time, target, altitude_km, leg, sza_deg, mass_per_charge, coadd_cnt,
    ram_speed_km_s, ram_angle_deg,
    CASE WHEN calibrated_filament AND ram_angle_deg <= max_angle_deg AND ram_speed_km_s > 0
        THEN recalibration * sqrt(2 * antechamber_k * _km2_s2_per_kelvin(1))
            / (2 * sqrt(pi()) * ram_speed_km_s)
    END AS ram_factor,
    (net_counts / coadd_cnt - coalesce(residual, 0)) / period_s AS rate_hz,
    if(rate_hz IS NULL, NULL, counts_per_read / (coadd_cnt * period_s)) AS one_count_hz,
    one_count_hz * sqrt(greatest(read_counts, 1)) AS rate_err_hz,
    one_count_hz ** 2 * read_counts AS rate_variance,
    coalesce(counter_ratio_err * corrected_counts / (coadd_cnt * period_s), 0) AS ratio_err_hz,
    coalesce(residual_err, 0) / period_s AS residual_err_hz,
    uncertainty, saturated,
    coalesce(saturated AND counter_ratio = set_ratio::FLOAT, false) AS counter_ratio_assumed,
    residual IS NOT NULL AS residual_subtracted,
    CASE WHEN NOT calibrated_filament THEN 'filament'
        WHEN ram_angle_deg > good_angle_deg THEN 'off ram'
        WHEN ram_factor * rate_hz IS NULL THEN 'missing input'
        WHEN data_reliability <> 0 THEN 'unreliable'
        WHEN quality & _quality('WIDE_ALTITUDE_SPAN') <> 0
            OR abs(climb_km_s) * (coadd_cnt - 1) * cycle_s > good_span_km THEN 'co-added'
        WHEN quality & _quality('RADIATION') <> 0 THEN 'radiation'
        WHEN in_burst THEN 'thruster burst'
        WHEN in_tail AND leg = 'outbound' THEN 'wall tail'
        WHEN counter_ratio_assumed AND NOT ratio_chosen THEN 'assumed counter ratio'
        WHEN noise_counts IS NULL AND residual IS NULL
            AND corrected_counts < clear_counts * coadd_cnt THEN 'unknown background'
    END AS problem,
    scope, product
FROM _closed_source_rows
LEFT JOIN _closed_source_walls USING (flyby, pass, mass_per_charge, layer)
LEFT JOIN _thruster_bursts USING (flyby, time, mass_per_charge);

-- Whether a row with this `problem` may stand in a mean that has no good rows. Other problems rule
-- it out.
CREATE MACRO _is_usable(row_problem) AS
row_problem IS NULL
OR row_problem IN ('radiation', 'thruster burst', 'wall tail', 'assumed counter ratio');

-- The problem by which a row is chosen for a mean. 'unknown background' marks the rows with fewest
-- counts, so a mean without them would be too high: it keeps them, and repeats their problem.
CREATE MACRO _unless_faint(row_problem) AS nullif(row_problem, 'unknown background');
