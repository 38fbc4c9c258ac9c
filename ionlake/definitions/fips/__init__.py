"""The tables and settings of MESSENGER FIPS."""
