"""The FIPS noise paper's method: a kernel estimate of the rate, then Monte Carlo removal.

- The paper leaves the later passes open. Here the second and third estimate f again from the
  events that are left, and any further ones reuse the third estimate. When a pass would remove too
  many, all its odds are lowered by one factor.
- Kernels wider than 8 bins are summed as staircases, within 2% of the exact sum in the tests.
- Where f_noise is a whole number, w is infinite and the estimate is flat. That is eq. 9 as
  printed.
"""

import numpy as np

from ionlake.transforms.noise.arrays import Floats, Ints
from ionlake.transforms.noise.removal import matched_to_total

_RINGS = 24
_REACH = 3.0  # bandwidths; the kernel is 1e-4 there
_ESTIMATES = 3  # passes that estimate the rate anew; later ones only mop up
_BLOCK = 2048  # bins at a time, to stay in the cache


def bandwidth(expected_noise: Floats, snr: float) -> Floats:
    """w = 1 / (frac(f_noise) * (1 + SNR)) in bins, eq. 9. f_noise 3.25 at SNR 1 gives 2.

    Infinite where f_noise is whole.
    """
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        fraction = expected_noise % 1
        return np.where(fraction > 0, 1 / (fraction * (1 + snr)), np.inf)


def kernel_estimate(measured: Ints, width: Floats) -> Floats:
    """sum over events of exp(-((x - x_i) / w(x))^2), scaled once to the measured total, eq. 8.

    One event in the middle of three bins, with w = 1, gives (0.212, 0.576, 0.212).
    The kernel is summed as nested boxes over a running total, so the cost does not depend on its
    width. That is exact up to w = 8; a wider kernel becomes a staircase of 24 rings.
    """
    size = len(measured)
    running = np.concatenate([[0], np.cumsum(measured)]).astype(np.float64)
    rings = np.arange(_RINGS + 1)[:, None]
    estimate = np.empty(size)
    for start in range(0, size, _BLOCK):
        x = np.arange(start, min(start + _BLOCK, size))
        w = np.maximum(width[x], 1e-3)
        radius = (rings * np.maximum(np.minimum(_REACH * w, size) / _RINGS, 1)).astype(np.int64)
        inside = running.take(x + 1 + radius, mode="clip") - running.take(x - radius, mode="clip")
        middle = (radius[1:] + radius[:-1] + 1) / (2 * w)
        height = np.exp(-np.minimum(middle * middle, 80))
        estimate[x] = inside[0] + (height * (inside[1:] - inside[:-1])).sum(axis=0)
    return np.asarray(estimate * (running[-1] / estimate.sum()))


def noise_probability(measured: Ints, expected_noise: Floats) -> Floats:
    """f_noise / f, eq. 7, with f from the kernel estimate; at most 1."""
    if not measured.any() or not expected_noise.any():
        return (expected_noise > 0).astype(np.float64)
    snr = float(measured.sum()) / float(expected_noise.sum()) - 1
    rate = kernel_estimate(measured, bandwidth(expected_noise, snr))
    return expected_noise / np.maximum(np.maximum(rate, expected_noise), 5e-324)


def monte_carlo(
    measured: Ints, expected_noise: Floats, total: int, random: np.random.Generator
) -> tuple[Floats, Ints]:
    """The first pass's probabilities, and the events removed by passes until `total` are gone.

    Each pass flags every remaining event with its bin's probability (section II A 2). The next
    one sees the events that are left, and the noise model scaled to what is still to be removed.
    """
    first = p = noise_probability(measured, expected_noise)
    possible = expected_noise > 0
    left, to_remove, passes = measured.copy(), total, 0
    if total == measured[possible].sum():
        return first, np.where(possible, measured, 0)
    while to_remove > 0:
        if 0 < passes < _ESTIMATES:
            p = noise_probability(left, expected_noise * (to_remove / expected_noise.sum()))
        elif passes >= _ESTIMATES:
            p = np.where(possible, np.maximum(p, 1e-12), 0)
            p = np.minimum(p * (2 * to_remove / (p * left).sum()), 1)
        if (p * left).sum() > to_remove:
            # Putting the surplus back at random would spare the plainest noise as often as any.
            p, open_bins = p.copy(), np.flatnonzero(possible & (left > 0))
            p[open_bins] = matched_to_total(left[open_bins], p[open_bins], to_remove)
        flagged = random.binomial(left, p)
        if flagged.sum() > to_remove:
            flagged = _sample(flagged, to_remove, random)
        left -= flagged
        to_remove -= int(flagged.sum())
        passes += 1
    return first, measured - left


def _sample(events: Ints, size: int, random: np.random.Generator) -> Ints:
    """`size` of the events at random, per bin."""
    chosen = np.zeros_like(events)
    while (missing := size - int(chosen.sum())) != 0:
        pool = events - chosen if missing > 0 else chosen
        chosen += np.sign(missing) * random.binomial(pool, abs(missing) / pool.sum())
    return chosen
