-- The stored name of a flyby as people type it: 't5', 'T-5' and 'T05' are 'T5'.
CREATE MACRO _flyby_named(typed) AS
CASE WHEN regexp_full_match(trim(typed), '(?i)[a-z][-_ ]?([0-9]+|[a-z])')
    THEN regexp_replace(upper(trim(typed)), '^([A-Z])[-_ ]?0*(.)', '\1\2')
    ELSE lower(trim(typed)) END;

-- Whether a value lies between two limits, either of which may be NULL for none.
CREATE MACRO _within(x, lowest, highest) AS
(lowest IS NULL OR x >= lowest) AND (highest IS NULL OR x <= highest);

-- The side of closest approach.
CREATE MACRO _leg(milliseconds) AS
CASE WHEN milliseconds < 0 THEN 'inbound' WHEN milliseconds >= 0 THEN 'outbound' END;

-- One INMS setting by flyby; the lake-wide value is under ''.
CREATE MACRO _inms_settings(setting_key) AS (
    SELECT map(list(coalesce(setting.flyby, '')), list(setting.value))
    FROM calibration AS setting
    WHERE setting.instrument = 'inms' AND setting.key = setting_key
);

-- A flyby's own value of a setting, else the lake's. A correlated subquery would keep a filter on
-- `flyby` from reaching the files.
CREATE MACRO _inms_setting(setting_key, of_flyby) AS
coalesce(_inms_settings(setting_key)[of_flyby], _inms_settings(setting_key)['']);

-- The overall relative uncertainty of a flyby's densities. It never shrinks with averaging.
CREATE MACRO _density_uncertainty(of_flyby) AS _inms_setting('density_uncertainty', of_flyby);

-- The mean of rates or densities in which every integration period weighs the same.
CREATE MACRO _period_mean(x, periods) AS
sum(x * periods) / sum(CASE WHEN x IS NOT NULL THEN periods END);

-- The counting error of that mean: variances are summed before the root (guide 2.3).
CREATE MACRO _period_mean_err(err, periods) AS
sqrt(sum((err * periods) ** 2)) / sum(CASE WHEN err IS NOT NULL THEN periods END);

-- Ion rows near ram between two altitudes, energy scans aside, each with the number of its spectrum.
-- A spectrum lasts while (mass table, position in it) keeps rising, so tables 40 and 41 pair up
-- and a lone table makes a spectrum of each pass. A pause of 20 s per co-added period also ends
-- it. Rows are numbered before poor ones are dropped, or a poor stretch would move the breaks.
-- An export without `ipnum` is cut every 10 s, the longest spectrum in Mandt et al. 2012, 2.1.
CREATE MACRO _spectrum_rows(lowest_km, highest_km) AS TABLE
WITH ion_rows AS (
    SELECT flyby, target, time, time_ca, alt_t, sza_t, lst_t, mass_per_charge, coadd_cnt,
        quality, count_rate_hz, ion_energy_ev, qp_lens3, sc_vel_t_scx,
        CASE WHEN good THEN ion_density_cm3 END AS density,
        CASE WHEN good THEN ion_density_err_cm3 END AS density_err,
        coalesce(coalesce(mass_table, 0)::BIGINT * 1000 + ipnum, epoch_ms(time) % 10000) AS step
    FROM inms
    -- Not NOT_ION_MODE, MISSING_INPUT, FAR_OFF_RAM or ENERGY_SCAN: one column read instead of four.
    WHERE _within(alt_t, lowest_km, highest_km) AND quality & (1 | 2 | 8 | 256) = 0
), marked AS (
    SELECT *,
        coalesce(
            step <= lag(step) OVER in_time
                OR epoch(time) - epoch(lag(time) OVER in_time) > 20 * coadd_cnt,
            true
        ) AS opens_spectrum
    FROM ion_rows
    WINDOW in_time AS (PARTITION BY flyby, target ORDER BY time)
)
SELECT *,
    sum(opens_spectrum::INTEGER)
        OVER (PARTITION BY flyby, target ORDER BY time ROWS UNBOUNDED PRECEDING)::BIGINT AS spectrum
FROM marked;

