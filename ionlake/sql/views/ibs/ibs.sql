-- One CAPS-IBS setting.
CREATE MACRO _ibs_setting(setting_key) AS
(SELECT value FROM calibration WHERE instrument = 'ibs' AND key = setting_key);

-- An angle as -180 to 180 degrees.
CREATE MACRO _wrapped(angle_deg) AS angle_deg - 360 * round(angle_deg / 360);

-- Whether four or more azimuths all lie within half a degree of this one.
CREATE MACRO _stays_at(angle_deg, others_deg) AS
len(others_deg) > 3 AND list_max([abs(_wrapped(other - angle_deg)) FOR other IN others_deg]) < 0.5;

-- The error function of x >= 0, within 1.5e-7: Abramowitz and Stegun, 7.1.26.
CREATE MACRO _erf(x) AS
1 - exp(-x * x) * (
    0.254829592 / (1 + 0.3275911 * x) - 0.284496736 / (1 + 0.3275911 * x) ** 2
    + 1.421413741 / (1 + 0.3275911 * x) ** 3 - 1.453152027 / (1 + 0.3275911 * x) ** 4
    + 1.061405429 / (1 + 0.3275911 * x) ** 5
);

-- Cassini's track through each flyby, a row per second, from the INMS rows before and after.
CREATE VIEW _ibs_track AS
WITH sampled AS (
    SELECT flyby, epoch_ms(time) // 1000 AS second,
        avg(epoch_ms(time) % 1000) / 1000 + second AS at_s,
        avg(time_ca) AS time_ca, avg(alt_t) AS altitude_km, avg(sza_t) AS sza_deg,
        avg(coalesce(
            sqrt(sc_vel_t_scx ** 2 + sc_vel_t_scy ** 2 + sc_vel_t_scz ** 2),
            sqrt(sc_vel_t_x ** 2 + sc_vel_t_y ** 2 + sc_vel_t_z ** 2)
        )) AS speed_km_s,
        degrees(atan2(avg(sc_vel_t_scy), avg(sc_vel_t_scx))) AS ram_azimuth_deg,
        avg(sc_potential_v) FILTER (potential_measured) AS potential_v,
        avg((quality & _quality('UNCERTAIN_POTENTIAL') <> 0)::INTEGER) FILTER (source = 'osi')
            AS uncertain_share
    FROM inms
    WHERE flyby <> 'none' AND alt_t IS NOT NULL
    GROUP BY flyby, second
    HAVING speed_km_s > 0
), paired AS (
    SELECT flyby, sampled AS earlier, lead(sampled, 1, sampled) OVER in_time AS later,
        avg(potential_v) OVER around AS potential_v,
        avg(uncertain_share) OVER around > 0.5 AS potential_uncertain
    FROM sampled
    WINDOW in_time AS (PARTITION BY flyby ORDER BY second),
        around AS (in_time RANGE BETWEEN 5 PRECEDING AND 5 FOLLOWING)
)
SELECT *, unnest(range(earlier.second, greatest(later.second, earlier.second + 1))) AS second
FROM paired
WHERE later.second - earlier.second <= _ibs_setting('max_track_gap_s');

-- The sweeps during flybys. A swing lasts while the actuator keeps turning one way. The actuator is
-- `parked` if it stays in place for the six sweeps before or the six after.
CREATE VIEW _ibs_sweeps AS
WITH placed AS (
    SELECT flyby, time, azimuth_deg, potential_v, potential_uncertain,
        coalesce((epoch(time) - earlier.at_s) / nullif(later.at_s - earlier.at_s, 0), 0) AS share,
        earlier.altitude_km + share * (later.altitude_km - earlier.altitude_km) AS altitude_km,
        earlier.speed_km_s + share * (later.speed_km_s - earlier.speed_km_s) AS speed_km_s,
        earlier.sza_deg + share * (later.sza_deg - earlier.sza_deg) AS sza_deg,
        earlier.time_ca + share * (later.time_ca - earlier.time_ca) AS time_ca,
        -- Without attitude, ram is taken to lie along -x, where INMS looks.
        _wrapped(azimuth_deg - coalesce(
            earlier.ram_azimuth_deg
                + share * _wrapped(later.ram_azimuth_deg - earlier.ram_azimuth_deg),
            180
        )) AS from_ram_deg,
        list_sum(rate_hz) * period_s AS counts,
        -- Heavy ions form so narrow a beam that their steps see only background in most sweeps.
        list_avg(list_filter(rate_hz, lambda rate, step: energy_ev[step] > middle_ev))
            * list_count(rate_hz) * period_s AS counts_at_heavy_rate,
        -- A parked fan never leaves the beam, so there the highest energies must show the
        -- background.
        list_avg(list_filter(rate_hz, lambda rate, step: energy_ev[step] > top_ev))
            * list_count(rate_hz) * period_s AS counts_at_top_rate,
        product
    FROM (
        SELECT *, list_median(energy_ev) AS middle_ev,
            list_aggregate(energy_ev, 'quantile_cont', 0.9) AS top_ev,
            coalesce(list_avg(accumulation_s), _ibs_setting('accumulation_s')) AS period_s
        FROM ibs
    ) JOIN _ibs_track ON second = epoch_ms(time) // 1000
    WHERE azimuth_deg IS NOT NULL AND counts IS NOT NULL
    QUALIFY row_number() OVER (
        PARTITION BY flyby, time ORDER BY product, list_sum(rate_hz), azimuth_deg
    ) = 1
), stepped AS (
    SELECT *,
        _wrapped(azimuth_deg - lag(azimuth_deg) OVER in_time) AS step_before_deg,
        _wrapped(lead(azimuth_deg) OVER in_time - azimuth_deg) AS step_after_deg,
        lag(time) OVER in_time AS time_before,
        lead(time) OVER in_time AS time_after,
        _stays_at(azimuth_deg, list(azimuth_deg) OVER (in_time ROWS 6 PRECEDING))
            OR _stays_at(
                azimuth_deg,
                list(azimuth_deg) OVER (in_time ROWS BETWEEN CURRENT ROW AND 6 FOLLOWING)
            ) AS parked,
        step_before_deg * step_after_deg > 0 AND NOT parked AS passing,
        -- A tenth of the steps is scaled up tenfold. One sweep counts by itself only if 3 sigma
        -- clear.
        greatest(
            avg(counts_at_top_rate) OVER around,
            counts_at_top_rate - 3 * sqrt(10 * abs(counts_at_top_rate))
        ) AS parked_background_counts,
        greatest(lag(counts) OVER in_time, lead(counts) OVER in_time) AS counts_beside
    FROM placed
    WINDOW in_time AS (PARTITION BY flyby ORDER BY time),
        around AS (in_time ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING)
)
SELECT *,
    count(*) FILTER (NOT passing OR epoch(time) - epoch(time_before) > 30)
        OVER (PARTITION BY flyby ORDER BY time) AS swing
