"""Spacecraft potential and wind from other instruments, at INMS times (Mandt et al. 2012, 2.3)."""

import numpy as np
import polars as pl

from ionlake.transforms.dead_time import Floats
from ionlake.transforms.inms.runs import Mask, Times

Samples = tuple[Times, Floats]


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
) -> tuple[Floats, Mask]:
    """The measured potential, and where it is from RPWS with no offset known.

    RPWS is shifted by its mean offset from CAPS-IBS, which shares a platform with INMS, or else by
    `set_offset_v`. CAPS-IBS itself stands in where there is no RPWS.
    """
    rpws, caps = _samples(plasma, "rpws_potential_v"), _samples(plasma, "caps_potential_v")
    differences = caps[1] - splined(rpws, caps[0], max_gap_s)
    offset = set_offset_v if np.isnan(differences).all() else np.nanmean(differences)
    shifted = splined(rpws, at_us, max_gap_s) + (offset or 0.0)
    has_rpws = ~np.isnan(shifted)
    return np.where(has_rpws, shifted, splined(caps, at_us, max_gap_s)), has_rpws & (offset is None)


def wind_km_s(plasma: pl.DataFrame, at_us: Times, max_gap_s: float) -> Floats:
    return splined(_samples(plasma, "wind_km_s"), at_us, max_gap_s)