-- A row per spectrum and mass sampled; the density is NULL where no sample was good.
CREATE MACRO _spectrum_points(lowest_km, highest_km) AS TABLE
SELECT flyby, target, spectrum, mass_per_charge,
    _period_mean(density, coadd_cnt) AS density_cm3,
    _period_mean_err(density_err, coadd_cnt) AS density_err_cm3,
    count(density) AS samples,
    min(time) AS first_time,
    max(time) AS last_time,
    avg(time_ca) AS time_ca,
    avg(alt_t) AS altitude_km,
    avg(sza_t) AS sza_deg,
    (arg_min(lst_t, time) % 24 + 24) % 24 AS local_time_h
FROM _spectrum_rows(lowest_km, highest_km)
GROUP BY flyby, target, spectrum, mass_per_charge;

-- The moment halfway between two others.
CREATE MACRO _midway(earlier, later) AS
make_timestamptz((epoch_us(earlier) + epoch_us(later)) // 2);

-- Full ion spectra: scans paired into one spectrum, with a row per mass that has a good sample.
-- A mass sampled several times is averaged.
-- @spectrum: Number of the spectrum within its flyby, in time order.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @leg: 'inbound' or 'outbound'.
-- @density_cm3 [cm^-3]: Mean density of the good samples.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @samples: Good rows averaged.
CREATE VIEW spectra AS
SELECT *
FROM (
    SELECT flyby, spectrum,
        _midway(min(first_time) OVER whole, max(last_time) OVER whole) AS time,
        avg(point.altitude_km) OVER whole AS altitude_km,
        avg(point.sza_deg) OVER whole AS sza_deg,
        _leg(avg(time_ca) OVER whole) AS leg,
        mass_per_charge, density_cm3, density_err_cm3,
        density_cm3 * _density_uncertainty(point.flyby) AS uncertainty_cm3,
        samples
    FROM _spectrum_points(NULL, NULL) AS point
    WINDOW whole AS (PARTITION BY flyby, target, spectrum)
)
WHERE samples > 0;

-- Total ion density, a row per spectrum with any good sample. Unless `complete`, it is a lower
-- bound. Only whole masses are summed: fractional steps sample the same ions again.
-- @spectrum: Number of the spectrum within its flyby, as in `spectra`.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @local_time_h [h]: Local solar time at the start of the spectrum, 0 to 24.
-- @leg: 'inbound' or 'outbound'.
-- @total_density_cm3 [cm^-3]: Sum over masses of the mean good density.
-- @total_density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @complete: All 96 masses, 1 to 8 and 12 to 99, have a good sample.
-- @missing_masses: How many of the 96 have none, whether poor or not sampled.
-- @poor_masses: How many were sampled near ram, but never in a good row.
-- @has_main_ions: Masses 28, 29, 39 and 41, the most abundant by day, all have a good sample.
CREATE VIEW total_densities AS
WITH summed AS (
    SELECT flyby, target, spectrum,
        _midway(min(first_time), max(last_time)) AS time,
        avg(altitude_km) AS altitude_km,
        avg(sza_deg) AS sza_deg,
        arg_min(local_time_h, first_time) AS local_time_h,
        _leg(avg(time_ca)) AS leg,
        sum(density_cm3) AS total,
        sqrt(sum(density_err_cm3 ** 2)) AS total_err,
        96 - count(density_cm3)
            FILTER (mass_per_charge BETWEEN 1 AND 8 OR mass_per_charge BETWEEN 12 AND 99)
            AS missing_masses,
        count(*) - count(density_cm3) AS poor_masses,
        count(density_cm3) FILTER (mass_per_charge IN (28, 29, 39, 41)) = 4 AS has_main_ions
    FROM _spectrum_points(NULL, NULL)
    WHERE mass_per_charge = round(mass_per_charge)
    GROUP BY flyby, target, spectrum
)
SELECT flyby, target, spectrum, time, altitude_km, sza_deg, local_time_h, leg,
    total AS total_density_cm3,
    total_err AS total_density_err_cm3,
    total * _density_uncertainty(summed.flyby) AS uncertainty_cm3,
    missing_masses = 0 AS complete,
    missing_masses, poor_masses, has_main_ions
FROM summed
WHERE total IS NOT NULL;
