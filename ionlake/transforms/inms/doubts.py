"""Warnings about a product whose rows broke an assumption of the calibration."""

from collections.abc import Iterator

import numpy as np

from ionlake.transforms.inms.rows import FlybyRows
from ionlake.transforms.inms.runs import Index

_DOUBTFUL_RATIO_ERROR = 0.04  # a 10% miss is then within 2.5 sigma; our choice

NO_GEOMETRY = (
    "ion rows with counts have no density, because the file gives no velocity past a target for "
    "them, as at Saturn or over an hour from a flyby; their count rates are stored"
)


def doubts(rows: FlybyRows, own: Index | slice, flyby: str) -> Iterator[str]:
    """The warnings for the `own` rows, which are the product's, among calibrated `rows`."""
    if rows.no_background[own].any():
        yield (
            f"too few quiet masses or times to find the background at flyby {flyby}, "
            "so p_noise is null"
        )
    error = rows.rates.ratio_error[own]
    error = error[error > _DOUBTFUL_RATIO_ERROR]
    if assumed := np.count_nonzero(np.isinf(error)):
        yield (
            f"too few sound counts to fit the counters' ratio at flyby {flyby}, so {assumed:,} "
            "saturated rows use the setting counter_ratio and may be off by a factor of two"
        )
    elif len(error):
        yield (
            f"the counters' ratio at flyby {flyby} rests on few counts, so the rates of "
            f"{len(error):,} saturated rows are uncertain by up to {error.max():.0%} (1 sigma)"
        )
    if rows.unshifted_rpws[own].any():
        yield (
            f"the RPWS potential at flyby {flyby} is used as it is, since CAPS-IBS gives no offset "
            "there; the usual 0.2 V can move a density by 15%. Set rpws_offset_v, if only to 0"
        )
    unplaced = rows.is_ion & np.isnan(rows.numbers("alt_t")) & (rows.numbers("c1counts") > 0)
    if (unplaced & np.isnan(rows.numbers("sc_vel_t_scx")))[own].any():
        yield NO_GEOMETRY
