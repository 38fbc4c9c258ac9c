"""Induced desorption: the harp's spectrum, delayed and scaled (paper III B 2, eqs. 14 to 17)."""

from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import FipsConstants
from ionlake.transforms.fips.accumulation import Accumulation
from ionlake.transforms.fips.background import Background
from ionlake.transforms.fips.spectrogram import Spectrogram
from ionlake.transforms.noise.arrays import Floats

_LARGEST_SHIFT = 0.4  # of the window's width
_LEAST_WINDOW_SHARE = 0.1  # of the harp events beyond the proton tail
_SHIFT_SIGMAS = 5  # a fainter excess has no usable first moment


@dataclass(frozen=True)
class Desorption:
    shift_ns: float
    scale: float  # events per start above the background
    shape: Floats  # shares by time of flight
    scale_error: float  # relative, from the few background events behind the shape


def fit_desorption(
    day: Accumulation,
    other_noise: Floats,
    background: Background,
    axes: Spectrogram,
    constants: FipsConstants,
) -> Desorption:
    """From the day's events in the desorption window, less the `other_noise` expected there."""
    tof, harp = axes.tof, background.harp / background.harp.sum()
    low, high = constants.desorption_window_ns
    free = ~axes.tracks(constants) & (day.starts > 0)
    window, beyond = free & (tof >= low) & (tof <= high), free & (tof > constants.tail_end_ns)
    in_window, in_all = ((day.starts * each * harp).sum() for each in (window, beyond))
    peak_seen = in_window >= _LEAST_WINDOW_SHARE * in_all
    region = window if peak_seen else beyond
    excess = ((day.lit_counts - other_noise) * region).sum(axis=0)
    starts = (day.starts * region).sum(axis=0)

    shift = 0.0
    if peak_seen and excess.sum() > _SHIFT_SIGMAS * np.sqrt((day.lit_counts * region).sum() + 1):
        # Equation 14 takes the difference of two first moments. That falls short when the delay
        # moves events across the window's ends, so the delay that makes them equal is sought.
        shifts = np.linspace(-1, 1, 161) * _LARGEST_SHIFT * (high - low)
        models = np.array([delayed(harp, axes, each) for each in shifts]) * starts
        miss = models @ tof / np.maximum(models.sum(axis=1), 1e-300) - excess @ tof / excess.sum()
        shift = float(shifts[(np.abs(miss) + 0.01 * np.abs(shifts)).argmin()])
    shape = delayed(harp, axes, shift)
    scale = max(float(excess.sum()), 0) / float(starts @ shape) if starts @ shape > 0 else 0.0
    behind = (background.harp * background.harp_exposure)[starts > 0].sum()
    return Desorption(shift, scale, shape, float((behind + 1) ** -0.5))


def delayed(shape: Floats, axes: Spectrogram, shift_ns: float) -> Floats:
    moved = np.interp(axes.tof - shift_ns, axes.tof, shape)
    return np.asarray(moved / moved.sum())
