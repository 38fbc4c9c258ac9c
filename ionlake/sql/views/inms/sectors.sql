-- The sector of Mandt et al. 2012, 3.2, for a solar zenith angle and a local time. It is 'day'
-- below 70 degrees and 'night' above 105. Between them it is 'morning' before noon and 'evening'
-- after. The archive's local times can lie outside 0-24.
CREATE MACRO solar_sector(sza_deg, local_time_h) AS
CASE WHEN sza_deg < 70 THEN 'day'
    WHEN sza_deg > 105 THEN 'night'
    WHEN sza_deg IS NULL THEN NULL
    WHEN (local_time_h % 24 + 24) % 24 < 12 THEN 'morning'
    WHEN local_time_h IS NOT NULL THEN 'evening' END;

-- Sectors in the order of the paper's tables.
CREATE MACRO _sector_order(name) AS list_position(['day', 'morning', 'evening', 'night'], name);

-- `sector_spectra`, of all Titan flybys or only of the paper's. Each flyby's points are judged as
-- one mean, and a flyby with a problem is left out where another has none.
CREATE MACRO _sector_spectra(altitude_km, within_km, mass_tables, only_published) AS TABLE
WITH passes AS MATERIALIZED (
    -- 50 km more is read, so that no spectrum in the range is cut short.
    FROM _ion_passes(altitude_km - within_km - 50, altitude_km + within_km + 50, mass_tables)
    WHERE NOT only_published OR flyby IN (SELECT flyby FROM published_flybys)
), offered AS MATERIALIZED (
    SELECT *, solar_sector(sza_deg, local_time_h) AS sector,
        _problem(if(samples > 0, bits, all_bits)) AS own_problem
    FROM _points('passes') AS point
    WHERE flyby <> 'none' AND target = 'TITAN' AND abs(point.altitude_km - altitude_km) <= within_km
), verdicts AS (
    -- What `_rows_to_average` does, but on a row per flyby, sector and mass, which is quicker.
    SELECT flyby, sector, mass_per_charge, _mean_problem(own_problem) AS problem,
        count(own_problem) = count(*) AS all_doubtful,
        sum(count(*)) OVER of_mass::BIGINT AS all_points,
        bit_or(bit_or(all_bits)) OVER of_mass & _quality('SATURATED') <> 0 AS mass_saturates
    FROM offered
    GROUP BY flyby, sector, mass_per_charge
    WINDOW of_mass AS (PARTITION BY sector, mass_per_charge)
    QUALIFY problem IS NULL OR bool_and(problem IS NOT NULL) OVER of_mass
), points AS (
    SELECT *, _own_value(settings['uncertainty'], point.flyby) AS share,
        _counts_as_density(noise_per_speed, energy_ev, point.flyby, settings) AS background
    FROM offered AS point JOIN verdicts USING (flyby, sector, mass_per_charge), _density_settings()
    WHERE samples > 0 AND (own_problem IS NULL OR all_doubtful)
), means AS (
    SELECT sector, mass_per_charge,
        avg(density_cm3) AS mean_density_cm3,
        avg(density_cm3 * share) AS uncertainty_cm3,
        stddev_samp(density_cm3) AS sd_cm3,
        count(*) AS good_points,
        _sum_err(density_cm3, points.density_err_cm3) / good_points AS mean_err,
        min(all_points) - good_points AS poor_points,
        count(DISTINCT flyby) AS good_flybys,
        avg(density_cm3) / nullif(
            max(if(mass_per_charge = 29, avg(density_cm3), NULL)) OVER (PARTITION BY sector), 0
        ) AS ratio_to_mass_29,
        avg(points.ram_angle_deg) AS ram_angle_deg,
        avg(background) AS background_cm3,
        _detected(mean_density_cm3, mean_err, background_cm3) AS detected,
        coalesce(
            min(points.problem),
            if(bool_or(mass_saturates), 'saturated', NULL),
            _background_problem(mean_density_cm3, mean_err, background_cm3)
        ) AS problem
    FROM points
    GROUP BY sector, mass_per_charge
)
SELECT * EXCLUDE (problem) RENAME (mean_err AS density_err_cm3), problem IS NULL AS good, problem
FROM means;

-- Mean Titan spectra by sector within 25 km of an altitude: Tables 4 to 7 of Mandt et al. 2012.
-- Each mass is placed by where it was itself sampled; the two scans of a spectrum lie 10 km apart.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @mean_density_cm3 [cm^-3]: Mean over spectra, each with the same weight.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation between spectra.
-- @good_points: Spectra averaged.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @poor_points: Spectra that sampled it near ram, but were left out for a problem.
-- @good_flybys: Flybys in the mean.
-- @ratio_to_mass_29: Mean density over that of mass 29 in the sector.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The mean is over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO sector_spectra(altitude_km, within_km := 25, mass_tables := NULL) AS TABLE
FROM _sector_spectra(altitude_km, within_km, mass_tables, false)
ORDER BY _sector_order(sector), mass_per_charge;

