"""The fit of gases to a spectrum, by non-negative least squares with uncertain patterns.

    signal[m] = sum over gases of amplitude * pattern[m]
    variance[m] = error[m]^2 + (floor * signal[m])^2
                  + sum over gases of (uncertainty * amplitude * fragment[m])^2

The variance depends on the amplitudes, so the two are found in turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gases.patterns import Pattern

Flags = NDArray[np.bool_]

DETECTION_SIGMAS = 3.0
SIGNAL_FLOOR = 0.02  # by how much an instrument's response may differ from one mass to another
_OUTLIER_SIGMAS = 4.0  # a mass that is further off holds a gas that is not in the fit
_WEAKEST_FRAGMENT = 0.2  # no real fragment is taken to be weaker than this share of the pattern's
_SURE_FRAGMENT = 0.1  # a peak that is weaker than this in the pattern may be absent altogether
_CONFUSED = -0.7  # a correlation below this means that one gas can stand in for another
_MOST_ROUNDS, _SETTLED = 30, 1e-3


@dataclass(frozen=True)
class Fit:
    """Arrays by gas, in the order of `gases`, and arrays by mass, in the order of the spectrum."""

    gases: tuple[str, ...]
    amplitude: Floats
    covariance: Floats
    detected: Flags
    known: Flags  # false where the amplitude means nothing, as that of one of two like gases
    limit: Floats  # the amplitude is below this, at 3 sigma; NaN if none of its masses was measured
    problems: tuple[str | None, ...]
    shares: Floats  # by mass and gas: the signal that the gas makes
    residual: Floats  # by mass: measured less fitted
    residual_err: Floats  # by mass: its expected size, with the uncertainty of the patterns

    @property
    def error(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def unexplained(self) -> Flags:
        """By mass: whether it has far more signal than the gases account for."""
        return self.residual > _OUTLIER_SIGMAS * self.residual_err


class _Solution(NamedTuple):
    amplitude: Floats
    covariance: Floats
    null_covariance: Floats  # without the uncertainty of each gas's own fragments
    limit: Floats

    @property
    def error(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def detected(self) -> Flags:
        return self.amplitude > DETECTION_SIGMAS * np.sqrt(np.diag(self.null_covariance))


def fit_gases(
    mass: Floats,
    signal: Floats,
    error: Floats,
    patterns: Mapping[str, Pattern],
    floor: float = SIGNAL_FLOOR,
) -> Fit:
    """Fits the gases to finite signals with positive errors, at masses that do not repeat."""
    model = _Model(mass, signal, np.hypot(error, floor * signal), patterns)
    full = model.solve(model.measured)
    # A gas that is not detected, and is at most a small part of its own major peak, is set to 0.
    # Otherwise the errors of the patterns would decide how much of other gases' peaks it takes.
    most = full.amplitude + DETECTION_SIGMAS * full.error
    small = np.minimum(most, full.limit) < 0.5 * model.whole_peak
    buried = model.measured & ~full.detected & small
    kept = model.solve(model.measured & ~buried) if buried.any() else full
    rivals = model.rivals(kept, model.measured & ~buried & ~kept.detected)
    known = model.measured & ~rivals.any(axis=1)
    limit = np.where(known, np.maximum(kept.limit, full.limit), model.ceiling)
    shares = model.response * kept.amplitude
    return Fit(
        tuple(patterns),
        kept.amplitude,
        _covariance(kept, full, model.ceiling),
        kept.detected,
        known,
        np.where(model.measured, limit, np.nan),
        model.problems(kept, full, rivals),
        shares,
        signal - shares.sum(axis=1),
        np.sqrt(model.variance(kept.amplitude)),
    )


def _covariance(kept: _Solution, full: _Solution, ceiling: Floats) -> Floats:
    """The covariance of the kept amplitudes, which allows for the gases that were set to 0."""
    shift = kept.amplitude - full.amplitude
    covariance = full.covariance + np.diag((kept.error**2 + shift**2 - full.error**2).clip(min=0))
    # The truth lies between 0 and the ceiling; over that range its rms distance is at most this.
    widest = np.maximum(kept.amplitude, ceiling - kept.amplitude) / np.sqrt(3)
    error = np.sqrt(np.diag(covariance))
    shrink = np.divide(widest, error, out=np.ones_like(error), where=error > widest)
    return np.asarray(covariance * np.outer(shrink, shrink))


class _Model:
    """A spectrum and the patterns at its masses. Matrices have a row per mass."""

    def __init__(
        self, mass: Floats, signal: Floats, noise: Floats, patterns: Mapping[str, Pattern]
    ) -> None:
        self.names, self.signal, self.noise = tuple(patterns), signal, noise
        row_of = {each: row for row, each in enumerate(mass.tolist())}
        self.response = np.zeros((len(mass), len(patterns)))
        self.spread = np.zeros_like(self.response)
        for gas, pattern in enumerate(patterns.values()):
            major = pattern.major_mass
            for each, response in pattern.peaks.items():
                if (row := row_of.get(each)) is not None:
                    self.response[row, gas] = response
                    self.spread[row, gas] = 0 if each == major else pattern.uncertainty * response
        # A gas that shows only as a trace under another's major peak could claim all of that peak.
        under_a_major = (self.response == 1).any(axis=1)[self.response.argmax(axis=0)]
        self.response[:, under_a_major & (self.response.max(axis=0) < _SURE_FRAGMENT)] = 0
        self.measured: Flags = np.asarray(self.response.any(axis=0))
        self.main_row = self.response.argmax(axis=0)  # the strongest peak that was measured
        strongest = np.where(self.measured, self.response.max(axis=0), 1)
        self.whole_peak: Floats = signal[self.main_row] / strongest
        # No gas can make more than was measured at any of its masses.
        weakest = np.maximum(self.response - 2 * self.spread, _WEAKEST_FRAGMENT * self.response)
        weakest[self.response < _SURE_FRAGMENT * strongest] = 0
        room = np.maximum(signal, 0) + DETECTION_SIGMAS * noise
        with np.errstate(divide="ignore"):
            self.ceiling: Floats = (room[:, None] / weakest).min(axis=0)

    def variance(self, amplitude: Floats) -> Floats:
        return np.asarray(self.noise**2 + self.spread**2 @ amplitude**2)

    def solve(self, used: Flags) -> _Solution:
        """The best amplitudes of the `used` gases, with the others at 0."""
        from scipy.optimize import nnls

        size = len(used)
        amplitude, covariance, null = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        if not used.any():
            return _Solution(amplitude, covariance, null, amplitude)
        scale = self.ceiling[used]  # amplitudes span many decades, so solve for shares of this
        design = self.response[:, used] * scale
        minor = np.ones(len(self.signal), bool)
        minor[self.main_row[used]] = False
        # The start trusts major peaks alone. Otherwise one fragment that is missing would set its
        # gas to 0. That fragment's uncertainty would then be 0 too, and the gas could not recover.
        variance = self.variance(np.where(used, self.whole_peak, 0))
        variance += np.where(minor, self.signal, 0) ** 2
        for round_number in range(_MOST_ROUNDS):
            weighted = design / np.sqrt(variance)[:, None]
            shares, _ = nnls(weighted, self.signal / np.sqrt(variance), maxiter=100 * size)
            step = shares * scale - amplitude[used]
            amplitude[used] += step / 2 if round_number > 5 else step  # to damp oscillation
            excess = np.where(minor, self.signal - self.response @ amplitude, 0).clip(min=0)
            before = variance
            variance = np.maximum(self.variance(amplitude), (excess / _OUTLIER_SIGMAS) ** 2)
            if np.abs(variance / before - 1).max() < _SETTLED:
                break
        scale = np.maximum(scale, amplitude[used])
        # The added diagonal says that no amplitude is far above its ceiling. It keeps the errors
        # of two like gases finite, and changes others by under 2%.
        weighted = self.response[:, used] * scale / np.sqrt(variance)[:, None]
        _, singular, axes = np.linalg.svd(np.vstack([weighted, np.eye(len(scale)) / 2]), False)
        inverse = (axes.T / singular**2) @ axes * np.outer(scale, scale)
        gain = inverse @ (self.response[:, used].T / variance)
        own_share = np.sqrt(((gain * self.spread[:, used].T) ** 2).sum(axis=1))
        own = np.minimum((own_share * amplitude[used]) ** 2, 0.999999 * np.diag(inverse))
        # The uncertainty of a fragment is a share of the true amplitude, which may be the larger.
        widening = 1 / np.maximum(1 - own_share, 0.5) ** 2 - 1
        added = self.spread[:, used] ** 2 @ (amplitude[used] ** 2 * widening)
        covariance[np.ix_(used, used)] = inverse + (gain * added) @ gain.T
        null[np.ix_(used, used)] = inverse - np.diag(own)
        # A gas that is judged by its fragments may be more plentiful, if those are weak.
        most = amplitude[used] + DETECTION_SIGMAS * np.sqrt(np.diag(inverse) - own)
        limit = np.zeros(size)
        limit[used] = np.minimum(most / np.maximum(1 - 2 * own_share, _WEAKEST_FRAGMENT), scale)
        return _Solution(amplitude, covariance, null, limit)

    def rivals(self, solution: _Solution, undetected: Flags) -> Flags:
        """Marks [a, b] if gases a and b are detected together at a's peak, but neither alone."""
        rivals = np.zeros((len(undetected), len(undetected)), bool)
        for gas in np.flatnonzero(undetected):
            at_peak = self.response[self.main_row[gas]] * undetected
            together = at_peak @ solution.amplitude
            variance = at_peak @ solution.null_covariance @ at_peak
            could_be_much = at_peak * solution.limit > together / 4
            if together**2 > DETECTION_SIGMAS**2 * abs(variance) and could_be_much[gas]:
                rivals[gas] = could_be_much
                rivals[gas, gas] = False
        return rivals

    def problems(self, kept: _Solution, full: _Solution, rivals: Flags) -> tuple[str | None, ...]:
        """For each gas, why its amplitude is not to be trusted, or None."""
        error = np.where(self.measured, full.error, 1)
        stand_ins = full.covariance / np.outer(error, error) < _CONFUSED
        # cover[a, b] is the signal that gas b makes at the main peak of gas a.
        cover = self.response[self.main_row] * kept.amplitude * (1 - np.eye(len(error)))
        covered = cover.sum(axis=1) > DETECTION_SIGMAS * self.noise[self.main_row]
        confused = rivals | np.where(
            kept.detected[:, None],
            stand_ins & (error > kept.amplitude / 4)[:, None],
            (cover == cover.max(axis=1)[:, None]) & (covered & ~rivals.any(axis=1))[:, None],
        )
        fragments = self.response * (self.spread > 0)
        room = (self.signal + DETECTION_SIGMAS * self.noise)[:, None]
        found = np.minimum(fragments * kept.amplitude, room).sum(axis=0)
        expected = fragments.sum(axis=0)
        bare = (expected > 3 * _SURE_FRAGMENT) & (
            found < _WEAKEST_FRAGMENT * expected * kept.amplitude
        )
        excess = self.signal - self.response @ kept.amplitude
        unexplained = excess > _OUTLIER_SIGMAS * np.sqrt(self.variance(kept.amplitude))
        bare = (bare & kept.detected) | unexplained[self.main_row]
        negative = (self.signal < -_OUTLIER_SIGMAS * self.noise)[self.main_row]
        problems: list[str | None] = []
        for gas, others in enumerate(confused):
            if not self.measured[gas]:
                problems.append("none of its own masses was measured")
            elif negative[gas]:
                problems.append("its peak is far below 0, so too much background was subtracted")
            elif others.any():
                problems.append("cannot be told from " + " or ".join(np.array(self.names)[others]))
            elif self.response[:, gas].max() < 1:
                problems.append("its major peak was not measured")
            elif bare[gas]:
                problems.append("its fragments are missing, so its peak may be another gas")
            else:
                problems.append(None)
        return tuple(problems)
