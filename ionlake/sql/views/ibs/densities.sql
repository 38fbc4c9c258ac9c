-- A row per energy step of each crossing's sweep (`place` 0) and its neighbours (-1 and 1).
-- Mandt et al. 2012, A1 to A4, mended as docs/ibs.md explains. Boltzmann's constant is in eV/K.
CREATE VIEW _ibs_steps AS
WITH sweeps AS (
    SELECT flyby, crossing.time, place, speed_km_s, sc_potential_v, ev_per_da, dead_time_method,
        energy_ev AS energies, rate_hz AS rates, accumulation_s AS accumulations
    FROM (
        SELECT *, unnest([-1, 0, 1]) AS place, unnest([time_before, time, time_after]) AS sweep_time
        FROM _ibs_charged
    ) AS crossing
    JOIN ibs ON ibs.time = sweep_time
    QUALIFY row_number() OVER (PARTITION BY flyby, crossing.time, place ORDER BY ibs.product) = 1
), steps AS (
    SELECT * EXCLUDE (energies, rates, accumulations),
        unnest(energies)::DOUBLE AS energy_ev,
        unnest(rates)::DOUBLE AS rate_hz,
        unnest(accumulations) AS accumulation_s,
        -- The ends of a sweep hold next to no ions, and may be out of use.
        unnest(range(len(rates))) NOT BETWEEN 5 AND len(rates) - 6 AS outermost
    FROM sweeps
), admitted AS (
    SELECT *,
        if(energy_ev + sc_potential_v > 0, energy_ev + sc_potential_v, NULL) AS free_ev,
        radians(_ibs_setting('slit_width_deg')) / 2
            * sqrt(free_ev / (8.617333e-5 * _ibs_setting('ion_temperature_k')))
            AS slit_in_beam_widths
    FROM steps
), weighed AS (
    SELECT *,
        free_ev / ev_per_da AS mass_da,
        1e-5 / (_ibs_setting('effective_area_cm2') * speed_km_s * _erf(slit_in_beam_widths))
            AS cm3_per_hz
    FROM admitted
)
SELECT *,
    rate_hz * cm3_per_hz AS density,
    density * cm3_per_hz / coalesce(nullif(accumulation_s, 0), _ibs_setting('accumulation_s'))
        AS variance,
    mass_da < _ibs_setting('light_below_da') AS light
FROM weighed;

-- The top of the Gaussian through three sweeps' densities, over that of the middle one, which lies
-- `before` degrees after the first and `after` degrees before the last. 1 if they show no peak.
CREATE MACRO _peak_gain(densities, before, after) AS
CASE WHEN list_min(densities) > 0 AND densities[2] > least(densities[1], densities[3]) THEN
    list_transform(
        [{
            rise: ln(densities[2] / densities[1]) / before,
            fall: ln(densities[2] / densities[3]) / after
        }],
        lambda slope: if(
            slope.rise + slope.fall > 0,
            exp(least(
                (slope.rise * after - slope.fall * before) ** 2
                    / (4 * (slope.rise + slope.fall) * (before + after)),
                ln(3)
            )),
            1
        )
    )[1]
ELSE 1 END;

