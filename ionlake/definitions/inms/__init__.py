"""The tables, settings and published values of Cassini INMS."""
