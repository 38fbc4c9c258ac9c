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
WITH united AS NOT MATERIALIZED (
    SELECT 'counts' AS kind, orbit, time, alt_iau AS alt, sza, lst, lat FROM ngims
    UNION ALL SELECT 'neutrals', orbit, time, alt, sza, lst, lat FROM ngims_neutrals
    UNION ALL SELECT 'ions', orbit, time, alt, sza, lst, lat FROM ngims_ions
), counted AS (
    SELECT orbit, min(alt) AS alt,
        count(*) FILTER (kind = 'counts') AS count_rows,
        count(*) FILTER (kind = 'neutrals') AS neutral_rows,
        count(*) FILTER (kind = 'ions') AS ion_rows
    FROM united
    GROUP BY orbit
)
SELECT orbit, time AS lowest_time, alt AS altitude_km, sza AS sza_deg, lst AS local_time_h,
    lat AS latitude_deg, count_rows, neutral_rows, ion_rows
FROM counted LEFT JOIN united USING (orbit, alt)
-- Altitudes are rounded, so several rows are lowest. The earliest gives the whole position.
QUALIFY row_number() OVER (PARTITION BY orbit ORDER BY time, sza, lst, lat) = 1
ORDER BY orbit;
