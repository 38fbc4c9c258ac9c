"""The Galileo probe mass spectrometer: its tables, settings and published ratios."""
