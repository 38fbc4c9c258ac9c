"""The proton tail, per counted proton (paper III B 1, eq. 13).

The paper smooths each step's spectrum, bridges the ion tracks and appends a power law. Here one
penalised Poisson fit does all three. Its variable is u = ln(TOF / TOF of a proton), in which the
tracks of all steps line up. The log density is

    curve(u) + k ln(e^u - 1) + level(E/q) + slope(E/q) u

The curve pays for every bend, so it runs straight, as a power law, wherever there are no data.
The second term is the steep rise towards the proton peak.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import FipsConstants
from ionlake.transforms.fips.smoothing import running_sum
from ionlake.transforms.fips.spectrogram import Spectrogram, in_track
from ionlake.transforms.noise.arrays import Flags, Floats

_LIGHTEST = 1.15  # Da/e; nearer the proton peak the model does not hold
_CELL = 0.02  # of u
_KNOTS = np.arange(0.06, 1.9, 0.08)  # of u
_LOG_ENERGY_KNOTS = np.linspace(np.log(0.05), np.log(20), 10)
_BEND = np.where(_KNOTS[1:-1] < 0.9, 0.05, 0.02)  # prior sigma of a second difference
_DESORPTION_ERROR = 0.3  # relative, in one cell
_UNNAMED_TRACK = (1.0, 0.4, 0.25)  # in each round, a significant excess of this share is ions
_WINGS = 1.2  # a track that outshines the tail is avoided this far beyond its window


@dataclass(frozen=True)
class Tail:
    per_proton: Floats  # per row and bin
    exponent: float  # of counts per ns, at the far end
    band_error: Floats  # relative, per band


@dataclass(frozen=True)
class _Cells:
    """The spectrogram regrouped by u: a value per row and cell."""

    counts: Floats
    other: Floats  # expected from the other sources
    other_variance: Floats
    exposure: Floats  # protons times width in u
    mass: Floats
    design: Floats


def fit_tail(
    counts: Floats,
    passive: Floats,
    desorption: Floats,
    protons: Floats,
    axes: Spectrogram,
    constants: FipsConstants,
) -> Tail:
    """From counts, other expected noise and the protons behind them, per row and bin."""
    u = np.log(np.maximum(axes.mass, 1.01)) / 2
    width = np.where(axes.mass >= _LIGHTEST, np.gradient(u, axis=1) if u.shape[1] > 1 else 0, 0)
    fitted_range = (width > 0) & (axes.tof <= constants.tail_end_ns) & (u < _KNOTS[-1])
    cells = _regroup(counts, passive, desorption, protons, u, width * fitted_range, axes)
    usable = _past_the_edge(cells, constants)
    # Around He2+ the counts come only from scans nearly free of it, so it needs no margin.
    species = in_track(cells.mass, constants.he2_window, margin=1)
    for window in set(constants.species_windows.values()) - {constants.he2_window}:
        species |= in_track(cells.mass, window)
    used = usable & ~species & ~in_track(cells.mass, constants.solar_wind_window)
    if not used.any():
        return Tail(np.zeros_like(u), np.nan, np.zeros(len(axes.band_species)))

    weights: Floats = np.zeros(cells.design.shape[-1])
    weights[: len(_KNOTS)] = -3 * _KNOTS
    guess = (cells.exposure * np.exp(cells.design @ weights))[used].sum()
    weights[: len(_KNOTS)] += np.log((cells.counts[used].sum() + 1) / guess)
    for tolerance in _UNNAMED_TRACK:
        weights, _ = _maximise(cells, used, weights)
        expected = cells.other + cells.exposure * np.exp(cells.design @ weights)
        used = usable & ~species & ~_holds_ions(cells, expected, tolerance, constants)
    weights, covariance = _maximise(cells, used, weights)

    design = _design(u, axes.energy)
    log_density = np.where(width > 0, design @ weights, np.inf)
    per_proton = width * np.exp(np.minimum(np.minimum.accumulate(log_density, axis=1), 5))
    events, bands = per_proton * protons, axes.bands(axes.mass)
    errors = []
    for band in range(len(axes.band_species)):
        inside = bands == band
        gradient = events[inside] @ design[inside] / max(events[inside].sum(), 1e-300)
        errors.append(np.sqrt(gradient @ covariance @ gradient))
    far = _design(np.tile([3.0, 4.0], (len(protons), 1)), axes.energy) @ weights
    slope = min(float(np.average(far[:, 1] - far[:, 0], weights=protons.max(axis=1))), 0)
    return Tail(per_proton, slope - 1, np.array(errors))


def _regroup(
    counts: Floats,
    passive: Floats,
    desorption: Floats,
    protons: Floats,
    u: Floats,
    width: Floats,
    axes: Spectrogram,
) -> _Cells:
    rows, size = len(u), int(_KNOTS[-1] / _CELL) + 1
    inside = width > 0
    cell = (np.arange(rows)[:, None] * size + (u / _CELL).astype(np.int64))[inside]

    def total(values: Floats) -> Floats:
        return np.bincount(cell, values[inside], rows * size).reshape(rows, size) * 1.0

    widths = total(width)
    middle = np.where(
        widths > 0, total(u * width) / np.maximum(widths, 1e-300), (np.arange(size) + 0.5) * _CELL
    )
    return _Cells(
        total(counts),
        total(passive + desorption),
        (_DESORPTION_ERROR * total(desorption)) ** 2,
        total(width * protons),
        np.exp(2 * middle),
        _design(middle, axes.energy),
    )


def _past_the_edge(cells: _Cells, constants: FipsConstants) -> Flags:
    """Leaves out the start of the spectrum, which the proton threshold cuts into."""
    density = (cells.counts - cells.other).sum(axis=0) / (cells.exposure.sum(axis=0) + 1e-300)
    first_track = min(window[0] for window in constants.species_windows.values())
    peak = np.where(cells.mass.mean(axis=0) < first_track, density, -np.inf).argmax()
    cell = np.arange(len(density))
    after_first_event = np.cumsum(cells.counts, axis=1) > cells.counts
    late = cells.mass >= first_track
    return np.asarray((cells.exposure > 0) & (cell > peak) & (after_first_event | late))


def _holds_ions(
    cells: _Cells, expected: Floats, tolerance: float, constants: FipsConstants
) -> Flags:
    measured, modelled = (running_sum(each, 2, axis=1) for each in (cells.counts, expected))
    excess = measured - modelled > np.maximum(3 * np.sqrt(modelled) + 2, tolerance * modelled)
    first_track = min(window[0] for window in constants.species_windows.values())
    ions = (running_sum(excess * 1.0, 1, axis=1) > 0) & (cells.mass >= first_track)
    for window in (*constants.species_windows.values(), constants.solar_wind_window):
        inside = in_track(cells.mass, window, margin=1)
        measured, modelled = ((each * inside).sum(axis=1) for each in (cells.counts, expected))
        bright = measured > 2 * modelled + 3 * np.sqrt(modelled) + 2
        ions |= bright[:, None] & in_track(cells.mass, window, _WINGS)
    return ions


def _maximise(cells: _Cells, used: Flags, weights: Floats) -> tuple[Floats, Floats]:
    """Fisher scoring from `weights`. Returns the best weights and their covariance."""
    design, precision = cells.design[used], _prior_precision()
    counts, other, exposure = cells.counts[used], cells.other[used], cells.exposure[used]
    for _ in range(40):
        tail = exposure * np.exp(np.minimum(design @ weights, 5))
        variance = other + tail + cells.other_variance[used] + 1e-12
        information = (design.T * (tail * tail / variance)) @ design + precision
        score = design.T @ (tail * (counts - other - tail) / variance) - precision @ weights
        step = np.linalg.solve(information, score)
        weights = weights + step / max(float(np.abs(design @ step).max(initial=0)), 1)
        if step @ score < 0.01:
            break
    return weights, np.linalg.inv(information)


def _design(u: Floats, energy: Floats) -> Floats:
    """The terms of the log density at each row and u."""
    log_energy = np.clip(np.log(energy), _LOG_ENERGY_KNOTS[0], _LOG_ENERGY_KNOTS[-1])
    level = _hats(log_energy, _LOG_ENERGY_KNOTS)[:, None, :]
    column = u[..., None]
    rise = np.log(-np.expm1(-column))
    return np.concatenate(
        [_hats(u, _KNOTS), rise, level * np.ones_like(column), level * (column - 0.4)], axis=-1
    )


def _hats(x: Floats, knots: Floats) -> Floats:
    """Weights of linear interpolation between even knots, continued straight past both ends."""
    position = (x - knots[0]) / (knots[1] - knots[0])
    left = np.clip(position.astype(np.int64), 0, len(knots) - 2)[..., None]
    hats = np.zeros((*x.shape, len(knots)))
    np.put_along_axis(hats, left, left + 1 - position[..., None], axis=-1)
    np.put_along_axis(hats, left + 1, position[..., None] - left, axis=-1)
    return hats


def _prior_precision() -> Floats:
    curve, energies = len(_KNOTS), len(_LOG_ENERGY_KNOTS)
    terms = np.eye(curve + 1 + 2 * energies)
    level, slope = terms[curve + 1 : -energies], terms[-energies:]
    in_sigmas = np.vstack(
        [
            np.diff(terms[:curve], 2, axis=0) / _BEND[:, None],
            terms[:curve] / 100,
            terms[curve] / 3,
            level / 2,
            np.diff(level, axis=0) / 0.3,
            slope / 2,
            np.diff(slope, axis=0) / 0.4,
        ]
    )
    return np.asarray(in_sigmas.T @ in_sigmas)
