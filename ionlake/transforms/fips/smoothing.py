"""Smoothing of sparse counts."""

import numpy as np

from ionlake.transforms.noise.arrays import Floats

_WIDTHS = (0.7, 1.2, 2, 3.5, 6, 10, 17, 30, 60)  # bins
_CHOICE_REACH = 25  # bins on either side that vote on the width


def running_sum(values: Floats, reach: int, axis: int = 0) -> Floats:
    """The sum of each value and `reach` neighbours on either side."""
    size = values.shape[axis]
    running = np.insert(np.cumsum(values, axis=axis, dtype=np.float64), 0, 0, axis=axis)
    index = np.arange(size)
    ahead = running.take(np.minimum(index + reach + 1, size), axis=axis)
    return ahead - running.take(np.maximum(index - reach, 0), axis=axis)


def box_sum(image: Floats, reach: int) -> Floats:
    return running_sum(running_sum(image, reach, -1), reach, -2)


def smooth_rate(counts: Floats, exposure: Floats) -> Floats:
    """Counts per exposure under Gaussian kernels: narrow across a peak, wide over a floor.

    Each width is weighted by how well it predicts the nearby bins from their neighbours alone.
    Half an event is spread evenly, so that no bin is held to be free of noise.
    """
    floor = 0.5 / max(float(exposure.sum()), 1e-300)
    rates, scores = [], []
    for width in _WIDTHS:
        events, watched = _blur(counts, width), _blur(exposure, width) + 1e-6 * exposure.max()
        rates.append(events / watched + floor)
        predicted = np.maximum(events - counts, 0) / (watched - exposure) + 4 * floor
        scores.append(counts * np.log(predicted) - exposure * predicted)
    votes = running_sum(np.array(scores), _CHOICE_REACH, axis=1)
    weights = np.exp(votes - votes.max(axis=0))
    weights = running_sum(weights / weights.sum(axis=0), _CHOICE_REACH // 3, axis=1)
    rate = (weights * rates).sum(axis=0) / weights.sum(axis=0)
    return np.asarray(rate * (counts.sum() + 0.5) / (rate * exposure).sum())


def _blur(values: Floats, width: float) -> Floats:
    reach = int(4 * width) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.convolve(values, kernel)[reach:-reach]
