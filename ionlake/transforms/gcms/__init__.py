"""Huygens GCMS: from codes or archived rates to counts, with overflow and dead time corrected."""

from dataclasses import replace

import numpy as np
import polars as pl

from ionlake.calibration.gcms import GcmsConstants
from ionlake.transforms.context import Context
from ionlake.transforms.dead_time import true_rate_hz
from ionlake.transforms.gcms.counter import (
    WRAP,
    Floats,
    readings_of_codes,
    readings_of_rates,
)
from ionlake.transforms.gcms.series import unwrap_samples

SAMPLE_TABLES = ("gcms", "gcms_total_samples")
FIRST_GC_SOURCE = 3
CARRIER_GAS_MASS = 2.0  # hydrogen


def derive(
    raw: dict[str, pl.DataFrame], context: Context[GcmsConstants]
) -> dict[str, pl.DataFrame]:
    """A file's masses and totals are corrected together, since the masses track the totals."""
    tables = {name: raw[name] for name in SAMPLE_TABLES if name in raw}
    if not tables:
        return {}
    samples = pl.concat([_samples(table) for table in tables.values()])
    if "gcms" in tables and (tables["gcms"]["ion_source"] >= FIRST_GC_SOURCE).any():
        abundant = (*context.constants.abundant_masses, CARRIER_GAS_MASS)
        context = replace(context, constants=replace(context.constants, abundant_masses=abundant))
    corrections = _corrections(samples, context)
    derived, offset = {}, 0
    for name, table in tables.items():
        derived[name] = table.hstack(corrections.slice(offset, table.height))
        offset += table.height
    _warn_of_doubts(derived, context)
    return derived


def _samples(table: pl.DataFrame) -> pl.DataFrame:
    """Masses and totals in one form: a total has no mass, and a negative number as its slot."""
    is_total = "mass_per_charge" not in table.columns
    slot = pl.col("sample").cast(pl.Int64)
    return table.select(
        "time",
        "stage",
        "sweep",
        value=pl.when("valid").then("raw_value"),
        slot=-(pl.col("ion_source") * 3 + slot) if is_total else slot,
        mass=pl.lit(None, pl.Float64) if is_total else pl.col("mass_per_charge"),
    )


def _corrections(samples: pl.DataFrame, context: Context[GcmsConstants]) -> pl.DataFrame:
    constants = context.constants
    stage = samples["stage"].first()
    value = samples["value"].to_numpy()
    invalid = np.where(np.isnan(value), np.nan, 0.0)
    if stage == 3:
        counts, rate = value * constants.archive_period_s, value
        added, confidence, overflows = invalid, invalid + 1, invalid + np.nan
    else:
        readings = (
            readings_of_codes(value)
            if stage == 1
            else readings_of_rates(value, constants.archive_period_s)
        )
        added, confidence = unwrap_samples(samples, readings, constants)
        root = np.sqrt(readings.counts) + WRAP * added
        counts = np.where(added > 0, np.rint(root**2), readings.counts)
        overflows, confidence = root // WRAP, confidence + invalid
        added = overflows if stage == 1 else added + invalid
        rate = counts / constants.integration_period_s
        if stage == 2:  # an untouched rate keeps the archive's digits
            rescaled = value * (constants.archive_period_s / constants.integration_period_s)
            rate = np.where(added == 0, rescaled, rate)
        if constants.dead_time_s > 0:
            rate = _without_dead_time(rate, context)
            counts = rate * constants.integration_period_s
    columns = {
        "overflows": overflows,
        "overflows_added": added,
        "overflow_confidence": confidence,
        "corrected_counts": counts,
        "count_rate_hz": rate,
    }
    return pl.DataFrame(columns, nan_to_null=True).with_columns(
        pl.col("overflows", "overflows_added").cast(pl.Int8),
        pl.col("overflow_confidence").cast(pl.Float32),
        overflow_uncertain=pl.Series(confidence < constants.certain_above),
    )


def _without_dead_time(rate_hz: Floats, context: Context[GcmsConstants]) -> Floats:
    true = true_rate_hz(rate_hz, context.constants.dead_time_s)
    if beyond := int((np.isnan(true) & ~np.isnan(rate_hz)).sum()):
        context.warnings.append(
            f"{beyond:,} samples have no count rate: they are above the most that a counter with "
            f"dead_time_s = {context.constants.dead_time_s:g} can measure"
        )
    return true


def _warn_of_doubts(tables: dict[str, pl.DataFrame], context: Context[GcmsConstants]) -> None:
    doubts = [
        f"{count:,} {'samples' if name == 'gcms' else 'totals'}"
        for name, table in tables.items()
        if (count := table["overflow_uncertain"].sum())
    ]
    if doubts:
        context.warnings.append(
            f"the overflows of {' and '.join(doubts)} are not certain; see overflow_uncertain"
        )
