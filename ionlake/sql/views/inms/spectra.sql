-- Full ion spectra: scans paired into one spectrum, with a row per mass that has a usable sample.
-- A mass sampled several times is averaged.
-- @spectrum: Number of the spectrum within its flyby, in time order.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @leg: 'inbound' or 'outbound'.
-- @density_cm3 [cm^-3]: Mean density of the samples.
-- @density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @samples: Rows averaged.
-- @ram_angle_deg [deg]: Their mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The density is over three counting errors above the background.
-- @latitude_deg [deg]: Mean latitude below the spacecraft.
-- @west_longitude_deg [deg]: Mean west longitude below the spacecraft, 0 to 360.
-- @local_time_h [h]: Mean local solar time, 0 to 24.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE VIEW spectra AS
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL)), points AS (
    SELECT *,
        _counts_as_density(noise_per_speed, energy_ev, point.flyby, settings) AS background_cm3,
        coalesce(_doubt(bits), _background_problem(density_cm3, density_err_cm3, background_cm3))
            AS problem
    FROM _points('passes') AS point, _density_settings()
)
SELECT flyby, spectrum, time, place.altitude_km, place.sza_deg, leg,
    mass_per_charge, density_cm3, density_err_cm3,
    density_cm3 * _density_uncertainty(point.flyby) AS uncertainty_cm3,
    samples, point.ram_angle_deg, background_cm3,
    _detected(density_cm3, density_err_cm3, background_cm3) AS detected,
    latitude_deg, west_longitude_deg, place.local_time_h, problem IS NULL AS good, problem
FROM points AS point
JOIN _places('passes') AS place USING (flyby, spectrum)
WHERE samples > 0;

-- The set of the 96 masses that the instrument can sample: 1 to 8 and 12 to 99.
CREATE MACRO _all_masses() AS ((1::HUGEINT << 9) - (1 << 1)) | ((1::HUGEINT << 100) - (1 << 12));

-- The set of masses 28, 29, 39 and 41, the most abundant by day.
CREATE MACRO _main_masses() AS (3::HUGEINT << 28) | (5::HUGEINT << 39);

-- The set of the masses up to 54 that each hold over 1% of Mandt et al. 2012, Table 4, at 1100 km.
-- They hold 92% of it. From 1300 km up, those to 42 hold over 94% in each of Tables 4 to 7.
CREATE MACRO _leading_masses(km) AS
list_bit_or(list_transform([15, 17, 28, 29, 30, 39, 41, 42], lambda mass: _mass_set(mass)))
| if(km >= 1300, 0, 15::HUGEINT << 51);

-- Whether a set has every mass that a total needs. At Titan masses 1 to 8 are not needed: the
-- paper lists none of them, and they are the first to be lost when the lenses are mistuned.
CREATE MACRO _has_all_masses(masses, body) AS
_all_masses() & ~masses < if(body = 'TITAN', 1 << 12, 1);

-- The problem of a total over the `measured` masses, whose samples have these `bits`. At Titan it
-- may lack masses that hold under a tenth of the ions.
CREATE MACRO _total_problem(bits, measured, body, km, whole) AS
coalesce(
    _doubt(bits),
    CASE WHEN if(body = 'TITAN', _leading_masses(km), _all_masses()) & ~measured <> 0 OR NOT whole
        THEN 'missing masses' END
);

-- Whether a set has nine tenths of the most masses that others have, and the leading ones that
-- are `expected`. Minor masses come and go where their transmission is near its limit.
CREATE MACRO _keeps_up(masses, most, expected, km) AS
bit_count(masses) >= 0.9 * most AND coalesce(expected, 0) & _leading_masses(km) & ~masses = 0;

