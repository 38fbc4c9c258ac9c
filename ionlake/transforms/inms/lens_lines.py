"""The lens coefficients A0, A1, B0 and B1 from energy scans alone, by least squares.

The scans of one flyby share the error of its spacecraft potential and wind, so they are not
independent: the flyby is the unit that is weighed and from which errors are taken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats

Mask = NDArray[np.bool_]

# How far a flyby's line may lie from the true one (guide 2.3): a potential that is off by 0.2 V,
# and a wind of 100 m/s, which is 3.3% of the energy. Both times the published A1 of 0.86 V/eV.
FLYBY_SHIFT_V = 0.17
FLYBY_TILT_V_PER_EV = 0.028

# Our choices.
FEWEST_FLYBYS_FOR_SCATTER = 3
LEAST_ENERGY_RATIO = 1.05  # of the highest scan to the lowest; below it a slope means nothing
_FEWEST_SCANS_FOR_OUTLIERS = 5
_OUTLIER_SIGMA = 4.0
_MEDIAN_TURNS = 10
_MEDIAN_TO_SIGMA = 1.4826  # a normal distribution's standard deviation over its median miss


class Scans(NamedTuple):
    """A value per energy scan. `flyby` holds names or numbers."""

    energy_ev: Floats
    centre_v: Floats
    centre_err_v: Floats
    width_v: Floats
    width_err_v: Floats
    flyby: NDArray[np.generic]

    def where(self, chosen: Mask) -> "Scans":
        """The chosen scans."""
        return Scans._make(column[chosen] for column in self)


class LeastSquares(NamedTuple):
    """A0, A1, B0 and B1, with what their fit ignored and how many flybys it rests on."""

    values: Floats
    covariance: Floats
    outliers: int
    stray_flybys: tuple[str, ...] = ()
    flybys: int = 1
    from_scatter: bool = False  # the covariance rests on no assumed error of a flyby


class Line(NamedTuple):
    """Intercept and slope, their covariance, the points kept, and the variance of each point."""

    values: Floats
    covariance: Floats
    kept: Mask
    variance: Floats


def least_squares(scans: Scans) -> LeastSquares:
    """Fits centres against energy, then log widths against the log energy each centre implies."""
    kept, error_v = _within_flybys(scans)
    scans = scans._replace(centre_err_v=error_v).where(kept)
    strays = _stray_flybys(scans)
    scans = scans.where(~np.isin(scans.flyby, strays))
    values, counting, assumed = _fit(scans)
    flybys = np.unique(scans.flyby)
    others = [scans.where(scans.flyby != name) for name in flybys]
    covariance = counting
    has_scatter = len(flybys) > 1 and all(spans_energies(each) for each in others)
    if has_scatter:
        covariance = covariance + _jackknife(np.array([_fit(each)[0] for each in others]))
    from_scatter = has_scatter and len(flybys) >= FEWEST_FLYBYS_FOR_SCATTER
    if not from_scatter:
        covariance = covariance + assumed
    outliers = int((~kept).sum() + (~fit_widths(scans, *values[:2]).kept).sum())
    names = tuple(map(str, strays))
    return LeastSquares(values, covariance, outliers, names, len(flybys), from_scatter)


def spans_energies(scans: Scans) -> bool:
    """Whether the scans differ enough in energy to give a slope."""
    return bool(scans.energy_ev.max() >= LEAST_ENERGY_RATIO * scans.energy_ev.min())


def implied_energy_ev(scans: Scans, a0: float, a1: float) -> Floats:
    """The energy at which this line has each scan's centre, where that is above zero."""
    implied = (scans.centre_v - a0) / a1
    return np.where(implied > 0, implied, scans.energy_ev)


def fit_widths(scans: Scans, a0: float, a1: float) -> Line:
    """Fits log B0 and B1, with each scan's energy moved onto the line of centres."""
    log_energy = np.log(implied_energy_ev(scans, a0, a1))
    return _robust_line(log_energy, np.log(scans.width_v), scans.width_err_v / scans.width_v)


