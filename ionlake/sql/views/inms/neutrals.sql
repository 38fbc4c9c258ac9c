-- The gases that get a density, each with its major peak.
CREATE VIEW _neutral_gases AS
FROM (
    VALUES ('N2', 28), ('CH4', 16), ('H2', 2), ('He', 4), ('Ar', 40), ('CO2', 44)
) AS gas(species, peak);

-- The sensitivity in force for each gas: that of `calibration.toml`, else that of an ingested
-- calibration table, else the default. Of a table's rows for the closed source, the primary
-- filament and high energy, the flight unit's comes first. An extract gives its first row.
-- @species: The gas.
-- @flyby: The flyby that has this value of its own; null for the rest.
-- @mass_per_charge [Da]: The gas's major peak.
-- @sensitivity [Hz cm^3]: Count rate for unit density in the closed source.
-- @taken_from: 'calibration.toml', the table's product, or 'default'.
CREATE VIEW neutral_sensitivities AS
WITH tabled AS (
    SELECT species, sensitivity, product
    FROM inms_calibration JOIN _neutral_gases ON upper(formula) = upper(species)
    WHERE sensitivity > 0 AND coalesce(major_peak, peak) = peak
        AND upper(coalesce(source, 'C')) LIKE 'C%' AND upper(coalesce(filament, 'P')) LIKE 'P%'
        AND upper(coalesce(unit, '')) NOT LIKE 'X%'
        AND coalesce(electron_energy, 71) > 50  -- the filaments run at 27 or 71 eV
    QUALIFY row_number() OVER (
        PARTITION BY species
        ORDER BY product DESC, list_position(['FM', 'EM', 'NT'], upper(unit)) NULLS LAST, entry
    ) = 1
)
SELECT species, flyby, peak::DOUBLE AS mass_per_charge,
    if(overridden OR flyby IS NOT NULL, value, coalesce(tabled.sensitivity, value)) AS sensitivity,
    if(overridden OR flyby IS NOT NULL, 'calibration.toml', coalesce(product, 'default'))
        AS taken_from
FROM _neutral_gases
JOIN calibration ON instrument = 'inms' AND key = lower(species) || '_sensitivity'
LEFT JOIN tabled USING (species);

-- For each gas, all INMS settings, with its `sensitivity` and `mass_da`: a row for each flyby
-- that has settings of its own, and one under '' for the rest.
CREATE VIEW _neutral_settings AS
WITH given AS (
    SELECT species, peak, coalesce(flyby, '') AS given_for, value,
        if(key = lower(species) || '_mass_da', 'mass_da', key) AS key
    FROM calibration, _neutral_gases
    WHERE instrument = 'inms'
    UNION ALL
    SELECT species, mass_per_charge, coalesce(flyby, ''), sensitivity, 'sensitivity'
    FROM neutral_sensitivities
), in_force AS (
    SELECT species, peak, scope, key, arg_max(value, given_for) AS value
    FROM given JOIN (SELECT DISTINCT given_for AS scope FROM given) ON given_for IN ('', scope)
    GROUP BY species, peak, scope, key
)
SELECT species, peak, scope, list(scope) OVER (PARTITION BY species) AS scopes,
    max(value) FILTER (key = 'sensitivity') AS sensitivity,
    max(value) FILTER (key = 'mass_da') AS mass_da,
    max(value) FILTER (key = 'integration_period_s') AS period_s,
    max(value) FILTER (key = 'counter_ratio') AS set_ratio,
    max(value) FILTER (key = 'neutral_recalibration') AS recalibration,
    max(value) FILTER (key = 'neutral_uncertainty') AS uncertainty,
    max(value) FILTER (key = 'antechamber_temperature_k') AS antechamber_k,
    max(value) FILTER (key = 'neutral_good_ram_angle_deg') AS good_angle_deg,
    max(value) FILTER (key = 'neutral_max_ram_angle_deg') AS max_angle_deg,
    max(value) FILTER (key = if(peak > 4, '', 'light_') || 'residual_above_km') AS empty_above_km,
    max(value) FILTER (key = 'neutral_clear_counts') AS clear_counts,
    max(value) FILTER (key = 'neutral_good_span_km') AS good_span_km,
    max(value) FILTER (key = 'neutral_cycle_s') AS cycle_s
FROM in_force
GROUP BY species, peak, scope;

-- The gas constant over a molecular mass: kT/m in (km/s)^2 for each kelvin.
CREATE MACRO _km2_s2_per_kelvin(molecular_mass_da) AS 8.314462618e-3 / molecular_mass_da;

