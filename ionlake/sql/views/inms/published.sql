-- Our sector means beside Tables 4 to 7 of Mandt et al. 2012: a row per published mean, with NULL
-- where the lake has none. Only the paper's 14 flybys take part.
-- @sector: 'day', 'morning', 'evening' or 'night'; see `solar_sector`.
-- @altitude_km [km]: 1100 or 1300, within 25 km.
-- @mean_density_cm3 [cm^-3]: Our mean, as in `sector_spectra`.
-- @published_density_cm3 [cm^-3]: The paper's mean.
-- @ratio: Our mean over the paper's.
-- @within_uncertainty: Our mean differs from the paper's by at most its 27%.
-- @good_points: Spectra in our mean.
-- @published_points: Spectra in the paper's mean.
-- @good_flybys: Flybys in our mean.
-- @detected: Our mean is over three counting errors above the background.
-- @good: It has no `problem`.
-- @problem: That of our mean, or 'no data'; null if there is none.
CREATE VIEW published_comparison AS
SELECT sector, altitude_km, mass_per_charge, ours.mean_density_cm3,
    paper.mean_density_cm3 AS published_density_cm3,
    ours.mean_density_cm3 / paper.mean_density_cm3 AS ratio,
    abs(ours.mean_density_cm3 - paper.mean_density_cm3) <= paper.uncertainty_cm3
        AS within_uncertainty,
    coalesce(ours.good_points, 0) AS good_points,
    paper.good_points AS published_points,
    coalesce(good_flybys, 0) AS good_flybys,
    detected, coalesce(ours.good, false) AS good,
    if(ours.good IS NULL, 'no data', problem) AS problem
FROM published_densities AS paper
LEFT JOIN (
    SELECT 1100::DOUBLE AS altitude_km, * FROM _sector_spectra(1100, 25, NULL, true)
    UNION ALL
    SELECT 1300::DOUBLE AS altitude_km, * FROM _sector_spectra(1300, 25, NULL, true)
) AS ours USING (sector, altitude_km, mass_per_charge)
ORDER BY _sector_order(sector), altitude_km, mass_per_charge;

-- `published_comparison` in eight rows, one for each sector and altitude.
-- @published_masses: Masses for which the paper gives a mean.
-- @compared_masses: Those for which the lake has one too.
-- @masses_within_uncertainty: Those that lie within the paper's 27%.
-- @median_ratio: Median over masses of our mean over the paper's.
-- @total_ratio: Sum of our means over the sum of the paper's, for the compared masses.
-- @good_flybys: Most flybys in any of our means.
-- @good: It has no `problem`.
-- @problem: The commonest problem of our means, if over a fifth have one; else null.
CREATE VIEW published_comparison_summary AS
SELECT sector, altitude_km,
    count(*) AS published_masses,
    count(ratio) AS compared_masses,
    count(*) FILTER (within_uncertainty) AS masses_within_uncertainty,
    median(ratio) AS median_ratio,
    sum(mean_density_cm3) / sum(published_density_cm3) FILTER (ratio IS NOT NULL) AS total_ratio,
    max(good_flybys) AS good_flybys,
    _mean_problem(mean.problem) IS NULL AS good, _mean_problem(mean.problem) AS problem
FROM published_comparison AS mean
GROUP BY sector, altitude_km
ORDER BY _sector_order(sector), altitude_km;

-- Figures that the paper and the guide give for single flybys, beside ours: T18's composition
-- outbound at 1100 km (paper 3.3), total ions over electrons from 1100 to 1350 km (3.1), and the
-- rows of T5's hour 19 (guide 2.2.2). The totals need electron densities in the lake.
-- @flyby: The flyby.
-- @quantity: What is compared.
-- @published: The published figure.
-- @found: Our figure.
-- @tolerance: The share by which they may differ: the paper's 10% for totals, else our choice.
-- @agrees: They differ by no more than that.
-- @good: It has no `problem`.
-- @problem: The first reason not to trust our figure, or 'no data'; else null.
CREATE VIEW published_checks AS
WITH paper(place, flyby, quantity, published, tolerance) AS (
    VALUES (1, 'T18', 'mass 17 over mass 29', 0.20, 0.15),
        (2, 'T18', 'mass 30 over mass 29', 0.18, 0.15),
        (3, 'T18', 'mass 54 over mass 29', 0.29, 0.15),
        (4, 'T18', 'mass 79 over mass 29', 0.04, 0.25),
        (5, 'T5', 'ions over electrons', 1, 0.1), (6, 'T17', 'ions over electrons', 1, 0.1),
        (7, 'T18', 'ions over electrons', 1, 0.1),
        (8, 'T5', 'ion rows in hour 19', 40000, 0.1), (9, 'T5', 'of those, at mass 28', 2700, 0.1)
), totals AS (
    SELECT *, flyby AS batch FROM ion_electron_densities
    WHERE flyby IN ('T5', 'T17', 'T18') AND altitude_km BETWEEN 1100 AND 1350
), ours AS (
    SELECT 'T18' AS flyby, format('mass {:g} over mass 29', mass_per_charge) AS quantity,
        ratio AS found, problem
    FROM composition('T18', 1075, 1125, leg := 'outbound')
    UNION ALL
    SELECT flyby, 'ions over electrons', median(ion_to_electron_ratio), min(problem)
    FROM _rows_to_average('totals')
    GROUP BY flyby
    UNION ALL
    SELECT 'T5', unnest(['ion rows in hour 19', 'of those, at mass 28']),
        unnest([nullif(count(*), 0), nullif(count(*) FILTER (mass_per_charge = 28), 0)]), NULL
    FROM inms
    WHERE flyby = 'T5' AND source = 'osi'
        AND time >= '2005-04-16 19:00:00Z' AND time < '2005-04-16 20:00:00Z'
)
SELECT flyby, quantity, published::DOUBLE AS published, found, tolerance::DOUBLE AS tolerance,
    abs(found / published - 1) <= tolerance AS agrees,
    found IS NOT NULL AND ours.problem IS NULL AS good,
    if(found IS NULL, 'no data', ours.problem) AS problem
FROM paper LEFT JOIN ours USING (flyby, quantity)
ORDER BY place;
