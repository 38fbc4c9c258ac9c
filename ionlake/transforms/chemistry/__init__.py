"""The numerics of the photochemical model."""
