"""The passive background, split into harp and field emission (paper III A, eqs. 11 and 12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionlake.definitions.fips.settings import FipsConstants
from ionlake.transforms.fips.accumulation import Accumulation, Incident, energy_rank
from ionlake.transforms.fips.events import NOWHERE, SIDE
from ionlake.transforms.fips.smoothing import HALF_EVENT, TINY, group_sum, running_sum, smooth_rate
from ionlake.transforms.fips.spectrogram import Spectrogram
from ionlake.transforms.noise.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Background:
    """Where an array holds both sources, harp emission comes first and field emission second."""

    yields: Floats  # per day: events for each background start
    shapes: Floats  # per source and bin; together they sum to 1
    rates: Floats  # per source and scan of the first day: times the shape, events in a step
    images: Floats  # per source and pixel, with one more for NOWHERE; each sums to 1 or 0
    hot_spot: Flags  # per pixel
    exposure: Floats  # per row and bin: times a shape, the events that it rests on
    events: int


def fit_background(
    days: Sequence[Accumulation], incident: Incident, axes: Spectrogram, constants: FipsConstants
) -> Background | None:
    """Shapes from all `days`, rates for the first, whose `incident` is given. None if never dark.

    The paper takes the steps of lowest energy. One day holds few events there, so the dark cells
    of other steps are added wherever no ions show.
    """
    histograms = np.array([axes.histogram(*day.dark_events[:2]) for day in days])
    levels, counts = np.array([day.dark_level for day in days]), histograms.sum(axis=0)

    def yields_in(clean: Flags, shape: Floats) -> Floats:
        seen = (levels * (clean * shape).sum(axis=1)).sum(axis=1)
        found = (histograms * clean).sum(axis=(1, 2)) + HALF_EVENT
        return np.asarray(found / (seen + TINY) * (seen > 0))

    yields = yields_in(energy_rank(axes)[:, None] < constants.background_steps, np.ones(1))
    if not yields[0]:
        return None
    watched = (yields[:, None] * levels).sum(axis=0)[:, None]
    # Ions that show on this day alone would raise its rate, and those on all days the shape.
    clean = _free_of_ions(histograms[0], levels[0][:, None], axes, constants)
    clean &= _free_of_ions(counts, watched, axes, constants)
    shape = smooth_rate((counts * clean).sum(axis=0), (watched * clean).sum(axis=0), constants)
    yields = yields_in(clean, shape)
    exposure = (yields[:, None] * levels).sum(axis=0)[:, None] * clean

    used = [day.dark_events[:, clean[tuple(day.dark_events[:2])]] for day in days]
    _, bins, pixels, _ = np.hstack(used)
    (hot_spot, images), shapes = _images(pixels, constants), np.zeros((2, len(shape)))
    for source, own in enumerate((~hot_spot[pixels], hot_spot[pixels])):
        if source == 0 or own.any():
            spectrum = np.bincount(bins[own], minlength=len(shape)) * 1.0
            shapes[source] = smooth_rate(spectrum, exposure.sum(axis=0), constants)
    total = shapes.sum()
    yields, shapes, exposure = yields * total, shapes / total, exposure * total

    _, _, own_pixels, scans = used[0]
    rates = [
        _rates(scans[hot_spot[own_pixels] == source], clean * each, yields[0], incident, constants)
        for source, each in enumerate(shapes)
    ]
    return Background(yields, shapes, np.array(rates), images, hot_spot, exposure, len(bins))


def _free_of_ions(
    counts: Floats, watched: Floats, axes: Spectrogram, constants: FipsConstants
) -> Flags:
    """The rows and bins whose dark cells show the background alone.

    The background does not depend on energy. Each band begins with the lowest block of steps that
    holds no more events than the next two predict. A higher block is added unless it holds more
    than those before it predict. Named tracks end at `faint_steps`, or at their first excess.
    """
    rank, width = energy_rank(axes)[:, None], constants.background_steps
    bands, block = axes.bands(axes.mass), np.broadcast_to(rank // width, counts.shape)

    def excess(tested: Flags, known: Flags, sigmas: float) -> Flags:
        exposure = (watched * known).sum(axis=0)
        ratio = watched * tested / np.where(exposure > 0, exposure, np.inf)
        due = ratio * (counts * known).sum(axis=0)
        found, due, share, size = (
            np.bincount(bands.ravel(), each.ravel())[bands]
            for each in (counts * (ratio > 0), due, ratio * ratio.sum(axis=0), ratio)
        )
        return np.asarray(found > due + sigmas * np.sqrt((due + 1) * (1 + share / (size + TINY))))

    clean, begun = np.zeros((2, *counts.shape), np.bool_)
    end = np.full(counts.shape, np.inf)  # the rank at which the first block with ions begins
    for number in range(block.max() + 1):
        own, above = block == number, (block > number) & (block <= number + 2)
        added = own & begun & ~(axes.tracks & (rank >= np.minimum(end, constants.faint_steps)))
        ions = excess(added, clean, constants.faint_sigmas)
        # Ions that were proved in a block are likely in the steps next to it, so one sigma will do.
        begins = ~begun & ~excess(own, above, 1 if number else constants.clear_sigmas)
        clean |= added & ~ions | own & begins
        begun, end = begun | begins, np.minimum(end, np.where(ions, number * width, np.inf))
    for steps in range(width // 2, 0, -1):  # Ions reach below the block in which they stand out.
        edge = clean & axes.tracks & (rank >= end - steps)
        clean &= ~(edge & excess(edge, clean & ~edge, 1))
    return np.asarray(clean)


def _rates(
    scans: Ints, visible: Floats, usual_yield: float, incident: Incident, constants: FipsConstants
) -> Floats:
    """One source's events in a step of each scan, from the `scans` of its events in dark cells.

    The rate follows the start counter's background. As it need not do so in proportion, scans of
    one mode and a like background are then scaled to the events that they hold.
    """
    level = incident.level.max(axis=1)
    share_seen = visible.sum(axis=1)[incident.rows] * incident.dark * incident.exposure
    expected = usual_yield * (incident.level * share_seen).sum(axis=1)
    grade = np.rint(np.log(level + TINY) / np.log(constants.level_ratio))
    group = np.unique([incident.rows[:, 0], grade], axis=1, return_inverse=True)[1].ravel()
    found = group_sum(group, np.bincount(scans, minlength=len(level)))
    prior = constants.level_events
    return np.asarray(usual_yield * level * (found + prior) / (group_sum(group, expected) + prior))


def _images(pixels: Ints, constants: FipsConstants) -> tuple[Flags, Floats]:
    """The hot spot, whose pixels are far above the harp's even level, and both sources' images."""

    def box_sum(image: Floats | Flags, reach: int = constants.harp_reach) -> Floats:
        return running_sum(running_sum(image, reach, axis=0), reach, axis=1)

    image = np.bincount(pixels, minlength=NOWHERE + 1)[:NOWHERE].reshape(SIDE, SIDE) * 1.0
    wide = box_sum(image) / (2 * constants.harp_reach + 1) ** 2
    level = float(np.median(wide[wide > 0])) if wide.any() else 0.0
    by_chance = level + constants.hot_sigmas * (level**0.5 + 1)
    hot = image > max(constants.hot_contrast * level, by_chance)
    harp = box_sum(image * ~hot) / np.maximum(box_sum(~hot), 1)
    images = [np.append(each / (each.sum() + TINY), 0) for each in (harp, image * hot)]
    return np.append(hot, False), np.array(images)
