"""Figures of MESSENGER FIPS."""
