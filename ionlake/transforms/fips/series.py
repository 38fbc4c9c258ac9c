"""Separation of one band, as a time series for each step and activity (paper IV B)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ionlake.definitions.fips.settings import STEPS, FipsConstants
from ionlake.transforms.noise import posterior, separate
from ionlake.transforms.noise.arrays import Floats, Ints
from ionlake.transforms.noise.removal import matched_to_total, remove_likeliest, total_to_remove


@dataclass(frozen=True)
class SeriesIndex:
    """How a day's cells make up series."""

    keys: pl.DataFrame  # date, scan_type, active and step_num of each series
    series: Ints  # of each cell, flat
    orders: tuple[Ints, Ints]  # quiet and active cells: series after series, each in time order


def index_series(scans: pl.DataFrame, exposure: Floats) -> SeriesIndex:
    """Makes a series of each date, scan type, activity and step, from the cells with exposure."""
    names = ["date", "scan_type", "active"]
    scans = scans.rename({"fips_scantype": "scan_type"}).select(names)
    groups = scans.unique().sort(names).with_row_index("group")
    group = scans.join(groups, on=names, how="left", maintain_order="left")["group"].to_numpy()
    series = (group.astype(np.int64)[:, None] * STEPS + np.arange(STEPS)).ravel()
    keys = groups.join(pl.DataFrame({"step_num": range(STEPS)}), how="cross")
    order = np.argsort(series, kind="stable")
    order = order[exposure[order] > 0]
    active = scans["active"].to_numpy()[order // STEPS]
    return SeriesIndex(
        keys.sort("group", "step_num").drop("group"), series, (order[~active], order[active])
    )


def separate_band(
    measured: Ints, noise: Floats, index: SeriesIndex, constants: FipsConstants, stream: int
) -> tuple[Floats, Ints]:
    """The noise probability and the events removed in each cell. Arrays are flat."""
    p_noise, removed = np.zeros(len(measured)), np.zeros_like(measured)
    for order in index.orders:
        if not measured[order].any():
            continue
        if constants.noise_method == "posterior":
            # End to end, so that faint series learn their real rate from the steps beside them.
            p_noise[order] = posterior.noise_probability(measured[order], noise[order])
            p, series = p_noise[order], index.series[order]
            removed[order] = _remove(
                measured[order], noise[order], p, series, constants.clear_sigmas
            )
            continue
        for cells in np.split(order, np.flatnonzero(np.diff(index.series[order])) + 1):
            if not measured[cells].any():
                continue
            seed = constants.noise_seed << 48 | stream << 32 | int(index.series[cells[0]])
            result = separate(measured[cells], noise[cells], constants.noise_method, seed)
            p_noise[cells], removed[cells] = result.p_noise, result.removed
    return p_noise, removed


def _remove(measured: Ints, noise: Floats, p_noise: Floats, series: Ints, sigmas: float) -> Ints:
    """The events removed from each cell.

    A series with a clear signal loses its expected noise, and the others lose theirs together.
    Alone, a series without ions would keep its upward fluctuations and could not make up for its
    downward ones, and over 64 steps that adds up to a signal.
    """
    cells = np.flatnonzero((measured > 0) & (noise > 0))
    counts, p, of = measured[cells], p_noise[cells], series[cells]
    expected = np.bincount(series, noise)
    events = np.bincount(of, counts, len(expected))
    clear = events - expected > sigmas * np.sqrt(events)
    faint = ~clear[of]
    share = np.where(clear, expected, events)
    pooled = total_to_remove(np.array([counts[faint].sum()]), np.array([expected[~clear].sum()]))
    if pooled < counts[faint].sum():
        matched = counts[faint] * matched_to_total(counts[faint], p[faint], pooled)
        share[~clear] = np.bincount(of[faint], matched, len(expected))[~clear]
    # Rounding the running sum keeps the total where many series expect under half an event.
    totals = np.diff(np.floor(np.cumsum(share) + 0.5), prepend=0).astype(np.int64)

    removed = np.zeros_like(measured)
    ends = np.searchsorted(of, np.arange(len(expected) + 1))
    for each in np.flatnonzero(totals):
        part = slice(ends[each], ends[each + 1])
        removed[cells[part]] = remove_likeliest(counts[part], p[part], int(totals[each]))
    return removed
