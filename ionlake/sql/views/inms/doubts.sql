-- How doubts pass from rows to results, for any instrument. Every row and every result has a
-- `problem` in plain words, which is NULL if it is `good`. There are two rules:
-- 1. A sum or a ratio needs all its parts, so it has a problem if any part has one.
-- 2. A mean is taken over the rows without a problem, or over all rows if there are none such.
--    It has a problem if more than a fifth of the rows do, as it then no longer stands for them all.

-- The problem of a mean, given those of all its rows, used or not: the commonest, by rule 2.
CREATE MACRO _mean_problem(row_problem) AS
CASE WHEN 5 * count(row_problem) > count(*)
    THEN mode(row_problem ORDER BY row_problem) FILTER (row_problem IS NOT NULL) END;

-- The rows that rule 2 averages. The table named `candidates` has a `problem` for each row, and a
-- `batch` that the rows of one mean share. In the result, `problem` is that of the batch's mean,
-- `own_problem` that of the row, and `left_out` the number of the batch's rows that were dropped.
CREATE MACRO _rows_to_average(candidates) AS TABLE
WITH offered AS MATERIALIZED (FROM query_table(candidates)), verdicts AS (
    SELECT batch, _mean_problem(problem) AS problem,
        if(count(problem) = count(*), 0, count(problem)) AS left_out
    FROM offered
    GROUP BY batch
)
SELECT offered.* RENAME (problem AS own_problem), verdicts.problem, left_out
FROM offered JOIN verdicts ON offered.batch IS NOT DISTINCT FROM verdicts.batch
WHERE offered.problem IS NULL OR left_out = 0;

-- Whether an INMS row takes part in ion results: it is good, or has nothing worse than a doubt.
-- `allowed` are further bits that it may have.
CREATE MACRO _usable(bits, allowed := 0) AS
bits & ~(_quality('STILL_GOOD') | _quality('DOUBTS') | allowed) = 0;

-- The problem of a result that rests on usable INMS rows, given all their bits together.
CREATE MACRO _doubt(bits) AS _problem(bits & _quality('DOUBTS'));

-- The problem of an ion density from which the background, which is never subtracted, cannot be
-- told apart: that is over a tenth of it and over three counting errors. A background that comes
-- out high by chance raises the error too, and would escape that test just when it misleads most.
-- So a third is enough wherever the density is three errors above 0 and passes for a measurement.
CREATE MACRO _background_problem(signal, signal_err, background) AS
CASE WHEN background > 0.1 * signal AND background > 3 * signal_err
    OR background > signal / 3 AND signal > 3 * signal_err THEN 'background' END;

-- The same for a sum of counts. Their error is at least that of the background alone.
CREATE MACRO _background_problem_in(counts, noise) AS
_background_problem(counts, _counts_err(greatest(counts, noise)), noise);
