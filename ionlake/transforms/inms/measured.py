"""Spacecraft potential and wind from other instruments, at INMS times (Mandt et al. 2012, 2.3)."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.transforms.inms.runs import Mask, Times

Samples = tuple[Times, Floats]

_OFFSET_SCATTER_V = 0.15  # the paper finds CAPS-IBS and RPWS 0.20 +- 0.15 V apart
_USUAL_OFFSET_V = 0.20 + _OFFSET_SCATTER_V
_ENOUGH_SAMPLES = 3  # that agree, to show a larger offset; two can both lie on spikes


class Potential(NamedTuple):
    """A value for each INMS time; NaN where there is none."""

    volts: Floats
    unshifted: Mask  # it is from RPWS, whose offset is not known
    neighbours: tuple[Floats, Floats]  # the last measurement before and the first after, at any gap


def splined(samples: Samples, at_us: Times, max_gap_s: float) -> Floats:
    """A cubic spline through each unbroken stretch; NaN in gaps and past the ends."""
    times, values = samples
    result = np.full(len(at_us), np.nan)
    breaks = np.flatnonzero(np.diff(times) > max_gap_s * 1e6) + 1
    for time, value in zip(np.split(times, breaks), np.split(values, breaks), strict=True):
        if not len(time):
            continue
        inside = slice(np.searchsorted(at_us, time[0]), np.searchsorted(at_us, time[-1], "right"))
        if len(time) == 1:
            result[inside] = value[0]
        elif inside.stop > inside.start:
            result[inside] = _curve((time - time[0]) / 1e6, value, (at_us[inside] - time[0]) / 1e6)
    return result


def _curve(seconds: Floats, value: Floats, at: Floats) -> Floats:
    """The spline, but the shape-preserving cubic between samples where the spline would swing
    further than a smooth peak can: a step or uneven sampling makes it invent volts."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    spline = CubicSpline(seconds, value)
    change = np.pad(np.abs(np.diff(value)), 1)
    slack = np.minimum(change[:-2], change[2:]) / 4  # a parabola needs an eighth
    probes = spline(seconds[:-1] + np.outer([0.1, 0.25, 0.5, 0.75, 0.9], np.diff(seconds)))
    swings = np.abs(probes - (value[:-1] + value[1:]) / 2).max(axis=0) > change[1:-1] / 2 + slack
    interval = np.searchsorted(seconds[1:-1], at)
    curve: Floats = np.where(swings[interval], PchipInterpolator(seconds, value)(at), spline(at))
    return curve


def _samples(plasma: pl.DataFrame, quantity: str) -> Samples:
    rows = plasma.filter(pl.col("quantity") == quantity).drop_nulls().sort("time")
    return rows.get_column("time").to_physical().to_numpy(), rows.get_column("value").to_numpy()


def potential_v(
    plasma: pl.DataFrame, at_us: Times, max_gap_s: float, set_offset_v: float | None
) -> Potential:
    """The measured potential at the sorted times `at_us`.

    RPWS is shifted by its offset from CAPS-IBS, which shares a platform with INMS, or else by
    `set_offset_v`. CAPS-IBS itself stands in where there is no RPWS.
    """
    rpws, caps = _samples(plasma, "rpws_potential_v"), _samples(plasma, "caps_potential_v")
    offset = _offset_v(caps[1] - splined(rpws, caps[0], max_gap_s))
    offset = set_offset_v if offset is None else offset
    rpws = rpws[0], rpws[1] + (offset or 0.0)
    shifted = splined(rpws, at_us, max_gap_s)
    has_rpws = ~np.isnan(shifted)
    times, volts = np.append(rpws[0], caps[0]), np.append(rpws[1], caps[1])
    order = np.argsort(times, kind="stable")
    volts = np.pad(volts[order], 1, constant_values=np.nan)
    passed = np.searchsorted(at_us, times[order])
    rows_between = np.diff(passed, prepend=0, append=len(at_us))
    return Potential(
        np.where(has_rpws, shifted, splined(caps, at_us, max_gap_s)),
        has_rpws & (offset is None),
        (np.repeat(volts[:-1], rows_between), np.repeat(volts[1:], rows_between)),
    )


def _offset_v(differences: Floats) -> float | None:
    """The offset of CAPS-IBS from RPWS, or None if their differences show none.

    A spike that only one instrument meets is no offset. So it is the median difference if most
    samples, and at least three, agree on that. Otherwise it is the median of those that are as
    small as the paper's.
    """
    differences = differences[~np.isnan(differences)]
    if not len(differences):
        return None
    agreeing = np.count_nonzero(np.abs(differences - np.median(differences)) <= _OFFSET_SCATTER_V)
    if agreeing < _ENOUGH_SAMPLES or agreeing <= len(differences) / 2:
        differences = differences[np.abs(differences) <= _USUAL_OFFSET_V]
    return float(np.median(differences)) if len(differences) else None


def wind_km_s(plasma: pl.DataFrame, at_us: Times, max_gap_s: float) -> Floats:
    return splined(_samples(plasma, "wind_km_s"), at_us, max_gap_s)
