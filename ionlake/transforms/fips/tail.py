"""The proton tail, per counted proton (paper III B 1, eq. 13).

The paper smooths each step's spectrum, bridges the ion tracks and appends a power law. Here one
penalised Poisson fit does all three. Its variable is u = ln(TOF / TOF of a proton), in which the
tracks of all steps line up. The log density is

    curve(u) + k ln(1 - e^-u) + level(E/q)

The curve pays for every bend, so it runs straight, as a power law, wherever there are no data.
The second term is the steep rise towards the proton peak.
"""

from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.transforms.fips.smoothing import TINY, exceeds, running_sum
from ionlake.transforms.fips.spectrogram import Spectrogram, in_track
from ionlake.transforms.noise.arrays import Flags, Floats

# These steer the solver towards its answer, and do not decide it.
_MOST_STEPS, _CONVERGED, _FIRST_SLOPE, _LARGEST_LOG, _UNBOUND = 40, 0.01, -3, 5, 100


@dataclass(frozen=True)
class Tail:
    per_proton: Floats  # per row and bin
    exponent: float  # of counts per ns, at the far end


@dataclass(frozen=True)
class _Cells:
    """The spectrogram regrouped by u: a value per row and cell."""

    counts: Floats
    other: Floats  # expected from the other sources
    exposure: Floats  # protons times width in u
    mass: Floats
    design: Floats


def fit_tail(
    counts: Floats, other: Floats, protons: Floats, axes: Spectrogram, constants: FipsConstants
) -> Tail:
    """Fits the tail to counts, given the `other` noise and the protons, all per row and bin."""
    u = np.log(np.maximum(axes.mass, constants.tail_lightest)) / 2
    width = np.where(axes.mass > constants.tail_lightest, np.gradient(u, axis=1), 0)
    inside = (width > 0) & (axes.tof <= constants.tail_end_ns)
    inside &= axes.mass < constants.tail_heaviest
    size = int(np.log(constants.tail_heaviest) / 2 / constants.tail_cell) + 1
    cell = (np.arange(len(u))[:, None] * size + (u / constants.tail_cell).astype(np.int64))[inside]

    def total(values: Floats) -> Floats:
        return np.bincount(cell, values[inside], len(u) * size).reshape(len(u), size) * 1.0

    nominal = (np.arange(size) + 0.5) * constants.tail_cell
    middle = np.where(total(width) > 0, total(u * width) / (total(width) + TINY), nominal)
    design = _design(middle, axes.energy, constants)
    cells = _Cells(total(counts), total(other), total(width * protons), np.exp(2 * middle), design)

    # The proton threshold cuts into the start of the spectrum.
    begun = (np.cumsum(cells.counts, axis=1) > cells.counts) & (cells.mass > constants.lightest_ion)
    usable = (cells.exposure > 0) & (begun | (cells.mass >= constants.he2_window[0]))
    # Near He2+ the counts come only from scans free of it, so its window needs no margin.
    usable &= ~in_track(cells.mass, constants.he2_window, 1)
    for window in set(constants.species_windows.values()) - {constants.he2_window}:
        usable &= ~in_track(cells.mass, window, constants.track_margin)
    used = usable & ~in_track(cells.mass, constants.solar_wind_window, constants.track_margin)
    if not used.any():
        return Tail(np.zeros_like(u), np.nan)

    weights: Floats = np.zeros(design.shape[-1])
    weights[: constants.tail_knots] = _FIRST_SLOPE * _knots(constants)
    guess = (cells.exposure * _density(design, weights))[used].sum()
    weights[: constants.tail_knots] += np.log((cells.counts[used].sum() + 1) / guess)
    weights = _maximise(cells, used, weights, constants)
    weights = _maximise(cells, usable & ~_holds_ions(cells, weights, constants), weights, constants)

    density = np.where(width > 0, _density(_design(u, axes.energy, constants), weights), np.inf)
    falling = np.where(width > 0, np.minimum.accumulate(density, axis=1), 0)
    last, knots = weights[constants.tail_knots - 2 :][:2], _knots(constants)
    return Tail(width * falling, min(float((last[1] - last[0]) / (knots[1] - knots[0])), 0) - 1)


