"""The figures of Cassini INMS."""
