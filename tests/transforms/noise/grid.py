"""The synthetic series of the FIPS noise paper's appendices. Shared with benchmarks/noise.py."""

import numpy as np

from ionlake.transforms.noise import misidentification, separate
from ionlake.transforms.noise.removal import remove_likeliest

BINS = 4000
NOISE_TOTALS = (10, 100, 1000, 10_000)
SNRS = (0.1, 0.3, 1, 3, 10)
SIGNALS = ("uniform", "one bin")


def bumps(floor=0.005, widths=(80, 120, 60)):
    """Three bumps on a floor. The paper only draws its own, so the default is chosen to be as hard:
    Monte Carlo removal with the true rates misidentifies 21% at SNR 1, and the paper's 20%."""
    x = np.arange(BINS)
    peaks = zip((1, 0.6, 0.8), (700, 1900, 3200), widths, strict=True)
    shape = floor + sum(height * np.exp(-(((x - at) / width) ** 2)) for height, at, width in peaks)
    return shape / shape.sum()


def cell(shape, signal, noise_total, snr, seeds):
    """Mean misidentification by kde, by posterior, and by its ranking given the true rates."""
    spread = np.full(BINS, 1 / BINS) if signal == "uniform" else np.eye(1, BINS, 2800)[0]
    expected = noise_total * shape
    true_p = expected / (expected + noise_total * snr * spread)
    results = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        noise = random.multinomial(noise_total, shape)
        real = random.multinomial(round(noise_total * snr), spread)
        measured = noise + real
        recovered = [separate(measured, expected, m, seed).recovered for m in ("kde", "posterior")]
        recovered.append(measured - remove_likeliest(measured, true_p, noise_total))
        results.append([misidentification(real, noise, each) for each in recovered])
    return np.mean(results, axis=0)
