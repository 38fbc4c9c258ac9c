"""Which steps of which scans were counting, for how long, and whether particles spoiled them."""

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.fips.smoothing import (
    TINY,
    exceeds,
    group_sum,
    running_sum,
    scans_to_average,
)
from ionlake.transforms.fips.tuning import Tuning
from ionlake.transforms.noise.arrays import Flags, Floats

COUNTERS = ("start_rate", "stop_rate", "valid_evt_rate", "proton_rate")
_SILENT = 0.02  # an idle step has starts in less than this share of the usual number of scans
_MISSED = 20  # and a run of idle steps or scans lacks at least this many starts
_BLOCKS = 6  # of neighbouring steps, of which ions are taken to leave one nearly empty
STARTS_PER_PROTON = 2  # paper III A; a proton causes no more stops than that either
_USUAL_SHARE = 0.1  # the usual rate of heavy events is the one that this share stays under
_LEAST_SENT = 0.8  # share of the counted events that a file must hold to show their usual rate
_FEWEST_USUAL = 10  # events; a smaller usual count is too uncertain to compare with
_LEAST_HEAVY = 0.15  # share of the events that particles make too heavy for any species
_PLAIN = 1.3  # scans with up to this many times the usual starts show the background alone
_QUIET_SHARE = 0.02  # the usual background is the one that this share of the scans stays under


def counter(scans: pl.DataFrame, name: str) -> Floats:
    """One rate counter, with a row for each scan and a column for each step."""
    return scans[name].explode().to_numpy().reshape(-1, STEPS).astype(np.float64)


def with_counting(scans: pl.DataFrame, tuning: Tuning, constants: FipsConstants) -> pl.DataFrame:
    """Adds the longest step's `accumulation_s`, each step's `live` share of it, and `particles`.

    Penetrating particles reach the detectors whatever the step. So they show as a rise of the
    start or stop counter even in the emptiest steps, against its usual level in these `scans`.
    """
    live, seconds = np.zeros((len(scans), STEPS)), np.full(len(scans), np.nan)
    emptiest = np.zeros((len(COUNTERS) + 1, len(scans)))
    for (day, scan_type), group in scans.with_row_index().group_by("date", "fips_scantype"):
        rows, start = group["index"].to_numpy(), counter(group, "start_rate")
        times = tuning.accumulation_s(day, scan_type)
        seconds[rows] = times.max() or np.nan
        steps = times / times.max() if times.max() > 0 else np.ones(STEPS)
        steps[_idle((start > 0).sum(axis=0))] = 0
        live[rows] = steps * ~_idle((start > 0).sum(axis=1))[:, None]
        if steps.any():
            emptiest[:, rows] = _emptiest_block(group, live[rows], constants)

    # Scan types can be compared with each other only if their accumulation times are known.
    kinds = np.where(np.isnan(seconds), scans["fips_scantype"].to_numpy(), -1)
    least, (valid, proton, summed) = emptiest[:2], emptiest[2:]
    summed *= np.nan_to_num(seconds, nan=1) * live.any(axis=1)
    usual = np.full_like(least, np.inf)
    for kind in np.unique(kinds[summed > 0]):
        own = (kinds == kind) & (summed > 0)
        rate = np.quantile(least[:, own] / summed[own], _QUIET_SHARE, axis=1, keepdims=True)
        usual[:, own] = np.maximum(rate * summed[own], 1)
    # Protons are among the valid events too, so they are taken off twice, to be on the safe side.
    least -= STARTS_PER_PROTON * (valid + proton)
    # An event lasts for as long as the counters stay half-way, on a log scale, to the threshold.
    ratio = constants.particle_ratio
    particles = _episodes(least, ratio**0.5 * usual, ratio * usual, constants)
    known = pl.Series(seconds, nan_to_null=True)
    return scans.with_columns(live=pl.Series(live), accumulation_s=known, particles=particles)


def heavy_surge(cells: Floats, constants: FipsConstants) -> Flags:
    """The scans, of one type, in which a particle event shows in the events heavier than any ion.

    `cells` holds four arrays by scan and counting step: the starts, the heavy ions counted, the
    events sent with a mass, and those too heavy. In the emptier half of the steps, these must rise
    both per step and per start. A higher background or bright plasma raises only the first.
    """
    reach = 2 * scans_to_average(cells[0], np.ones_like(cells[0]), constants)
    nearby = running_sum(cells[0], reach)
    empty = nearby <= np.median(nearby, axis=1, keepdims=True)
    sums = running_sum((np.array([*cells, empty]) * empty).sum(axis=2), reach, axis=1)
    (counted, sent, found), drivers = sums[1:4], sums[[0, 4]] + TINY  # drivers: starts and steps
    # The usual rates come from scans that have all their events, and no plasma in these steps.
    level = drivers[0] / drivers[1] / np.quantile(drivers[0] / drivers[1], _USUAL_SHARE)
    plain = (sent > _LEAST_SENT * counted) & (level <= _PLAIN)
    if not plain.any():
        return np.zeros(len(found), np.bool_)
    rates = np.quantile(found[plain] / drivers[:, plain], _USUAL_SHARE, axis=1, keepdims=True)
    usual = constants.particle_ratio**0.5 * np.maximum(rates * drivers, _FEWEST_USUAL)
    # Among many starts or many ions, desorption can cause such events, so they prove nothing.
    lit = (level > constants.particle_ratio) | (found < _LEAST_HEAVY * counted)
    return _episodes(found[None], usual[1], np.where(lit, np.inf, usual.max(axis=0)), constants)


def _episodes(counts: Floats, low: Floats, high: Floats, constants: FipsConstants) -> Flags:
    """The runs of scans in which a row of `counts` stays above `low` and somewhere tops `high`."""
    raised, peak = (exceeds(counts, level, constants).any(axis=0) for level in (low, high))
    return np.asarray(raised & (group_sum(np.cumsum(~raised), np.asarray(peak)) > 0))


def _idle(starts: Floats) -> Flags:
    """The steps, or scans, in a run that has too few `starts` to have been counting."""
    usual = np.median(starts)
    silent = starts <= _SILENT * usual
    return np.asarray(silent & (group_sum(np.cumsum(~silent), silent) * usual >= _MISSED))


def _emptiest_block(scans: pl.DataFrame, live: Floats, constants: FipsConstants) -> Floats:
    """The sums of each counter and of `live` about each scan, in the steps with fewest starts."""
    values, steps = [*(counter(scans, name) for name in COUNTERS), live], live.any(axis=0)
    reach = scans_to_average(values[0], live, constants)
    firsts = np.unique(np.arange(_BLOCKS) * steps.sum() // _BLOCKS)
    blocks = np.add.reduceat(np.nan_to_num(values)[..., steps], firsts, axis=2)
    sums = running_sum(blocks, reach, axis=1)
    return np.asarray(sums[:, np.arange(len(live)), (sums[0] / (sums[-1] + TINY)).argmin(axis=1)])
