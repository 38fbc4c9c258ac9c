-- How rows become spectra. Sorting rows is slow, so they are first gathered into passes through a
-- mass table, and all that needs an order works on those. docs/recipes.md gives the rules.
-- `passes` is the name, as text, of a table like `_ion_passes`. Each user numbers it anew:
-- DuckDB passes a filter on `flyby` to the files through one shared CTE, but not through two.

-- A set of masses is an integer with a bit for each. This is the set of one; empty if fractional.
CREATE MACRO _mass_set(mass) AS
CASE WHEN mass BETWEEN 1 AND 126 AND mass = trunc(mass) THEN 1::HUGEINT << mass::INTEGER ELSE 0 END;

-- A key shared by the rows of one pass: its start, given a step of 34 ms, and its table. Another
-- pace only splits a pass, and the pieces are joined again. An export without `ipnum` is cut every
-- 10 s, the longest spectrum in Mandt et al. 2012, 2.1.
CREATE MACRO _pass_key(moment, table_number, place) AS
coalesce(
    ((epoch_us(moment) - 34000::BIGINT * place) >> 15) * 1000 + coalesce(table_number, 0),
    epoch_us(moment) // 10000000
);

-- A number that rises through a pass, and from one mass table to a higher one.
CREATE MACRO _step(moment, table_number, place) AS
coalesce(coalesce(table_number, 0)::BIGINT * 1000 + place, epoch_ms(moment) % 10000);

-- The bits of an ion row that points far from ram.
CREATE MACRO _far_off_ram() AS
_quality('SLIGHTLY_OFF_RAM') | _quality('OFF_RAM') | _quality('FAR_OFF_RAM');

-- Whether `quality` is that of an ion row near ram. Poor rows take part in pairing, or a poor
-- stretch would move the breaks. The bit test decides. The four commonest values that fail it are
-- also named, as DuckDB can apply such a test while reading and skip the other columns.
CREATE MACRO _near_ram(bits) AS
bits & (
    _quality('NOT_ION_MODE') | _quality('MISSING_INPUT') | _quality('FAR_OFF_RAM')
    | _quality('ENERGY_SCAN')
) = 0
AND bits <> _quality('NOT_ION_MODE') AND bits <> _far_off_ram()
AND bits <> _far_off_ram() | _quality('POOR_TRANSMISSION')
AND bits <> _far_off_ram() | _quality('POOR_TRANSMISSION') | _quality('NO_TRANSMISSION');

-- The passes of ions near ram in the table named `samples`. A pass has separate rows for its
-- `usable` samples and the others, and for whole and fractional masses: to sort samples so is
-- quicker than to test each in every sum. The lists have an entry per sample.
CREATE MACRO _passes_in(samples) AS TABLE
SELECT * REPLACE (pass * 1000 + coalesce(coadd_cnt, 0) AS pass) FROM (
    SELECT flyby, _pass_key(time, mass_table, ipnum) AS pass, coadd_cnt,
        _usable(quality) AS usable, mass_per_charge = trunc(mass_per_charge) AS whole_masses,
        any_value(target) AS target,
        epoch_us(min(time)) AS first_us, epoch_us(max(time)) AS last_us,
        _step(min(time), min(mass_table), min(ipnum)) AS first_step,
        _step(max(time), min(mass_table), max(ipnum)) AS last_step,
        bit_or(_mass_set(mass_per_charge)) AS sampled,
        bit_or(quality) AS bits,
        count(*) AS samples,
        avg(ram_angle_deg) AS ram_angle_deg,
        sum(ion_density_cm3) AS summed_cm3,
        sum(c1counts)::DOUBLE AS counts,
        sum(noise_counts) AS noise_counts,
        avg(alt_t) AS altitude_km, avg(sza_t) AS sza_deg, avg(time_ca) AS time_ca,
        avg(latitude_deg) AS latitude_deg,
        min(west_longitude_deg) AS low_west_deg, max(west_longitude_deg) AS high_west_deg,
        min(lst_t) AS low_time_h, max(lst_t) AS high_time_h,
        avg(ion_density_err_cm3) AS mean_err,
        list(mass_per_charge::FLOAT) AS short_masses,
        list(if(ion_density_cm3 <> 0, ion_density_err_cm3 * ion_density_err_cm3, 0)) AS variances,
        list(mass_per_charge) AS masses,
        list(quality) AS qualities,
        list(ion_density_cm3) AS densities,
        list(ion_density_err_cm3) AS errors,
        list(noise_counts / (-sc_vel_t_scx * transmission)) AS noise_per_speed,
        list(ion_energy_ev) AS energies,
        list(alt_t) AS altitudes,
        list(sza_t) AS zenith_angles
    FROM query_table(samples)
    WHERE _near_ram(quality)
    GROUP BY ALL
);

