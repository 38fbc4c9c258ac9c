"""Evidence from within one sweep, for signals that vary too little to show their own level.

A hint is a log weight by sweep and overflows added. It rests on an assumption that may be wrong in
the same way in every sweep, so repeating it does not make it stronger.
"""

import numpy as np

from ionlake.calibration.gcms import GcmsConstants
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP, Flags, Floats

NITROGEN = 28.0
RATIO_SPREAD = 0.23  # in ln(root): a factor 1.6 in counts
RATIO_DOUBT = 0.05
SHAPE_DOUBT = 0.003
STEPS_PER_DALTON = 8
TEMPLATE_ROOTS = (5.0, 64.0)  # peaks this high show their shape and are unlikely to have wrapped


def nitrogen_hints(root: Floats, masses: Floats, constants: GcmsConstants) -> dict[int, Floats]:
    """For mass 28: the level that masses 14 and 29 suggest, where they agree that it is N2."""
    added = WRAP * np.arange(constants.max_overflows + 1)
    ratios = {14.0: constants.nitrogen_14_to_28, 29.0: constants.nitrogen_29_to_28}
    hints = {}
    for row in np.flatnonzero(np.abs(masses - NITROGEN) < 0.5):
        guesses = [
            np.log(np.maximum(root[other], 1.0) / np.sqrt(ratio))
            for mass, ratio in ratios.items()
            for other in np.flatnonzero(masses - mass == masses[row] - NITROGEN)
            if ratio > 0
        ]
        if guesses:
            miss = np.log(root[row, :, None] + added + 1) - np.mean(guesses, axis=0)[:, None]
            weight = np.log(RATIO_DOUBT + np.exp(-0.5 * (miss / RATIO_SPREAD) ** 2))
            agree = np.ptp(guesses, axis=0) < 0.6
            if agree.mean() > 0.7:  # unrelated masses may agree for a while, by chance
                hints[int(row)] = np.nan_to_num(weight * agree[:, None])
    return hints


def peak_shape_hints(
    root: Floats, may_wrap: Flags, masses: Floats, constants: GcmsConstants
) -> dict[int, Floats]:
    """For fractional sweeps: the levels that give a strong peak the shape of the weak ones."""
    centre = np.floor(masses + 0.5)
    place = np.rint((masses - centre + 0.5) * STEPS_PER_DALTON).astype(np.intp)
    counts = np.nan_to_num(root) ** 2
    signal = np.maximum(counts.mean(axis=1) - np.median(counts.mean(axis=1)), 0)
    template, strong = np.zeros(STEPS_PER_DALTON), []
    for mass in np.unique(centre):
        rows = np.flatnonzero(centre == mass)
        top = np.sqrt(counts[rows].max())
        abundant = mass in constants.abundant_masses
        if top > TEMPLATE_ROOTS[1] or (abundant and top >= LOWEST_ROOT):
            strong.append(rows)
        elif len(rows) == STEPS_PER_DALTON and top > TEMPLATE_ROOTS[0]:
            template[place[rows]] += signal[rows]
    if not template.any():
        return {}
    shape = np.sqrt(template / template.max())
    hints: dict[int, Floats] = {}
    for rows in strong:
        fit = _shape_fit(root[rows], may_wrap[rows], shape[place[rows]], constants.max_overflows)
        hints.update(zip(rows.tolist(), fit, strict=True))
    return hints


def _shape_fit(root: Floats, may_wrap: Flags, shape: Floats, max_overflows: int) -> Floats:
    """Log probability of each level by sample and sweep, over all heights of the peak."""
    levels = np.arange(max_overflows + 1)
    heights = np.geomspace(LOWEST_ROOT, WRAP * len(levels), 96)
    expected = shape[:, None, None] * heights
    given = np.nan_to_num(root)[:, :, None]
    added = np.clip(np.rint((expected - given) / WRAP), 0, max_overflows) * may_wrap[:, :, None]
    miss = (given + WRAP * added - expected) / (2 + 0.04 * heights)
    misfit = (np.log1p(miss**2 / 6) * np.isfinite(root)[:, :, None]).sum(axis=0)
    weight = np.exp(-3.5 * misfit)  # Student's t: one odd sample does not spoil the fit
    weight /= weight.sum(axis=1, keepdims=True)
    chance: Floats = np.stack([((added == level) * weight).sum(axis=2) for level in levels], axis=2)
    return np.log(SHAPE_DOUBT + chance)
