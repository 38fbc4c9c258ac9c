"""A Gaussian on a constant floor, fitted to all energy scans of a file at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.quality import PROBLEMS, Quality
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.arrays import microseconds
from ionlake.transforms.inms.runs import Index, Mask, Times, changes
from ionlake.transforms.inms.scans import NO_SCAN

# Our choices. None changes a fit that has settled; they decide which fits are reported and good.
_MAX_STEPS = 25
_STEPS_TO_SHOW = 3  # a line still far from detection by then is given up
_SETTLED_SIGMA = 0.05  # the last step, in units of each parameter's error
_VARIANCE_FLOOR = 0.5  # counts^2; keeps empty wings from taking all the weight
_DETECTION_SIGMA = 5.0
_GOOD_WIDTH_ERROR = 0.1

_PEAK, _CENTRE, _WIDTH, _FLOOR = range(4)
_PARAMETERS = 4
_UNUSABLE = int(Quality.SATURATED | Quality.UNRELIABLE | Quality.RADIATION)
_SPOILING = int(Quality.OFF_RAM | Quality.WIDE_ALTITUDE_SPAN | Quality.UNCERTAIN_POTENTIAL)
_LINE_WIDTHS = 4  # the part of a scan that decides the fit
_RAW = ("qp_lens3", "coadd_cnt", "mass_per_charge", "alt_t")
_DERIVED = ("corrected_counts", "quality", "ion_energy_ev", "potential_measured")


class LineFits(NamedTuple):
    """A row per scan: peak, centre, width and floor. NaN where no line was found."""

    values: Floats
    errors: Floats
    reduced_chi2: Floats


def fit_energy_scans(
    derived: pl.DataFrame, raw: Callable[[str], Floats], own_us: Times, c: InmsConstants
) -> pl.DataFrame | None:
    """A row for each energy scan that begins at one of the sorted times `own_us`; None if none do.

    `derived` holds the derived columns of `inms` rows, and `raw` gives their raw columns by name.
    """
    start = derived.get_column("energy_scan_start")
    if start.null_count() == len(start):
        return None
    starts = microseconds(start)
    inside = np.flatnonzero(starts != NO_SCAN)
    starts = starts[inside]
    ours = np.flatnonzero(own_us.take(np.searchsorted(own_us, starts), mode="clip") == starts)
    if not len(ours):
        return None
    ours = ours[np.argsort(starts[ours], kind="stable")]  # scans may be interleaved
    inside, first = inside[ours], np.flatnonzero(changes(starts[ours]))
    scans = pl.DataFrame([derived.get_column(name) for name in _DERIVED])[inside]
    column: dict[str, NDArray[Any]] = {each.name: each.to_numpy() for each in scans} | {
        n: raw(n)[inside] for n in _RAW
    }
    sizes = np.diff(first, append=len(inside))

    volts, counts, periods = (column[n] for n in ("qp_lens3", "corrected_counts", "coadd_cnt"))
    used = np.isfinite(volts + counts + periods) & (column["quality"] & _UNUSABLE == 0)
    fits = fit_lines(np.where(used, volts, np.nan), counts, periods, first)
    (peak, centre, width, floor), errors = fits.values.T, fits.errors.T
    energy = np.add.reduceat(column["ion_energy_ev"], first) / sizes
    bits = np.bitwise_or.reduceat(column["quality"], first) & _SPOILING
    lowest_v, highest_v = np.fmin.reduceat(volts, first), np.fmax.reduceat(volts, first)
    whole = (centre - width >= lowest_v) & (centre + width <= highest_v)
    # A density that changes while the line is crossed pulls its centre to one side.
    climb_km = np.fmax.reduceat(column["alt_t"], first) - np.fmin.reduceat(column["alt_t"], first)
    on_line = _LINE_WIDTHS * width / np.maximum(highest_v - lowest_v, _LINE_WIDTHS * width)
    faults = {
        **{words: bits & int(bit) > 0 for bit, words in PROBLEMS.items() if bit & _SPOILING},
        "no clear line": ~(errors[_WIDTH] <= _GOOD_WIDTH_ERROR * width) | ~(energy > 0),
        "part of a line": ~whole,
        "changing altitude": climb_km * on_line > c.max_altitude_span_km,
    }
    problem = np.select(list(faults.values()), list(faults), "")
    fitted = {
        "mass_per_charge": column["mass_per_charge"][first],
        "altitude_km": np.add.reduceat(column["alt_t"], first) / sizes,
        "ion_energy_ev": energy,
        "potential_measured": np.logical_and.reduceat(column["potential_measured"], first),
        "samples": np.add.reduceat(used, first, dtype=np.int32),
        "centre_v": centre,
        "centre_err_v": errors[_CENTRE],
        "width_v": width,
        "width_err_v": errors[_WIDTH],
        "peak_counts": peak,
        "peak_err_counts": errors[_PEAK],
        "floor_counts": floor,
        "reduced_chi2": fits.reduced_chi2,
        "good": problem == "",
    }
    table = [pl.Series(name, values, nan_to_null=True) for name, values in fitted.items()]
    table.append(pl.Series("problem", [words or None for words in problem.tolist()], pl.String))
    return pl.DataFrame([start.gather(inside[first]).alias("time"), *table])


def fit_lines(volts: Floats, counts: Floats, periods: Floats, first: NDArray[np.intp]) -> LineFits:
    """Fits counts = periods * (peak * exp(-((volts - centre) / width)^2 / 2) + floor).

    Scans lie end to end and begin at the indices `first`; a NaN voltage leaves its row out.
    Weights come from the model, not from the counts: that is the Poisson likelihood's optimum,
    and does not pull weak lines narrow.
    """
    used = np.isfinite(volts)
    scan = np.repeat(np.arange(len(first)), np.diff(first, append=len(volts)))
    freedom = np.add.reduceat(used.astype(np.int64), first) - _PARAMETERS
    counts, periods = np.where(used, counts, 0.0), np.where(used, periods, 0.0)
    with np.errstate(all="ignore"):
        alive = (freedom > 0) & ~_is_flat(counts, periods, scan, first, freedom)
        if not alive.any():  # as far from a flyby, where sweeps see only the background
            nothing = np.full((len(first), _PARAMETERS), np.nan)
            return LineFits(nothing, nothing, nothing[:, 0])
        values = _first_guess(volts, counts / periods, scan, first)
        alive &= np.isfinite(values).all(axis=1)
        volts = np.where(used, volts, 0.0)
        settled = np.zeros(len(first), dtype=bool)
        for steps in range(_MAX_STEPS):
            sums = _weighted_sums(values[scan].T, volts, counts, periods, first)
            covariance, alive = _inverse(sums[:, :-1, :-1], alive)
            step = (covariance @ sums[:, :-1, -1:])[:, :, 0]
            errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
            settled |= alive & (np.abs(step) <= _SETTLED_SIGMA * errors).all(axis=1)
            if steps >= _STEPS_TO_SHOW:
                alive &= values[:, _PEAK] > 0.5 * _DETECTION_SIGMA * errors[:, _PEAK]
            if (settled | ~alive).all():
                break
            # No step may move the line, or change its width, by more than half a width.
            reach = np.abs(step[:, [_CENTRE, _WIDTH]]).max(axis=1) / (0.5 * values[:, _WIDTH])
            values += np.where(settled[:, None], 0.0, step / np.maximum(reach, 1)[:, None])
            alive &= values[:, _PEAK] > 0
        chi2 = sums[:, -1, -1] / freedom
        errors *= np.sqrt(np.maximum(chi2, 1))[:, None]
        found = settled & alive & (values[:, _PEAK] >= _DETECTION_SIGMA * errors[:, _PEAK])
    blank = np.where(found, 0.0, np.nan)
    return LineFits(values + blank[:, None], errors + blank[:, None], chi2 + blank)


def _is_flat(
    counts: Floats, periods: Floats, scan: Index, first: Index, freedom: NDArray[np.int64]
) -> Mask:
    """The scans whose counts scatter about a constant no more than counting explains."""
    mean = (np.add.reduceat(counts, first) / np.add.reduceat(periods, first))[scan] * periods
    chi2 = np.add.reduceat((counts - mean) ** 2 / np.maximum(mean, _VARIANCE_FLOOR), first)
    flat: Mask = chi2 < freedom + _PARAMETERS + _DETECTION_SIGMA * np.sqrt(2 * freedom)
    return flat


def _first_guess(
    volts: Floats, rates: Floats, scan: NDArray[np.intp], first: NDArray[np.intp]
) -> Floats:
    """Moments of the part of each line that stands above a fifth of its height."""
    floor = np.fmin.reduceat(rates, first)
    peak = np.fmax.reduceat(rates, first) - floor
    weight = np.fmax(rates - (floor + peak / 5)[scan], 0)
    volts = np.where(weight > 0, volts, 0.0)
    total = np.add.reduceat(weight, first)
    centre = np.add.reduceat(weight * volts, first) / total
    spread = np.sqrt(np.add.reduceat(weight * (volts - centre[scan]) ** 2, first) / total)
    return np.stack([peak, centre, spread / 0.71, floor], axis=1)  # 0.71: that of a unit Gaussian


def _weighted_sums(
    values: Floats, volts: Floats, counts: Floats, periods: Floats, first: NDArray[np.intp]
) -> Floats:
    """Per scan, the weighted products of the model's four slopes and the residual: 5 by 5."""
    peak, centre, width, floor = values
    offset = (volts - centre) / width
    shape = periods * np.exp(-0.5 * offset * offset)
    model = peak * shape + floor * periods
    by_centre = peak * shape * offset / width
    terms = np.stack([shape, by_centre, by_centre * offset, periods, counts - model])
    weighted = terms / np.maximum(model, _VARIANCE_FLOOR)
    return np.add.reduceat(terms[:, None] * weighted, first, axis=2).transpose(2, 0, 1)


def _inverse(matrices: Floats, alive: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
    """Inverses, and which of them exist. One hopeless scan must not stop the others."""
    identity = np.eye(_PARAMETERS)
    root = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    scale = root[:, :, None] * root[:, None, :]
    scaled = matrices / scale
    alive = alive & (np.linalg.det(scaled) > 1e-12)
    return np.linalg.inv(np.where(alive[:, None, None], scaled, identity)) / scale, alive
