"""The analyses `gases` and `isotopes`."""
