"""Instrument constants and their overrides. These modules import nothing heavy."""
