"""The passive background, split into harp and field emission (paper III A, eqs. 11 and 12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionlake.calibration.fips import STEPS, FipsConstants
from ionlake.transforms.fips.accumulation import Accumulation, background_rows
from ionlake.transforms.fips.positions import BackgroundImage, background_image
from ionlake.transforms.fips.smoothing import running_sum, smooth_rate
from ionlake.transforms.fips.spectrogram import Spectrogram
from ionlake.transforms.noise.arrays import Flags, Floats

_PRIOR_EVENTS = 5  # weight of the start counter's opinion on a scan type's rate


@dataclass(frozen=True)
class Background:
    rates: Floats  # events in one step of one scan, per day and row
    harp: Floats  # shares by time of flight; together with `field` they sum to 1
    field: Floats
    image: BackgroundImage
    harp_exposure: Floats  # per bin: times `harp`, the events that the shape rests on
    events: int


def fit_background(
    days: Sequence[Accumulation], axes: Spectrogram, constants: FipsConstants
) -> Background | None:
    """A rate for each day and shapes for all. None if the first day has no dark cell.

    The paper takes the steps of lowest energy. One day holds few events there, so the dark cells
    of all other steps are added wherever no ion track runs.
    """
    lowest = background_rows(axes, constants)[:, None]
    clean = (lowest | ~axes.tracks(constants)) & (axes.mass >= axes.lightest * 0.99)
    if not (days[0].dark_cells @ clean).any():
        return None
    histograms = [axes.histogram(day.dark_rows, day.dark_bins) for day in days]
    counts = np.sum(histograms, axis=0)
    shape = np.full(len(axes.tof), 1 / len(axes.tof))
    for round_ in range(3):
        rates = np.array(
            [_rates(d, h * clean, clean @ shape) for d, h in zip(days, histograms, strict=True)]
        )
        watched = np.sum([r * day.dark_cells for r, day in zip(rates, days, strict=True)], axis=0)
        smoothed = smooth_rate((counts * clean).sum(axis=0), watched @ clean)
        shape = smoothed / smoothed.sum()
        if round_ < 2:
            clean &= lowest | ~_holds_ions(
                counts * clean, np.outer(watched, smoothed) * clean, axes
            )

    used = np.concatenate([clean[day.dark_rows, day.dark_bins] for day in days])
    bins = np.concatenate([day.dark_bins for day in days])[used]
    pixels = np.concatenate([day.dark_pixels for day in days])[used]
    image = background_image(pixels)
    hot, exposure = image.hot_spot[pixels], watched @ clean
    harp = smooth_rate(np.bincount(bins[~hot], minlength=len(shape)) * 1.0, exposure)
    field = np.zeros_like(harp)
    if hot.any():
        field = smooth_rate(np.bincount(bins[hot], minlength=len(shape)) * 1.0, exposure)
    total = (harp + field).sum()
    return Background(
        rates * total, harp / total, field / total, image, exposure * total, len(bins)
    )


def _rates(day: Accumulation, counts: Floats, share_seen: Floats) -> Floats:
    """Background events in a step, by scan type, as each has a step length of its own.

    A type with few scans leans on the start counter, whose background scales alike.
    """
    events = counts.sum(axis=1).reshape(-1, STEPS).sum(axis=1)
    watched = (day.dark_cells * share_seen).reshape(-1, STEPS).sum(axis=1)
    starts = np.nan_to_num(day.counter_backgrounds[:, 0])
    if not watched @ starts:
        return np.zeros(len(day.dark_cells))
    scaled = starts * (events.sum() + 0.5) / (watched @ starts)
    rates = scaled * (events + _PRIOR_EVENTS) / (scaled * watched + _PRIOR_EVENTS)
    return np.asarray(np.repeat(rates, STEPS))


def _holds_ions(counts: Floats, expected: Floats, axes: Spectrogram) -> Flags:
    """Bands with too many events in a few neighbouring steps: a track that no window names."""
    measured, modelled = (running_sum(axes.per_band(each), 2) for each in (counts, expected))
    excess = measured > modelled + 3.5 * np.sqrt(modelled) + 2
    return np.take_along_axis(excess, axes.bands(axes.mass), axis=1)