-- The passes of the whole lake, within a range of altitudes and from some mass tables.
CREATE MACRO _ion_passes(lowest_km, highest_km, tables_chosen) AS TABLE
WITH in_range AS (
    FROM inms
    WHERE _within(alt_t, lowest_km, highest_km) AND _among_tables(mass_table, tables_chosen)
)
FROM _passes_in('in_range');

-- A row per round: passes that follow each other while `_step` keeps rising, with no change of
-- co-adding and no pause of 20 s per co-added period. So tables 40 and 41 pair up, and a lone table
-- makes a round of each pass.
CREATE MACRO _rounds(passes) AS TABLE
WITH joined AS (
    SELECT flyby, pass, max(coadd_cnt) AS coadd_cnt, bit_or(sampled) AS sampled,
        min(first_us) AS first_us, max(last_us) AS last_us,
        min(first_step) AS first_step, max(last_step) AS last_step
    FROM query_table(passes)
    GROUP BY flyby, pass
), marked AS (
    SELECT flyby, pass, coadd_cnt, first_us, sampled,
        coalesce(
            coadd_cnt <> lag(coadd_cnt) OVER in_time
                OR first_us - lag(last_us) OVER in_time > 20e6 * coadd_cnt,
            true
        ) AS after_pause,
        first_step <= lag(last_step) OVER in_time AND first_us > lag(last_us) OVER in_time AS falls
    FROM joined
    WINDOW in_time AS (PARTITION BY flyby ORDER BY first_us, first_step, pass)
)
SELECT flyby, round_us, list(pass) AS keys, bit_or(sampled) AS sampled,
    bool_or(after_pause) AS after_pause,
    30000000::BIGINT * greatest(max(coadd_cnt), 1) AS reach_us
FROM (
    SELECT *,
        max(if(after_pause OR falls, first_us, NULL))
            OVER (PARTITION BY flyby ORDER BY first_us) AS round_us
    FROM marked
)
GROUP BY flyby, round_us;

-- The spectrum number of each round in a list. A round joins the spectrum before it while that
-- lacks a mass which the round wants.
CREATE MACRO _number_rounds(rounds) AS
list_reduce(
    rounds,
    lambda so_far, next: CASE WHEN next.wanted & ~so_far.seen = 0
        THEN {'seen': next.sampled, 'numbers': so_far.numbers || [so_far.numbers[-1] + 1]}
        ELSE {'seen': so_far.seen | next.sampled, 'numbers': so_far.numbers || [so_far.numbers[-1]]}
    END,
    {'seen': 0::HUGEINT, 'numbers': [0::BIGINT]}
).numbers[2:];

-- The spectrum number of each `pass`. A round is a spectrum, except where the
-- tables run in such an order that no round within 30 s has all their masses. There, a round wants
-- its own masses and those that recur around it, and rounds are joined.
CREATE MACRO _spectrum_numbers(passes) AS TABLE
WITH wants AS (
    SELECT flyby, round_us, keys, sampled,
        CASE WHEN after_pause THEN 0
            WHEN max(bit_count(sampled)) OVER around = bit_count(bit_or(sampled) OVER around) THEN 0
            ELSE sampled | (bit_or(sampled) OVER earlier & bit_or(sampled) OVER later)
        END AS wanted
    FROM _rounds(passes)
    WINDOW in_time AS (PARTITION BY flyby ORDER BY round_us),
        around AS (in_time RANGE BETWEEN reach_us PRECEDING AND reach_us FOLLOWING),
        earlier AS (in_time RANGE reach_us PRECEDING),
        later AS (in_time RANGE BETWEEN CURRENT ROW AND reach_us FOLLOWING)
), listed AS (
    SELECT flyby, list(keys ORDER BY round_us) AS keys,
        list({'sampled': sampled, 'wanted': wanted} ORDER BY round_us) AS rounds
    FROM wants
    GROUP BY flyby
)
SELECT flyby, spectrum, unnest(keys) AS pass
FROM (
    SELECT flyby, unnest(keys) AS keys, unnest(_number_rounds(rounds)) AS spectrum
    FROM listed
);