def _within_flybys(scans: Scans) -> tuple[Mask, Floats]:
    """The scans that lie on their own flyby's line, and errors that include its scatter."""
    kept, error_v = np.ones(len(scans.flyby), bool), scans.centre_err_v.copy()
    for name in np.unique(scans.flyby):
        own = scans.where(rows := scans.flyby == name)
        if rows.sum() >= _FEWEST_SCANS_FOR_OUTLIERS and spans_energies(own):
            line = _robust_line(own.energy_ev, own.centre_v, own.centre_err_v)
            error_v[rows] = np.sqrt(line.variance)
            if spans_energies(own.where(line.kept)):
                kept[rows] = line.kept
    return kept, error_v


def _stray_flybys(scans: Scans) -> NDArray[np.generic]:
    """Flybys that lie far from most others, as one with unmeasured charging does."""
    flybys = np.unique(scans.flyby)
    if len(flybys) < FEWEST_FLYBYS_FOR_SCATTER:
        return flybys[:0]
    a0, a1 = _centres(scans)[0]
    miss = scans.centre_v - a0 - a1 * scans.energy_ev
    shifts = np.array([np.median(miss[scans.flyby == name]) for name in flybys])
    away = np.abs(shifts - np.median(shifts))
    far = away > _OUTLIER_SIGMA * max(_MEDIAN_TO_SIGMA * np.median(away), FLYBY_SHIFT_V)
    rest = scans.where(np.isin(scans.flyby, flybys[~far]))
    return np.compress(far & spans_energies(rest), flybys)


def _centres(scans: Scans) -> tuple[Floats, Floats, Floats]:
    """A0 and A1, and their covariances from the scans' errors and from a flyby's likely errors."""
    design = np.column_stack([np.ones_like(scans.energy_ev), scans.energy_ev])
    own = np.diag(scans.centre_err_v**2)
    moved = design * (FLYBY_SHIFT_V, FLYBY_TILT_V_PER_EV)
    shared = moved @ moved.T * (scans.flyby[:, None] == scans.flyby)
    weighted = np.linalg.solve(own + shared, design).T
    to_line = np.linalg.solve(weighted @ design, weighted)
    return to_line @ scans.centre_v, to_line @ own @ to_line.T, to_line @ shared @ to_line.T


def _fit(scans: Scans) -> tuple[Floats, Floats, Floats]:
    """All four coefficients, with the two covariances of `_centres` carried over to them."""
    line, of_scans, of_flybys = _centres(scans)
    widths = fit_widths(scans, *line)
    log_b0, b1 = widths.values
    to_b0 = np.diag([np.exp(log_b0), 1.0])
    # B0 and B1 move with the line of centres, which sets the energies that they are fitted to.
    step = 1e-3
    moves = [fit_widths(scans, *(line + step * axis)).values - widths.values for axis in np.eye(2)]
    carry = np.vstack([np.eye(2), to_b0 @ np.transpose(moves) / step])
    counting = carry @ of_scans @ carry.T
    counting[2:, 2:] += to_b0 @ widths.covariance @ to_b0
    return np.array([*line, np.exp(log_b0), b1]), counting, carry @ of_flybys @ carry.T


def _jackknife(without_each: Floats) -> Floats:
    """The covariance shown by fits that each leave out one flyby, widened if they are few."""
    count = len(without_each)
    away = without_each - without_each.mean(axis=0)
    student = 1 + 0.6 / (count - 1)  # within 13% of Student's t at 68%, and 2% from three flybys
    return np.asarray(student**2 * (count - 1) / count * away.T @ away)


def _robust_line(x: Floats, y: Floats, error: Floats) -> Line:
    """Fits a line in which far outliers get almost no weight.

    Scatter beyond the errors is added to every error. The first turns minimise absolute misses, so
    that a group of outliers cannot pull the line towards itself and hide.
    """
    design = np.column_stack([np.ones_like(x), x])
    weights = np.ones_like(x)
    for turn in range(_MEDIAN_TURNS + 4):
        covariance = np.linalg.inv(design.T @ (design * weights[:, None]))
        line = covariance @ design.T @ (weights * y)
        miss = np.abs(y - design @ line)
        if turn < _MEDIAN_TURNS:
            weights = 1 / np.maximum(miss, np.median(error))
            continue
        scatter = _MEDIAN_TO_SIGMA * np.median(miss)
        variance = error**2 + max(scatter**2 - np.median(error) ** 2, 0)
        kept = miss**2 <= _OUTLIER_SIGMA**2 * variance
        weights = np.where(kept, 1, 1e-6) / variance
    return Line(line, covariance, kept, variance)
