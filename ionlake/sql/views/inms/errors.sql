-- A flyby's lens and sensitivity settings, or with '' the lake's, as one value.
CREATE MACRO _optics(of_flyby) AS {
    'c0': _inms_setting('energy_constant', of_flyby),
    'a0': _inms_setting('lens_a0_v', of_flyby),
    'a1': _inms_setting('lens_a1_v_per_ev', of_flyby),
    'b0': _inms_setting('lens_b0_v', of_flyby),
    'b1': _inms_setting('lens_b1', of_flyby),
    'c1': _inms_setting('sensitivity_c1_cm2', of_flyby),
    'c2': _inms_setting('sensitivity_c2_cm2_per_ev', of_flyby)
};

-- The width of the line in volts (Mandt et al. 2012, eq. 4); NULL if the ions are turned away.
CREATE MACRO _line_width(optics, ev) AS if(ev > 0, optics['b0'] * abs(ev) ** optics['b1'], NULL);

-- By how many line widths a lens voltage misses ions of this energy (eq. 2 and 6).
CREATE MACRO _lens_miss(optics, ev, volts) AS
(optics['a0'] + optics['a1'] * ev - volts) / _line_width(optics, ev);

-- Sensitivity times transmission (eq. 3 and 5): counts are in proportion to it.
CREATE MACRO _response(optics, ev, volts) AS
(optics['c1'] + optics['c2'] * ev) * exp(-0.5 * _lens_miss(optics, ev, volts) ** 2);

-- What an unknown potential or wind does to one mass (guide 2.3), with the lake's settings. A
-- positive error gives the ions more energy than assumed: a more negative spacecraft, a head wind.
-- `mistuned_widths` is how far the lens was already off, in the same direction.
-- @mass_per_charge [Da]: Mass per charge.
-- @ion_energy_ev [eV]: The energy that is assumed.
-- @energy_change: True energy over that, less 1.
-- @width_v [V]: Width of the line at the assumed energy.
-- @miss_widths: Line widths by which the lens misses the true energy: the guide's Verr.
-- @transmission: The true transmission.
-- @density_ratio: The density that is reported over the true one.
-- @good: It has no `problem`.
-- @problem: 'poor transmission' if the true one is below `good_transmission`; else null.
CREATE MACRO energy_error(
    mass, potential_err_v := 0, wind_err_km_s := 0, speed_km_s := 6, mistuned_widths := 0
) AS TABLE
WITH ions AS (
    SELECT optics, least_transmission,
        optics.c0 * mass * speed_km_s ** 2 - potential_v AS assumed_ev,
        optics.c0 * mass * (speed_km_s + wind_err_km_s) ** 2 - potential_v + potential_err_v
            AS true_ev,
        optics.a0 + optics.a1 * assumed_ev
            - sign(optics.a1) * mistuned_widths * _line_width(optics, assumed_ev) AS lens_v
    FROM (
        SELECT _optics('') AS optics, _inms_setting('sc_potential_v', '') AS potential_v,
            _inms_setting('good_transmission', '') AS least_transmission
    )
)
SELECT mass::DOUBLE AS mass_per_charge, assumed_ev AS ion_energy_ev,
    true_ev / assumed_ev - 1 AS energy_change,
    _line_width(optics, assumed_ev) AS width_v,
    abs(_lens_miss(optics, true_ev, lens_v)) AS miss_widths,
    if(true_ev <= 0, 0, exp(-0.5 * miss_widths ** 2)) AS transmission,
    if(true_ev <= 0, 0, _response(optics, true_ev, lens_v) / _response(optics, assumed_ev, lens_v))
        AS density_ratio,
    coalesce(transmission >= least_transmission, false) AS good,
    if(good, NULL, 'poor transmission') AS problem
FROM ions;

-- The larger share by which a mean over rows changes if the true response is one of two others.
CREATE MACRO _worse_change(weight, response, one_way, other_way) AS
greatest(
    abs(sum(weight * response / coalesce(one_way, 0)) / nullif(sum(weight), 0) - 1),
    abs(sum(weight * response / coalesce(other_way, 0)) / nullif(sum(weight), 0) - 1)
);

