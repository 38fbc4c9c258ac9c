-- The stored name of a flyby as people type it: 't5', 'T-5' and 'T05' are 'T5'.
CREATE MACRO _flyby_named(typed) AS
CASE WHEN regexp_full_match(trim(typed), '(?i)[a-z][-_ ]?([0-9]+|[a-z])')
    THEN regexp_replace(upper(trim(typed)), '^([A-Z])[-_ ]?0*(.)', '\1\2')
    ELSE lower(trim(typed)) END;

-- Whether a value lies between two limits, either of which may be NULL for none.
CREATE MACRO _within(x, lowest, highest) AS
(lowest IS NULL OR x >= lowest) AND (highest IS NULL OR x <= highest);

-- Whether a mass table is among those chosen: NULL for all, one number, or a list.
CREATE MACRO _among_tables(table_number, chosen) AS
chosen IS NULL
OR list_contains(('[' || trim(chosen::VARCHAR, '[]') || ']')::INTEGER[], table_number);

-- The side of closest approach.
CREATE MACRO _leg(milliseconds) AS
CASE WHEN milliseconds < 0 THEN 'inbound' WHEN milliseconds >= 0 THEN 'outbound' END;

-- The moment halfway between two others.
CREATE MACRO _midway(earlier, later) AS
make_timestamptz((epoch_us(earlier) + epoch_us(later)) // 2);

-- The mean direction of spans that each reach from `low` to `high` on a circle of length `turn`,
-- such as 360 degrees or 24 hours. It lies between 0 and `turn`.
CREATE MACRO _circular_mean(low, high, weight, turn) AS
round(
    turn + turn / (2 * pi()) * atan2(
        sum(weight * (sin(2 * pi() * low / turn) + sin(2 * pi() * high / turn))),
        sum(weight * (cos(2 * pi() * low / turn) + cos(2 * pi() * high / turn)))
    ),
    6
) % turn;

-- One INMS setting by flyby; the lake-wide value is under ''.
CREATE MACRO _inms_settings(setting_key) AS (
    SELECT map(list(coalesce(setting.flyby, '')), list(setting.value))
    FROM calibration AS setting
    WHERE setting.instrument = 'inms' AND setting.key = setting_key
);

-- A flyby's entry in such a map, else the lake's.
CREATE MACRO _own_value(by_flyby, of_flyby) AS coalesce(by_flyby[of_flyby], by_flyby['']);

-- A flyby's own value of a setting, else the lake's. A correlated subquery would keep a filter on
-- `flyby` from reaching the files.
CREATE MACRO _inms_setting(setting_key, of_flyby) AS _own_value(_inms_settings(setting_key), of_flyby);

-- The overall relative uncertainty of a flyby's densities. It never shrinks with averaging.
CREATE MACRO _density_uncertainty(of_flyby) AS _inms_setting('density_uncertainty', of_flyby);

-- Whether a ram angle is small enough to lose little of the signal (Mandt et al. 2012, 2.4).
CREATE MACRO _on_ram(angle_deg, of_flyby) AS
angle_deg <= _inms_setting('slight_ram_angle_deg', of_flyby);

-- The mean of rates or densities in which every integration period weighs the same.
CREATE MACRO _period_mean(x, periods) AS
sum(x * periods) / sum(CASE WHEN x IS NOT NULL THEN periods END);

-- The counting error of a sum of terms, each with its error: variances are summed before the root
-- (guide 2.3). A term without counts has the error of one count, which is the least that the whole
-- sum can have; added up, those errors would overstate that of a faint signal many times.
CREATE MACRO _sum_err(term, err) AS coalesce(sqrt(sum(if(term <> 0, err * err, NULL))), avg(err));

-- The counting error of a `_period_mean`.
CREATE MACRO _period_mean_err(x, err, periods) AS
_sum_err(x, err * periods) / sum(CASE WHEN err IS NOT NULL THEN periods END);

-- The counting error of a number of counts; that of one count if there are none.
CREATE MACRO _counts_err(counts) AS if(counts IS NULL, NULL, sqrt(greatest(abs(counts), 1)));

-- Whether a signal stands more than three counting errors above the background; NULL if that
-- is unknown. The error is the signal's own, so a few stray counts over none do not pass.
CREATE MACRO _detected(signal, signal_err, background) AS signal - background > 3 * signal_err;

-- The settings that turn counts into a density, each by flyby as in `_inms_settings`. One row to
-- join with is far quicker to plan than a subquery for each.
CREATE MACRO _density_settings() AS TABLE
SELECT {
    'uncertainty': map_from_entries(list(entry) FILTER (key = 'density_uncertainty')),
    'period': map_from_entries(list(entry) FILTER (key = 'integration_period_s')),
    'c1': map_from_entries(list(entry) FILTER (key = 'sensitivity_c1_cm2')),
    'c2': map_from_entries(list(entry) FILTER (key = 'sensitivity_c2_cm2_per_ev'))
} AS settings
FROM (SELECT key, (coalesce(flyby, ''), value) AS entry FROM calibration WHERE instrument = 'inms');

-- Counts per period as a density, before the transmission correction (Mandt et al. 2012, eq. 3
-- and 7). `per_speed` is those counts over the speed into the aperture in km/s.
CREATE MACRO _counts_as_density(per_speed, energy_ev, of_flyby, settings) AS
1e-5 * per_speed / _own_value(settings['period'], of_flyby)
    / (_own_value(settings['c1'], of_flyby) + _own_value(settings['c2'], of_flyby) * energy_ev);
