"""Simulated GCMS sweeps that are made to be hard, for benchmarks/gcms_hard.py.

They share only the counter's code and the file layout with ionlake's own simulator. The gases have
random fragment patterns, peaks may be far narrower than the time between sweeps, and each mass is
read at its own moment of the sweep. All sizes and shapes are assumed.
"""

import numpy as np

from ionlake.simulate.gcms.sweeps import PERIOD_S, Sweeps, sweep_masses

SWEEP_S = 1.875
MOST_COUNTS = 500**2  # about the top rate of the archive document's Table 1
MASSES = np.array(sweep_masses(2, 1), dtype=float)
# The moment of each sample and total within a sweep.
OFFSETS_S = np.append(0.005 * np.arange(142), np.tile([0.0, 0.3, 0.7], 5))


def pattern(rng):
    """Counts at each mass for one at the strongest: nitrogen, methane, or a made-up gas."""
    kind = rng.random()
    if kind < 0.25:
        shares = {28: 1, 14: rng.uniform(0.03, 0.09), 29: rng.uniform(0.007, 0.013)}
    elif kind < 0.45:
        shares = {16: 1, 15: rng.uniform(0.7, 0.9), 14: 0.12, 13: 0.06, 12: 0.02, 17: 0.012}
    else:
        main = int(rng.integers(17, 100))
        others = rng.choice([main - 1, main - 2, main - 3, main - 14, main // 2], rng.integers(5))
        shares = {int(mass): 10 ** rng.uniform(-2, 0) for mass in others}
        shares |= {main: 1, main + 1: rng.choice([0, 0.01, 0.04])}
    return np.array([shares.get(mass, 0.0) for mass in MASSES])


def height(rng, least=1000):
    """Counts in one sample, evenly spread in their logarithm."""
    return np.exp(rng.uniform(np.log(least), np.log(MOST_COUNTS)))


def measured(rng, seconds, gases, ion_source):
    """Poisson counts. A gas is a pattern, and a function from seconds to its strongest counts."""
    moments = seconds[:, None] + OFFSETS_S
    mean = np.zeros(moments.shape)
    mean[:, :142] = rng.uniform(0.02, 1.5)
    totals, share = slice(139 + 3 * ion_source, 142 + 3 * ion_source), rng.uniform(0.05, 0.5)
    for shares, course in gases:
        counts = course(moments)
        mean[:, :142] += counts[:, :142] * shares
        mean[:, totals] += counts[:, totals] * shares.sum() * share
    return Sweeps(seconds, np.tile(MASSES, (len(seconds), 1)), rng.poisson(mean))


def residual_gases(rng):
    """Water and nitrogen that are always there, and fade slowly."""
    return [
        ((mass == MASSES) * 1.0, lambda t, n=counts: n * (0.7 + 0.3 * np.exp(-t / 4000)))
        for mass, counts in ((18, rng.uniform(2, 200)), (28, rng.uniform(2, 400)))
    ]


def eluted(centre_s, width_s, tail, counts):
    """A peak whose trailing side is `tail` times as wide as its leading side."""

    def course(seconds):
        widths = np.where(seconds < centre_s, width_s, tail * width_s)
        return counts * np.exp(-0.5 * ((seconds - centre_s) / widths) ** 2)

    return course


def chromatogram(rng, steps=(4, 5), widths_s=(1, 8)):
    """Peaks on hydrogen. Ion sources take turns, so a column gets every fourth or fifth sweep."""
    seconds = 2400 + SWEEP_S * np.cumsum(rng.choice(steps, 300))
    carrier = rng.uniform(30, 110) ** 2
    gases = [((MASSES == 2) + 0.003 * (MASSES == 3), lambda t: carrier * (1 - t / 1e5))]
    for centre_s in rng.uniform(seconds[0], seconds[-1], 24):
        width_s = np.exp(rng.uniform(*np.log(widths_s)))
        gases.append((pattern(rng), eluted(centre_s, width_s, rng.uniform(1, 3), height(rng))))
    return measured(rng, seconds, gases + residual_gases(rng), 4), 4


def fast_chromatogram(rng):
    """The same with a column that is read in every sweep."""
    return chromatogram(rng, steps=(1,), widths_s=(0.5, 6))


def pyrolyser(rng):
    """Pulses of two or three gases that arrive within a sweep and are pumped away in a few."""
    seconds = 4200 + SWEEP_S * np.arange(300) + 400 * (np.arange(300) // 100)
    mixture, gases = [pattern(rng) for _ in range(4)], residual_gases(rng)
    for start_s in rng.choice(seconds, 14) + rng.uniform(0, SWEEP_S, 14):
        for which in rng.choice(4, rng.integers(2, 4), replace=False):
            counts, decay_s = height(rng, 200) / 2, rng.uniform(1, 10)

            def course(t, start_s=start_s, counts=counts, decay_s=decay_s):
                since = np.maximum(t - start_s, 0)
                return counts * (1 - np.exp(-since / 0.5)) * np.exp(-since / decay_s)

            gases.append((mixture[which], course))
    return measured(rng, seconds, gases, 2), 2


def direct_inlet(rng):
    """A mixture whose pressure drifts, with valves that switch it and gaps in the sweeps."""
    seconds = 60 + np.cumsum(rng.choice([SWEEP_S, 2 * SWEEP_S, 90], 300, p=[0.8, 0.19, 0.01]))
    switches, levels = np.sort(rng.choice(seconds, 3)) - 0.5, rng.uniform(0.02, 1, 4)
    gases = residual_gases(rng)
    for _ in range(4):
        counts, growth = height(rng), rng.uniform(0, 2) / np.ptp(seconds)

        def course(t, counts=counts, growth=growth):
            valve = levels[np.searchsorted(switches, t)]
            return counts * valve * np.exp(growth * (t - seconds[-1]))

        gases.append((pattern(rng), course))
    return measured(rng, seconds, gases, 1), 1


def droplets(rng):
    """Steady gas in the direct inlet, with bursts of other gases that last a sweep or two."""
    seconds = 6000 + 2 * SWEEP_S * np.arange(300)
    gases = [(pattern(rng), eluted(at, 0.5, 5, height(rng))) for at in rng.choice(seconds, 10) + 1]
    background = np.isin(MASSES, (12, 13, 14, 15, 16, 28, 29)) * 10 ** rng.uniform(1, 3.5, 142)
    return measured(rng, seconds, [*gases, (background, np.ones_like)], 1), 1


def steady_mixture(rng):
    """Strong gases that change by a few per cent, as on the surface."""
    seconds = 9000 + 2 * SWEEP_S * np.arange(300)
    gases = [
        (pattern(rng), lambda t, n=n, by=by: n * (1 + by * (t - 9000) / 1125))
        for n, by in ((height(rng, 3000), rng.uniform(-0.1, 0.1)) for _ in range(4))
    ]
    return measured(rng, seconds, gases, 1), 1


KINDS = {
    kind.__name__: kind
    for kind in (chromatogram, fast_chromatogram, pyrolyser, direct_inlet, droplets, steady_mixture)
}
# Stage 1, and Stage 2 with none of the overflows corrected, those of some stretches, and all.
FORMS = ("codes", "raw", "partly", "corrected")


def corrected_by_the_archive(rng, sweeps, form):
    """Marks the samples whose overflows a Stage 2 file of this form includes."""
    if form != "partly":
        return np.full(sweeps.counts.shape, form == "corrected")
    return np.repeat(rng.random((10, 157)) < 0.6, len(sweeps.seconds) // 10, axis=0)


def true_area(width_s, tail, counts):
    """The counts under an `eluted` peak."""
    return counts / PERIOD_S * width_s * (1 + tail) * np.sqrt(np.pi / 2)