-- The closed-source samples of the gases' major peaks, with their settings. `residual_counts` is
-- what gas left in the source gives in a period: the mean of 30 periods or more far from the
-- target. The inbound leg comes first, as the walls give off more after the flyby.
CREATE VIEW _neutral_samples AS
SELECT *,
    coalesce(
        upper(csp_fil_3_status) LIKE 'HIGH%' AND upper(coalesce(css_fil_4_status, 'OFF')) = 'OFF',
        false
    ) AS calibrated_filament,
    corrected_counts - coalesce(noise_counts, 0) AS net_counts,
    if(
        calibrated_filament AND alt_t > empty_above_km AND net_counts IS NOT NULL
            AND flyby <> 'none' AND coalesce(data_reliability, 0) = 0,
        coadd_cnt, 0
    ) AS empty_periods,
    if(time_ca < 0, empty_periods, 0) AS inbound_periods,
    CASE WHEN sum(inbound_periods) OVER gas >= 30
            THEN sum(net_counts * sign(inbound_periods)) OVER gas / sum(inbound_periods) OVER gas
        WHEN sum(empty_periods) OVER gas >= 30
            THEN sum(net_counts * sign(empty_periods)) OVER gas / sum(empty_periods) OVER gas
    END AS residual_counts
FROM inms JOIN _neutral_settings
    ON mass_per_charge = peak AND scope = if(list_contains(scopes, flyby), flyby, '')
WHERE source = 'csn'
WINDOW gas AS (PARTITION BY flyby, species);

-- Neutral densities from the closed source, a row per sample of a gas's major peak.
-- Other gases at that mass, wall effects and thruster firings are not corrected.
-- @altitude_km [km]: Altitude above the target.
-- @leg: 'inbound' or 'outbound'.
-- @species: N2, CH4, H2, He, Ar or CO2.
-- @density_cm3 [cm^-3]: Density, less background; so a faint gas scatters about 0.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma; that of one count where there are none.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the density; null if there is none.
-- @uncertainty_cm3 [cm^-3]: Uncertainty of the calibration, 23% unless set otherwise.
-- @sza_deg [deg]: Solar zenith angle.
-- @counter_ratio_assumed: The rate comes from counter 2 by the setting, not by a fitted ratio.
-- @residual_subtracted: Gas left in the source was measured far from the target, and taken off.
CREATE VIEW neutral_densities AS
WITH samples AS (
    SELECT *,
        2 * sqrt(pi()) * -sc_vel_t_scx / sqrt(2 * antechamber_k * _km2_s2_per_kelvin(mass_da))
            AS ram_enhancement,
        CASE WHEN calibrated_filament AND ram_angle_deg <= max_angle_deg AND ram_enhancement > 0
                AND coadd_cnt > 0
            THEN recalibration / (sensitivity * ram_enhancement * coadd_cnt * period_s)
        END AS cm3_per_count,
        cm3_per_count * (net_counts - greatest(residual_counts, 0) * coadd_cnt) AS density_cm3,
        CASE WHEN density_cm3 IS NULL THEN NULL
            WHEN saturated THEN counter_ratio * sqrt(greatest(c2counts, 1))
            ELSE greatest(corrected_counts, 1) / sqrt(greatest(c1counts, 1))
        END AS counts_err,
        abs(sc_pos_t_x * sc_vel_t_x + sc_pos_t_y * sc_vel_t_y + sc_pos_t_z * sc_vel_t_z)
            / nullif(sqrt(sc_pos_t_x ** 2 + sc_pos_t_y ** 2 + sc_pos_t_z ** 2), 0) AS climb_km_s,
        CASE WHEN NOT calibrated_filament THEN 'filament'
            WHEN ram_angle_deg > good_angle_deg THEN 'off ram'
            WHEN density_cm3 IS NULL THEN 'missing input'
            WHEN data_reliability <> 0 THEN 'unreliable'
            -- 2048 is WIDE_ALTITUDE_SPAN.
            WHEN quality & 2048 <> 0 OR climb_km_s * (coadd_cnt - 1) * cycle_s > good_span_km
                THEN 'co-added'
            WHEN noise_counts IS NULL AND residual_counts IS NULL
                AND corrected_counts < clear_counts * coadd_cnt THEN 'unknown background'
        END AS problem
    FROM _neutral_samples
)
SELECT flyby, time, alt_t AS altitude_km, _leg(time_ca) AS leg, species, density_cm3,
    cm3_per_count * counts_err AS density_err_cm3,
    problem IS NULL AS good,
    problem,
    abs(density_cm3) * uncertainty AS uncertainty_cm3,
    target, sza_t AS sza_deg, ram_angle_deg, saturated,
    coalesce(saturated AND counter_ratio = set_ratio::FLOAT, false) AS counter_ratio_assumed,
    residual_counts IS NOT NULL AS residual_subtracted,
    coadd_cnt, product
FROM samples;
