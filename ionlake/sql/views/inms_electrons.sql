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
CREATE VIEW _totals_with_electrons AS
SELECT total.*, _electrons_at(total.time, total.flyby, electrons) AS electron_density_cm3
FROM total_densities AS total
ASOF LEFT JOIN _electron_steps AS electrons ON total.time >= electrons.time;

-- Total ion density beside electron density, a row per spectrum that has both
-- (Mandt et al. 2012, 3.1). Electron densities come from an ingested plasma table.
-- @spectrum: Number of the spectrum within its flyby, as in `spectra`.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @leg: 'inbound' or 'outbound'.
-- @total_density_cm3 [cm^-3]: Total ion density; a lower bound unless `complete`.
-- @total_density_err_cm3 [cm^-3]: Its counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Its overall uncertainty, 27% unless set otherwise.
-- @electron_density_cm3 [cm^-3]: Electron density, interpolated to the spectrum's time.
-- @ion_to_electron_ratio: Total ion density over electron density.
-- @complete: No mass is missing from the total.
-- @missing_masses: How many of the 96 masses have no good sample.
-- @has_main_ions: Masses 28, 29, 39 and 41 all have a good sample.
CREATE VIEW ion_electron_densities AS
SELECT flyby, spectrum, time, altitude_km, sza_deg, leg,
    total_density_cm3, total_density_err_cm3, uncertainty_cm3, electron_density_cm3,
    total_density_cm3 / nullif(electron_density_cm3, 0) AS ion_to_electron_ratio,
    complete, missing_masses, has_main_ions
FROM _totals_with_electrons
WHERE electron_density_cm3 IS NOT NULL;

-- The spectrum of highest total ion density in each Titan flyby, against zenith angle:
-- figure 8b of Mandt et al. 2012.
-- @sza_deg [deg]: Solar zenith angle at the peak.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @peak_density_cm3 [cm^-3]: Highest total ion density; a lower bound unless `complete`.
-- @density_err_cm3 [cm^-3]: Its counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Its overall uncertainty, 27% unless set otherwise.
-- @altitude_km [km]: Altitude of the peak.
-- @time: Time of the peak, UTC.
-- @leg: 'inbound' or 'outbound'.
-- @complete: No mass is missing from the peak's spectrum.
-- @missing_masses: How many of the 96 masses have no good sample there.
-- @peak_electron_density_cm3 [cm^-3]: Highest electron density at any of the flyby's spectra.
CREATE VIEW peak_densities AS
SELECT flyby, sza_deg, solar_sector(sza_deg, local_time_h) AS sector,
    total_density_cm3 AS peak_density_cm3,
    total_density_err_cm3 AS density_err_cm3,
    uncertainty_cm3, altitude_km, time, leg, complete, missing_masses,
    max(electron_density_cm3) OVER (PARTITION BY flyby) AS peak_electron_density_cm3
FROM _totals_with_electrons
WHERE flyby <> 'none' AND target = 'TITAN'
QUALIFY row_number() OVER (PARTITION BY flyby ORDER BY total_density_cm3 DESC, time) = 1
ORDER BY sza_deg;
