"""NGIMS count rates after dead time, and the readings that saturation spoils."""

import numpy as np
import polars as pl

from ionlake.definitions.arrays import Floats
from ionlake.definitions.ngims.settings import NgimsConstants
from ionlake.transforms.context import Context, Tables
from ionlake.transforms.dead_time import true_rate_hz


def derive(tables: Tables, context: Context[NgimsConstants]) -> Tables:
    """Adds `count_rate_hz`, `saturated` and `collapsed` to L1B rows, all of one orbit."""
    if "ngims" not in tables:
        return {}
    rows = tables["ngims"]
    constants = context.constants_for(rows["orbit"].first())
    rate = pl.Series(corrected_rate_hz(rows["cps_raw"].to_numpy(), constants)).fill_nan(None)
    rows = rows.with_columns(count_rate_hz=rate).with_columns(
        saturated=pl.when(pl.col("cps_raw") >= 0).then(pl.col("count_rate_hz").is_null())
    )
    return {"ngims": rows.with_columns(collapsed=_collapsed(constants))}


def corrected_rate_hz(raw_hz: Floats, constants: NgimsConstants) -> Floats:
    """The n in raw = n exp(-n tau), with tau = max(A ln(raw) - B, 0); NaN if there is none.

    The team's 10,042,148 Hz as read is 13,648,847 Hz.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        dead_time_s = constants.dead_time_slope_s * np.log(raw_hz) - constants.dead_time_offset_s
        load = raw_hz * np.fmax(dead_time_s, 0)
        gain = np.where(load > 0, true_rate_hz(load, 1.0) / load, 1.0)
    return np.where(raw_hz >= 0, raw_hz * gain, np.nan)


def _collapsed(constants: NgimsConstants) -> pl.Expr:
    """Whether a reading that looks sound is probably from beyond the counter's peak.

    Gas only thickens downwards, so a mass stays saturated below the altitude where it became so.
    The median keeps one stray reading high up from condemning the whole pass.
    """
    altitude, saturated = pl.col("alt_iau"), pl.col("saturated")
    too_deep = altitude < altitude.filter(saturated).median().over("focus_mode", "mass")
    too_low = pl.col("cps_raw") < pl.col("bkgd") / 2 - constants.collapse_deficit_hz
    return pl.when(saturated.is_not_null()).then(~saturated & (too_deep | too_low).fill_null(False))
