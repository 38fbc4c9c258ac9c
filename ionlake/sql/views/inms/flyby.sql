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

-- The mean ion spectrum of a flyby or a time range, from good rows (guide 3.1).
-- @mean_density_cm3 [cm^-3]: Mean density; every integration period weighs the same.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation of the rows.
-- @samples: Good rows averaged.
-- @poor_samples: Rows left out as not good. If many, the mean covers only part of the range.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
CREATE MACRO mean_spectrum(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, mass_tables := NULL,
    start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
SELECT mass_per_charge,
    _period_mean(if(good, ion_density_cm3, NULL), coadd_cnt) AS mean_density_cm3,
    _period_mean_err(if(good, ion_density_err_cm3, NULL), coadd_cnt) AS density_err_cm3,
    _period_mean(if(good, ion_density_cm3 * share, NULL), coadd_cnt) AS uncertainty_cm3,
    stddev_samp(ion_density_cm3) FILTER (good) AS sd_cm3,
    count(*) FILTER (good) AS samples,
    count(*) FILTER (NOT good) AS poor_samples,
    _period_mean(if(good, sample.ram_angle_deg, NULL), coadd_cnt) AS ram_angle_deg,
    _period_mean(if(good, noise_counts * per_count / transmission, NULL), coadd_cnt)
        AS background_cm3,
    _detected(mean_density_cm3, density_err_cm3, background_cm3) AS detected
FROM _chosen_ions(
    flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
) AS sample
GROUP BY mass_per_charge
HAVING samples > 0
ORDER BY mass_per_charge;

-- The mean ion spectrum with the transmission taken as 1, as in the guide's example (3.1). Rows of
-- poor transmission take part, so it is a lower bound wherever the lenses were mistuned.
-- @mean_density_cm3 [cm^-3]: Mean density without the transmission correction.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @mean_transmission: Mean of the transmission that was left out.
-- @samples: Rows averaged: those that are good, or would be but for their transmission.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
CREATE MACRO uncorrected_spectrum(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, mass_tables := NULL,
    start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
SELECT mass_per_charge,
    _period_mean(corrected_counts * per_count, coadd_cnt) AS mean_density_cm3,
    _period_mean_err(corrected_counts * per_count / sqrt(greatest(c1counts, 1)), coadd_cnt)
        AS density_err_cm3,
    _period_mean(transmission, coadd_cnt) AS mean_transmission,
    count(*) AS samples,
    _period_mean(sample.ram_angle_deg, coadd_cnt) AS ram_angle_deg,
    _period_mean(noise_counts * per_count, coadd_cnt) AS background_cm3,
    _detected(mean_density_cm3, density_err_cm3, background_cm3) AS detected
FROM _chosen_ions(
    flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
) AS sample
-- No bit but POOR_TRANSMISSION, NO_TRANSMISSION, HIGH_COUNTS and SLIGHTLY_OFF_RAM.
WHERE quality & ~(16 | 32 | 64 | 1024) = 0 AND ion_energy_ev > 0
GROUP BY mass_per_charge
ORDER BY mass_per_charge;

-- The density of one mass along a flyby, a row per good sample (guide 3.2).
-- @leg: 'inbound' or 'outbound'.
-- @altitude_km [km]: Altitude above the target.
-- @sza_deg [deg]: Solar zenith angle.
-- @density_cm3 [cm^-3]: Ion density.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @ram_angle_deg [deg]: Angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
CREATE MACRO altitude_profile(flyby_name, mass, mass_tables := NULL) AS TABLE
SELECT time, _leg(time_ca) AS leg, alt_t AS altitude_km, sza_t AS sza_deg,
    ion_density_cm3 AS density_cm3,
    ion_density_err_cm3 AS density_err_cm3,
    ion_density_cm3 * share AS uncertainty_cm3,
    transmission, ram_angle_deg,
    noise_counts * per_count / transmission AS background_cm3,
    _detected(density_cm3, density_err_cm3, background_cm3) AS detected
FROM _chosen_ions(flyby_name, NULL, NULL, mass_tables, NULL, NULL, NULL)
WHERE mass_per_charge = mass AND good
ORDER BY time;

-- A flyby's mean spectrum relative to one mass, 29 unless given (Mandt et al. 2012, 3.3).
-- It is a ratio of means: a mean of ratios is biased where the reference has few counts.
-- @ratio: Mean density over that of the reference mass; NULL if that has none.
-- @ratio_err: Counting error of the ratio, 1 sigma.
CREATE MACRO composition(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, reference_mass := 29,
    mass_tables := NULL, start_time := NULL, stop_time := NULL, leg := NULL
) AS TABLE
SELECT mass_per_charge,
    mean_density_cm3 / reference AS ratio,
    CASE WHEN mass_per_charge = reference_mass THEN 0
        ELSE sqrt(density_err_cm3 ** 2 + (ratio * reference_err) ** 2)
    END / reference AS ratio_err,
    mean_density_cm3, samples, poor_samples, ram_angle_deg, background_cm3, detected
FROM (
    SELECT *,
        nullif(max(if(mass_per_charge = reference_mass, mean_density_cm3, NULL)) OVER (), 0)
            AS reference,
        max(if(mass_per_charge = reference_mass, density_err_cm3, NULL)) OVER () AS reference_err
    FROM mean_spectrum(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    )
)
ORDER BY mass_per_charge;
