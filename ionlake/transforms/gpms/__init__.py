"""The Galileo probe: counts after dead time, and the composition that the descent gives."""

from datetime import datetime

import numpy as np
import polars as pl

from ionlake.definitions.gases.patterns import PATTERNS
from ionlake.definitions.gpms.sequence import FIRST_DEGRADED_STEP, INLET_STEPS, PHASES
from ionlake.definitions.gpms.settings import GpmsConstants
from ionlake.definitions.gpms.tables import DESCENT, RATIOS, SCANS, SENSITIVITIES
from ionlake.definitions.types import polars_schema
from ionlake.transforms.context import Context, Tables, Windows
from ionlake.transforms.dead_time import true_rate_hz
from ionlake.transforms.gpms.comparison import comparison_rows
from ionlake.transforms.gpms.laboratory import laboratory_sensitivities


def derive(tables: Tables, context: Context[GpmsConstants]) -> Tables:
    """Corrects a laboratory table; or corrects the descent, and derives its ratios."""
    constants = context.constants
    if SCANS.name in tables:
        return {SCANS.name: _corrected(tables[SCANS.name], constants)}
    if DESCENT.name not in tables:
        return {}
    descent = _descent(tables[DESCENT.name], constants)
    scans = context.inputs(SCANS.name, ["product", *(each.name for each in SCANS.raw_columns)])
    found = []
    if scans.height:
        uncertainty = constants.laboratory_uncertainty
        found = laboratory_sensitivities(_corrected(scans, constants), PATTERNS, uncertainty)
    return {
        DESCENT.name: descent,
        SENSITIVITIES.name: pl.DataFrame(
            found, polars_schema(SENSITIVITIES.columns[1:]), orient="row"
        ),
        RATIOS.name: pl.DataFrame(
            comparison_rows(descent, found), polars_schema(RATIOS.columns[1:]), orient="row"
        ).fill_nan(None),
    }


def input_windows(first: datetime, last: datetime, constants: GpmsConstants) -> Windows:
    """The descent reads all laboratory scans: they have no times, and so lie in every window."""
    return {SCANS.name: (first, last)}


def _corrected(rows: pl.DataFrame, constants: GpmsConstants) -> pl.DataFrame:
    raw = rows["raw_counts"].cast(pl.Float64).to_numpy()
    in_range = np.where(raw <= constants.most_raw_counts, raw, np.nan)
    counts = true_rate_hz(in_range, 1 / constants.pile_up_counts)
    return rows.with_columns(corrected_counts=pl.Series(counts).fill_nan(None))


def _descent(rows: pl.DataFrame, constants: GpmsConstants) -> pl.DataFrame:
    step, counts = pl.col("step"), pl.col("corrected_counts")
    load = counts / constants.pile_up_counts
    counts_err = pl.col("raw_counts").sqrt() * load.exp() / (1 - load)
    problem = pl.coalesce(
        pl.when(pl.col("raw_counts").is_null()).then(pl.lit("no counts")),
        pl.when(counts.is_null()).then(pl.lit("saturated")),
        # The archive gives no ratio of the two sensitivities.
        pl.when(~pl.col("high_sensitivity").fill_null(False)).then(pl.lit("low sensitivity")),
        pl.when(step >= FIRST_DEGRADED_STEP).then(pl.lit("degraded by heat")),
    )
    return _corrected(rows, constants).with_columns(
        phase=pl.coalesce(pl.when(step >= at).then(pl.lit(name)) for at, name in PHASES[::-1]),
        inlet=pl.coalesce(
            pl.when(step.is_between(*steps)).then(inlet) for inlet, steps in INLET_STEPS.items()
        ),
        count_rate_hz=counts / constants.integration_period_s,
        count_rate_err_hz=counts_err / constants.integration_period_s,
        good=problem.is_null(),
        problem=problem,
    )
