-- Jupiter's composition from the Galileo probe's counts, beside every ratio that Niemann et al. 1998
-- published. Ratios to H2 rest on laboratory scans that the archive calls qualitative.
-- @agrees: Our value is within the published error, or within ours where none was published, or it
-- is under the published limit. Null if we have no value, or only a limit that does not decide.
-- @good: Our value has no `problem`.
-- @simulated: The counts are simulated, so the comparison says nothing of Jupiter.
CREATE VIEW gpms_comparison AS
SELECT ratio, inlet, measured, measured_err, upper_limit, published, published_err, published_limit,
    CASE WHEN published_limit AND measured <= published THEN true
        WHEN upper_limit AND measured < published - coalesce(published_err, 0) THEN false
        WHEN NOT upper_limit THEN abs(measured - published) <= coalesce(published_err, measured_err)
    END AS agrees,
    problem IS NULL AS good, problem, simulated
FROM gpms_ratios JOIN products USING (product)
ORDER BY entry, product;
