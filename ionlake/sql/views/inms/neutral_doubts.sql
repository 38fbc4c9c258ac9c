-- The sums over those rows of a group for which `chosen` holds.
CREATE MACRO _tally(row_counts, row_variance, row_periods, chosen) AS {
    'counts': sum(row_counts) FILTER (chosen),
    'variance': sum(row_variance) FILTER (chosen),
    'periods': sum(row_periods::DOUBLE) FILTER (chosen)
};

-- What the source itself gives off, in counts a period, for each pass, mass and layer of altitude.
-- `residual` is the mean of 30 inbound periods or more beyond the gas. If those rows rise or fall
-- by 4 sigma, `drift` is how far that trend would go on by closest approach.
-- Outbound rows cannot give the residual, as the walls then release what they took up near the
-- target. Such a tail is seen in a layer that counts 4 sigma more outbound than twice what the
-- layer below did inbound; beyond the gas, more than twice the residual. A plume need not be alike
-- on both legs, so there only the second test is made. `in_tail` marks the layers whose outbound
-- signal is under 20 times the largest tail seen. In a layer that `is_bright`, no sample can count
-- nothing.
CREATE VIEW _closed_source_walls AS
WITH parts AS (
    SELECT flyby, pass, mass_per_charge, layer, beyond_the_gas, in_atmosphere,
        if(is_sound AND (beyond_the_gas OR ram_angle_deg <= good_angle_deg), leg, NULL) AS way,
        sum(net_counts) AS counts, sum(counts_variance) AS variance, sum(coadd_cnt) AS periods
    FROM _closed_source_rows
    GROUP BY ALL
), layers AS (
    SELECT flyby, pass, mass_per_charge, layer,
        bool_or(in_atmosphere) AS in_atmosphere, exp((layer + 0.5) / 10) AS layer_km,
        bool_and(beyond_the_gas) AS is_far,
        _tally(counts, variance, periods, way = 'inbound') AS way_in,
        _tally(counts, variance, periods, way = 'outbound') AS way_out,
        _tally(counts, variance, periods, way = 'inbound' AND beyond_the_gas) AS far_in
    FROM parts
    GROUP BY flyby, pass, mass_per_charge, layer
), summed AS (
    SELECT flyby, pass, mass_per_charge, layer, in_atmosphere, is_far,
        if(sum(far_in.periods) OVER channel >= 30, sum(far_in.periods) OVER channel, NULL)
            AS far_periods,
        greatest(sum(far_in.counts) OVER channel, 0) / far_periods AS residual,
        sqrt(1 + sum(far_in.variance) OVER channel) / far_periods AS residual_err,
        -- The sums of a straight line through the far layers, weighted by their periods.
        sum(far_in.periods * layer_km) OVER channel / far_periods AS far_km,
        sum(far_in.periods * layer_km * layer_km) OVER channel - far_periods * far_km * far_km
            AS spread,
        sum(far_in.counts * layer_km) OVER channel - sum(far_in.counts) OVER channel * far_km
            AS trend,
        in_atmosphere
            AND least(way_in.counts / way_in.periods, way_out.counts / way_out.periods) > 100
            AS is_bright,
        first_value(way_in) OVER (channel ORDER BY layer RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING)
            AS below,
        sum(way_out.periods) OVER upwards AS periods_out,
        sum(way_out.counts) OVER upwards / periods_out AS outbound,
        sqrt(1 + sum(way_out.variance) OVER upwards) / periods_out AS outbound_err
    FROM layers
    WINDOW channel AS (PARTITION BY flyby, pass, mass_per_charge),
        upwards AS (channel ORDER BY layer RANGE BETWEEN CURRENT ROW AND 2 FOLLOWING)
), judged AS (
    SELECT *,
        CASE WHEN spread > far_periods
                AND abs(trend) > 4 * residual_err * sqrt(spread * far_periods)
            THEN abs(trend) / spread * far_km ELSE 0
        END AS drift,
        CASE WHEN is_far THEN coalesce(residual, 0)
            WHEN in_atmosphere THEN abs(below.counts) / below.periods
        END AS expected,
        if(is_far, coalesce(residual_err, 0), sqrt(1 + below.variance) / below.periods)
            AS expected_err,
        mass_per_charge > 4  -- H2 and He do not stick
            AND outbound - 2 * expected > 4 * sqrt(outbound_err ** 2 + (2 * expected_err) ** 2)
            AS shows_tail
    FROM summed
)
SELECT flyby, pass, mass_per_charge, layer, residual, drift, is_bright,
    sqrt(residual_err ** 2 + drift ** 2) AS residual_err,
    outbound - coalesce(residual, 0) < 20 * max(if(shows_tail, outbound - expected, NULL))
        OVER (PARTITION BY flyby, pass, mass_per_charge) AS in_tail
