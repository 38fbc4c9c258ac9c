-- The mean partial pressure at each mass.
-- @samples: How many samples were averaged.
CREATE VIEW rga_spectrum AS
SELECT mass_per_charge, avg(pressure_pa) AS pressure_pa, count(*) AS samples
FROM rga GROUP BY ALL ORDER BY ALL;
