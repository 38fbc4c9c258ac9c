"""`separate`: the one entry to both methods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionlake.transforms.noise import kde, posterior
from ionlake.transforms.noise.arrays import Floats, Ints, per_bin, whole
from ionlake.transforms.noise.metrics import signal_to_noise
from ionlake.transforms.noise.removal import remove_likeliest, total_to_remove


@dataclass(frozen=True, eq=False)
class Separation:
    p_noise: Floats  # per bin: the chance that one event in it is noise
    removed: Ints  # per bin: events taken as noise
    recovered: Ints  # per bin: events kept
    snr: float  # (measured - expected) / expected, over all bins


def separate(
    measured: ArrayLike, expected_noise: ArrayLike, method: str = "posterior", seed: int = 0
) -> Separation:
    """Splits the counts in each bin into noise and real events.

    Neighbouring bins must be neighbours in time, energy or whatever was binned. Both methods
    remove the expected total, rounded, or every event they can if there are fewer. Neither removes
    an event from a bin that expects no noise. `posterior` is deterministic; `kde`, the method of
    the FIPS noise paper, draws from `seed`. Raises ValueError for bad input.
    """
    if method not in ("posterior", "kde"):
        raise ValueError(f"method must be 'posterior' or 'kde', not {method!r}")
    values, noise = per_bin(measured=measured, expected_noise=expected_noise)
    counts = whole("measured", values)
    total = total_to_remove(counts, noise)
    if method == "kde":
        # A stream of its own: test data made from the same seed must not share its draws.
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2**31,)))
        p_noise, removed = kde.monte_carlo(counts, noise, total, random)
    else:
        p_noise = posterior.noise_probability(counts, noise)
        removed = remove_likeliest(np.where(noise > 0, counts, 0), p_noise, total)
    return Separation(p_noise, removed, counts - removed, signal_to_noise(values, noise))
