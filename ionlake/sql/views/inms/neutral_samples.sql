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
    one_count_hz * one_count_hz * read_counts AS rate_variance,
    coalesce(counter_ratio_err * corrected_counts / (coadd_cnt * period_s), 0) AS ratio_err_hz,
    coalesce(residual_err, 0) / period_s AS residual_err_hz,
    uncertainty, saturated,
    coalesce(saturated AND counter_ratio = set_ratio::FLOAT, false) AS counter_ratio_assumed,
    residual IS NOT NULL AS residual_subtracted,
    CASE WHEN NOT calibrated_filament THEN 'filament'
        WHEN ram_angle_deg > good_angle_deg THEN 'off ram'
        WHEN ram_factor * rate_hz IS NULL OR (is_bright AND read_counts = 0) THEN 'missing input'
        WHEN data_reliability <> 0 THEN 'unreliable'
        WHEN quality & _quality('WIDE_ALTITUDE_SPAN') <> 0
            OR abs(climb_km_s) * (coadd_cnt - 1) * cycle_s > good_span_km THEN 'co-added'
        WHEN quality & _quality('RADIATION') <> 0 OR is_spike THEN 'radiation'
        WHEN disturbance IS NOT NULL THEN disturbance
        WHEN in_tail AND leg = 'outbound' THEN 'wall tail'
        WHEN counter_ratio_assumed AND NOT ratio_chosen THEN 'assumed counter ratio'
        WHEN noise_counts IS NULL AND residual IS NULL
            AND corrected_counts < clear_counts * coadd_cnt THEN 'unknown background'
        WHEN drift > 0 AND drift > 0.1 * rate_hz * period_s THEN 'unknown background'
    END AS problem,
    scope, product
FROM _closed_source_rows
LEFT JOIN _closed_source_walls USING (flyby, pass, mass_per_charge, layer)
LEFT JOIN _closed_source_disturbances USING (flyby, time, mass_per_charge)
LEFT JOIN _counter_2_spikes USING (flyby, time, mass_per_charge);

-- Whether a row with this `problem` may stand in a mean that has no good rows. Other problems rule
-- it out.
CREATE MACRO _is_usable(row_problem) AS
row_problem IS NULL
OR row_problem IN ('radiation', 'thruster burst', 'wall tail', 'assumed counter ratio');

-- The problem by which a row is chosen for a mean. 'unknown background' marks the rows with fewest
-- counts, so a mean without them would be too high: it keeps them, and repeats their problem.
CREATE MACRO _unless_faint(row_problem) AS nullif(row_problem, 'unknown background');
