-- The counts of each ion spectrum near ram, summed over whole masses, and its total density
-- without the transmission correction: figures 4 and 6 of Mandt et al. 2012. Rows of poor
-- transmission take part, so that it shows what a change of potential does to the signal.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @leg: 'inbound' or 'outbound'.
-- @sc_potential_v [V]: Mean spacecraft potential used.
-- @potential_measured: It was measured for every row, not assumed.
-- @counts_per_period [count]: Sum over masses of the counts per period, after dead time.
-- @uncorrected_density_cm3 [cm^-3]: Total ion density with the transmission taken as 1.
-- @uncorrected_density_err_cm3 [cm^-3]: Its counting error, 1 sigma.
-- @corrected_density_cm3 [cm^-3]: The corrected total; doubtful if there are `poor_rows`.
-- @poor_rows: Rows of poor transmission. Those under `min_transmission` have no corrected density.
-- @detected: The counts are over three counting errors above the background.
-- @masses: How many masses were summed.
-- @whole: It has nine tenths of the most masses that a spectrum within ten minutes has.
CREATE MACRO spectrum_totals(flyby_name) AS TABLE
WITH chosen AS (
    FROM _chosen_ions(flyby_name, NULL, NULL, NULL, NULL, NULL, NULL)
    -- No bit but POOR_TRANSMISSION, NO_TRANSMISSION, HIGH_COUNTS and SLIGHTLY_OFF_RAM.
    WHERE quality & ~(16 | 32 | 64 | 1024) = 0 AND mass_per_charge = trunc(mass_per_charge)
), by_mass AS (
    SELECT spectrum, min(time) AS earliest, max(time) AS latest, avg(alt_t) AS km,
        avg(time_ca) AS from_closest, avg(sample.sc_potential_v) AS volts,
        bool_and(sample.potential_measured) AS measured,
        _period_mean(corrected_counts / coadd_cnt, coadd_cnt) AS signal,
        _period_mean_err(sqrt(corrected_counts) / coadd_cnt, coadd_cnt) AS signal_err,
        _period_mean(noise_counts / coadd_cnt, coadd_cnt) AS noise,
        _period_mean(corrected_counts * per_count, coadd_cnt) AS density,
        _period_mean_err(corrected_counts * per_count / sqrt(greatest(c1counts, 1)), coadd_cnt)
            AS density_err,
        _period_mean(ion_density_cm3, coadd_cnt) AS corrected, count(*) FILTER (NOT good) AS poor
    FROM _spectrum_rows('chosen') AS sample
    GROUP BY spectrum, mass_per_charge
), summed AS (
    SELECT _midway(min(earliest), max(latest)) AS time, avg(km) AS altitude_km,
        _leg(avg(from_closest)) AS leg, avg(volts) AS sc_potential_v,
        bool_and(measured) AS potential_measured, sum(signal) AS counts_per_period,
        sum(density) AS uncorrected_density_cm3,
        sqrt(sum(density_err ** 2)) AS uncorrected_density_err_cm3,
        sum(corrected) AS corrected_density_cm3, sum(poor)::BIGINT AS poor_rows,
        _detected(sum(signal), sqrt(sum(signal_err ** 2)), sum(noise)) AS detected,
        count(*) AS masses
    FROM by_mass
    GROUP BY spectrum
)
SELECT *,
    masses >= 0.9 * max(masses)
        OVER (ORDER BY epoch(time) RANGE BETWEEN 600 PRECEDING AND 600 FOLLOWING) AS whole
FROM summed
ORDER BY time;

-- How much Titan's total ion density differs between flybys, in the bins of `sector_profiles`.
-- Each flyby counts once, with its mean over the time that it spent in the bin.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @altitude_km [km]: Middle of the altitude bin.
-- @flyby_sd_cm3 [cm^-3]: Standard deviation between the flybys' means; NULL for a single flyby.
-- @good_flybys: Flybys with a spectrum in the bin.
CREATE MACRO sector_scatter(bin_km := 50) AS TABLE
WITH totals AS (
    SELECT flyby, time, altitude_km, total_density_cm3, solar_sector(sza_deg, local_time_h) AS sector
    FROM total_densities
    WHERE flyby <> 'none' AND target = 'TITAN' AND whole AND has_main_ions AND sector IS NOT NULL
    -- As in `sector_profiles`, a flyby that sampled far fewer masses than another is left out.
    QUALIFY missing_masses - poor_masses <= 9 + min(missing_masses - poor_masses)
        OVER (PARTITION BY sector, round(altitude_km / bin_km))
), by_flyby AS (
    SELECT sector, round(part_altitude_km / bin_km) * bin_km AS bin,
        weighted_avg(part_density_cm3, part_s + 1e-12) AS mean
    FROM _along_track('totals')
    GROUP BY sector, bin, flyby
    HAVING bool_or(part = 0)
)
SELECT sector, bin AS altitude_km, stddev_samp(mean) AS flyby_sd_cm3, count(*) AS good_flybys
FROM by_flyby
GROUP BY sector, bin
ORDER BY _sector_order(sector), bin;
