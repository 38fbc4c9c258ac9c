-- One flyby's rows between two altitudes, energy scans aside.
-- No macro's parameter may be named like a column of `inms`: DuckDB calls that a conflict.
CREATE MACRO _flyby_rows(typed, lowest_km, highest_km) AS TABLE
SELECT *
FROM inms
WHERE flyby = _flyby_named(typed) AND energy_scan_start IS NULL
    AND _within(alt_t, lowest_km, highest_km);

-- The mean ion spectrum of a flyby between two altitudes, from good rows (guide 3.1).
-- @mean_density_cm3 [cm^-3]: Mean density; every integration period weighs the same.
-- @density_err_cm3 [cm^-3]: Counting error of the mean, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @sd_cm3 [cm^-3]: Standard deviation of the rows.
-- @samples: Good rows averaged.
-- @poor_samples: Rows left out as not good. If many, the mean covers only part of the range.
CREATE MACRO mean_spectrum(flyby_name, min_altitude_km := NULL, max_altitude_km := NULL) AS TABLE
SELECT mass_per_charge, mean_density_cm3, density_err_cm3,
    mean_density_cm3 * _density_uncertainty(_flyby_named(flyby_name)) AS uncertainty_cm3,
    sd_cm3, samples, poor_samples
FROM (
    SELECT mass_per_charge,
        _period_mean(if(good, ion_density_cm3, NULL), coadd_cnt) AS mean_density_cm3,
        _period_mean_err(if(good, ion_density_err_cm3, NULL), coadd_cnt) AS density_err_cm3,
        stddev_samp(ion_density_cm3) FILTER (good) AS sd_cm3,
        count(*) FILTER (good) AS samples,
        count(*) FILTER (NOT good) AS poor_samples
    FROM _flyby_rows(flyby_name, min_altitude_km, max_altitude_km)
    WHERE source = 'osi'
    GROUP BY mass_per_charge
)
WHERE samples > 0
ORDER BY mass_per_charge;

-- The mean spectrum of a flyby in raw counts per integration period, for any mode (guide 2.2.3).
-- Pointing and transmission play no part; energy scans and unreliable rows are left out.
-- @c1_per_period [counts]: Mean of counter 1, as counted.
-- @c1_per_period_err [counts]: Its counting error, 1 sigma.
-- @c2_per_period [counts]: Mean of counter 2, as counted.
-- @c2_per_period_err [counts]: Its counting error, 1 sigma.
-- @count_rate_hz [Hz]: Mean rate after dead time and saturation.
-- @periods: Integration periods averaged.
-- @saturated_periods: Those in which counter 1 was saturated, so that its mean is too low.
CREATE MACRO mean_counts(
    flyby_name, mode := 'osi', min_altitude_km := NULL, max_altitude_km := NULL
) AS TABLE
SELECT mass_per_charge,
    _period_mean(c1counts / coadd_cnt, coadd_cnt) AS c1_per_period,
    _period_mean_err(sqrt(abs(c1counts)) / coadd_cnt, coadd_cnt) AS c1_per_period_err,
    _period_mean(c2counts / coadd_cnt, coadd_cnt) AS c2_per_period,
    _period_mean_err(sqrt(abs(c2counts)) / coadd_cnt, coadd_cnt) AS c2_per_period_err,
    _period_mean(sample.count_rate_hz, coadd_cnt) AS count_rate_hz,
    sum(coadd_cnt)::BIGINT AS periods,
    sum(if(saturated, coadd_cnt, 0))::BIGINT AS saturated_periods
FROM _flyby_rows(flyby_name, min_altitude_km, max_altitude_km) AS sample
WHERE source = lower(mode) AND coalesce(data_reliability, 0) = 0 AND coadd_cnt > 0
GROUP BY mass_per_charge
ORDER BY mass_per_charge;

