"""The version of ionlake."""

__version__ = "0.1.0"
