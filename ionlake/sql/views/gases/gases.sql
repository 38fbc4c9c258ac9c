-- The rows of `_closed_source_calibration` that are of one gas, under the library's name for it.
CREATE VIEW _inms_calibration_entries AS
WITH named AS (
    SELECT *,
        CASE upper(formula) WHEN 'NEO' THEN 'Ne' WHEN 'AR(ISO)' THEN '36Ar' ELSE formula END AS given
    FROM _closed_source_calibration
), spellings AS (
    SELECT DISTINCT species AS spelling FROM _library_patterns
)
SELECT coalesce(spelling, given) AS species, product, unit, major_peak, mol_wt, sensitivity,
    list_filter(
        list_zip(peak_masses, peak_responses)[:coalesce(peak_count, 99)::INTEGER],
        lambda peak: peak[1] > 0 AND peak[2] > 0
    ) AS peaks,
    preference
FROM named LEFT JOIN spellings ON upper(spelling) = upper(given)
WHERE given NOT LIKE '%(%';

-- The fragment pattern that `gases` uses for each instrument and gas, a row per peak. Your own
-- table comes first, then for INMS an ingested calibration table, then the built-in library.
-- @instrument: 'inms', 'gcms' or 'gpms'.
-- @taken_from: The library, or the product that gave the pattern.
CREATE VIEW gas_patterns AS
WITH instruments(instrument) AS (
    VALUES ('inms'), ('gcms'), ('gpms')
), calibrated AS (
    SELECT species, product, unit, unnest(peaks) AS peak
    FROM _inms_calibration_entries
    WHERE preference IN (
        SELECT min(preference) FROM _inms_calibration_entries WHERE len(peaks) > 0 GROUP BY species
    )
), offered AS (
    SELECT instruments.instrument, species, mass_per_charge, response, uncertainty,
        product AS taken_from, if(own.instrument IS NULL, 3, 4) AS standing
    FROM own_gas_patterns AS own
    JOIN instruments ON coalesce(own.instrument, instruments.instrument) = instruments.instrument
    UNION ALL
    -- 10% is our choice for a pattern measured on INMS itself; NIST's is as uncertain as any other.
    SELECT 'inms', species, peak[1], peak[2] / max(peak[2]) OVER (PARTITION BY species),
        if(upper(unit) IN ('FM', 'EM'), 0.1, (SELECT max(uncertainty) FROM _library_patterns)),
        product, 2
    FROM calibrated
    UNION ALL
    SELECT instrument, species, mass_per_charge, response, uncertainty, taken_from, 1
    FROM _library_patterns, instruments
)
SELECT * EXCLUDE (standing)
FROM offered
QUALIFY rank() OVER (PARTITION BY instrument, species ORDER BY standing DESC, taken_from DESC) = 1
ORDER BY instrument, species, mass_per_charge, response;

-- The closed-source sensitivity to each gas that has one. A flyby's own value has its `flyby`.
CREATE VIEW _inms_gas_sensitivities AS
SELECT species, flyby, mass_per_charge, sensitivity, taken_from, NULL AS mol_wt, 0 AS preference
FROM neutral_sensitivities
UNION ALL
SELECT species, NULL, major_peak, sensitivity, product, mol_wt, preference
FROM _inms_calibration_entries
WHERE sensitivity > 0 AND major_peak > 0
UNION ALL
SELECT species, NULL, mass_per_charge, sensitivity, 'default', NULL, NULL
FROM _minor_gas_sensitivities;