FROM stepped;

-- The sweep nearest the beam in each swing that passes it. The beam is found by its counts, so that
-- neither a cross-track wind nor the zero of the azimuth matters. It is sought only near its usual
-- direction in the flyby, so that a burst of radiation is not taken for it. Every parked
-- sweep that faces that direction, or has ions all the same, stands as a crossing of its own.
CREATE VIEW _ibs_crossings AS
WITH swung AS (
    SELECT *,
        coalesce(
            if(parked, parked_background_counts, NULL),
            quantile_disc(counts_at_heavy_rate, 0.5) OVER whole,
            0
        ) AS background_counts,
        quantile_disc(epoch(time_after) - epoch(time), 0.5) OVER whole AS cadence_s,
        counts = max(counts) OVER whole AND NOT parked AS is_peak,
        counts > 2 * background_counts + _ibs_setting('good_counts') AS has_ions
    FROM _ibs_sweeps
    WINDOW whole AS (PARTITION BY flyby, swing)
), aimed AS (
    SELECT *,
        abs(_wrapped(from_ram_deg - coalesce(
            quantile_disc(if(is_peak AND has_ions, from_ram_deg, NULL), 0.5)
                OVER (PARTITION BY flyby),
            0
        ))) AS from_beam_deg
    FROM swung
)
SELECT *,
    greatest(epoch(time) - epoch(time_before), epoch(time_after) - epoch(time)) < 1.5 * cadence_s
        OR parked AS unbroken
FROM aimed
WHERE from_beam_deg <= _ibs_setting('beam_search_deg') OR (parked AND has_ions)
QUALIFY parked OR (
    row_number() OVER (PARTITION BY flyby, swing, parked ORDER BY counts DESC, from_beam_deg, time)
    = 1 AND passing AND counts >= counts_beside
);

-- The crossings with the spacecraft potential: the measured one as INMS has it, else the median of
-- the measurements within 40 s, else the setting of INMS.
CREATE VIEW _ibs_charged AS
WITH measured AS (
    SELECT unnest(range(epoch_ms(time) // 1000 - 40, epoch_ms(time) // 1000 + 41)) AS second,
        quantity, value
    FROM plasma
    WHERE quantity LIKE '%potential_v' AND date IN (SELECT time::DATE FROM ibs)
), nearby AS (
    SELECT second,
        median(value) FILTER (quantity = 'caps_potential_v') AS caps_v,
        median(value) FILTER (quantity = 'rpws_potential_v') AS rpws_v
    FROM measured GROUP BY second
)
SELECT crossing.*,
    coalesce(potential_v, caps_v, rpws_v) IS NOT NULL AS potential_measured,
    coalesce(
        potential_v,  -- the INMS rows hold the shift already
        coalesce(
            caps_v, rpws_v + coalesce(_inms_setting('rpws_offset_v', crossing.flyby), 0),
            _inms_setting('sc_potential_v', crossing.flyby)
        ) + _inms_setting('potential_shift_v', crossing.flyby)
    ) AS sc_potential_v,
    _inms_setting('energy_constant', crossing.flyby) * speed_km_s ** 2 AS ev_per_da
FROM _ibs_crossings AS crossing LEFT JOIN nearby ON second = epoch_ms(time) // 1000;