FROM judged;

-- The samples of mass 2 that a thruster's exhaust has raised: by 10% and 4 sigma over the lower
-- quartile of the 40 s before, and over that of the 40 s after. A steady rise or fall passes, and
-- so does a slow peak. A plume's jets would not, so there mass 2 must rise twice as much as water
-- does. Where most samples within 10 s are raised, the rest have no time to recover and count too.
-- The view also has all the water of a plume if the walls delay it: below 1000 km, its outbound
-- signal over its inbound signal is then more than twice that of CO2, by 3 sigma.
CREATE VIEW _closed_source_disturbances AS
WITH samples AS (
    SELECT flyby, time, in_atmosphere, mass_per_charge, net_counts / coadd_cnt AS counts,
        sqrt(greatest(counts_variance, 1)) / coadd_cnt AS counts_err,
        if(altitude_km < 1000 AND flyby <> 'none', leg, NULL) AS plume_leg,
        quantile_disc(counts, 0.25) OVER (in_time RANGE BETWEEN 40000 PRECEDING AND 1 PRECEDING)
            AS earlier,
        quantile_disc(counts, 0.25) OVER (in_time RANGE BETWEEN 1 FOLLOWING AND 40000 FOLLOWING)
            AS later,
        if(earlier + later IS NULL, NULL, greatest(earlier, later, 1)) AS usual
    FROM _closed_source_rows
    WHERE mass_per_charge IN (2, 18, 44) AND (mass_per_charge = 2 OR NOT in_atmosphere)
        AND is_sound AND ram_angle_deg <= max_angle_deg
    WINDOW in_time AS (PARTITION BY flyby, mass_per_charge ORDER BY epoch_ms(time))
), compared AS (
    SELECT flyby, time, mass_per_charge,
        counts - usual > greatest(0.1 * usual, 4 * counts_err) AND (
            in_atmosphere
            OR counts / usual > 2 * max(if(mass_per_charge = 18, counts / usual, NULL))
                OVER (in_time RANGE BETWEEN 5000 PRECEDING AND 5000 FOLLOWING)
        ) AS raised,
        sum(if(mass_per_charge = 18 AND plume_leg = 'inbound', counts, 0)) OVER whole AS water_in,
        sum(if(mass_per_charge = 18 AND plume_leg = 'outbound', counts, 0)) OVER whole AS water_out,
        sum(if(mass_per_charge = 44 AND plume_leg = 'inbound', counts, 0)) OVER whole AS co2_in,
        sum(if(mass_per_charge = 44 AND plume_leg = 'outbound', counts, 0)) OVER whole AS co2_out
    FROM samples
    WINDOW whole AS (PARTITION BY flyby), in_time AS (PARTITION BY flyby ORDER BY epoch_ms(time))
)
SELECT DISTINCT flyby, time, mass_per_charge,
    CASE WHEN mass_per_charge = 2 AND (
            raised OR avg(raised::INTEGER) OVER (
                PARTITION BY flyby, mass_per_charge ORDER BY epoch_ms(time)
                RANGE BETWEEN 10000 PRECEDING AND 10000 FOLLOWING
            ) > 0.5
        ) THEN 'thruster burst'
        WHEN mass_per_charge <> 18 OR least(water_in, water_out, co2_in, co2_out) < 1 THEN NULL
        WHEN water_out * co2_in / (water_in * co2_out)
            > 2 * exp(3 * sqrt(1 / water_in + 1 / water_out + 1 / co2_in + 1 / co2_out))
            THEN 'wall tail'
    END AS disturbance
FROM compared
QUALIFY disturbance IS NOT NULL;

-- The saturated samples in which counter 2 lies 30% and 5 sigma above the median of the seven
-- around it. Counter 1 cannot confirm such a rise, and only a plume's jets are so narrow.
CREATE VIEW _counter_2_spikes AS
SELECT DISTINCT flyby, time, mass_per_charge, true AS is_spike
FROM (
    SELECT flyby, time, mass_per_charge, coadd_cnt, c2counts / coadd_cnt AS counts,
        median(counts) OVER (
            PARTITION BY flyby, mass_per_charge ORDER BY time, counts
            ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING
        ) AS usual
    FROM inms
    WHERE source = 'csn' AND saturated AND coadd_cnt > 0 AND target IS DISTINCT FROM 'ENCELADUS'
)
WHERE counts - usual > greatest(0.3 * usual, 5 * sqrt(abs(usual) / coadd_cnt));