-- The density of one mass along a flyby, a row per good sample (guide 3.2).
-- @leg: 'inbound' or 'outbound'.
-- @altitude_km [km]: Altitude above the target.
-- @sza_deg [deg]: Solar zenith angle.
-- @density_cm3 [cm^-3]: Ion density.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
CREATE MACRO altitude_profile(flyby_name, mass) AS TABLE
SELECT time, _leg(time_ca) AS leg, alt_t AS altitude_km, sza_t AS sza_deg,
    ion_density_cm3 AS density_cm3,
    ion_density_err_cm3 AS density_err_cm3,
    ion_density_cm3 * _density_uncertainty(_flyby_named(flyby_name)) AS uncertainty_cm3,
    transmission
FROM _flyby_rows(flyby_name, NULL, NULL)
WHERE mass_per_charge = mass AND good
ORDER BY time;

-- A flyby's mean spectrum relative to one mass, 29 unless given (Mandt et al. 2012, 3.3).
-- It is a ratio of means: a mean of ratios is biased where the reference has few counts.
-- @ratio: Mean density over that of the reference mass; NULL if that has none.
-- @ratio_err: Counting error of the ratio, 1 sigma.
CREATE MACRO composition(
    flyby_name, min_altitude_km := NULL, max_altitude_km := NULL, reference_mass := 29
) AS TABLE
SELECT mass_per_charge,
    mean_density_cm3 / reference AS ratio,
    CASE WHEN mass_per_charge = reference_mass THEN 0
        ELSE sqrt(density_err_cm3 ** 2 + (ratio * reference_err) ** 2)
    END / reference AS ratio_err,
    mean_density_cm3, samples, poor_samples
FROM (
    SELECT *,
        nullif(max(if(mass_per_charge = reference_mass, mean_density_cm3, NULL)) OVER (), 0)
            AS reference,
        max(if(mass_per_charge = reference_mass, density_err_cm3, NULL)) OVER () AS reference_err
    FROM mean_spectrum(flyby_name, min_altitude_km, max_altitude_km)
)
ORDER BY mass_per_charge;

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
-- @peak_density_cm3 [cm^-3]: Highest total ion density of a spectrum.
-- @peak_altitude_km [km]: Altitude of that spectrum.
-- @peak_complete: No mass is missing from that spectrum.
CREATE VIEW flyby_summary AS
WITH flown AS (
    SELECT flyby,
        any_value(target) AS target,
        make_timestamptz(arg_min(epoch_us(time) - 1000 * time_ca, abs(time_ca)))
            AS closest_approach_utc,
        min(alt_t) AS altitude_km,
        arg_min(sza_t, alt_t) AS sza_deg,
        (arg_min(lst_t, alt_t) % 24 + 24) % 24 AS local_time_h,
        arg_min(latitude_deg, alt_t) AS latitude_deg,
        arg_min(west_longitude_deg, alt_t) AS west_longitude_deg,
        list_sort(list(DISTINCT source)) AS modes,
        list_sort(list(DISTINCT mass_table)) AS mass_tables,
        list_sort(list(DISTINCT mass_table) FILTER (source = 'osi' AND energy_scan_start IS NULL))
            AS ion_mass_tables,
        list_sort(list(DISTINCT coadd_cnt)) AS coadd_counts,
        count(*) AS rows,
        count(*) FILTER (source = 'osi') AS ion_rows,
        count(*) FILTER (good) / nullif(ion_rows, 0) AS good_share
    FROM inms
    WHERE flyby <> 'none'
    GROUP BY flyby
), peak AS (
    SELECT flyby,
        max(total_density_cm3) AS peak_density_cm3,
        arg_max(altitude_km, total_density_cm3) AS peak_altitude_km,
        arg_max(complete, total_density_cm3) AS peak_complete
    FROM total_densities
    GROUP BY flyby
)
SELECT * FROM flown LEFT JOIN peak USING (flyby)
ORDER BY closest_approach_utc;
