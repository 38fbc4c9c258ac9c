-- When each mode, mass table and co-adding was in use, and the masses it sampled (guide 2.2.3).
-- @start_time: First row, UTC.
-- @stop_time: Last row, UTC.
-- @rows: Rows in the lake.
-- @energy_scan_rows: Those that belong to an energy scan.
-- @masses [Da]: The distinct masses, in order.
CREATE VIEW mass_tables AS
SELECT flyby, source, mass_table, coadd_cnt,
    min(time) AS start_time,
    max(time) AS stop_time,
    count(*) AS rows,
    count(energy_scan_start) AS energy_scan_rows,
    list_sort(list(DISTINCT mass_per_charge)) AS masses
FROM inms
GROUP BY flyby, source, mass_table, coadd_cnt;

-- The spectrum of highest total in each flyby, from a table like `_totals`. It is `bracketed` if
-- its leg has whole spectra on ram 10 to 100 km below and above it, and it is counted to 5%.
-- Nearer or noisier ones cannot show that the density falls; beyond, a higher peak could hide.
-- A spectrum with a doubt is the peak only if all have one. But the true peak may lie in it, so
-- the peak takes on the doubts of the spectra next to it, and of the highest of all.
-- The last digits of a sum change from run to run, so spectra are ranked in single precision, and
-- of equal ones the earliest comes first.
CREATE MACRO _peaks(totals) AS TABLE
WITH pointed AS (
    SELECT *, _on_ram(ram_angle_deg, total.flyby) AS on_ram, bits & _quality('DOUBTS') AS doubts
    FROM query_table(totals) AS total
), judged AS (
    SELECT *,
        coalesce(
            counts - coalesce(noise_counts, 0) > 20 * sqrt(abs(counts)) AND altitude_km IS NOT NULL
                AND bool_or(sound) OVER below AND bool_or(sound) OVER above,
            false
        ) AS bracketed,
        bit_or(doubts) OVER (
            PARTITION BY flyby, leg ORDER BY altitude_km::FLOAT, spectrum
            ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING
        ) AS nearby_doubts
    FROM (SELECT *, whole AND has_main_ions AND on_ram AND doubts = 0 AS sound FROM pointed)
    WINDOW upward AS (PARTITION BY flyby, leg ORDER BY altitude_km),
        below AS (upward RANGE BETWEEN 100 PRECEDING AND 10 PRECEDING),
        above AS (upward RANGE BETWEEN 10 FOLLOWING AND 100 FOLLOWING)
), highest AS (
    SELECT *, nearby_doubts | first_value(doubts) OVER downward AS all_doubts
    FROM judged
    WINDOW downward AS (PARTITION BY flyby ORDER BY total_density_cm3::FLOAT DESC, spectrum)
    QUALIFY row_number() OVER (
        PARTITION BY flyby ORDER BY doubts <> 0, total_density_cm3::FLOAT DESC, spectrum
    ) = 1
)
SELECT * REPLACE (
    complete AND bracketed AND on_ram AND all_doubts = 0 AS complete,
    coalesce(_problem(all_doubts), problem, if(bracketed, NULL, 'peak not bracketed')) AS problem
)
FROM highest;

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
-- @complete: The peak is `bracketed`, within `slight_ram_angle_deg`, free of doubts, and its total
-- is `complete`.
-- @missing_masses: How many of the 96 masses have no usable sample there.
-- @peak_electron_density_cm3 [cm^-3]: Highest electron density at any of the flyby's spectra.
-- @bracketed: Good spectra lie just below and above it, so the density is seen to fall both ways.
-- @lower_bound: Not `complete`: the true peak may be far higher, and elsewhere.
-- @ram_angle_deg [deg]: Angle from ram at the peak; 1 degree loses about 20% of mass 28.
-- @detected: Its counts are over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE VIEW peak_densities AS
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL)), totals AS (
    SELECT *, max(electron_density_cm3) OVER (PARTITION BY flyby) AS peak_electron_density_cm3
    FROM _totals_with_electrons('passes')
    WHERE flyby <> 'none' AND target = 'TITAN'
)
SELECT flyby, sza_deg, solar_sector(sza_deg, local_time_h) AS sector,
    total_density_cm3 AS peak_density_cm3,
    total_density_err_cm3 AS density_err_cm3,
    total_density_cm3 * _density_uncertainty(peak.flyby) AS uncertainty_cm3,
    altitude_km, time, leg, complete, missing_masses, peak_electron_density_cm3,
    bracketed, NOT complete AS lower_bound, ram_angle_deg,
    _detected(counts, sqrt(abs(counts)), noise_counts) AS detected, problem IS NULL AS good, problem
