-- A row per energy step of each crossing's sweep (`place` 0) and its neighbours (-1 and 1).
-- Mandt et al. 2012, A1 to A4, corrected as docs/ibs.md explains. Boltzmann's constant is in eV/K.
CREATE VIEW _ibs_steps AS
WITH sweeps AS (
    SELECT flyby, crossing.time, place, speed_km_s, sc_potential_v, ev_per_da, dead_time_method,
        abs(step_before_deg) AS before_deg, abs(step_after_deg) AS after_deg,
        list_filter(energy_ev, lambda step_ev: step_ev > 0) AS steps_ev,
        ln(list_max(steps_ev)::DOUBLE / list_min(steps_ev)) / nullif(len(steps_ev) - 1, 0)
            AS spacing,
        energy_ev AS energies, rate_hz AS rates, accumulation_s AS accumulations
    FROM (
        SELECT *, unnest([-1, 0, 1]) AS place, unnest([time_before, time, time_after]) AS sweep_time
        FROM _ibs_charged
    ) AS crossing
    JOIN ibs ON ibs.time = sweep_time
    WHERE place = 0 OR NOT parked
    QUALIFY row_number() OVER (
        PARTITION BY flyby, crossing.time, place ORDER BY ibs.product, list_sum(rate_hz)
    ) = 1
), steps AS (
    SELECT * EXCLUDE (steps_ev, energies, rates, accumulations),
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
    cm3_per_hz / coalesce(nullif(accumulation_s, 0), _ibs_setting('accumulation_s')) AS one_count,
    mass_da < _ibs_setting('light_below_da') AS light
FROM weighed;

-- A row per crossing, with the density of light and of heavy ions at the centre of the beam. That
-- is the top of the Gaussian through the three sweeps, or the middle sweep itself if they show no
-- peak. The top's logarithm is a weighted sum of theirs, and the same weights carry their counting
-- errors.
CREATE VIEW _ibs_peaks AS
WITH sweeps AS (
    SELECT flyby, time, place, light, before_deg, after_deg,
        {
            n: sum(density), variance: abs(sum(density * one_count)), one_count: avg(one_count),
            lightest_da: min(mass_da) FILTER (density IS NOT NULL),
            heaviest_da: max(mass_da) FILTER (density IS NOT NULL),
            spacing: any_value(spacing), dead_time_method: any_value(dead_time_method)
        } AS sweep,
        count(*) FILTER ((rate_hz IS NULL) <> (energy_ev IS NULL) AND NOT outermost) AS lost_steps
    FROM _ibs_steps
    GROUP BY flyby, time, place, light, before_deg, after_deg
), triples AS (
    SELECT flyby, time, light, before_deg, after_deg, sum(lost_steps) AS lost_steps,
        any_value(sweep) FILTER (place = -1 AND sweep.n > 0) AS earlier,
        any_value(sweep) FILTER (place = 0) AS middle,
        any_value(sweep) FILTER (place = 1 AND sweep.n > 0) AS later
    FROM sweeps
    GROUP BY flyby, time, light, before_deg, after_deg
), topped AS (
    SELECT *,
        ln(if(middle.n > 0, middle.n, NULL) / earlier.n) / before_deg AS rise,
        ln(if(middle.n > 0, middle.n, NULL) / later.n) / after_deg AS fall,
        if(rise + fall > 0, (rise * after_deg - fall * before_deg) / (2 * (rise + fall)), NULL)
            AS top_deg,
        top_deg * (top_deg - after_deg) / (before_deg * (before_deg + after_deg)) AS earlier_weight,
        top_deg * (top_deg + before_deg) / (after_deg * (before_deg + after_deg)) AS later_weight,
        -earlier_weight * rise * before_deg - later_weight * fall * after_deg AS log_gain
    FROM triples
), gained AS (
    SELECT *,
        middle.n * exp(least(coalesce(log_gain, 0), ln(3))) AS top,
        coalesce(
            top ** 2 * (
                (earlier_weight / earlier.n) ** 2 * earlier.variance
                + ((1 - earlier_weight - later_weight) / middle.n) ** 2 * middle.variance
                + (later_weight / later.n) ** 2 * later.variance
            ),
            middle.variance
        ) AS variance
    FROM topped
)
SELECT flyby, time, sum(middle.n) AS nearest_cm3, sum(top) AS total_cm3,
    coalesce(sum(top) FILTER (light), 0) AS light_cm3,
    -- No counts have the error of one.
    sqrt(greatest(sum(variance), max(middle.one_count) ** 2)) AS total_err_cm3,
    sqrt(greatest(sum(variance) FILTER (light), max(middle.one_count) ** 2)) AS light_err_cm3,
    sum(lost_steps) AS lost_steps,
    min(middle.lightest_da) AS lightest_da, max(middle.heaviest_da) AS heaviest_da,
    any_value(middle.spacing) AS spacing,
    any_value(middle.dead_time_method) IS NOT DISTINCT FROM 1 AS dead_time_corrected
FROM gained
GROUP BY flyby, time;

-- CAPS-IBS ion densities, a row each time the fans cross the ram direction (Mandt et al. 2012, A).
-- While the actuator is parked in ram, every sweep has a row. It needs the INMS rows of the same
-- time, for speed and altitude.
-- @time: Time of the sweep nearest the beam, UTC.
-- @altitude_km [km]: Altitude above the target.
-- @total_density_cm3 [cm^-3]: Density of all ions in the sweep; null if sweeps or steps are lost.
-- @light_density_cm3 [cm^-3]: The same for ions below 100 Da.
-- @total_density_err_cm3 [cm^-3]: Counting error of the total, 1 sigma; at least that of one count.
-- @light_density_err_cm3 [cm^-3]: Counting error of the light ions, likewise.
-- @good: The crossing has no `problem`.
-- @problem: The first reason not to trust the densities; null if there is none.
-- @pointing_gain: The total over that of the nearest sweep alone, which misses the beam's centre.
-- Null if the actuator is parked, as the centre cannot then be found.
-- @from_ram_deg [deg]: Azimuth of the sweep, less that of ram.
-- @leg: 'inbound' or 'outbound'.
-- @sza_deg [deg]: Solar zenith angle.
-- @speed_km_s [km/s]: Speed past the target.
-- @sc_potential_v [V]: Spacecraft potential used.
-- @potential_measured: The potential was measured, not assumed.
-- @product: The CAPS-IBS product.
CREATE VIEW ibs_densities AS
WITH judged AS (
    SELECT *,
        unbroken AND lost_steps = 0 AND lightest_da IS NOT NULL AS has_density,
        if(has_density AND NOT parked, total_cm3 / nullif(nearest_cm3, 0), NULL) AS pointing_gain,
        CASE WHEN NOT unbroken THEN 'lost sweep'
            WHEN NOT has_density THEN 'lost energy steps'
            -- The paper's sweeps end at 3 eV, which is some 15 Da.
            WHEN lightest_da > 20 OR heaviest_da < _ibs_setting('light_below_da')
                OR abs(spacing / _ibs_setting('energy_passband') - 1) > 0.05
                THEN 'other energy steps'
            WHEN NOT dead_time_corrected THEN 'dead time'
            WHEN counts < _ibs_setting('good_counts') THEN 'few counts'
            WHEN background_counts > _ibs_setting('good_background') * counts THEN 'background'
            WHEN if(
                parked,
                from_beam_deg > _ibs_setting('good_parked_deg'),
                pointing_gain > _ibs_setting('good_pointing_gain')
                    OR greatest(abs(step_before_deg), abs(step_after_deg))
                        > _ibs_setting('good_step_deg')
            ) THEN 'off the beam'
            WHEN potential_uncertain THEN 'uncertain potential'
        END AS problem
    FROM _ibs_charged JOIN _ibs_peaks USING (flyby, time)
)
SELECT flyby, time, altitude_km,
    if(has_density, total_cm3, NULL) AS total_density_cm3,
    if(has_density, light_cm3, NULL) AS light_density_cm3,
    if(has_density, total_err_cm3, NULL) AS total_density_err_cm3,
    if(has_density, light_err_cm3, NULL) AS light_density_err_cm3,
    problem IS NULL AS good,
    problem, pointing_gain, from_ram_deg, _leg(time_ca) AS leg, sza_deg, speed_km_s,
    sc_potential_v, potential_measured, product
FROM judged;