-- The rows of the table named `samples`, each with the number of its spectrum within its flyby.
CREATE MACRO _spectrum_rows(samples) AS TABLE
WITH keyed AS MATERIALIZED (
    SELECT *, _pass_key(time, mass_table, ipnum) AS pass FROM query_table(samples)
), bare_passes AS (
    SELECT flyby, pass, max(coadd_cnt) AS coadd_cnt,
        epoch_us(min(time)) AS first_us, epoch_us(max(time)) AS last_us,
        _step(min(time), min(mass_table), min(ipnum)) AS first_step,
        _step(max(time), min(mass_table), max(ipnum)) AS last_step,
        bit_or(_mass_set(mass_per_charge)) AS sampled
    FROM keyed
    GROUP BY flyby, pass
)
FROM keyed JOIN _spectrum_numbers('bare_passes') USING (flyby, pass);

-- A row per spectrum and mass sampled; the density is NULL where no sample was usable.
-- `bits` are those of the usable samples together, and `all_bits` those of all.
-- Lists are indexed, not unnested, so that DuckDB reads only the columns that a query needs.
CREATE MACRO _points(passes) AS TABLE
SELECT flyby, spectrum, masses[i] AS mass_per_charge,
    avg(density) AS density_cm3,
    _sum_err(density, error) / count(error) AS density_err_cm3,
    bit_or(if(usable, qualities[i], 0)) AS bits, bit_or(qualities[i]) AS all_bits,
    avg(if(usable, noise_per_speed[i] / coadd_cnt, NULL)) AS noise_per_speed,
    avg(energies[i]) AS energy_ev,
    avg(if(usable, ram_angle_deg, NULL)) AS ram_angle_deg,
    count(density) AS samples,
    avg(altitudes[i]) AS altitude_km,
    avg(zenith_angles[i]) AS sza_deg,
    min(low_time_h) AS local_time_h,
    any_value(target) AS target
FROM (
    SELECT *, if(usable, densities[i], NULL) AS density, if(usable, errors[i], NULL) AS error
    FROM (
        SELECT *, unnest(range(1, samples + 1)) AS i
        FROM query_table(passes) JOIN _spectrum_numbers(passes) USING (flyby, pass)
    )
)
GROUP BY flyby, spectrum, masses[i];

-- A row per spectrum: when and where it was taken, its usable counts and its sets of masses.
-- `ions_time` is when its ions were counted, which in a long spectrum is not its middle. The last
-- four columns are what `_totals` needs to add it up.
CREATE MACRO _places(passes) AS TABLE
SELECT flyby, spectrum, any_value(target) AS target,
    make_timestamptz((min(first_us) + max(last_us)) // 2) AS time,
    make_timestamptz(
        weighted_avg((first_us + last_us) // 2, if(usable, summed_cm3, 0) + 1e-9)::BIGINT
    ) AS ions_time,
    weighted_avg(altitude_km, samples) AS altitude_km,
    weighted_avg(sza_deg, samples) AS sza_deg,
    weighted_avg(latitude_deg, samples) AS latitude_deg,
    _circular_mean(low_west_deg, high_west_deg, samples, 360) AS west_longitude_deg,
    _circular_mean(low_time_h, high_time_h, samples, 24) AS local_time_h,
    _leg(weighted_avg(time_ca, samples)) AS leg,
    weighted_avg(ram_angle_deg, if(usable, samples, 0)) AS ram_angle_deg,
    sum(if(usable, counts, 0)) AS counts, sum(if(usable, noise_counts, NULL)) AS noise_counts,
    bit_or(sampled) AS sampled, bit_or(if(usable, sampled, 0)) AS measured,
    bit_or(if(usable, bits, 0)) AS bits,
    flatten(list(short_masses) FILTER (summed)) AS summed_masses,
    flatten(list(densities) FILTER (summed)) AS terms,
    flatten(list(variances) FILTER (summed)) AS variances,
    avg(if(summed, mean_err, NULL)) AS mean_err
FROM (SELECT *, usable AND whole_masses AS summed FROM query_table(passes))
JOIN _spectrum_numbers(passes) USING (flyby, pass)
GROUP BY flyby, spectrum;
