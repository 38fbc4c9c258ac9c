"""Measures of a separation. Equation numbers are those of the FIPS noise paper."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ionlake.transforms.noise.arrays import per_bin


def signal_to_noise(measured: ArrayLike, expected_noise: ArrayLike) -> float:
    """Compares the events measured, N, with the noise expected, eta (eq. 5).

    Args:
        measured: The events in each bin.
        expected_noise: The noise events expected in each bin.

    Returns:
        (N - eta) / eta: negative if fewer were measured than expected, and infinite for events
            without any noise.

    Examples:
        >>> from ionlake.transforms.noise import signal_to_noise
        >>> signal_to_noise([10, 20], [10, 10])
        0.5
    """
    counts, noise = per_bin(measured=measured, expected_noise=expected_noise)
    return _ratio(counts.sum() - noise.sum(), noise.sum())


def relative_error(
    true: ArrayLike, estimate: ArrayLike, measured: ArrayLike | None = None
) -> float:
    """Measures how far an estimate is from the truth, over the bins with events (eq. 10).

    Args:
        true: The true value f in each bin.
        estimate: The estimate in each bin.
        measured: Only bins where this is above zero count. Else `estimate` decides.

    Returns:
        sum |f - estimate| / sum f.

    Examples:
        >>> from ionlake.transforms.noise import relative_error
        >>> relative_error([2, 2, 4], [1, 0, 6])  # (1 + 2) / (2 + 4)
        0.5
    """
    truth, guess, counts = per_bin(
        true=true, estimate=estimate, measured=estimate if measured is None else measured
    )
    seen = counts > 0
    return _ratio(np.abs(truth - guess)[seen].sum(), truth[seen].sum())


def signal_loss(real: ArrayLike, recovered: ArrayLike) -> float:
    """Measures how much signal a separation lost (eq. A1).

    Args:
        real: The real events in each bin.
        recovered: The events that a separation kept in each bin.

    Returns:
        The share of real events that were removed.

    Examples:
        >>> from ionlake.transforms.noise import signal_loss
        >>> signal_loss([3, 1], [2, 2])
        0.25
    """
    truth, kept = per_bin(real=real, recovered=recovered)
    return _ratio(np.maximum(truth - kept, 0).sum(), truth.sum())


def noise_reduction(real: ArrayLike, noise: ArrayLike, recovered: ArrayLike) -> float:
    """Measures how much noise a separation removed (eq. A2).

    Args:
        real: The real events in each bin.
        noise: The noise events in each bin.
        recovered: The events that a separation kept in each bin.

    Returns:
        The share of noise events that were removed.

    Examples:
        >>> from ionlake.transforms.noise import noise_reduction
        >>> noise_reduction([3, 1], [0, 2], [2, 2])
        0.5
    """
    truth, false, kept = per_bin(real=real, noise=noise, recovered=recovered)
    return 1 - _ratio(np.maximum(kept - truth, 0).sum(), false.sum())


def misidentification(real: ArrayLike, noise: ArrayLike, recovered: ArrayLike) -> float:
    """Measures how many events a separation put on the wrong side (eq. A6).

    A6 weights A1 and A2 by S / N and eta / N, which leaves sum |recovered - real| / N.

    Args:
        real: The real events in each bin.
        noise: The noise events in each bin.
        recovered: The events that a separation kept in each bin.

    Returns:
        Their share of all N events.

    Examples:
        >>> from ionlake.transforms.noise import misidentification
        >>> misidentification([3, 3], [0, 2], [2, 4])
        0.25
    """
    truth, false, kept = per_bin(real=real, noise=noise, recovered=recovered)
    return _ratio(np.abs(kept - truth).sum(), truth.sum() + false.sum())


def _ratio(part: float, total: float) -> float:
    if total == 0:
        return math.inf if part > 0 else 0.0
    return float(part) / float(total)
