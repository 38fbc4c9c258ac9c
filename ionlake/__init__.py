"""Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys."""
