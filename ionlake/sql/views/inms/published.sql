-- Our sector means beside Tables 4 to 7 of Mandt et al. 2012: a row per published mean, with NULL
-- where the lake has none. All Titan flybys in the lake take part, not only the paper's 14.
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
CREATE VIEW published_comparison AS
SELECT sector, altitude_km, mass_per_charge, ours.mean_density_cm3,
    paper.mean_density_cm3 AS published_density_cm3,
    ours.mean_density_cm3 / paper.mean_density_cm3 AS ratio,
    abs(ours.mean_density_cm3 - paper.mean_density_cm3) <= paper.uncertainty_cm3
        AS within_uncertainty,
    coalesce(ours.good_points, 0) AS good_points,
    paper.good_points AS published_points,
    coalesce(good_flybys, 0) AS good_flybys,
    detected
FROM published_densities AS paper
LEFT JOIN (
    SELECT 1100::DOUBLE AS altitude_km, * FROM sector_spectra(1100)
    UNION ALL
    SELECT 1300::DOUBLE AS altitude_km, * FROM sector_spectra(1300)
) AS ours USING (sector, altitude_km, mass_per_charge)
ORDER BY _sector_order(sector), altitude_km, mass_per_charge;

-- `published_comparison` in eight rows, one for each sector and altitude.
-- @published_masses: Masses for which the paper gives a mean.
-- @compared_masses: Those for which the lake has one too.
-- @masses_within_uncertainty: Those that lie within the paper's 27%.
-- @median_ratio: Median over masses of our mean over the paper's.
-- @total_ratio: Sum of our means over the sum of the paper's, for the compared masses.
-- @good_flybys: Most flybys in any of our means.
CREATE VIEW published_comparison_summary AS
SELECT sector, altitude_km,
    count(*) AS published_masses,
    count(ratio) AS compared_masses,
    count(*) FILTER (within_uncertainty) AS masses_within_uncertainty,
    median(ratio) AS median_ratio,
    sum(mean_density_cm3) / sum(published_density_cm3) FILTER (ratio IS NOT NULL) AS total_ratio,
    max(good_flybys) AS good_flybys
FROM published_comparison
GROUP BY sector, altitude_km
ORDER BY _sector_order(sector), altitude_km;
