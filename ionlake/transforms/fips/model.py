"""The forward model of one day: background, proton tail and induced desorption (paper III)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.accumulation import Accumulation, Incident, accumulate, incident_of
from ionlake.transforms.fips.background import Background, fit_background
from ionlake.transforms.fips.day import Day
from ionlake.transforms.fips.smoothing import TINY
from ionlake.transforms.fips.spectrogram import Spectrogram, mode_of, spectrogram_of
from ionlake.transforms.fips.tail import Tail, fit_tail
from ionlake.transforms.noise.arrays import Floats, Ints

_DELAYS = np.linspace(-3, 3, 85)  # that are tried, in units of `desorption_delay_ns`


@dataclass(frozen=True)
class Desorption:
    shift_ns: float
    scale: float  # events per start above the background
    shape: Floats  # shares by time of flight


@dataclass(frozen=True)
class NoiseModel:
    axes: Spectrogram
    incident: Incident
    background: Background
    tail: Tail
    desorption: Desorption
    days: int


def fit_model(day: Day, neighbours: Iterable[Day], constants: FipsConstants) -> NoiseModel | None:
    """Fits rates to `day` and shapes to its `neighbours` too. None without masses or background."""
    axes = spectrogram_of(day, constants)
    if axes is None:
        return None
    incident = incident_of(day, mode_of(day.scans, axes.modes, constants), axes, constants)
    days = [accumulate(day, incident, axes, constants)]
    for other in neighbours:
        lent = incident_of(other, _comparable_modes(other, axes, constants), axes, constants)
        if (lent.dark * lent.exposure).any():
            days.append(accumulate(other, lent, axes, constants))
    background = fit_background(days, incident, axes, constants)
    if background is None:
        return None

    shape, harp = background.shapes.sum(axis=0), background.shapes[0]
    passive = [rate * d.lit_level * shape for rate, d in zip(background.yields, days, strict=True)]

    def desorption_under(tail: Floats) -> list[Desorption]:
        pairs = zip(days, passive, strict=True)
        return [_fit_desorption(d, p + d.protons * tail, harp, axes, constants) for d, p in pairs]

    # The tail reaches desorption's times of flight and the reverse, so each is fitted in turn.
    counts = np.sum([each.lit_counts for each in days], axis=0)
    protons = np.sum([each.protons for each in days], axis=0)
    desorption = desorption_under(np.zeros_like(axes.mass))
    for _ in range(2):
        desorbed = [d.starts * f.scale * f.shape for d, f in zip(days, desorption, strict=True)]
        tail = fit_tail(counts, np.sum(passive + desorbed, axis=0), protons, axes, constants)
        desorption = desorption_under(tail.per_proton)
    return NoiseModel(axes, incident, background, tail, desorption[0], len(days))


def _fit_desorption(
    day: Accumulation, other: Floats, harp: Floats, axes: Spectrogram, constants: FipsConstants
) -> Desorption:
    """The harp's spectrum, delayed and scaled to the events beyond the tail (eqs. 14 to 17).

    Equation 14 takes the delay from two first moments, which falls short where a track or the
    window's end cuts into the peak. The likeliest delay is sought instead.
    """
    tof, (low, high) = axes.tof, constants.desorption_window_ns
    free = ~axes.tracks & (day.starts > 0) & (tof > min(constants.tail_end_ns, low))
    counts, other, starts = (
        (each * free).sum(axis=0) for each in (day.lit_counts, other, day.starts)
    )
    shifts = _DELAYS * constants.desorption_delay_ns
    shapes = np.array([np.interp(tof - shift, tof, harp) for shift in shifts])
    shapes /= shapes.sum(axis=1, keepdims=True)
    scales = max((counts - other).sum(), 0) / ((shapes * starts).sum(axis=1) + TINY)
    expected = other + scales[:, None] * shapes * starts + TINY
    in_window = (counts * np.log(expected) - expected)[:, (tof >= low) & (tof <= high)]
    best = (in_window.sum(axis=1) - _DELAYS**2 / 2).argmax()
    return Desorption(float(shifts[best]), float(scales[best]), shapes[best])


def _comparable_modes(other: Day, axes: Spectrogram, constants: FipsConstants) -> Ints:
    """The mode of each scan of another day; -1 if its energies differ, as tables can be changed."""
    mode = mode_of(other.scans, axes.modes, constants)
    events = other.events.drop_nulls("energy_per_charge_kev")
    of_event = mode[events["scan"].to_numpy()]
    usual = axes.energy[of_event * STEPS + events["step_num"].to_numpy()]
    miss = np.abs(np.log(events["energy_per_charge_kev"].to_numpy() / usual))
    for number in np.unique(of_event):
        if miss[of_event == number].mean() > constants.same_within:
            mode[mode == number] = -1
    return mode
