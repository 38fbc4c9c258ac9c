-- One of your series at the times of other rows. It gives the rows of the view or WITH clause named `onto`, each with one column of the time series named
-- `series`, interpolated linearly to the row's `time` as `interpolated`. It is null before the first
-- sample, after the last, across a gap, and beside a time that has two different values. A gap is a
-- step of more than `max_gap_s`, else of more than 1.5 times the series' median step. Give an angle
-- or a local time its `period`, such as 360 or 24. A column `interpolated` of `onto` is replaced.
-- @time: Time of the row, UTC. The other columns of `onto` come along.
-- @interpolated: The series at that time, in the unit of its column.
CREATE MACRO interpolated(series, column_name, onto, max_gap_s := NULL, period := NULL) AS TABLE
-- `describe` finds a macro's columns by calling it with nulls, for which the first two stand in.
WITH _no_series AS (SELECT NULL::TIMESTAMPTZ AS time, 0 AS value WHERE false),
_no_times AS (SELECT time FROM _no_series),
_given (time, value) AS (
    SELECT time, COLUMNS(lambda name: lower(name) = lower(coalesce(column_name, 'value')))::DOUBLE
    FROM query_table(coalesce(series, '_no_series'))
), _samples AS (
    SELECT epoch_us(time) AS at_us, CASE WHEN min(value) = max(value) THEN min(value) END AS value,
        count(value) AS values_given,
        at_us - lag(at_us) OVER (ORDER BY at_us) AS step_us
    FROM _given WHERE time IS NOT NULL GROUP BY at_us
), _steps AS (
    SELECT at_us, value, lead(at_us) OVER in_time - at_us AS span_us,
        lead(value) OVER in_time - value AS rise,
        min(value) OVER () < 0 AS signed,
        coalesce(max_gap_s * 1e6, (SELECT 1.5 * quantile_disc(step_us, 0.5) FROM _samples)) AS gap_us
    FROM _samples WHERE values_given > 0 WINDOW in_time AS (ORDER BY at_us)
)
SELECT _rows.*,
    CASE WHEN epoch_us(_rows.time) = _steps.at_us THEN _steps.value
        WHEN _steps.span_us <= _steps.gap_us THEN _along(
            _steps.value, _steps.rise, (epoch_us(_rows.time) - _steps.at_us) / _steps.span_us,
            period, CASE WHEN _steps.signed THEN -period / 2 ELSE 0 END
        )
    END AS interpolated
FROM (
    SELECT COLUMNS(lambda name: lower(name) <> 'interpolated')
    FROM query_table(coalesce(onto, '_no_times'))
) AS _rows
ASOF LEFT JOIN _steps ON epoch_us(_rows.time) >= _steps.at_us;

-- The value at this share of a step. With a period, it takes the shorter way round and lies within
-- one period above `lowest`, so that longitudes from -180 to 180 stay in that range.
CREATE MACRO _along(start, rise, share, period, lowest) AS
    CASE WHEN period IS NULL THEN start + share * rise
        ELSE lowest
            + fmod(start + share * (rise - period * round(rise / period)) - lowest, period::DOUBLE)
    END;
