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

-- The length of a vector. Products are much cheaper than powers.
CREATE MACRO _vector_length(x, y, z) AS sqrt(x * x + y * y + z * z);

-- The closed-source rows, placed relative to the body whose gas they sample. Within 100,000 km of
-- Saturn's centre, far inside the orbit of any moon, that body is Saturn whatever the `target`.
-- The archive's Saturn frame turns with the planet, so its velocity is that through the atmosphere.
-- Each query reads this view three times, so it carries only the columns that are needed.
CREATE VIEW _closed_source_rows AS
WITH framed AS (
    SELECT flyby, time, product, mass_per_charge, coadd_cnt, quality, data_reliability,
        saturated, counter_ratio, counter_ratio_err, corrected_counts, noise_counts, settings.*,
        if(distance_s < 100000, 'SATURN', target) AS target,
        coalesce(if(target = 'SATURN', alt_t + sc_vel_t_scx IS NULL, distance_s < 100000), false)
            AS in_saturn_frame,
        -- With its axis stretched, Saturn is a sphere of the equator's radius.
        CASE WHEN in_saturn_frame THEN nullif(
            _vector_length(sc_pos_s_x, sc_pos_s_y, sc_pos_s_z * equator_km / pole_km), 0
        ) END AS stretched_km,
        if(
            in_saturn_frame,
            _vector_length(sc_pos_s_x, sc_pos_s_y, sc_pos_s_z) * (1 - equator_km / stretched_km),
            alt_t
        ) AS altitude_km,
        CASE WHEN in_saturn_frame THEN (
            sc_pos_s_x * sc_vel_s_x + sc_pos_s_y * sc_vel_s_y
                + sc_pos_s_z * sc_vel_s_z * (equator_km / pole_km) ** 2
        ) / stretched_km END AS saturn_climb_km_s,
        (sc_pos_t_x * sc_vel_t_x + sc_pos_t_y * sc_vel_t_y + sc_pos_t_z * sc_vel_t_z)
            / nullif(_vector_length(sc_pos_t_x, sc_pos_t_y, sc_pos_t_z), 0) AS target_climb_km_s,
        if(
            in_saturn_frame,
            view_dir_s_x * sc_vel_s_x + view_dir_s_y * sc_vel_s_y + view_dir_s_z * sc_vel_s_z,
            -sc_vel_t_scx
        ) AS ram_speed_km_s,
        if(
            in_saturn_frame,
            degrees(atan2(
                sqrt(abs(
                    sc_vel_s_x ** 2 + sc_vel_s_y ** 2 + sc_vel_s_z ** 2 - ram_speed_km_s ** 2
                )),
                ram_speed_km_s
            ))::FLOAT,
            ram_angle_deg
        ) AS ram_angle_deg,
        if(in_saturn_frame, sza_s, sza_t) AS sza_deg,
        time_ca, c1counts, c2counts, csp_fil_3_status, css_fil_4_status
    FROM inms
    JOIN _closed_source_settings AS settings ON scope = if(list_contains(scopes, flyby), flyby, '')
    WHERE source = 'csn'
)
SELECT *,
    if(in_saturn_frame, saturn_climb_km_s, target_climb_km_s) AS climb_km_s,
    _leg(if(in_saturn_frame, saturn_climb_km_s, time_ca)) AS leg,
    coalesce(target IN ('TITAN', 'SATURN'), false) AS in_atmosphere,
    -- Passes by Saturn share the flyby 'none', and their dates tell them apart.
    if(flyby = 'none', epoch_ms(time) // 86400000, 0) AS pass,
    floor(10 * ln(greatest(altitude_km, 1)))::INTEGER AS layer,  -- each is 10% higher than the last
    (flyby <> 'none' OR target IS NOT DISTINCT FROM 'SATURN')
        AND altitude_km > if(mass_per_charge > 4, residual_above_km, light_residual_above_km)
        AS beyond_the_gas,
    -- The archive's own spellings come first, as they spare changing the case of every row.
    CASE WHEN csp_fil_3_status = 'High-EV' AND css_fil_4_status = 'Off' THEN true ELSE coalesce(
        upper(csp_fil_3_status) LIKE 'HIGH%' AND upper(coalesce(css_fil_4_status, 'OFF')) = 'OFF',
        false
    ) END AS calibrated_filament,
    if(coadd_cnt > 0, corrected_counts - coalesce(noise_counts, 0), NULL) AS net_counts,
    if(saturated, c2counts, c1counts) AS read_counts,
    if(saturated, counter_ratio, greatest(corrected_counts, 1) / greatest(c1counts, 1))
        AS counts_per_read,
    read_counts * counts_per_read * counts_per_read AS counts_variance,
    calibrated_filament AND net_counts IS NOT NULL AND coalesce(data_reliability, 0) = 0
        AND quality & _quality('RADIATION') = 0 AS is_sound
FROM framed;
