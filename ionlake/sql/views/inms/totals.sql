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
-- @good: It has no `problem`.
-- @problem: The first reason not to trust the corrected total; null if there is none.
CREATE MACRO spectrum_totals(flyby_name) AS TABLE
WITH chosen AS (
    FROM _uncorrected_ions(flyby_name, NULL, NULL, NULL, NULL, NULL, NULL)
    WHERE mass_per_charge = trunc(mass_per_charge)
), by_mass AS (
    SELECT spectrum, min(time) AS earliest, max(time) AS latest, avg(alt_t) AS km,
        avg(time_ca) AS from_closest, avg(sample.sc_potential_v) AS volts,
        bool_and(sample.potential_measured) AS measured,
        _period_mean(corrected_counts / coadd_cnt, coadd_cnt) AS signal,
        _period_mean_err(corrected_counts, counts_err / coadd_cnt, coadd_cnt) AS signal_err,
        _period_mean(noise_counts / coadd_cnt, coadd_cnt) AS noise,
        _period_mean(uncorrected, coadd_cnt) AS density,
        _period_mean_err(uncorrected, uncorrected_err, coadd_cnt) AS density_err,
        _period_mean(ion_density_cm3, coadd_cnt) AS corrected,
        count(*) FILTER (NOT _usable(quality)) AS poor,
        if(poor < count(*), _mass_set(mass_per_charge), 0) AS mass_set,
        sum(c1counts) AS all_counts, sum(noise_counts) AS all_noise,
        bit_or(quality) AS bits, any_value(target) AS target
    FROM _spectrum_rows('chosen') AS sample
    GROUP BY spectrum, mass_per_charge
), summed AS (
    SELECT spectrum, _midway(min(earliest), max(latest)) AS time, avg(km) AS altitude_km,
        _leg(avg(from_closest)) AS leg, avg(volts) AS sc_potential_v,
        bool_and(measured) AS potential_measured, sum(signal) AS counts_per_period,
        sum(density) AS uncorrected_density_cm3,
        _sum_err(density, density_err) AS uncorrected_density_err_cm3,
        sum(corrected) AS corrected_density_cm3, sum(poor)::BIGINT AS poor_rows,
        _detected(sum(signal), _sum_err(signal, signal_err), sum(noise)) AS detected,
        count(*) AS masses,
        masses >= 0.9 * max(masses) OVER (
            ORDER BY epoch(_midway(min(earliest), max(latest)))
            RANGE BETWEEN 600 PRECEDING AND 600 FOLLOWING
        ) AS whole,
        coalesce(
            _total_problem(bit_or(bits), bit_or(mass_set), any_value(target), avg(km), whole),
            _background_problem_in(sum(all_counts), sum(all_noise))
        ) AS problem
    FROM by_mass
    GROUP BY spectrum
)
SELECT * EXCLUDE (spectrum, problem), problem IS NULL AS good, problem
FROM summed
ORDER BY time, spectrum;

-- How much Titan's total ion density differs between flybys, in the bins of `sector_profiles`.
-- Each flyby counts once, with its mean over the time that it spent in the bin.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @altitude_km [km]: Middle of the altitude bin.
-- @flyby_sd_cm3 [cm^-3]: Standard deviation between the flybys' means; NULL for a single flyby.
-- @good_flybys: Flybys with a spectrum in the bin.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE MACRO sector_scatter(bin_km := 50) AS TABLE
WITH by_flyby AS (
    SELECT sector, bin, weighted_avg(part_density_cm3, part_s + 1e-12) AS mean,
        min(if(part = 0, problem, NULL)) AS of_flyby
    FROM _sector_parts(bin_km)
    GROUP BY sector, bin, flyby
    HAVING bool_or(part = 0)
)
SELECT sector, bin AS altitude_km, stddev_samp(mean) AS flyby_sd_cm3, count(*) AS good_flybys,
    min(of_flyby) IS NULL AS good, min(of_flyby) AS problem
FROM by_flyby
GROUP BY sector, bin
ORDER BY _sector_order(sector), bin;
