-- The rows that a macro's arguments choose, energy scans aside. A time range needs no flyby.
-- No macro's parameter may be named like a column of `inms`: DuckDB calls that a conflict.
CREATE MACRO _chosen_rows(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
AS TABLE
SELECT *
FROM inms
WHERE (flyby = _flyby_named(typed) OR typed IS NULL AND NOT (earliest IS NULL AND latest IS NULL))
    AND energy_scan_start IS NULL
    AND _within(alt_t, lowest_km, highest_km)
    AND _among_tables(mass_table, tables_chosen)
    AND _within(time, earliest::TIMESTAMPTZ, latest::TIMESTAMPTZ)
    AND CASE WHEN side IS NULL THEN true
        WHEN lower(side) IN ('inbound', 'outbound') THEN _leg(time_ca) = lower(side)
        ELSE error('leg must be inbound or outbound') END;

-- Rows with the overall uncertainty, as a share, and the density that one count in them would be
-- at full transmission. The arguments are those of `_chosen_rows`.
CREATE MACRO _chosen_ions(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
AS TABLE
SELECT *, _density_uncertainty(sample.flyby) AS share,
    _counts_as_density(1 / (coadd_cnt * -sc_vel_t_scx), ion_energy_ev, sample.flyby, settings)
        AS per_count
FROM _chosen_rows(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side) AS sample,
    _density_settings()
WHERE source = 'osi';

-- The rows of a mean ion spectrum, by `_rows_to_average`.
-- `rows_of_mass` counts all rows. Those off ram leave part of the range unseen, which is a problem
-- only if the range has an end: every flyby turns away in the end.
CREATE MACRO _averaged_ions(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
AS TABLE
WITH chosen AS (
    SELECT *, mass_per_charge AS batch, _problem(quality) AS problem,
        if(_usable(quality), ion_density_cm3, NULL) AS density,
        count(*) OVER of_mass AS rows_of_mass, bool_or(saturated) OVER of_mass AS mass_saturates
    FROM _chosen_ions(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
    WINDOW of_mass AS (PARTITION BY mass_per_charge)
    QUALIFY _near_ram(quality) AND quality & _quality('OFF_RAM') = 0
        OR highest_km IS NOT NULL OR latest IS NOT NULL
)
-- To leave out even a few saturated rows is to leave out the highest.
SELECT * REPLACE (coalesce(problem, if(mass_saturates, 'saturated', NULL)) AS problem)
FROM _rows_to_average('chosen')
WHERE density IS NOT NULL;

-- The mean ion spectrum of a flyby or a time range (guide 3.1), from good rows; for a mass that has
-- none, from rows with a doubt.
-- @mean_density_cm3 [cm^-3]: Mean density; every integration period weighs the same.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation of the rows.
-- @samples: Rows averaged.
-- @poor_samples: Rows left out as not good. If many, the mean covers only part of the range.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO mean_spectrum(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, mass_tables := NULL,
    start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
SELECT * EXCLUDE (problem), problem IS NULL AS good, problem
FROM (
    SELECT mass_per_charge,
        _period_mean(density, coadd_cnt) AS mean_density_cm3,
        _period_mean_err(density, ion_density_err_cm3, coadd_cnt) AS density_err_cm3,
        _period_mean(density * share, coadd_cnt) AS uncertainty_cm3,
        stddev_samp(density) AS sd_cm3,
        count(*) AS samples,
        min(rows_of_mass) - samples AS poor_samples,
        _period_mean(sample.ram_angle_deg, coadd_cnt) AS ram_angle_deg,
        _period_mean(noise_counts * per_count / transmission, coadd_cnt) AS background_cm3,
        _detected(mean_density_cm3, density_err_cm3, background_cm3) AS detected,
        coalesce(
            min(sample.problem),
            _background_problem(mean_density_cm3, density_err_cm3, background_cm3)
        ) AS problem
    FROM _averaged_ions(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    ) AS sample
    GROUP BY mass_per_charge
)
ORDER BY mass_per_charge;

-- The rows that can be used but for their transmission, with the density that they give if that is
-- taken as 1. The arguments are those of `_chosen_rows`.
CREATE MACRO _uncorrected_ions(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
AS TABLE
SELECT *, greatest(corrected_counts, 1) / _counts_err(c1counts) AS counts_err,
    corrected_counts * per_count AS uncorrected, counts_err * per_count AS uncorrected_err
FROM _chosen_ions(typed, lowest_km, highest_km, tables_chosen, earliest, latest, side)
WHERE _usable(quality, allowed := _quality('POOR_TRANSMISSION') | _quality('NO_TRANSMISSION'));

-- The mean ion spectrum with the transmission taken as 1, as in the guide's example (3.1). Rows of
-- poor transmission take part, so it is a lower bound wherever the lenses were mistuned.
-- @mean_density_cm3 [cm^-3]: Mean density without the transmission correction.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @mean_transmission: Mean of the transmission that was left out.
-- @samples: Rows averaged: those that are good, or would be but for their transmission.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO uncorrected_spectrum(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, mass_tables := NULL,
    start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
WITH chosen AS (
    SELECT *, mass_per_charge AS batch, _doubt(quality) AS problem
    FROM _uncorrected_ions(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    )
    WHERE ion_energy_ev > 0
), means AS (
    SELECT mass_per_charge,
        _period_mean(uncorrected, coadd_cnt) AS mean_density_cm3,
        _period_mean_err(uncorrected, uncorrected_err, coadd_cnt) AS density_err_cm3,
        _period_mean(transmission, coadd_cnt) AS mean_transmission,
        count(*) AS samples,
        _period_mean(sample.ram_angle_deg, coadd_cnt) AS ram_angle_deg,
        _period_mean(noise_counts * per_count, coadd_cnt) AS background_cm3,
        _detected(mean_density_cm3, density_err_cm3, background_cm3) AS detected,
        coalesce(
            min(sample.problem),
            _mean_problem(_problem(quality & _quality('POOR_TRANSMISSION'))),
            _background_problem(mean_density_cm3, density_err_cm3, background_cm3)
        ) AS problem
    FROM _rows_to_average('chosen') AS sample
    GROUP BY mass_per_charge
)
SELECT * EXCLUDE (problem), problem IS NULL AS good, problem
FROM means
ORDER BY mass_per_charge;

-- The density of one mass along a flyby, a row per usable sample (guide 3.2).
-- @leg: 'inbound' or 'outbound'.
-- @altitude_km [km]: Altitude above the target.
-- @sza_deg [deg]: Solar zenith angle.
-- @density_cm3 [cm^-3]: Ion density.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @ram_angle_deg [deg]: Angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO altitude_profile(flyby_name, mass, mass_tables := NULL) AS TABLE
SELECT * EXCLUDE (problem), problem IS NULL AS good, problem
FROM (
    SELECT time, _leg(time_ca) AS leg, alt_t AS altitude_km, sza_t AS sza_deg,
        ion_density_cm3 AS density_cm3,
        ion_density_err_cm3 AS density_err_cm3,
        ion_density_cm3 * share AS uncertainty_cm3,
        transmission, ram_angle_deg,
        noise_counts * per_count / transmission AS background_cm3,
        _detected(density_cm3, density_err_cm3, background_cm3) AS detected,
        coalesce(_doubt(quality), _background_problem(density_cm3, density_err_cm3, background_cm3))
            AS problem
    FROM _chosen_ions(flyby_name, NULL, NULL, mass_tables, NULL, NULL, NULL)
    -- A usable row has a density. Saying so lets DuckDB skip the row groups that have none.
    WHERE mass_per_charge = mass AND _usable(quality) AND ion_density_cm3 IS NOT NULL
)
ORDER BY time, altitude_km, density_cm3, density_err_cm3, problem;

-- A flyby's mean spectrum relative to one mass, 29 unless given (Mandt et al. 2012, 3.3).
-- It is a ratio of means: a mean of ratios is biased where the reference has few counts.
-- @ratio: Mean density over that of the reference mass; NULL if that has none.
-- @ratio_err: Counting error of the ratio, 1 sigma.
-- @good: It has no `problem`.
-- @problem: That of this mass or of the reference mass; null if there is none.
CREATE MACRO composition(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, reference_mass := 29,
    mass_tables := NULL, start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
SELECT mass_per_charge,
    mean_density_cm3 / reference AS ratio,
    CASE WHEN mass_per_charge = reference_mass THEN 0
        ELSE sqrt(density_err_cm3 ** 2 + (ratio * reference_err) ** 2)
    END / reference AS ratio_err,
    mean_density_cm3, samples, poor_samples, ram_angle_deg, background_cm3, detected,
    coalesce(own_problem, reference_problem) IS NULL AS good,
    coalesce(own_problem, reference_problem) AS problem
FROM (
    SELECT * EXCLUDE (good) RENAME (problem AS own_problem),
        nullif(max(if(mass_per_charge = reference_mass, mean_density_cm3, NULL)) OVER (), 0)
            AS reference,
        max(if(mass_per_charge = reference_mass, density_err_cm3, NULL)) OVER () AS reference_err,
        -- Under five counting errors, the ratio's error is no longer symmetric.
        CASE WHEN coalesce(reference <= 5 * reference_err, true) THEN 'faint reference mass'
            ELSE max(if(mass_per_charge = reference_mass, problem, NULL)) OVER ()
        END AS reference_problem
    FROM mean_spectrum(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    )
)
ORDER BY mass_per_charge;
