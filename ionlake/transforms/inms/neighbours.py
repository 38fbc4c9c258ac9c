"""The rows of other files of the same flyby, so that no result depends on where a file ends."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from ionlake.definitions.cassini_flybys import Flyby
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.arrays import microseconds
from ionlake.transforms.inms.floors import POOLED_WINDOWS
from ionlake.transforms.inms.flyby import flybys_near
from ionlake.transforms.inms.runs import Index, Times

_HOUR_US = 3_600_000_000

# The raw columns from which everything is derived.
COLUMNS = (
    *("time", "time_ca", "target", "source", "data_reliability", "coadd_cnt", "c1counts"),
    *("c2counts", "mass_table", "ipnum", "mass_per_charge", "velocity_comp", "qp_lens3", "alt_t"),
    *(prefix + axis for prefix in ("sc_pos_t_", "sc_vel_t_sc") for axis in "xyz"),
)


def shared_window(
    start: datetime, stop: datetime, c: InmsConstants
) -> tuple[datetime, datetime] | None:
    """The time around closest approach whose files are calibrated together with a file that
    lasts from `start` to `stop`; None if the file is not that near a flyby."""
    near = flybys_near(start, stop, c.shared_window_s) if c.shared_window_s else []
    if not near:
        return None
    reach = timedelta(seconds=c.shared_window_s)
    return near[0].closest_approach - reach, near[-1].closest_approach + reach


def with_neighbours(
    own: pl.DataFrame, others: pl.DataFrame, flyby: Flyby, c: InmsConstants
) -> tuple[pl.DataFrame, Index | slice]:
    """A file's rows of a flyby and those of other files that bear on them, in time order, and the
    places of the file's own rows among them."""
    reach = timedelta(seconds=c.shared_window_s + (POOLED_WINDOWS + 1) * c.background_window_s)
    others = others.filter(
        pl.col("time").is_between(flyby.closest_approach - reach, flyby.closest_approach + reach),
        pl.col("target") == flyby.target,
    )
    if not others.height:
        return own, slice(None)
    rows = pl.concat([own.select(COLUMNS), others], how="vertical_relaxed")
    time_us = microseconds(rows.get_column("time"))
    order = np.argsort(time_us, kind="stable")
    # A measurement that two files hold counts once.
    order = order[(order < own.height) | (np.diff(time_us[order], prepend=-1) != 0)]
    return rows[order], np.flatnonzero(order < own.height)


def separate_hours(time_us: Times, c: InmsConstants) -> list[slice]:
    """Cuts sorted times where hourly files would not share their rows, so that a joined file is
    treated as those files are. No piece is shorter than a background window."""
    cuts, least_us = [0], 1e6 * c.background_window_s
    if time_us[-1] // _HOUR_US > time_us[0] // _HOUR_US:
        hours = time_us // _HOUR_US
        for row in np.flatnonzero(hours[1:] != hours[:-1]) + 1:
            mark = datetime.fromtimestamp(int(hours[row]) * 3600, UTC)
            shorter_us = min(time_us[row - 1] - time_us[cuts[-1]], time_us[-1] - time_us[row])
            if shorter_us >= least_us and not shared_window(mark, mark, c):
                cuts.append(int(row))
    return [slice(*ends) for ends in pairwise([*cuts, len(time_us)])]