FROM _peaks('totals') AS peak
ORDER BY sza_deg::FLOAT, flyby;

-- A row per flyby in the lake: its geometry, what the instrument did, and the peak ion density.
-- @closest_approach_utc: Time of closest approach, as the rows give it.
-- @altitude_km [km]: Lowest altitude in the lake; that of closest approach if its hour is there.
-- @sza_deg [deg]: Solar zenith angle at that altitude.
-- @local_time_h [h]: Local solar time at that altitude, 0 to 24.
-- @latitude_deg [deg]: Latitude at that altitude.
-- @west_longitude_deg [deg]: West longitude at that altitude.
-- @modes: The values of `source`.
-- @mass_tables: Mass tables used, in any mode.
-- @ion_mass_tables: Mass tables used for ions, energy scans aside.
-- @coadd_counts: The values of `coadd_cnt`.
-- @rows: Rows in the lake.
-- @ion_rows: Rows in ion mode.
-- @good_share: Share of the ion rows that are good.
-- @peak_density_cm3 [cm^-3]: Highest total ion density; a lower bound unless `peak_complete`.
-- @peak_altitude_km [km]: Altitude of that spectrum.
-- @peak_complete: It is `complete` in the sense of `peak_densities`.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust the peak; null if there is none.
CREATE VIEW flyby_summary AS
WITH samples AS MATERIALIZED (
    FROM inms WHERE flyby <> 'none'
), passes AS MATERIALIZED (FROM _passes_in('samples')), ranked AS (
    -- Rows can be equally near or equally low, and every run must choose the same one. Small terms
    -- put the nearer first, then the earlier. To rank all rows by a struct would be slow.
    SELECT *, abs(time_ca) + epoch_us(time) * 1e-6 AS nearness,
        alt_t + 1e-9 * coalesce(nearness, epoch_us(time) * 1e-6) AS lowness
    FROM samples
), states AS (
    -- Grouped by state first, so that the lists below are made of a few rows rather than of all.
    SELECT flyby, source, mass_table, coadd_cnt, quality,
        count(*) AS samples,
        any_value(target) AS target,
        min(nearness) AS nearest,
        arg_min(epoch_us(time) - 1000 * time_ca, nearness) AS closest_us,
        min(alt_t) AS lowest_km,
        min(lowness) AS lowest,
        arg_min_null(sza_t, lowness) AS sza_deg,
        arg_min_null(lst_t, lowness) AS local_time_h,
        arg_min_null(latitude_deg, lowness) AS latitude_deg,
        arg_min_null(west_longitude_deg, lowness) AS west_longitude_deg
    FROM ranked
    GROUP BY ALL
), flown AS (
    SELECT flyby,
        any_value(target) AS target,
        make_timestamptz(arg_min(closest_us, nearest)) AS closest_approach_utc,
        min(lowest_km) AS altitude_km,
        arg_min_null(sza_deg, lowest) AS sza_deg,
        (arg_min_null(local_time_h, lowest) % 24 + 24) % 24 AS local_time_h,
        arg_min_null(latitude_deg, lowest) AS latitude_deg,
        arg_min_null(west_longitude_deg, lowest) AS west_longitude_deg,
        list_sort(list(DISTINCT source)) AS modes,
        list_sort(list(DISTINCT mass_table)) AS mass_tables,
        list_sort(
            list(DISTINCT mass_table)
                FILTER (source = 'osi' AND quality & _quality('ENERGY_SCAN') = 0)
        ) AS ion_mass_tables,
        list_sort(list(DISTINCT coadd_cnt)) AS coadd_counts,
        sum(samples)::BIGINT AS rows,
        sum(if(source = 'osi', samples, 0))::BIGINT AS ion_rows,
        sum(if(quality & ~_quality('STILL_GOOD') = 0, samples, 0)) / nullif(ion_rows, 0) AS good_share
    FROM states
    GROUP BY flyby
), totals AS (
    FROM _totals('passes')
)
SELECT flown.*,
    peak.total_density_cm3 AS peak_density_cm3,
    peak.altitude_km AS peak_altitude_km,
    peak.complete AS peak_complete,
    peak.problem IS NULL AND (peak.spectrum IS NOT NULL OR ion_rows = 0) AS good,
    if(good, NULL, coalesce(peak.problem, 'no usable ion rows')) AS problem
FROM flown LEFT JOIN _peaks('totals') AS peak USING (flyby)
ORDER BY closest_approach_utc, flyby;