-- CAPS-IBS ion densities, a row each time the fans cross the ram direction (Mandt et al. 2012, A).
-- It needs the INMS rows of the same time, for speed and altitude.
-- @time: Time of the sweep nearest the beam, UTC.
-- @altitude_km [km]: Altitude above the target.
-- @total_density_cm3 [cm^-3]: Density of all ions in the sweep; null if sweeps or steps are lost.
-- @light_density_cm3 [cm^-3]: The same for ions below 100 Da.
-- @total_density_err_cm3 [cm^-3]: Counting error of the total, 1 sigma.
-- @light_density_err_cm3 [cm^-3]: Counting error of the light ions, 1 sigma.
-- @good: The crossing has no `problem`.
-- @problem: The first reason not to trust the densities; null if there is none.
-- @pointing_gain: The total over that of the nearest sweep alone, which misses the beam's centre.
-- @from_ram_deg [deg]: Azimuth of the sweep, less that of ram.
-- @leg: 'inbound' or 'outbound'.
-- @sza_deg [deg]: Solar zenith angle.
-- @speed_km_s [km/s]: Speed past the target.
-- @sc_potential_v [V]: Spacecraft potential used.
-- @potential_measured: The potential was measured, not assumed.
-- @product: The CAPS-IBS product.
CREATE VIEW ibs_densities AS
WITH sweeps AS (
    SELECT flyby, time, place,
        coalesce(sum(density) FILTER (light), 0) AS light_cm3,
        coalesce(sum(density) FILTER (NOT light), 0) AS heavy_cm3,
        coalesce(sum(variance) FILTER (light), 0) AS light_variance,
        coalesce(sum(variance) FILTER (NOT light), 0) AS heavy_variance,
        count(*) FILTER ((rate_hz IS NULL) <> (energy_ev IS NULL) AND NOT outermost) AS lost_steps,
        min(mass_da) FILTER (density IS NOT NULL) AS lightest_da,
        max(mass_da) FILTER (density IS NOT NULL) AS heaviest_da,
        ln(max(energy_ev) / min(nullif(energy_ev, 0))) / nullif(count(nullif(energy_ev, 0)) - 1, 0)
            AS spacing,
        any_value(dead_time_method) IS NOT DISTINCT FROM 1 AS corrected
    FROM _ibs_steps
    GROUP BY flyby, time, place
), triples AS (
    SELECT flyby, time, list(light_cm3 ORDER BY place) AS lights,
        list(heavy_cm3 ORDER BY place) AS heavies,
        sum(lost_steps) AS lost_steps, any_value(sweeps) FILTER (place = 0) AS nearest
    FROM sweeps
    GROUP BY flyby, time
), gained AS (
    SELECT *,
        _peak_gain(lights, abs(step_before_deg), abs(step_after_deg)) AS light_gain,
        _peak_gain(heavies, abs(step_before_deg), abs(step_after_deg)) AS heavy_gain,
        unbroken AND lost_steps = 0 AND nearest.lightest_da IS NOT NULL AS has_density,
        if(has_density, lights[2] * light_gain, NULL) AS light,
        light + heavies[2] * heavy_gain AS total,
        total / nullif(lights[2] + heavies[2], 0) AS pointing_gain
    FROM _ibs_charged JOIN triples USING (flyby, time)
), judged AS (
    SELECT *,
        CASE WHEN NOT unbroken THEN 'lost sweep'
            WHEN NOT has_density THEN 'lost energy steps'
            -- The paper's sweeps end at 3 eV, which is some 15 Da.
            WHEN nearest.lightest_da > 20 OR nearest.heaviest_da < _ibs_setting('light_below_da')
                OR abs(nearest.spacing / _ibs_setting('energy_passband') - 1) > 0.05
                THEN 'other energy steps'
            WHEN NOT nearest.corrected THEN 'dead time'
            WHEN counts < _ibs_setting('good_counts') THEN 'few counts'
            WHEN background_counts > _ibs_setting('good_background') * counts THEN 'background'
            WHEN pointing_gain > _ibs_setting('good_pointing_gain')
                OR greatest(abs(step_before_deg), abs(step_after_deg))
                    > _ibs_setting('good_step_deg')
                THEN 'off the beam'
        END AS problem
    FROM gained
)
SELECT flyby, time, altitude_km,
    total AS total_density_cm3,
    light AS light_density_cm3,
    if(has_density, sqrt(
        nearest.light_variance * light_gain ** 2 + nearest.heavy_variance * heavy_gain ** 2
    ), NULL) AS total_density_err_cm3,
    if(has_density, sqrt(nearest.light_variance) * light_gain, NULL) AS light_density_err_cm3,
    problem IS NULL AS good,
    problem, pointing_gain, from_ram_deg, _leg(time_ca) AS leg, sza_deg, speed_km_s,
    sc_potential_v, potential_measured, product
FROM judged;
