-- Each measured electron density, with the way to the next.
CREATE VIEW _electron_steps AS
SELECT time, value,
    epoch(lead(time) OVER in_time) - epoch(time) AS gap_s,
    lead(value) OVER in_time - value AS rise
FROM plasma
WHERE quantity = 'electron_density_cm3' AND value IS NOT NULL
WINDOW in_time AS (ORDER BY time);

-- The electron density at a moment, given the step before it: linear between the measurements
-- on both sides, and NULL past their ends or across a gap longer than `plasma_max_gap_s`.
CREATE MACRO _electrons_at(moment, of_flyby, step) AS
CASE WHEN moment = step['time'] THEN step['value']
    WHEN step['gap_s'] <= _inms_setting('plasma_max_gap_s', of_flyby)
    THEN step['value'] + step['rise'] * (epoch(moment) - epoch(step['time'])) / step['gap_s'] END;

-- Every total, with the electron density where there is one.
CREATE MACRO _totals_with_electrons(passes) AS TABLE
SELECT total.*, _electrons_at(ions_time, total.flyby, electrons) AS electron_density_cm3
FROM _totals(passes) AS total
ASOF LEFT JOIN _electron_steps AS electrons ON ions_time >= electrons.time;

-- Total ion density beside electron density, a row per `whole` spectrum that has both
-- (Mandt et al. 2012, 3.1). Electron densities come from an ingested plasma table.
-- @spectrum: Number of the spectrum within its flyby, as in `spectra`.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @leg: 'inbound' or 'outbound'.
-- @total_density_cm3 [cm^-3]: Total ion density; a lower bound unless `complete`.
-- @total_density_err_cm3 [cm^-3]: Its counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Its overall uncertainty, 27% unless set otherwise.
-- @electron_density_cm3 [cm^-3]: Electron density, interpolated to when the ions were counted.
-- @ion_to_electron_ratio: Total ion density over electron density.
-- @complete: No mass that matters is missing, as in `total_densities`.
-- @missing_masses: How many of the 96 masses have no usable sample.
-- @has_main_ions: Masses 28, 29, 39 and 41 all have a usable sample.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @good: It has no `problem`.
-- @problem: That of the total in `total_densities`; null if there is none.
CREATE VIEW ion_electron_densities AS
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL))
SELECT flyby, spectrum, time, altitude_km, sza_deg, leg,
    total_density_cm3, total_density_err_cm3,
    total_density_cm3 * _density_uncertainty(total.flyby) AS uncertainty_cm3,
    electron_density_cm3,
    total_density_cm3 / nullif(electron_density_cm3, 0) AS ion_to_electron_ratio,
    complete, missing_masses, has_main_ions, ram_angle_deg, problem IS NULL AS good, problem
FROM _totals_with_electrons('passes') AS total
WHERE whole AND electron_density_cm3 IS NOT NULL;