-- Where the error of each density in `mean_spectrum` comes from: guide 2.3, and Table 3 of Mandt et
-- al. 2012. Each term is the share by which the mean changes when that input is off by its error,
-- in the worse direction. The default errors of potential and wind are the guide's below 1300 km,
-- that of the sensitivity is Table 3's, and those of A0, A1 and B0 are Table 2's.
-- @mean_density_cm3 [cm^-3]: Mean density, as in `mean_spectrum`.
-- @mean_transmission: Mean transmission of its rows. The lower it is, the larger the errors.
-- @from_counting: Counting error, as a share of the mean.
-- @from_potential: Share from the spacecraft potential.
-- @from_wind: Share from wind along the track. Cross wind is not included: nothing measures it.
-- @from_lens: Share from the coefficients A0, A1 and B0, in quadrature.
-- @from_sensitivity: Share from the sensitivity.
-- @combined: All five in quadrature.
-- @good: It has no `problem`.
-- @problem: That of the mean in `mean_spectrum`; null if there is none.
CREATE MACRO error_budget(
    flyby_name := NULL, min_altitude_km := NULL, max_altitude_km := NULL, mass_tables := NULL,
    start_time := NULL, stop_time := NULL, leg := NULL,
    potential_err_v := 0.2, wind_err_km_s := 0.1, sensitivity_err := 0.1,
    a0_err_v := 0.1, a1_err_v_per_ev := 0.01, b0_err_v := 0.01
) AS TABLE
WITH samples AS (
    SELECT mass_per_charge, coadd_cnt, ion_density_cm3, ion_density_err_cm3, transmission,
        ion_density_cm3 * coadd_cnt AS weight, ion_energy_ev AS ev, qp_lens3 AS volts,
        wind_km_s - sc_vel_t_scx AS speed, _optics(sample.flyby) AS optics, problem,
        noise_counts * per_count / transmission AS background
    FROM _averaged_ions(
        flyby_name, min_altitude_km, max_altitude_km, mass_tables, start_time, stop_time, leg
    ) AS sample
), varied AS (
    SELECT *, _response(optics, ev, volts) AS response,
        optics.c0 * mass_per_charge * ((speed + wind_err_km_s) ** 2 - speed ** 2) AS head_wind_ev,
        optics.c0 * mass_per_charge * ((speed - wind_err_km_s) ** 2 - speed ** 2) AS tail_wind_ev
    FROM samples
), budget AS (
    SELECT mass_per_charge,
        _period_mean(ion_density_cm3, coadd_cnt) AS mean_density_cm3,
        _period_mean(transmission, coadd_cnt) AS mean_transmission,
        _period_mean_err(ion_density_cm3, ion_density_err_cm3, coadd_cnt)
            / nullif(mean_density_cm3, 0) AS from_counting,
        _worse_change(
            weight, response,
            _response(optics, ev + potential_err_v, volts),
            _response(optics, ev - potential_err_v, volts)
        ) AS from_potential,
        _worse_change(
            weight, response,
            _response(optics, ev + head_wind_ev, volts), _response(optics, ev + tail_wind_ev, volts)
        ) AS from_wind,
        sqrt(
            -- To move the line of centres is to move the lens voltage the other way.
            _worse_change(
                weight, response,
                _response(optics, ev, volts + a0_err_v), _response(optics, ev, volts - a0_err_v)
            ) ** 2 + _worse_change(
                weight, response,
                _response(optics, ev, volts + a1_err_v_per_ev * ev),
                _response(optics, ev, volts - a1_err_v_per_ev * ev)
            ) ** 2 + _worse_change(
                weight, response,
                _response(struct_update(optics, b0 := optics.b0 + b0_err_v), ev, volts),
                _response(struct_update(optics, b0 := optics.b0 - b0_err_v), ev, volts)
            ) ** 2
        ) AS from_lens,
        sensitivity_err::DOUBLE AS from_sensitivity,
        sqrt(
            from_counting ** 2 + from_potential ** 2 + from_wind ** 2 + from_lens ** 2
            + from_sensitivity ** 2
        ) AS combined,
        coalesce(
            min(varied.problem),
            _background_problem(
                1, from_counting, _period_mean(background, coadd_cnt) / mean_density_cm3
            )
        ) AS problem
    FROM varied
    GROUP BY mass_per_charge
    HAVING mean_density_cm3 > 0
)
SELECT * EXCLUDE (problem), problem IS NULL AS good, problem
FROM budget
ORDER BY mass_per_charge;
