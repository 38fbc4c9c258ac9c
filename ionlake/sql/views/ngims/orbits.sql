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
