-- The sector of Mandt et al. 2012, 3.2: 'day' below 70 degrees, 'night' above 105, and between
-- them 'morning' before noon and 'evening' after. The archive's local times can lie outside 0-24.
CREATE MACRO solar_sector(sza_deg, local_time_h) AS
CASE WHEN sza_deg < 70 THEN 'day'
    WHEN sza_deg > 105 THEN 'night'
    WHEN sza_deg IS NULL THEN NULL
    WHEN (local_time_h % 24 + 24) % 24 < 12 THEN 'morning'
    WHEN local_time_h IS NOT NULL THEN 'evening' END;

-- Sectors in the order of the paper's tables.
CREATE MACRO _sector_order(name) AS list_position(['day', 'morning', 'evening', 'night'], name);

-- Mean Titan spectra by sector within 25 km of an altitude: Tables 4 to 7 of Mandt et al. 2012.
-- Each mass is placed by where it was itself sampled; the two scans of a spectrum lie 10 km apart.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @mean_density_cm3 [cm^-3]: Mean over spectra, each with the same weight.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation between spectra.
-- @good_points: Spectra with a good sample of this mass.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @poor_points: Spectra left out because they sampled it near ram, but in no good row.
-- @good_flybys: Flybys that gave good points.
-- @ratio_to_mass_29: Mean density over that of mass 29 in the sector.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The mean is over three counting errors above the background.
CREATE MACRO sector_spectra(altitude_km, within_km := 25, mass_tables := NULL) AS TABLE
WITH passes AS MATERIALIZED (
    -- 50 km more is read, so that no spectrum in the range is cut short.
    FROM _ion_passes(altitude_km - within_km - 50, altitude_km + within_km + 50, mass_tables)
), points AS (
    SELECT *,
        solar_sector(sza_deg, local_time_h) AS sector,
        _density_uncertainty(point.flyby) AS share,
        _counts_as_density(noise_per_speed, energy_ev, point.flyby, settings) AS background
    FROM _points('passes') AS point, _density_settings()
    WHERE flyby <> 'none' AND target = 'TITAN' AND abs(point.altitude_km - altitude_km) <= within_km
)
SELECT sector, mass_per_charge,
    avg(density_cm3) AS mean_density_cm3,
    avg(density_cm3 * share) AS uncertainty_cm3,
    stddev_samp(density_cm3) AS sd_cm3,
    count(density_cm3) AS good_points,
    sqrt(sum(points.density_err_cm3 ** 2)) / good_points AS density_err_cm3,
    count(*) - good_points AS poor_points,
    count(DISTINCT flyby) FILTER (samples > 0) AS good_flybys,
    avg(density_cm3) / nullif(
        max(if(mass_per_charge = 29, avg(density_cm3), NULL)) OVER (PARTITION BY sector), 0
    ) AS ratio_to_mass_29,
    avg(points.ram_angle_deg) AS ram_angle_deg,
    avg(background) AS background_cm3,
    _detected(
        mean_density_cm3, sqrt(sum(points.density_err_cm3 ** 2)) / good_points, background_cm3
    ) AS detected
FROM points
WHERE sector IS NOT NULL
GROUP BY sector, mass_per_charge
HAVING good_points > 0
ORDER BY _sector_order(sector), mass_per_charge;

-- Each row of the table named `totals` at `part` 0, and at eight more places up to halfway to
-- the totals before and after it, with the density interpolated and the seconds each stands for.
-- A bin holds few spectra, so on a slope their plain mean would depend on where they fall in it.
-- Nothing is interpolated across more than 60 s; a spectrum then stands for the usual 10 s.
CREATE MACRO _along_track(totals) AS TABLE
WITH placed AS (
    SELECT *, {'s': epoch(time), 'km': altitude_km, 'cm3': total_density_cm3} AS here
    FROM query_table(totals)
), parts AS (
    SELECT *, unnest([-7, -5, -3, -1, 0, 1, 3, 5, 7]) / 16 AS part
    FROM (
        SELECT *, lag(here) OVER in_time AS earlier, lead(here) OVER in_time AS later
        FROM placed
        WINDOW in_time AS (PARTITION BY flyby ORDER BY time)
    )
)
SELECT * EXCLUDE (here, earlier, later, other, gap_s),
    here.km + if(gap_s <= 60, abs(part) * (other.km - here.km), 0) AS part_altitude_km,
    here.cm3 + if(gap_s <= 60, abs(part) * (other.cm3 - here.cm3), 0) AS part_density_cm3,
    CASE WHEN part = 0 THEN 0 WHEN gap_s <= 60 THEN gap_s / 8 ELSE 10 / 8 END AS part_s
FROM (
    SELECT *, if(part < 0, earlier, later) AS other, abs(other['s'] - here['s']) AS gap_s
    FROM parts
);

-- Total Titan ion density by sector and altitude: figure 8a of Mandt et al. 2012.
-- Part spectra and those that lack a main ion are left out. No background is subtracted.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mean_density_cm3 [cm^-3]: Mean total ion density over the time spent in the bin.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation between spectra.
-- @good_points: Spectra in the bin.
-- @complete_points: Those in which no mass is missing.
-- @ram_angle_deg [deg]: Their mean angle from ram; 1 degree loses about 20% of mass 28.
-- @lower_bound: Some lack masses or point beyond `slight_ram_angle_deg`: the true mean is higher.
-- @detected: Their counts are over three counting errors above the background.
CREATE MACRO sector_profiles(bin_km := 50) AS TABLE
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL)), totals AS (
    SELECT flyby, time, altitude_km, total_density_cm3, complete, ram_angle_deg, counts,
        noise_counts, solar_sector(sza_deg, local_time_h) AS sector,
        _density_uncertainty(total.flyby) AS share,
        complete AND _on_ram(ram_angle_deg, total.flyby) AS sound
    FROM _totals('passes') AS total
    WHERE flyby <> 'none' AND target = 'TITAN' AND whole AND has_main_ions AND sector IS NOT NULL
    -- Nor is a flyby that sampled fewer masses throughout averaged with those that sampled more.
    QUALIFY missing_masses - poor_masses <= 9 + min(missing_masses - poor_masses)
        OVER (PARTITION BY sector, round(altitude_km / bin_km))
)
SELECT sector, round(part_altitude_km / bin_km) * bin_km AS altitude_km,
    weighted_avg(part_density_cm3, part_s + 1e-12) AS mean_density_cm3,
    weighted_avg(part_density_cm3 * share, part_s + 1e-12) AS uncertainty_cm3,
    stddev_samp(if(part = 0, total_density_cm3, NULL)) AS sd_cm3,
    count(if(part = 0, 1, NULL)) AS good_points,
    count(if(part = 0 AND complete, 1, NULL)) AS complete_points,
    avg(if(part = 0, total.ram_angle_deg, NULL)) AS ram_angle_deg,
    NOT bool_and(sound) AS lower_bound,
    _detected(
        sum(if(part = 0, counts, 0)),
        sqrt(abs(sum(if(part = 0, counts, 0)))),
        sum(if(part = 0, noise_counts, NULL))
    ) AS detected
FROM _along_track('totals') AS total
GROUP BY 1, 2
HAVING good_points > 0
ORDER BY _sector_order(sector), 2;
