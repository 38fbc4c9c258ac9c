-- The team's neutral and ion rows together. `precision` is one over the root of the count rate, so
-- it tells what one count is worth; a row without counts borrows that from a neighbour. A row whose
-- density and precision are both exactly 0 only holds a place.
CREATE VIEW _ngims_rows AS
WITH united AS (
    SELECT *, false AS is_ion FROM ngims_neutrals
    UNION ALL BY NAME
    SELECT *, true AS is_ion, printf('%g+', ion_mass) AS species FROM ngims_ions
), lowest AS (
    SELECT orbit, arg_min(time, (alt, time)) AS lowest_time
    FROM (
        SELECT orbit, time, alt FROM ngims_neutrals
        UNION ALL SELECT orbit, time, alt FROM ngims_ions
    )
    WHERE alt IS NOT NULL
    GROUP BY orbit
), counted AS (
    SELECT *,
        coalesce(abundance = 0 AND "precision" = 0, false) AS is_placeholder,
        if(is_placeholder, NULL, abundance) AS density_cm3,
        nullif(abs(abundance) * "precision" ** 2, 0) / period_s AS own_one_count
    FROM united LEFT JOIN lowest USING (orbit), (
        SELECT value AS period_s FROM calibration
        WHERE instrument = 'ngims' AND key = 'integration_period_s'
    )
)
SELECT *,
    CASE WHEN quality IN ('IV', 'IU', 'I0') THEN 'inbound'
        WHEN quality IN ('OV', 'OU', 'O0') THEN 'outbound'
        WHEN time <= lowest_time THEN 'inbound'
        WHEN time > lowest_time THEN 'outbound'
    END AS leg,
    coalesce(
        last_value(own_one_count IGNORE NULLS) OVER (channel ORDER BY time, own_one_count NULLS LAST),
        first_value(own_one_count IGNORE NULLS) OVER (
            channel ORDER BY time, own_one_count NULLS LAST
            ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
        )
    ) AS one_count_cm3,
    if(density_cm3 = 0, 0, abs(density_cm3) / own_one_count) AS counts,
    is_ion AND NOT coalesce(bool_or(density_cm3 = 0) OVER channel, false) AS zeros_omitted,
    CASE WHEN is_placeholder THEN 'placeholder'
        WHEN abundance IS NULL AND quality IN ('I0', 'O0') THEN 'below background'
        WHEN abundance IS NULL THEN 'no density'
        WHEN coalesce(quality, '') NOT IN ('IV', 'OV', 'SCP') THEN 'unverified'
    END AS problem
FROM counted
WINDOW channel AS (PARTITION BY year, orbit, species, focusmode);

-- The team's neutral and ion densities together, under the names that the other instruments use.
-- To average faint rows, use `ngims_profile`: the files leave out those that came out lowest.
-- @species: The gas, such as 'Ar', or an ion's mass and charge, such as '32+'.
-- @leg: 'inbound' or 'outbound': by the team's flag, else by the orbit's lowest row.
-- @altitude_km [km]: Altitude.
-- @sza_deg [deg]: Solar zenith angle.
-- @local_time_h [h]: Local solar time.
-- @latitude_deg [deg]: Latitude.
-- @east_longitude_deg [deg]: East longitude.
-- @density_cm3 [cm^-3]: The team's density; null for a fill or a placeholder.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma: the team's `precision` for one period of
-- `integration_period_s`, and at least the error of one count.
-- @quality: The team's flag.
-- @good: The row has no `problem`.
-- @problem: 'placeholder', 'below background' or 'no density'; or 'unverified' if the team's flag
-- is not IV, OV or SCP. Null if there is none.
CREATE VIEW ngims_densities AS
SELECT orbit, time, species, focusmode, leg,
    alt AS altitude_km, sza AS sza_deg, lst AS local_time_h,
    lat AS latitude_deg, long AS east_longitude_deg,
    density_cm3,
    if(counts IS NULL, NULL, one_count_cm3 * sqrt(greatest(counts, 1))) AS density_err_cm3,
    quality,
    problem IS NULL AS good,
    product, year, problem
FROM _ngims_rows;
