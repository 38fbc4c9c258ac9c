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
    SELECT batch, _mean_problem(problem) AS problem, count(problem) % count(*) AS left_out
    FROM offered
    GROUP BY batch
)
SELECT offered.* RENAME (problem AS own_problem), verdicts.problem, left_out
FROM offered JOIN verdicts ON offered.batch IS NOT DISTINCT FROM verdicts.batch
WHERE offered.problem IS NULL OR left_out = 0;
