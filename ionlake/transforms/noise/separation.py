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
    """What `separate` found.

    Attributes:
        p_noise: Per bin, the chance that one event in it is noise.
        removed: Per bin, the events taken as noise.
        recovered: Per bin, the events kept.
        snr: (measured - expected) / expected, over all bins.
    """

    p_noise: Floats
    removed: Ints
    recovered: Ints
    snr: float


def separate(
    measured: ArrayLike, expected_noise: ArrayLike, method: str = "posterior", seed: int = 0
) -> Separation:
    """Splits the counts in each bin into noise and real events.

    Both methods remove the expected total, rounded, or every event they can if there are fewer.
    Neither removes an event from a bin that expects no noise.

    Args:
        measured: The events in each bin. Neighbouring bins must be neighbours in time, energy or
            whatever was binned.
        expected_noise: The noise events expected in each bin.
        method: "posterior", which is deterministic, or "kde", that of the FIPS noise paper.
        seed: For the random draws of "kde".

    Returns:
        Each bin's chance of noise, and the events removed and kept.

    Raises:
        ValueError: The counts, the noise or the method cannot be used.

    Examples:
        >>> from ionlake.transforms.noise import separate
        >>> separate([1, 1, 30, 1], [1, 1, 1, 1]).recovered.sum().item()
        29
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
