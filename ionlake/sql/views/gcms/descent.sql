-- Phases of the descent, by the inlet that was open (GCMS archive interface document, Table 5).
-- Table 5 times the samples to the second, and the backgrounds are the times between them.
-- @phase: B1 to B3 are backgrounds, L1 and L2 the atmosphere, and L3_RG and L3_RGEC the rare-gas cells.
-- @start: Beginning of the phase, UTC.
-- @stop: Beginning of the next phase, UTC.
-- @background: The background phase that goes before this sample.
-- @meaning: What the mass spectrometer saw.
CREATE VIEW gcms_phases AS
SELECT phase, ('2005-01-14 ' || opens || '+00')::TIMESTAMPTZ AS start,
    ('2005-01-14 ' || closes || '+00')::TIMESTAMPTZ AS stop, background, meaning
FROM (VALUES
    ('B1', '00:00:00', '09:11:17', NULL, 'Background before any gas was let in'),
    ('L1', '09:11:17', '09:39:29', 'B1', 'Atmosphere through leak 1'),
    ('B2', '09:39:29', '09:41:51', NULL, 'Background after inlet 1 closed'),
    ('L3_RG', '09:41:51', '09:43:21', 'B2', 'Rare-gas cell through leak 3'),
    ('L3_RGEC', '09:43:21', '09:44:52', 'B2', 'Rare-gas and enrichment cells through leak 3'),
    ('B3', '09:44:52', '09:46:22', NULL, 'Background after inlet 3 closed'),
    ('L2', '09:46:22', '12:47:28', 'B3', 'Atmosphere and surface through leak 2')
) AS table_5(phase, opens, closes, background, meaning);

-- The phase at a time, or NULL outside the descent.
CREATE MACRO _gcms_phase_at(moment) AS
(SELECT list(phase ORDER BY start) FROM gcms_phases)[
    nullif(len(list_filter((SELECT list(start) || [max(stop)] FROM gcms_phases), lambda edge: edge <= moment)), 0)];

-- Each HASI quantity as straight lines from one measurement to the next. The real tables have a row
-- at least every 13 s, and no line is drawn across more than a minute. The altitude stays 0 once
-- the probe has landed.
CREATE VIEW _hasi_lines AS
WITH measured AS (
    SELECT quantity, epoch_us(time) AS start_us, avg(reading) AS reading
    FROM (SELECT time, altitude_km, pressure_hpa, temperature_k FROM hasi)
    UNPIVOT (reading FOR quantity IN (altitude_km, pressure_hpa, temperature_k))
    GROUP BY ALL
)
SELECT *, lead(start_us) OVER in_time - start_us AS length_us,
    CASE WHEN quantity = 'altitude_km' AND reading = 0 THEN 0
        WHEN length_us <= 60e6 THEN (lead(reading) OVER in_time - reading) / length_us END AS slope
FROM measured
WINDOW in_time AS (PARTITION BY quantity ORDER BY start_us);

-- HASI's altitude, pressure and temperature at the time of each GCMS sweep and mole fraction.
CREATE VIEW _gcms_descent AS
WITH wanted AS (
    SELECT time, epoch_us(time) AS at_us, quantity
    FROM (SELECT time FROM gcms UNION SELECT time FROM gcms_mole_fraction_rows),
        (SELECT DISTINCT quantity FROM _hasi_lines)
), interpolated AS (
    SELECT time, wanted.quantity,
        reading + if(at_us = start_us, 0, slope * (at_us - start_us)) AS reading
    FROM wanted ASOF JOIN _hasi_lines AS line
        ON wanted.quantity = line.quantity AND at_us >= start_us
)
SELECT time,
    max(reading) FILTER (quantity = 'altitude_km') AS altitude_km,
    max(reading) FILTER (quantity = 'pressure_hpa') AS pressure_hpa,
    max(reading) FILTER (quantity = 'temperature_k') AS temperature_k
FROM interpolated
GROUP BY time;

-- Composition of Titan's atmosphere during the descent, one row for each time. These are the
-- archive's values of 2006, with 4.9% of methane near the surface, which Niemann et al. 2010 revised
-- to 5.7%. A labelled file goes before a re-saved copy, also one that lost the fractions of a second.
-- @seconds_from_t0 [s]: Time from T0, 2005-01-14T09:10:20.760.
-- @n2: Mole fraction of nitrogen, taken as the remainder, 1 - ch4 - ar - xx.
-- @altitude_km [km]: Altitude of the probe, interpolated from `hasi`; null where that has none.
-- @pressure_hpa [hPa]: Ambient pressure, interpolated from `hasi`; null where that has none.
-- @temperature_k [K]: Ambient temperature, interpolated from `hasi`; null where that has none.
CREATE VIEW gcms_mole_fractions AS
SELECT
    time, product, campaign,
    (epoch_us(time) - epoch_us(TIMESTAMPTZ '2005-01-14 09:10:20.760+00')) / 1e6 AS seconds_from_t0,
    ch4, ar, xx, 1 - ch4 - ar - xx AS n2, altitude_km, pressure_hpa, temperature_k
FROM gcms_mole_fraction_rows AS copy LEFT JOIN _gcms_descent USING (time)
WHERE campaign IS NOT NULL OR NOT EXISTS (
    FROM gcms_mole_fraction_rows AS archived
    WHERE archived.campaign IS NOT NULL
        AND epoch_us(archived.time) BETWEEN epoch_us(copy.time) - 999999 AND epoch_us(copy.time) + 999999
)
QUALIFY row_number() OVER (PARTITION BY time ORDER BY product, ch4, ar, xx) = 1;
