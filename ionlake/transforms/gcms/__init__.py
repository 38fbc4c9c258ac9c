"""Huygens GCMS: from codes or archived rates to counts, with overflow and dead time corrected."""

import numpy as np
import polars as pl

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.context import Context
from ionlake.transforms.gcms import counter
from ionlake.transforms.gcms.counter import LOWEST_ROOT, WRAP
from ionlake.transforms.gcms.series import correct_samples

SAMPLE_TABLES = ("gcms", "gcms_total_samples")
_WARNINGS = {
    "{} are corrupt and have no counts; see corrupt": pl.col("corrupt"),
    "the overflows of {} are not certain; see overflow_uncertain": (
        pl.col("overflow_uncertain") & ~pl.col("corrupt")
    ),
    "{} are near or past the counter's highest rate; see saturated": pl.col("saturated"),
    "{} have no count rate: they are above the most that a counter with this dead_time_s can "
    "measure": pl.col("saturated") & pl.col("count_rate_hz").is_null(),
}


def derive(
    raw: dict[str, pl.DataFrame], context: Context[GcmsConstants]
) -> dict[str, pl.DataFrame]:
    """Adds the corrected columns to a file's masses and totals, which are solved together."""
    tables = {name: raw[name] for name in SAMPLE_TABLES if name in raw}
    if not tables:
        return {}
    samples = pl.concat(map(_samples, tables.values()))
    corrections = _corrections(samples, context)
    derived, offset = {}, 0
    for name, table in tables.items():
        derived[name] = table.hstack(corrections.slice(offset, table.height))
        offset += table.height
    if "gcms" in derived:
        unverified = (pl.col("stage") == 1) & (pl.col("mass_step") < 1)
        derived["gcms"] = derived["gcms"].with_columns(mass_unverified=unverified)
        if derived["gcms"]["mass_unverified"].any():
            context.warnings.append("fractional Stage 1 masses are unverified; see mass_unverified")
    # The steady carrier gas is in doubt in every chromatogram, so it is flagged without a warning.
    is_carrier = (samples["ion_source"] > 2) & (samples["mass"] < 3.5).fill_null(False)
    notable = corrections.filter(~is_carrier | pl.col("corrupt"))
    for warning, marked in _WARNINGS.items():
        if count := notable.select(marked.sum()).item():
            context.warnings.append(warning.format(f"{count:,} of the samples"))
    return derived


def _samples(table: pl.DataFrame) -> pl.DataFrame:
    """Masses and totals in one form: a total has no mass, and a negative number as its slot."""
    is_total = "mass_per_charge" not in table.columns
    has_energy = "electron_energy_ev" in table.columns
    slot = pl.col("sample").cast(pl.Int64)
    mass = pl.lit(None, pl.Float64) if is_total else pl.col("mass_per_charge")
    return table.select(
        "time",
        "stage",
        "sweep",
        "ion_source",
        energy=pl.col("electron_energy_ev") if has_energy else pl.lit(None, pl.Int16),
        value=pl.when("valid").then("raw_value"),
        slot=-(pl.col("ion_source") * 3 + slot) if is_total else slot,
        mass=mass,
    )


def _corrections(samples: pl.DataFrame, context: Context[GcmsConstants]) -> pl.DataFrame:
    """The derived columns, a row for each of `samples`."""
    constants, stage = context.constants, samples["stage"].first()
    value = samples["value"].to_numpy()
    if stage == 3:
        counts, rate, saturated = value * constants.archive_period_s, value, 0 * value
        added, confidence, overflows = 0 * value, 0 * value + 1, np.nan * value
    else:
        period, share = (1.0, 1.0) if stage == 1 else counter.archive_period_s(value, constants)
        readings = (
            counter.readings_of_codes(value)
            if stage == 1
            else counter.readings_of_rates(value, period, constants)
        )
        added, confidence, gain, saturated = correct_samples(samples, readings, constants)
        if (
            stage == 2
            and abs(period / constants.archive_period_s - 1) > constants.period_warning_share
        ):
            context.warnings.append(
                f"the rates were made with a period of {period:.4g} s, and are rescaled"
            )
        if share < constants.least_fitting_share:
            context.warnings.append(
                f"{1 - share:.0%} of the distinct rates fit no code of the counter, at any period "
                f"near {constants.archive_period_s:g} s; their overflows cannot be corrected"
            )
            top = samples.select(pl.col("value").max().over("slot")).to_series().to_numpy()
            confidence *= top * period < LOWEST_ROOT**2
        root = np.sqrt(readings.counts) + WRAP * added
        counts = np.where(added > 0, np.rint(root**2), readings.counts) * gain
        overflows = root // WRAP
        rate = counts / constants.integration_period_s
        if stage == 2:  # an untouched rate keeps the archive's digits
            rate = np.where(
                added == 0, value * gain * (period / constants.integration_period_s), rate
            )
        added = overflows if stage == 1 else added
    corrupt = np.isnan(added) & ~np.isnan(value)
    uncorrected = (stage != 3 and not constants.dead_time_s) & (rate > constants.linear_up_to_hz)
    columns = {
        "overflows": overflows,
        "overflows_added": added,
        "overflow_confidence": confidence,
        "overflow_uncertain": corrupt | (confidence < constants.certain_above),
        "corrected_counts": counts,
        "count_rate_hz": rate,
        "corrupt": corrupt,
        "saturated": np.where((saturated == 0) & uncorrected, np.nan, saturated == 1),
    }
    return pl.DataFrame(columns, nan_to_null=True).with_columns(
        pl.col("overflows", "overflows_added").cast(pl.Int8),
        pl.col("overflow_confidence").cast(pl.Float32),
        pl.col("saturated").cast(pl.Boolean),
    )
