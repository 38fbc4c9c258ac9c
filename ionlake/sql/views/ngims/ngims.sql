-- The team's neutral and ion densities together, under the names that the other instruments use.
-- @species: The gas, such as 'Ar', or an ion's mass and charge, such as '32+'.
-- @leg: 'inbound' or 'outbound': by the team's flag, else by the orbit's lowest row.
-- @altitude_km [km]: Altitude.
-- @sza_deg [deg]: Solar zenith angle.
-- @local_time_h [h]: Local solar time.
-- @latitude_deg [deg]: Latitude.
-- @east_longitude_deg [deg]: East longitude.
-- @density_cm3 [cm^-3]: The team's density.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma: the team's `precision` for one period of
-- `integration_period_s`.
-- @quality: The team's flag.
-- @good: There is a density, and the team's flag is IV, OV or SCP.
CREATE VIEW ngims_densities AS
SELECT orbit, time, species, focusmode,
    CASE WHEN quality IN ('IV', 'IU') THEN 'inbound'
        WHEN quality IN ('OV', 'OU') THEN 'outbound'
        WHEN time <= lowest_time THEN 'inbound'
        WHEN time > lowest_time THEN 'outbound'
    END AS leg,
    alt AS altitude_km, sza AS sza_deg, lst AS local_time_h,
    lat AS latitude_deg, long AS east_longitude_deg,
    abundance AS density_cm3,
    abs(abundance * "precision") / sqrt((
        SELECT value FROM calibration WHERE instrument = 'ngims' AND key = 'integration_period_s'
    )) AS density_err_cm3,
    quality,
    coalesce(abundance IS NOT NULL AND quality IN ('IV', 'OV', 'SCP'), false) AS good,
    product, year
FROM (
    FROM ngims_neutrals
    UNION ALL BY NAME
    SELECT *, printf('%g+', ion_mass) AS species FROM ngims_ions
) LEFT JOIN (
    SELECT orbit, arg_min(time, alt) AS lowest_time
    FROM (
        SELECT orbit, time, alt FROM ngims_neutrals
        UNION ALL SELECT orbit, time, alt FROM ngims_ions
    )
    GROUP BY orbit
) USING (orbit);

-- The mean density profile of a gas ('Ar') or an ion (32 or '32+') across orbits, from good rows.
-- Every orbit weighs the same. `side` is 'inbound' or 'outbound'; `flags` lists the team's flags
-- to accept instead of those of `good`.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mean_altitude_km [km]: Mean altitude of the rows, which differs in a bin that is partly covered.
-- @mean_density_cm3 [cm^-3]: Mean of the orbits' means.
-- @median_density_cm3 [cm^-3]: Median of the orbits' means.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @sd_cm3 [cm^-3]: Standard deviation between orbits.
-- @orbits: Orbits averaged.
-- @samples: Rows averaged.
CREATE MACRO ngims_profile(
    species_name, first_orbit := NULL, last_orbit := NULL, bin_km := 5, side := NULL, flags := NULL
) AS TABLE
SELECT species, focusmode, (bin + 0.5) * bin_km::DOUBLE AS altitude_km,
    avg(altitude) AS mean_altitude_km,
    avg(density) AS mean_density_cm3,
    median(density) AS median_density_cm3,
    sqrt(sum(variance)) / count(*) AS density_err_cm3,
    stddev_samp(density) AS sd_cm3,
    count(*) AS orbits,
    sum(samples)::BIGINT AS samples
FROM (
    SELECT species, focusmode, orbit,
        floor(altitude_km / if(bin_km <= 0, error('bin_km must be above 0'), bin_km)) AS bin,
        avg(altitude_km) AS altitude,
        avg(density_cm3) AS density,
        avg(density_err_cm3 ** 2) / count(*) AS variance,
        count(*) AS samples
    FROM ngims_densities
    WHERE lower(species) IN (
            lower(trim(species_name::VARCHAR)), printf('%g+', try_cast(species_name AS DOUBLE))
        )
        AND (first_orbit IS NULL OR orbit >= first_orbit)
        AND (last_orbit IS NULL OR orbit <= last_orbit)
        AND CASE WHEN side IS NULL THEN true
            WHEN lower(side) IN ('inbound', 'outbound') THEN leg = lower(side)
            ELSE error('side must be ''inbound'' or ''outbound''') END
        AND if(flags IS NULL, good, list_contains(flags::VARCHAR[], quality))
        AND density_cm3 IS NOT NULL AND altitude_km IS NOT NULL
    GROUP BY ALL
)
GROUP BY species, focusmode, bin
ORDER BY species, focusmode, bin;

-- A row per MAVEN orbit in the lake: its lowest point, and the rows that it has of each kind.
-- @lowest_time: Time of the lowest row; that of periapsis if the files are whole.
-- @altitude_km [km]: Altitude of that row.
-- @sza_deg [deg]: Solar zenith angle there.
-- @local_time_h [h]: Local solar time there.
-- @latitude_deg [deg]: Latitude there.
-- @count_rows: Rows in `ngims`.
-- @neutral_rows: Rows in `ngims_neutrals`.
-- @ion_rows: Rows in `ngims_ions`.
CREATE VIEW ngims_orbits AS
SELECT orbit,
    arg_min(time, alt) AS lowest_time,
    min(alt) AS altitude_km,
    arg_min(sza, alt) AS sza_deg,
    arg_min(lst, alt) AS local_time_h,
    arg_min(lat, alt) AS latitude_deg,
    count(*) FILTER (kind = 'counts') AS count_rows,
    count(*) FILTER (kind = 'neutrals') AS neutral_rows,
    count(*) FILTER (kind = 'ions') AS ion_rows
FROM (
    SELECT 'counts' AS kind, orbit, time, alt_iau AS alt, sza, lst, lat FROM ngims
    UNION ALL SELECT 'neutrals', orbit, time, alt, sza, lst, lat FROM ngims_neutrals
    UNION ALL SELECT 'ions', orbit, time, alt, sza, lst, lat FROM ngims_ions
)
GROUP BY orbit
ORDER BY orbit;