def _holds_ions(cells: _Cells, weights: Floats, constants: FipsConstants) -> Flags:
    """Cells far above the fit, and those beside them: a track that no window names."""
    expected = cells.other + cells.exposure * _density(cells.design, weights)
    seen, due = (running_sum(each, constants.nearby_bins, 1) for each in (cells.counts, expected))
    excess = exceeds(seen, due, constants) & (seen > (1 + constants.unnamed_track) * due)
    return (running_sum(excess, 1, axis=1) > 0) & (cells.mass >= constants.he2_window[0])


def _maximise(cells: _Cells, used: Flags, weights: Floats, constants: FipsConstants) -> Floats:
    """The likeliest weights for the `used` cells, by Fisher scoring from `weights`."""
    design, precision = cells.design[used], _prior_precision(constants)
    counts, other, exposure = cells.counts[used], cells.other[used], cells.exposure[used]
    for _ in range(_MOST_STEPS):
        tail = exposure * _density(design, weights)
        share = tail / (other + tail + TINY)
        information = np.einsum("ci,cj->ij", design * (tail * share)[:, None], design) + precision
        score = np.einsum("ci,c->i", design, share * (counts - other - tail))
        score -= (precision * weights).sum(axis=1)
        step = _solve(information, score)
        weights = weights + step / np.abs((design * step).sum(axis=1)).max(initial=1)
        if (step * score).sum() < _CONVERGED:
            break
    return weights


def _solve(matrix: Floats, vector: Floats) -> Floats:
    """x in matrix x = vector, for a positive definite matrix, by Gauss-Jordan and without BLAS."""
    rows = np.column_stack([matrix, vector])
    for index in range(len(rows)):
        pivot = rows[index] / rows[index, index]
        rows -= rows[:, index, None] * pivot
        rows[index] = pivot
    return rows[:, -1]


def _density(design: Floats, weights: Floats) -> Floats:
    """Tail events per proton and unit of u."""
    return np.asarray(np.exp(np.minimum(np.einsum("...k,k", design, weights), _LARGEST_LOG)))


def _knots(constants: FipsConstants) -> Floats:
    """The knots of the curve along u."""
    ends = np.log([constants.tail_lightest, constants.tail_heaviest]) / 2
    return np.linspace(ends[0], ends[1], constants.tail_knots)


def _design(u: Floats, energy: Floats, constants: FipsConstants) -> Floats:
    """The terms of the log density at each row and u."""
    logs, column = np.log(energy), u[..., None]
    knots = np.linspace(logs.min(), max(logs.max(), logs.min() + 1), constants.tail_energy_knots)
    level = _hats(logs, knots)[:, None, :] * np.ones_like(column)
    rise = np.log(-np.expm1(-column))
    return np.concatenate([_hats(u, _knots(constants)), rise, level], axis=-1)


def _hats(x: Floats, knots: Floats) -> Floats:
    """Weights of linear interpolation between even knots, continued straight past both ends."""
    position = (x - knots[0]) / (knots[1] - knots[0])
    left = np.clip(position.astype(np.int64), 0, len(knots) - 2)[..., None]
    hats = np.zeros((*x.shape, len(knots)))
    np.put_along_axis(hats, left, left + 1 - position[..., None], axis=-1)
    np.put_along_axis(hats, left + 1, position[..., None] - left, axis=-1)
    return hats


def _prior_precision(constants: FipsConstants) -> Floats:
    """The inverse covariance of the weights before any data."""
    terms = np.eye(constants.tail_knots + 1 + constants.tail_energy_knots)
    curve, others = np.split(terms, [constants.tail_knots])
    in_sigmas = np.vstack(
        [
            curve / _UNBOUND,
            np.diff(curve, 2, axis=0) / constants.tail_bend,
            others / constants.tail_freedom,
            np.diff(others[1:], axis=0) / constants.tail_drift,
        ]
    )
    return np.asarray(np.einsum("ci,cj->ij", in_sigmas, in_sigmas))
