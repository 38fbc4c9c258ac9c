"""Tell noise from signal in any counting sensor, given the noise expected in each bin."""

from ionlake.transforms.noise.metrics import (
    misidentification,
    noise_reduction,
    relative_error,
    signal_loss,
    signal_to_noise,
)
from ionlake.transforms.noise.separation import Separation, separate

__all__ = [
    "Separation",
    "misidentification",
    "noise_reduction",
    "relative_error",
    "separate",
    "signal_loss",
    "signal_to_noise",
]
