-- The reactions in force for `model`: the ingested network if there is one, else the built-in one.
-- A reaction has a row for each range of temperature that has a rate of its own.
-- @network: 'built-in', or the product that holds the network.
CREATE VIEW reactions AS
SELECT product AS network, * EXCLUDE (product)
FROM (
    FROM own_reactions
    UNION ALL BY NAME
    FROM _built_in_reactions WHERE NOT EXISTS (FROM own_reactions)
)
ORDER BY reaction, min_temperature_k, max_temperature_k, alpha;
