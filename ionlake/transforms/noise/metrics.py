"""Measures of a separation. Equation numbers are those of the FIPS noise paper."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ionlake.transforms.noise.arrays import per_bin


def signal_to_noise(measured: ArrayLike, expected_noise: ArrayLike) -> float:
    """(N - eta) / eta, eq. 5. 30 events over 20 expected give 0.5.

    Negative when fewer were measured than expected; infinite for events without any noise.
    """
    counts, noise = per_bin(measured=measured, expected_noise=expected_noise)
    return _ratio(counts.sum() - noise.sum(), noise.sum())


def relative_error(
    true: ArrayLike, estimate: ArrayLike, measured: ArrayLike | None = None
) -> float:
    """sum |f - estimate| / sum f over the bins with events, eq. 10.

    Those are the bins where `measured`, or else `estimate`, is above zero.
    f = (2, 2, 4) against (1, 0, 6) gives (1 + 2) / (2 + 4) = 0.5.
    """
    truth, guess, counts = per_bin(
        true=true, estimate=estimate, measured=estimate if measured is None else measured
    )
    seen = counts > 0
    return _ratio(np.abs(truth - guess)[seen].sum(), truth[seen].sum())


def signal_loss(real: ArrayLike, recovered: ArrayLike) -> float:
    """Share of real events that were removed, eq. A1. (3, 1) recovered as (2, 2) gives 0.25."""
    truth, kept = per_bin(real=real, recovered=recovered)
    return _ratio(np.maximum(truth - kept, 0).sum(), truth.sum())


def noise_reduction(real: ArrayLike, noise: ArrayLike, recovered: ArrayLike) -> float:
    """Share of noise events that were removed, eq. A2.

    Real (3, 1) and noise (0, 2), recovered as (2, 2), give 0.5.
    """
    truth, false, kept = per_bin(real=real, noise=noise, recovered=recovered)
    return 1 - _ratio(np.maximum(kept - truth, 0).sum(), false.sum())


def misidentification(real: ArrayLike, noise: ArrayLike, recovered: ArrayLike) -> float:
    """Share of all events put on the wrong side, eq. A6.

    A6 weights A1 and A2 by S / N and eta / N, which leaves sum |recovered - real| / N.
    Real (3, 1) and noise (0, 2), recovered as (2, 2), give 2 / 6.
    """
    truth, false, kept = per_bin(real=real, noise=noise, recovered=recovered)
    return _ratio(np.abs(kept - truth).sum(), truth.sum() + false.sum())


def _ratio(part: float, total: float) -> float:
    if total == 0:
        return math.inf if part > 0 else 0.0
    return float(part) / float(total)
