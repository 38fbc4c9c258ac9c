"""Where events fall on the start detector: the hot spot, and each noise source's image."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.calibration.fips import STEPS
from ionlake.transforms.fips.smoothing import box_sum
from ionlake.transforms.noise.arrays import Flags, Floats, Ints

SIDE = 128  # the largest value of the specification's formulas for X and Y
NOWHERE = SIDE * SIDE  # the pixel of an event without a position

_HARP_REACH = 5  # pixels
_HOT_CONTRAST = 4  # times the harp's level
_HOT_SIGMAS = 5
_COARSE = 4  # pixels a side, for the image of incident particles


@dataclass(frozen=True)
class BackgroundImage:
    """Flat images with one more pixel, NOWHERE. Harp and field each sum to 1, or to 0 if empty."""

    hot_spot: Flags
    harp: Floats
    field: Floats


def pixels(events: pl.DataFrame) -> Ints:
    x, y = pl.col("x"), pl.col("y")
    placed = x.is_between(0, SIDE - 1) & y.is_between(0, SIDE - 1)
    pixel = pl.when(placed).then(x * SIDE + y).otherwise(NOWHERE)
    return events.select(pixel.cast(pl.Int64)).to_series().to_numpy()


def background_image(event_pixels: Ints) -> BackgroundImage:
    """Splits the background at the hot spot: pixels far above the harp's nearly even level."""
    image = np.bincount(event_pixels, minlength=NOWHERE + 1)[:NOWHERE].reshape(SIDE, SIDE) * 1.0
    wide = box_sum(image, _HARP_REACH) / (2 * _HARP_REACH + 1) ** 2
    level = float(np.quantile(wide[wide > 0], 0.6)) if wide.any() else 0.0
    hot = np.zeros(image.shape, np.bool_)
    for reach in (0, 1, 2):  # a faint spot shows only in a sum over several pixels
        even = level * (2 * reach + 1) ** 2
        rest = np.where(hot, level, image)
        hot |= box_sum(rest, reach) > max(
            _HOT_CONTRAST * even, even + _HOT_SIGMAS * (even**0.5 + 1)
        )
    rim = box_sum(hot * 1.0, 2) > 0
    hot |= rim & (image > 2 * level)
    cool = ~hot * 1.0
    harp = box_sum(image * cool, _HARP_REACH) / np.maximum(box_sum(cool, _HARP_REACH), 1)
    return BackgroundImage(np.append(hot, False), _shares(harp), _shares(image * hot))


def incident_share(incident: pl.DataFrame, steps: Ints, at: Ints) -> Floats:
    """The share of each step's `incident` events that falls on the pixels `at` (paper IV A)."""
    side = SIDE // _COARSE

    def coarse(step: Ints, pixel: Ints) -> Ints:
        return (step * side + pixel // SIDE // _COARSE) * side + pixel % SIDE // _COARSE

    seen = pixels(incident)
    cells = coarse(incident["step_num"].to_numpy(), seen)[seen != NOWHERE]
    images = np.bincount(cells, minlength=STEPS * side * side).reshape(STEPS, side, side) * 1.0
    images += box_sum(images, 1) / 9
    images += 20 * images.sum(axis=0) / max(images.sum(), 1) + 1e-9  # for steps with few events
    images /= images.sum(axis=(1, 2), keepdims=True) * _COARSE**2
    return np.where(at == NOWHERE, 0, images.ravel()[coarse(steps, at % NOWHERE)])


def _shares(image: Floats) -> Floats:
    return np.append(image / max(float(image.sum()), 1e-300), 0)
