-- The gases that get a density, each with its major peak.
CREATE VIEW _neutral_gases AS
FROM (
    VALUES ('N2', 28), ('CH4', 16), ('H2', 2), ('He', 4), ('Ar', 40), ('CO2', 44), ('H2O', 18)
) AS gas(species, peak);

-- The rows of ingested INMS calibration tables for the closed source, the primary filament and
-- high electron energy, the best first by `preference`: the newest table, then the flight unit.
-- An extract does not name units or modes. There, a gas that was measured has a run of rows, of
-- which the first is this mode, and a lone row is an estimate.
CREATE VIEW _closed_source_calibration AS
SELECT *,
    row_number() OVER (
        ORDER BY product DESC, list_position(['FM', 'EM', 'NT'], upper(unit)) NULLS LAST,
            in_run IS NOT TRUE, entry
    ) AS preference
FROM (
    SELECT *, formula = lead(formula) OVER (PARTITION BY product ORDER BY entry) AS in_run
    FROM inms_calibration
)
WHERE upper(coalesce(source, 'C')) LIKE 'C%' AND upper(coalesce(filament, 'P')) LIKE 'P%'
    AND upper(coalesce(unit, '')) NOT LIKE 'X%'
    AND coalesce(electron_energy, 71) > 50;  -- the filaments run at 27 or 71 eV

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
    FROM _closed_source_calibration JOIN _neutral_gases ON upper(formula) = upper(species)
    WHERE sensitivity > 0 AND coalesce(major_peak, peak) = peak
    QUALIFY row_number() OVER (PARTITION BY species ORDER BY preference) = 1
)
SELECT species, flyby, peak::DOUBLE AS mass_per_charge,
    if(overridden OR flyby IS NOT NULL, value, coalesce(tabled.sensitivity, value)) AS sensitivity,
    if(overridden OR flyby IS NOT NULL, 'calibration.toml', coalesce(product, 'default'))
        AS taken_from
FROM _neutral_gases
JOIN calibration ON instrument = 'inms' AND key = lower(species) || '_sensitivity'
LEFT JOIN tabled USING (species);

-- Each gas's `sensitivity` and `mass_da` in each `scope` of `_closed_source_settings`.
CREATE VIEW _neutral_constants AS
WITH given AS (
    SELECT species, peak, coalesce(flyby, '') AS given_for, 'mass_da' AS key, value
    FROM calibration JOIN _neutral_gases ON key = lower(species) || '_mass_da'
    WHERE instrument = 'inms'
    UNION ALL
    SELECT species, mass_per_charge, coalesce(flyby, ''), 'sensitivity', sensitivity
    FROM neutral_sensitivities
)
SELECT species, peak AS mass_per_charge, scope,
    arg_max(value, given_for) FILTER (key = 'sensitivity') AS sensitivity,
    arg_max(value, given_for) FILTER (key = 'mass_da') AS mass_da
FROM given
JOIN (SELECT DISTINCT coalesce(flyby, '') AS scope FROM calibration WHERE instrument = 'inms')
    ON given_for IN ('', scope)
GROUP BY species, peak, scope;

-- Whether other gases are expected to give much of the signal at a gas's major peak. At Titan these
-- are C3H4 at mass 40, C3H8 at 44 and heavy methane at 18. Elsewhere CO and organics lie under
-- masses 28, 40 and 44, and in a plume water's fragment O lies under CH4.
CREATE MACRO _peak_is_shared(gas, body) AS
CASE body WHEN 'TITAN' THEN gas IN ('Ar', 'CO2', 'H2O')
    WHEN 'SATURN' THEN gas IN ('N2', 'Ar', 'CO2')
    ELSE gas IN ('N2', 'CH4', 'Ar') END;

-- The closed-source samples of the gases' major peaks, with the density that 1 Hz stands for.
-- The join alone would choose the masses, but only a list is passed down to the scans.
CREATE VIEW _neutral_samples AS
SELECT *, ram_factor / (sensitivity * sqrt(mass_da)) AS cm3_per_hz
FROM _closed_source JOIN _neutral_constants USING (mass_per_charge, scope)
WHERE mass_per_charge IN (2, 4, 16, 18, 28, 40, 44);

-- Neutral densities from the closed source, a row per sample of a gas's major peak. All of the peak
-- goes to that gas. Saturn's rows have the flyby 'none' unless the file names a target.
-- @altitude_km [km]: Altitude above the target; at Saturn, above the 1 bar level.
-- @leg: 'inbound' or 'outbound'.
-- @species: N2, CH4, H2, He, Ar, CO2 or H2O.
-- @density_cm3 [cm^-3]: Density, less background; so a faint gas scatters about 0.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma; that of one count where there are none.
-- @good: The row has no `problem`.
-- @problem: The first reason not to trust the density; null if there is none.
-- @uncertainty_cm3 [cm^-3]: Uncertainty of the calibration, 23% unless set otherwise.
-- @target: The body whose gas is sampled.
-- @sza_deg [deg]: Solar zenith angle.
-- @counter_ratio_assumed: The rate comes from counter 2 by the setting, not by a fitted ratio.
-- @residual_subtracted: Gas left in the source was measured far out on the way in, and taken off.
-- @upper_limit: At this target other gases share the peak, so the density is an upper limit.
-- @shared_err_cm3 [cm^-3]: Error from the counters' ratio and the residual gas, 1 sigma. It is
-- common to a gas's rows, so it does not shrink in a mean.
CREATE VIEW neutral_densities AS
SELECT flyby, time, altitude_km, leg, species,
    cm3_per_hz * rate_hz AS density_cm3,
    cm3_per_hz * rate_err_hz AS density_err_cm3,
    problem IS NULL AS good,
    problem,
    abs(density_cm3) * uncertainty AS uncertainty_cm3,
    target, sza_deg, ram_angle_deg, saturated, counter_ratio_assumed, residual_subtracted,
    coadd_cnt, product,
    _peak_is_shared(species, target) AS upper_limit,
    cm3_per_hz * sqrt(ratio_err_hz ** 2 + residual_err_hz ** 2) AS shared_err_cm3
FROM _neutral_samples;