-- A row per spectrum with any usable sample, summed over whole masses: fractional steps sample the
-- same ions again. A spectrum is whole if it sampled what others did within ten minutes, and
-- measured well what others did within 30 s. `sample_problem` leaves the background out of account,
-- since a mean that chose its spectra by their counts would be biased.
CREATE MACRO _totals(passes) AS TABLE
WITH alike AS (
    -- A mass sampled n times gives each sample the weight 1/n. Few spectra differ in their masses,
    -- so the weights are found once for all that are alike; to average by mass is far slower.
    SELECT flyby, summed_masses, list(COLUMNS(* EXCLUDE (flyby, summed_masses)))
    FROM _places(passes)
    WHERE measured <> 0
    GROUP BY flyby, summed_masses
), shapes AS (
    SELECT * EXCLUDE (summed_masses, repeats),
        list_transform(summed_masses, lambda mass: 1 / repeats[mass]) AS weights
    FROM (SELECT *, list_histogram(summed_masses) AS repeats FROM alike)
), weighted AS (
    -- A row per spectrum again. Indexed, not unnested, so that unused columns are not read.
    SELECT flyby, weights, COLUMNS(* EXCLUDE (flyby, weights, i))[i]
    FROM (SELECT *, unnest(range(1, len(spectrum) + 1)) AS i FROM shapes)
), summed AS (
    -- As in `_sum_err`, a spectrum without counts has the error of one count.
    SELECT * EXCLUDE (weights, terms, variances, mean_err),
        list_dot_product(terms, weights) AS total_density_cm3,
        coalesce(
            nullif(sqrt(list_dot_product(variances, list_transform(weights, lambda w: w * w))), 0),
            mean_err
        ) AS total_density_err_cm3
    FROM weighted
), totals AS (
    SELECT * EXCLUDE (sampled),
        96 - bit_count(measured & _all_masses())::BIGINT AS missing_masses,
        _has_all_masses(measured, target) AS complete,
        bit_count(sampled & ~measured)::BIGINT AS poor_masses,
        bit_count(measured & _main_masses()) = 4 AS has_main_ions,
        _keeps_up(sampled, max(bit_count(sampled)) OVER far, bit_or(sampled) OVER far, altitude_km)
            AND _keeps_up(
                measured,
                max(bit_count(measured)) OVER near,
                bit_or(measured) OVER earlier & bit_or(measured) OVER later,
                altitude_km
            ) AS whole
    FROM summed
    WINDOW in_time AS (PARTITION BY flyby ORDER BY epoch(time)),
        far AS (in_time RANGE BETWEEN 600 PRECEDING AND 600 FOLLOWING),
        near AS (in_time RANGE BETWEEN 30 PRECEDING AND 30 FOLLOWING),
        earlier AS (in_time RANGE 30 PRECEDING),
        later AS (in_time RANGE BETWEEN CURRENT ROW AND 30 FOLLOWING)
)
SELECT *, _total_problem(bits, measured, target, altitude_km, whole) AS sample_problem,
    coalesce(sample_problem, _background_problem_in(counts, noise_counts)) AS problem
FROM totals;

-- Total ion density, a row per spectrum with any usable sample. Unless `complete`, it is a lower
-- bound. Average or compare only those that are `good`.
-- @spectrum: Number of the spectrum within its flyby, as in `spectra`.
-- @time: Middle of the spectrum, UTC.
-- @altitude_km [km]: Mean altitude of the spectrum.
-- @sza_deg [deg]: Mean solar zenith angle of the spectrum.
-- @local_time_h [h]: Mean local solar time, 0 to 24.
-- @leg: 'inbound' or 'outbound'.
-- @total_density_cm3 [cm^-3]: Sum over whole masses of the mean density.
-- @total_density_err_cm3 [cm^-3]: Counting error, 1 sigma.
-- @uncertainty_cm3 [cm^-3]: Overall uncertainty, 27% unless set otherwise.
-- @complete: Masses 12 to 99 all have a usable sample; away from Titan, 1 to 8 too.
-- @missing_masses: How many of those 96 masses have none, whether poor or not sampled.
-- @poor_masses: How many were sampled near ram, but never in a usable row.
-- @has_main_ions: Masses 28, 29, 39 and 41, the most abundant by day, all have a usable sample.
-- @whole: It has the masses that the spectra around it have: it is not a partial spectrum.
-- @ram_angle_deg [deg]: Mean angle from ram; 1 degree loses about 20% of mass 28.
-- @background_cm3 [cm^-3]: What the detector's background alone would give; not subtracted.
-- @detected: The total is over three counting errors above the background.
-- @latitude_deg [deg]: Mean latitude below the spacecraft.
-- @west_longitude_deg [deg]: Mean west longitude below the spacecraft, 0 to 360.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust it; null if there is none.
CREATE VIEW total_densities AS
WITH passes AS MATERIALIZED (FROM _ion_passes(NULL, NULL, NULL)), backgrounds AS (
    SELECT flyby, spectrum,
        sum(_counts_as_density(noise_per_speed, energy_ev, point.flyby, settings)) AS background_cm3
    FROM _points('passes') AS point, _density_settings()
    WHERE mass_per_charge = trunc(mass_per_charge)
    GROUP BY flyby, spectrum
)
SELECT flyby, target, spectrum, time, altitude_km, sza_deg, local_time_h, leg,
    total_density_cm3, total_density_err_cm3,
    total_density_cm3 * _density_uncertainty(total.flyby) AS uncertainty_cm3,
    complete, missing_masses, poor_masses, has_main_ions, whole, ram_angle_deg, background_cm3,
    _detected(total_density_cm3, total_density_err_cm3, background_cm3) AS detected,
    latitude_deg, west_longitude_deg, problem IS NULL AS good, problem
FROM _totals('passes') AS total LEFT JOIN backgrounds USING (flyby, spectrum);
