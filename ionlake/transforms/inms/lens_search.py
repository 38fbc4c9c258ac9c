"""The two-step search for the lens coefficients A0, A1, B0 and B1 (Mandt et al. 2012, 2.2).

A set of coefficients is an array in that order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.lens_lines import LeastSquares, Scans, fit_widths, implied_energy_ev

# From the paper: Table 2, and paragraphs 32 and 33.
GRID_STEPS = (0.1, 0.01, 0.01, 0.001)
ALTITUDES_KM = (1150.0, 1350.0)
SHARE_OF_SCANS = 0.9
_A0_RANGE_V = (-54.9, -52.0)
_A1_RANGE_V_PER_EV = (-1.02, -0.79)
_ENERGY_ERROR = 0.15
_WIDTH_ERROR = 0.02
_POINTS_PER_FLYBY = 4

# Our choices.
_STEPS_ABOUT_FIT = (10, 10, 3, 50)  # the grid reaches at least this far from the least-squares fit
_ERROR_BAR_SIGMA = 2.0  # bars of one sigma would hold only 68% of perfect scans
_LOWEST_TRANSMISSION = 0.05  # caps the correction, which would blow background counts up
_LOWEST_SCATTER = 0.05  # of ions about electrons; half the precision of RPWS
_SAME_CHI2 = 4.72  # bounds 68% of the probability of four parameters


class Spectra(NamedTuple):
    """Spectra laid end to end. Their total density is the sum of `passed_cm3` / transmission."""

    energy_ev: Floats  # these three have a value per sample
    lens_v: Floats
    passed_cm3: Floats
    first: NDArray[np.intp]  # and these three a value per spectrum
    electrons_cm3: Floats
    flyby: NDArray[np.intp]


class Choice(NamedTuple):
    values: Floats
    scatter: float  # root mean square of ln(ions / electrons), each flyby weighing the same
    equally_good: int  # sets that the electron densities cannot tell from the best


def sets_fitting_scans(scans: Scans, fit: LeastSquares) -> Floats:
    """Step 1: every set of the grid that passes within the error bars of 90% of the scans."""
    a0, a1 = np.meshgrid(
        _axis(0, fit.values[0], _A0_RANGE_V), _axis(1, fit.values[1], _A1_RANGE_V_PER_EV)
    )
    a0, a1 = a0.reshape(-1, 1), a1.reshape(-1, 1)
    bar = _ERROR_BAR_SIGMA * scans.centre_err_v + np.abs(a1) * _ENERGY_ERROR * scans.energy_ev
    fitting = _fits_enough(a0 + a1 * scans.energy_ev - scans.centre_v, bar) & (a1[:, 0] < 0)
    pairs = zip(a0[fitting, 0], a1[fitting, 0], strict=True)
    return np.concatenate([np.empty((0, 4)), *(_with_widths(scans, *pair) for pair in pairs)])


def choose_by_electrons(sets: Floats, spectra: Spectra, fit: LeastSquares) -> Choice:
    """Step 2: the set whose total ion densities best match the electron densities.

    Near a well-tuned line the total hardly depends on the coefficients, so many sets match
    equally well within the scatter. Of those, the one that fits the scans best is taken.
    """
    flybys, which, points = np.unique(spectra.flyby, return_inverse=True, return_counts=True)
    weights = 1 / (points[which] * len(flybys))
    squares = np.concatenate(
        [
            np.log(total_densities_cm3(some, spectra) / spectra.electrons_cm3) ** 2 @ weights
            for some in np.array_split(sets, len(sets) // 32 + 1)
        ]
    )
    variance = max(squares.min(), _LOWEST_SCATTER**2)
    chi2 = _POINTS_PER_FLYBY * len(flybys) * squares / variance
    tied = np.flatnonzero(chi2 <= chi2.min() + _SAME_CHI2)
    away = sets[tied] - fit.values
    best = tied[np.einsum("si,ij,sj->s", away, np.linalg.inv(fit.covariance), away).argmin()]
    return Choice(sets[best], float(np.sqrt(squares[best])), len(tied))


def total_densities_cm3(sets: Floats, spectra: Spectra) -> Floats:
    """A row per set and a column per spectrum (eq. 2 and 4 to 7). Single precision, for speed."""
    a0, a1, b0, b1 = sets.astype(np.float32).T[:, :, None]
    energy, lens = spectra.energy_ev.astype(np.float32), spectra.lens_v.astype(np.float32)
    loss = (a0 + a1 * energy - lens) ** 2 * np.exp(-2 * b1 * np.log(energy)) * (0.5 / b0**2)
    gain = np.exp(np.minimum(loss, np.float32(-np.log(_LOWEST_TRANSMISSION))))
    densities = gain * spectra.passed_cm3.astype(np.float32)
    return np.add.reduceat(densities, spectra.first, axis=1).astype(np.float64)


def _with_widths(scans: Scans, a0: float, a1: float) -> Floats:
    """The sets of one line-centre pair. Each scan's energy is first moved onto that line."""
    (log_b0, b1_fit), covariance, *_ = fit_widths(scans, a0, a1)
    b1 = _axis(3, b1_fit)
    along_valley = np.exp(log_b0 + (b1 - b1_fit) * covariance[0, 1] / covariance[1, 1])
    b0 = np.round(along_valley / GRID_STEPS[2])[:, None] * GRID_STEPS[2] + _axis(2, 0.0)
    widths = b0[:, :, None] * implied_energy_ev(scans, a0, a1) ** b1[:, None, None]
    bar = np.maximum(_ERROR_BAR_SIGMA * scans.width_err_v, _WIDTH_ERROR * scans.width_v)
    row, place = np.nonzero(_fits_enough(widths - scans.width_v, bar))
    return np.column_stack(np.broadcast_arrays(a0, a1, b0[row, place], b1[row])).round(6)


def _fits_enough(miss: Floats, bar: Floats) -> NDArray[np.bool_]:
    return np.asarray((np.abs(miss) <= bar).mean(axis=-1) >= SHARE_OF_SCANS)


def _axis(index: int, fitted: float, published: tuple[float, ...] = ()) -> Floats:
    """Whole steps of one coefficient, about its fitted value and over its published range."""
    step, reach = GRID_STEPS[index], _STEPS_ABOUT_FIT[index]
    places = np.arange(-reach, reach + 1) + round(fitted / step)
    if published:
        low, high = (round(end / step) for end in published)
        places = np.union1d(places, np.arange(low, high + 1))
    return places.astype(np.float64) * step
