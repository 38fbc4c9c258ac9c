"""Seeded series of simulated sweeps, each hard for the overflow correction in its own way."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from ionlake.definitions.arrays import Floats
from ionlake.simulate.gcms import sweeps as gas
from ionlake.simulate.gcms.sweeps import Gas, Sweeps, gc_peak, measure, sweep_seconds

LEAKS_S = {"L1": (56.24, 1748.24), "L2": (2161.24, 13027.24)}  # from T0, by Table 5


def descent(rng: Generator, count: int = 1500) -> Sweeps:
    """Through two overflows, with a valve that cuts the signal fivefold and gaps of a minute."""
    seconds, part = _with_gaps(rng, count)
    valve = rng.uniform(0.35, 0.65)
    low, high = rng.uniform(30, 120), rng.uniform(270, 370)
    root = low * (high / low) ** (part / valve) ** rng.uniform(0.7, 1.0)
    after = high / np.sqrt(5) * rng.uniform(1.2, 2.2) ** ((part - valve) / (1 - valve))
    return _atmosphere(rng, seconds, np.where(part < valve, root, after))


def third_overflow(rng: Generator, count: int = 1500) -> Sweeps:
    """Up into the third overflow and down again."""
    seconds, part = _with_gaps(rng, count)
    root = rng.uniform(8, 150) + 340 * np.sin(np.pi * part * rng.uniform(0.6, 1))
    return _atmosphere(rng, seconds, root)


def valves(rng: Generator, count: int = 1500) -> Sweeps:
    """Six valve switches, up and down; one falls in a gap."""
    seconds, part = _with_gaps(rng, count)
    switches = np.sort([*rng.uniform(0.05, 0.95, 5), part[np.diff(seconds).argmax()]])
    root = rng.uniform(30, 340, 7)[np.searchsorted(switches, part)] * (1 + 0.4 * part)
    return _atmosphere(rng, seconds, root)


def hidden_valve(rng: Generator, count: int = 1500) -> Sweeps:
    """A fivefold drop that lowers the root by just 128 or 256, so that the code does not move."""
    seconds, part = _with_gaps(rng, count)
    before = rng.choice([128, 256]) / (1 - 1 / np.sqrt(5))
    root = before * np.where(part < 0.5, 1, 1 / np.sqrt(5)) * rng.uniform(1, 3) ** -abs(part - 0.5)
    return _atmosphere(rng, seconds, root)


def begins_in_overflow(rng: Generator, count: int = 1500) -> Sweeps:
    """Rises or falls without ever leaving overflow."""
    seconds, part = _with_gaps(rng, count)
    root = rng.uniform(140, 300) * rng.uniform(1.3, 1.6) ** abs(part - rng.integers(2))
    return _atmosphere(rng, seconds, root)


def on_a_boundary(rng: Generator, count: int = 1500) -> Sweeps:
    """Climbs to a wrap and hovers there, with 2% of extra noise."""
    seconds, part = _with_gaps(rng, count)
    root = rng.choice([128, 139, 256, 384]) * np.minimum(0.3 + 3 * part, 1)
    return _atmosphere(rng, seconds, root, flicker=0.02)


def drifting_ratios(rng: Generator, count: int = 1500) -> Sweeps:
    """The ratios of masses 14 and 29 to 28 start anywhere and drift by up to 40%."""
    seconds, part = _with_gaps(rng, count)
    root = rng.uniform(60, 160) * 3**part * np.where(part < rng.uniform(0.4, 0.8), 1, 0.45)
    pattern: dict[int, float | Floats] = {
        28: 1.0,
        14: rng.uniform(0.02, 0.05) * rng.uniform(0.6, 1.4) ** part,
        29: rng.uniform(0.004, 0.02) * rng.uniform(0.6, 1.4) ** part,
    }
    return measure(seconds, [(pattern, root**2), *_trace_gases(rng, part)], rng)


def unrelated_masses(rng: Generator, count: int = 1500) -> Sweeps:
    """Twenty strong masses that never overflow, each with a course of its own."""
    seconds, part = _with_gaps(rng, count)
    gases: list[Gas] = []
    for mass in rng.choice(np.arange(2, 60), 20, replace=False):
        root = np.interp(part, np.linspace(0, 1, 3), rng.uniform(5, 122, 3))
        gases.append(({int(mass): 1.0}, root**2))
    return measure(seconds, gases, rng)


def chromatogram(
    rng: Generator,
    count: int = 600,
    peaks: int = 6,
    dead_time_s: float = 0,
    carrier_root: float = 0,
    widths_s: tuple[float, float] = (2, 12),
    top_root: float = 480,
) -> Sweeps:
    """Peaks a few sweeps wide, of up to three overflows, over a steady carrier gas."""
    seconds = sweep_seconds(count, start_s=2400)
    gases: list[Gas] = [(gas.HYDROGEN, np.full(count, (carrier_root or rng.uniform(30, 110)) ** 2))]
    eluted = (gas.NITROGEN, gas.ARGON, gas.METHANE, gas.CARBON_DIOXIDE, gas.ETHANE, gas.BENZENE)
    for place, pattern in enumerate(islice(cycle(eluted), peaks), start=1):
        centre = seconds[place * count // (peaks + 1)] + rng.uniform(0, 2)
        peak = gc_peak(seconds, centre, rng.uniform(*widths_s), rng.uniform(60, top_root) ** 2)
        gases.append((pattern, peak))
    return measure(seconds, gases, rng, ion_source=3, dead_time_s=dead_time_s)


def saturated_peaks(rng: Generator, count: int = 600) -> Sweeps:
    """The chromatogram, through a counter with a made-up dead time of 30 ns."""
    return chromatogram(rng, count, dead_time_s=30e-9)


def phases(
    rng: Generator, count: int = 1500, top_root: float = 330, dead_time_s: float = 0
) -> Sweeps:
    """The descent of Table 5: background, leak 1, the rare-gas cells, and leak 2 to the surface.

    Gas lingers for some seconds after a valve has switched. Half the sweeps precede leak 2.
    """
    early = np.linspace(10, 2160, count // 2, endpoint=False)
    seconds = np.rint(np.append(early, np.linspace(2160, 13020, count - len(early))) * 64) / 64
    lag_s = rng.uniform(2, 6)

    def valve(opens_s: float, closes_s: float) -> Floats:
        filled, emptied = (
            np.exp(-np.maximum(seconds - at, 0) / lag_s) for at in (opens_s, closes_s)
        )
        return np.asarray(emptied - filled)

    high = rng.uniform(70, 100) ** 2 * 9 ** (seconds / 1750) * valve(*LEAKS_S["L1"])
    low = np.interp(seconds, [2160, 8870], [rng.uniform(60, 90), top_root]) ** 2 * valve(
        *LEAKS_S["L2"]
    )
    methane = np.interp(seconds, [3000, 7500, 8870, 9000], [0.014, 0.05, 0.05, 0.07])
    gases: list[Gas] = [
        (gas.NITROGEN, 30 + high + low),
        (gas.METHANE, methane * (high + low) + 80 * valve(1980, 2071)),
        (gas.ARGON, 5e-5 * (high + low) + 60 * valve(1890, 2071)),
        (gas.WATER, 20 + 60 * np.exp(-seconds / 1500)),
    ]
    return measure(seconds, gases, rng, dead_time_s=dead_time_s)


def past_the_peak(rng: Generator, count: int = 1500) -> Sweeps:
    """That descent, rising to twice the rate at which a made-up dead time of 20 ns peaks."""
    return phases(rng, count, top_root=680, dead_time_s=20e-9)


def fourth_overflow(rng: Generator, count: int = 1500) -> Sweeps:
    """That descent, rising beyond the top rate of Table 1."""
    return phases(rng, count, top_root=570)


def fractional(rng: Generator, count: int = 96, start_root: float = 0) -> Sweeps:
    """A set of eight fractional sweeps every five minutes; with `start_root`, of clean gas."""
    seconds = sweep_seconds(count) + 300 * (np.arange(count) // 8)
    part = np.linspace(0, 1, count)
    root = (
        (start_root or rng.uniform(80, 220))
        * 2**part
        * np.where(part < 0.5, 1, rng.choice([0.45, 1]))
    )
    gases: list[Gas] = [(gas.NITROGEN, root**2), (gas.METHANE, 0.04 * root**2)]
    gases += [] if start_root else _trace_gases(rng, part)
    starts = (2, 19, 36, 53, 70, 87, 104, 121)
    return measure(
        seconds, gases, rng, starts=starts, step=0.125, peak_width=rng.uniform(0.15, 0.3)
    )


def short_subset(rng: Generator, count: int = 12) -> Sweeps:
    """A few sweeps of a steady signal, at any level."""
    root = rng.uniform(40, 480) * np.linspace(1, 1.01, count)
    return _atmosphere(rng, sweep_seconds(count), root)


SCENARIOS: dict[str, Callable[..., Sweeps]] = {
    scenario.__name__: scenario
    for scenario in (
        descent,
        third_overflow,
        valves,
        hidden_valve,
        begins_in_overflow,
        on_a_boundary,
        drifting_ratios,
        unrelated_masses,
        chromatogram,
        saturated_peaks,
        phases,
        past_the_peak,
        fourth_overflow,
        fractional,
        short_subset,
    )
}


def _with_gaps(rng: Generator, count: int) -> tuple[Floats, Floats]:
    """Seconds with three gaps of a minute, and the share of the whole time that has passed."""
    gaps = np.sort(rng.integers(count // 10, count, 3))
    seconds = sweep_seconds(count) + 60 * np.searchsorted(gaps, np.arange(count), side="right")
    return seconds, (seconds - seconds[0]) / np.ptp(seconds)


def _atmosphere(rng: Generator, seconds: Floats, root: Floats, flicker: float = 0.0) -> Sweeps:
    """Nitrogen of the given root, with a share of methane that grows on the way down."""
    part = (seconds - seconds[0]) / max(np.ptp(seconds), 2000)
    methane = rng.uniform(0.015, 0.06) * 3.5**part * root**2
    gases = [(gas.NITROGEN, root**2), (gas.METHANE, methane), *_trace_gases(rng, part)]
    return measure(seconds, gases, rng, flicker=flicker)


def _trace_gases(rng: Generator, part: Floats) -> list[Gas]:
    return [
        (gas.WATER, rng.uniform(50, 900) * (1 - 0.3 * part)),
        (gas.ARGON, rng.uniform(5, 300) * (1 + part)),
    ]