-- Each row of the table named `totals` at `part` 0, and at eight more places up to halfway to
-- the totals before and after it, with the density interpolated and the seconds each stands for.
-- A bin holds few spectra, so on a slope their plain mean would depend on where they fall in it.
-- Nothing is interpolated across more than 60 s, or towards a total with another problem; a
-- spectrum then stands for the usual 10 s.
CREATE MACRO _along_track(totals) AS TABLE
WITH placed AS (
    SELECT *,
        {'s': epoch(time), 'km': altitude_km, 'cm3': total_density_cm3, 'problem': own_problem}
            AS here
    FROM query_table(totals)
), parts AS (
    SELECT *, unnest([-7, -5, -3, -1, 0, 1, 3, 5, 7]) / 16 AS part
    FROM (
        SELECT *, lag(here) OVER in_time AS earlier, lead(here) OVER in_time AS later
        FROM placed
        WINDOW in_time AS (PARTITION BY flyby ORDER BY time, spectrum)
    )
)
SELECT * EXCLUDE (here, earlier, later, other, gap_s),
    here.km + if(gap_s <= 60, abs(part) * (other.km - here.km), 0) AS part_altitude_km,
    here.cm3 + if(gap_s <= 60, abs(part) * (other.cm3 - here.cm3), 0) AS part_density_cm3,
    CASE WHEN part = 0 THEN 0 WHEN gap_s <= 60 THEN gap_s / 8 ELSE 10 / 8 END AS part_s
FROM (
    SELECT *, if(part < 0, earlier, later) AS other,
        if(other['problem'] IS DISTINCT FROM own_problem, NULL, abs(other['s'] - here['s']))
            AS gap_s
    FROM parts
);

-- The parts of `_along_track` that make up each `bin` of altitude in each sector. As in
-- `_sector_spectra`, a flyby with a problem is left out where another has none.
CREATE MACRO _sector_parts(bin_km) AS TABLE
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL)), totals AS (
    SELECT flyby, spectrum, time, altitude_km, total_density_cm3, complete, ram_angle_deg,
        counts, noise_counts, solar_sector(sza_deg, local_time_h) AS sector,
        _density_uncertainty(total.flyby) AS share,
        complete AND _on_ram(ram_angle_deg, total.flyby) AS sound,
        {'flyby': flyby, 'sector': sector, 'bin': round(altitude_km / bin_km)} AS batch,
        sample_problem AS problem
    FROM _totals('passes') AS total
    WHERE flyby <> 'none' AND target = 'TITAN' AND whole AND has_main_ions AND sector IS NOT NULL
    -- Nor is a flyby that sampled fewer masses throughout averaged with those that sampled more.
    QUALIFY missing_masses - poor_masses <= 9 + min(missing_masses - poor_masses)
        OVER (PARTITION BY sector, round(altitude_km / bin_km))
), averaged AS (
    SELECT * EXCLUDE (batch) FROM _rows_to_average('totals')
)
SELECT *, round(part_altitude_km / bin_km) * bin_km AS bin
FROM _along_track('averaged')
QUALIFY problem IS NULL OR NOT bool_or(problem IS NULL AND part = 0) OVER (PARTITION BY sector, bin);

-- Total Titan ion density by sector and altitude: figure 8a of Mandt et al. 2012.
-- Part spectra and those that lack a main ion are left out. No background is subtracted.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @altitude_km [km]: Middle of the altitude bin.
-- @mean_density_cm3 [cm^-3]: Mean total ion density over the time spent in the bin.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation between spectra.
-- @good_points: Spectra in the bin.
-- @complete_points: Those that are `complete`, as in `total_densities`.
-- @ram_angle_deg [deg]: Their mean angle from ram; 1 degree loses about 20% of mass 28.
-- @lower_bound: Some lack masses or point beyond `slight_ram_angle_deg`: the true mean is higher.
-- @detected: Their counts are over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO sector_profiles(bin_km := 50) AS TABLE
WITH means AS (
    SELECT sector, bin,
        weighted_avg(part_density_cm3, part_s + 1e-12) AS mean_density_cm3,
        weighted_avg(part_density_cm3 * share, part_s + 1e-12) AS uncertainty_cm3,
        stddev_samp(if(part = 0, total_density_cm3, NULL)) AS sd_cm3,
        count(if(part = 0, 1, NULL)) AS good_points,
        count(if(part = 0 AND complete, 1, NULL)) AS complete_points,
        avg(if(part = 0, total.ram_angle_deg, NULL)) AS ram_angle_deg,
        NOT bool_and(sound) AS lower_bound,
        sum(if(part = 0, counts, 0)) AS all_counts,
        sum(if(part = 0, noise_counts, NULL)) AS all_noise,
        coalesce(
            min(if(part = 0, total.problem, NULL)),
            _background_problem_in(all_counts, all_noise)
        ) AS problem
    FROM _sector_parts(bin_km) AS total
    GROUP BY sector, bin
    HAVING good_points > 0
)
SELECT * EXCLUDE (all_counts, all_noise, problem) RENAME (bin AS altitude_km),
    _detected(all_counts, _counts_err(all_counts), all_noise) AS detected,
    problem IS NULL AS good, problem
FROM means
ORDER BY _sector_order(sector), bin;
