"""`fit_spectrum`: the fit of gases to any spectrum, without a lake."""

from collections.abc import Mapping, Sequence
from typing import Literal, overload

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ionlake.definitions.arrays import Floats
from ionlake.definitions.gases.patterns import LIBRARY_UNCERTAINTY, PATTERNS, Pattern, known_gas
from ionlake.errors import UsageError
from ionlake.transforms.gases.fit import fit_gases

Gases = Sequence[str] | Mapping[str, Mapping[float, float] | None]

_WIDEST_OFFSET_DA = 0.25  # from a pattern's mass, by a mass defect or a shift of the mass scale
_SAME_MASS_DA = 0.05  # a sample this much further from a peak than the nearest is on its flank


@overload
def fit_spectrum(
    mass: ArrayLike,
    signal: ArrayLike,
    error: ArrayLike,
    gases: Gases,
    *,
    pattern_uncertainty: float = ...,
    full_output: Literal[False] = ...,
) -> pa.Table: ...


@overload
def fit_spectrum(
    mass: ArrayLike,
    signal: ArrayLike,
    error: ArrayLike,
    gases: Gases,
    *,
    pattern_uncertainty: float = ...,
    full_output: Literal[True],
) -> tuple[pa.Table, Floats, Floats]: ...


def fit_spectrum(
    mass: ArrayLike,
    signal: ArrayLike,
    error: ArrayLike,
    gases: Gases,
    *,
    pattern_uncertainty: float = LIBRARY_UNCERTAINTY,
    full_output: bool = False,
) -> pa.Table | tuple[pa.Table, Floats, Floats]:
    """Fits the fragment patterns of gases to a mass spectrum, allowing for their uncertainty.

    Args:
        mass: Mass per charge of each sample, in Da. A peak is read from the sample nearest to it,
            within 0.25 Da. Samples of one mass are averaged.
        signal: The signal of each sample less its background, in any unit; NaN if not measured.
        error: Its error, 1 sigma. An error of 0, as of no counts, becomes the least of the others.
        gases: Names from the view `gas_patterns`; or for each name its own `{mass: response}`,
            or None for the built-in pattern.
        pattern_uncertainty: Relative uncertainty of each peak of a pattern but the major one.
        full_output: Also return the residuals and the covariance.

    Returns:
        An Arrow table with a row for each of `gases`: `species`; `amplitude`, the signal at the
            gas's major peak, and `amplitude_err`; `detected`, at 3 sigma; `good` and `problem`.
            The amplitude is null if the gas was not measured, or is only detected together with
            another. With `full_output`: that table, each sample's signal less the fit, and the
            covariance matrix of the amplitudes.

    Raises:
        UsageError: A gas has no pattern, or the arrays do not make a spectrum.

    Examples:
        >>> signal = [95, 760, 1000, 60, 250]
        >>> fit = ionlake.fit_spectrum([14, 15, 16, 17, 18], signal, 10, ["CH4", "H2O"])
        >>> fit["detected"].to_pylist()
        [True, True]
    """
    patterns = _patterns(gases, pattern_uncertainty)
    mass, signal, error = _checked(mass, signal, error)
    used = ~np.isnan(mass + signal + error)
    masses, row = np.unique(_on_peaks(mass[used], patterns), return_inverse=True)
    samples = np.bincount(row)
    variance = np.maximum(error[used], error[used & (error > 0)].min()) ** 2
    mean = np.bincount(row, signal[used]) / samples
    fit = fit_gases(masses, mean, np.sqrt(np.bincount(row, variance)) / samples, patterns)

    table = pa.table(
        {
            "species": fit.gases,
            "amplitude": pa.array(fit.amplitude, mask=~fit.known),
            "amplitude_err": pa.array(fit.error, mask=~fit.known),
            "detected": fit.detected,
            "good": [problem is None for problem in fit.problems],
            "problem": pa.array(fit.problems, pa.string()),
        }
    )
    if not full_output:
        return table
    residuals = np.full(len(mass), np.nan)
    residuals[used] = signal[used] - fit.shares.sum(axis=1)[row]
    return table, residuals, fit.covariance


def _on_peaks(mass: Floats, patterns: Mapping[str, Pattern]) -> Floats:
    """The masses, with those that are nearest to a peak of the patterns moved onto it."""
    peaks = np.unique([each for pattern in patterns.values() for each in pattern.peaks])
    offsets = np.abs(mass[:, None] - peaks)
    nearest = offsets.argmin(axis=1)
    allowed = np.minimum(offsets.min(axis=0) + _SAME_MASS_DA, _WIDEST_OFFSET_DA)
    return np.where(offsets.min(axis=1) <= allowed[nearest], peaks[nearest], mass)


def _patterns(gases: Gases, uncertainty: float) -> dict[str, Pattern]:
    if not 0 <= uncertainty < np.inf:
        raise UsageError("pattern_uncertainty must be 0 or more, such as 0.5 for 50%")
    names = [gases] if isinstance(gases, str) else [] if gases is None else list(gases)
    patterns = {}
    for name in names:
        own = gases[name] if isinstance(gases, Mapping) else None
        if own is None:
            name = known_gas(name, PATTERNS)
            own = PATTERNS[name].peaks
        try:
            peaks = {float(m): float(r) for m, r in own.items()}
        except (AttributeError, TypeError, ValueError):
            raise UsageError(f"the pattern of {name} must be like {{16: 1, 15: 0.76}}") from None
        top = max(peaks.values(), default=0)
        if not top > 0 or not all(m > 0 and 0 <= r < np.inf for m, r in peaks.items()):
            raise UsageError(
                f"the pattern of {name} needs masses above 0 and responses of 0 or more"
            )
        patterns[name] = Pattern({m: r / top for m, r in peaks.items()}, uncertainty)
    if not names or len(patterns) < len(names):
        raise UsageError("name one gas or more, and each only once")
    return patterns


def _checked(mass: ArrayLike, signal: ArrayLike, error: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The three as arrays of one length, with NaN for a masked or missing value."""
    try:
        masses, signals, errors = (
            np.ma.asarray(each, dtype=np.float64).filled(np.nan) for each in (mass, signal, error)
        )
    except (TypeError, ValueError):
        raise UsageError("mass, signal and error must hold numbers") from None
    if masses.ndim != 1 or signals.shape != masses.shape or errors.shape not in ((), masses.shape):
        raise UsageError("mass, signal and error must be flat arrays of the same length")
    errors = np.broadcast_to(errors, masses.shape)
    if np.isinf([masses, signals, errors]).any() or (errors < 0).any():
        raise UsageError(
            "no value may be infinite and no error negative; use NaN for a missing one"
        )
    if not (errors[~np.isnan(masses + signals)] > 0).any():
        raise UsageError("the spectrum has no sample with a signal and an error above 0")
    return masses, signals, errors
