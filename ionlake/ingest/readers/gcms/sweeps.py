"""Sweep and totals files: from a row per sweep to a row per sample."""

from dataclasses import asdict
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.columns import TIME
from ionlake.definitions.gcms import tables
from ionlake.definitions.types import polars_type
from ionlake.errors import InputError
from ionlake.ingest.readers.gcms.masses import SAMPLES, Flags, Ladder, mass_ladder
from ionlake.ingest.readers.gcms.names import SweepName
from ionlake.ingest.readers.gcms.table import ArchiveTable

TOTALS = [f"t{source}{sample}" for source in range(1, 6) for sample in "abc"]
_FASTEST_HZ = 1e10  # our choice: more than the format F11.1 can print
_DOCUMENTED_WIDTHS = (24, 177, 235)  # columns of totals, Stage 2 and Stage 1
_SWEEP_COLUMNS = (TIME, tables.CAMPAIGN, tables.STAGE, tables.SWEEP, tables.SECONDS_FROM_T0)
# Table 5 of the document: the pyrolyser's 75 eV files hold unmarked 25 eV sweeps in these seconds.
_UNMARKED_25_EV = (("10:18:49", "10:19:01"), ("10:52:48", "10:52:55"))

Faults = dict[str, Flags]  # by reason, the first that holds counts; by sweep and sample


def read_sweeps(
    table: ArchiveTable, name: SweepName, campaign: str, stage: int
) -> dict[str, pl.DataFrame]:
    first = _first_sample(table)
    sample_names = table.frame.columns[first : first + SAMPLES]
    total_names = _total_names(table, first + SAMPLES)
    values = _values(table, sample_names)
    ladder = _ladder(table, name)
    sweeps = _sweep_columns(table, campaign, stage)
    said = {key: pl.lit(value) for key, value in asdict(name).items()}
    said["electron_energy_ev"] = _electron_energy_ev(table, name)
    named = [
        said[column.name].cast(polars_type(column.type)).alias(column.name)
        for column in tables.NAMED_COLUMNS
    ]
    of_sweep = _sweep_faults(table)
    faults = {
        **of_sweep,
        "START and END do not fit the samples": ~ladder.fits[:, None],
        "past END": np.isnan(ladder.masses),
        "oscillator settling": ladder.settling,
    }
    ignored = ladder.settling | np.isnan(ladder.masses)
    sweeps = _numbered(sweeps, values)
    samples = _long(
        sweeps.with_columns(*named, seconds_from_injection=_since_injection(table)),
        values,
        faults | _value_faults(table, values, stage, "samples", ignored, refuse=True),
    ).with_columns(
        sample=np.tile(np.arange(1, SAMPLES + 1, dtype=np.int16), sweeps.height),
        mass_per_charge=pl.Series(ladder.masses.ravel(), nan_to_null=True),
    )
    part = {tables.GCMS.name: samples} | table.lake_table(
        "gcms_sweeps",
        "Huygens GCMS: the other columns of each sweep; join `gcms` on product and sweep.",
        (*_SWEEP_COLUMNS, *tables.NAMED_COLUMNS),
        sweeps.drop("occurrence").with_columns(named),
        without={*sample_names, *total_names},
    )
    if total_names:
        part[tables.TOTAL_SAMPLES.name] = _totals(table, sweeps, total_names, stage, of_sweep)
    return part


def read_totals(table: ArchiveTable, campaign: str, stage: int) -> dict[str, pl.DataFrame]:
    names = _total_names(table, table.frame.width - len(TOTALS))
    if not names:
        raise InputError(table.path, "a totals file needs the 15 columns T1A to T5C")
    sweeps = _numbered(_sweep_columns(table, campaign, stage), _values(table, names))
    totals = _totals(table, sweeps, names, stage, _sweep_faults(table))
    return {tables.TOTAL_SAMPLES.name: totals} | table.lake_table(
        "gcms_total_sweeps",
        "Huygens GCMS: a totals file's other columns; join its samples on product and sweep.",
        _SWEEP_COLUMNS,
        sweeps.drop("occurrence"),
        without=names,
    )


def _electron_energy_ev(table: ArchiveTable, name: SweepName) -> pl.Expr:
    """The energy in the file's name, except where the document says otherwise."""
    second, unmarked = table.time.dt.truncate("1s"), pl.repeat(False, len(table.time), eager=True)
    if (name.ion_source, name.electron_energy_ev) == (2, 75):
        for span in _UNMARKED_25_EV:
            first, last = (datetime.fromisoformat(f"2005-01-14T{each}+00:00") for each in span)
            unmarked |= second.is_between(first, last).fill_null(False)
    table.warn("sweeps taken as 25 eV, as Table 5 of the archive's document says", unmarked)
    return pl.when(unmarked).then(25).otherwise(name.electron_energy_ev)


def _first_sample(table: ArchiveTable) -> int:
    names = table.frame.columns
    if "start" not in names or "end" not in names:
        raise InputError(table.path, "a sweep file needs the columns START and END")
    first = names.index("end") + 1
    if len(names) - first < SAMPLES:
        cause = f"{len(names) - first} columns follow END, where a sweep has {SAMPLES} samples"
        raise InputError(table.path, cause)
    if TOTALS[0] in names[first : first + SAMPLES]:
        cause = f"the totals begin before a sweep's {SAMPLES} samples have ended"
        raise InputError(table.path, cause, column=TOTALS[0].upper())
    return first


def _total_names(table: ArchiveTable, documented_place: int) -> list[str]:
    names = table.frame.columns
    if set(TOTALS) <= set(names):
        return TOTALS
    documented = len(names) in _DOCUMENTED_WIDTHS and documented_place + len(TOTALS) <= len(names)
    return names[documented_place : documented_place + len(TOTALS)] if documented else []


def _values(table: ArchiveTable, names: list[str]) -> Floats:
    return np.column_stack([table.numbers(name).to_numpy() for name in names])


def _ladder(table: ArchiveTable, name: SweepName) -> Ladder:
    start, end = _values(table, ["start", "end"]).T
    ladder = mass_ladder(start, end, name.mass_step, may_stop_early=name.is_test_range)
    if len(start) and not ladder.fits.any():
        cause = (
            f"no sweep's START and END fit {SAMPLES} samples in steps of {name.mass_step:g} Da; "
            f"the first runs from {start[0]:g} to {end[0]:g}"
        )
        raise InputError(table.path, cause, column="END")
    misfits = "sweeps marked invalid because START and END do not fit their samples"
    table.warn(misfits, pl.Series(~ladder.fits))
    early = ladder.fits & np.isnan(ladder.masses[:, -1])
    table.warn("sweeps that reach END early, with later samples marked invalid", pl.Series(early))
    return ladder


def _sweep_columns(table: ArchiveTable, campaign: str, stage: int) -> pl.DataFrame:
    # A checkout has a T0 of its own, which only the third column tells.
    since = pl.col("time") - tables.T0
    third = table.frame.columns[2]
    own_clock = table.numbers(third) if third not in ("start", "end", *TOTALS) else None
    return table.time.to_frame().with_columns(
        campaign=pl.lit(campaign),
        stage=pl.lit(stage, pl.Int8),
        sweep=pl.int_range(1, pl.len() + 1, dtype=pl.Int32),
        seconds_from_t0=pl.when(since.abs() < timedelta(days=1))
        .then(since.dt.total_microseconds() / 1e6)
        .otherwise(own_clock),
    )


def _numbered(sweeps: pl.DataFrame, values: Floats) -> pl.DataFrame:
    """Sweeps at one time are one measurement, sent twice, only if their values are the same."""
    occurrence = pl.lit(1)
    if sweeps["time"].is_duplicated().any():
        _, first, same = np.unique(
            np.nan_to_num(values, nan=-1), axis=0, return_index=True, return_inverse=True
        )
        sweeps = sweeps.with_columns(occurrence=first[same.ravel()])
        occurrence = pl.col("occurrence").rank("dense").over("time")
    return sweeps.with_columns(occurrence=occurrence.cast(pl.Int16))


def _since_injection(table: ArchiveTable) -> pl.Series | pl.Expr:
    """A column of zeros was never filled in."""
    if "gc_time" in table.frame.columns and ((seconds := table.numbers("gc_time")) != 0).any():
        return seconds
    return pl.lit(None, pl.Float64)


def _sweep_faults(table: ArchiveTable) -> Faults:
    faults = {"the sweep has no time": table.time.is_null().to_numpy()[:, None]}
    if {"valid1", "valid2"} <= set(table.frame.columns):
        marked = ~(_values(table, ["valid1", "valid2"]) == (0, 1)).all(axis=1)
        # Where most sweeps fail the test, the two bytes cannot mean what the format file says.
        if 2 * marked.sum() < len(marked):
            table.warn("sweeps marked invalid by VALID1 or VALID2", pl.Series(marked))
            faults["VALID1 or VALID2 marks the sweep"] = marked[:, None]
    return faults


def _value_faults(
    table: ArchiveTable, values: Floats, stage: int, what: str, ignored: Flags, refuse: bool
) -> Faults:
    missing = np.isnan(values)
    if stage == 1:
        reason, wrong = "code outside 0-255", (values < 0) | (values > 255) | (values % 1 > 0)
    else:
        reason, wrong = "impossible rate", (values < 0) | (values > _FASTEST_HZ)
    faults = {"no number": missing & ~ignored, reason: wrong & ~ignored}
    for cause, cells in faults.items():
        if refuse and 2 * cells.sum() > (~ignored).sum():
            row, sample = np.argwhere(cells)[0]
            example = f"{values[row, sample]:g} in row {row + 1} of the table, sample {sample + 1}"
            raise InputError(table.path, f"most {what} are unusable ({cause}), such as {example}")
        table.warn(f"{what} marked invalid ({cause})", pl.Series(cells.sum(axis=1)))
    return faults


def _totals(
    table: ArchiveTable, sweeps: pl.DataFrame, names: list[str], stage: int, of_sweep: Faults
) -> pl.DataFrame:
    values = _values(table, names)
    ignored = np.zeros(values.shape, dtype=bool)
    faults = of_sweep | _value_faults(table, values, stage, "totals", ignored, refuse=False)
    place = np.tile(np.arange(len(TOTALS), dtype=np.int8), sweeps.height)
    return _long(sweeps, values, faults).with_columns(
        ion_source=place // 3 + 1, sample=(place % 3 + 1).astype(np.int16)
    )


def _long(sweeps: pl.DataFrame, values: Floats, faults: Faults) -> pl.DataFrame:
    fault: NDArray[np.int8] = np.zeros(values.shape, dtype=np.int8)
    for number, cells in reversed(list(enumerate(faults.values(), start=1))):
        fault[np.broadcast_to(cells, values.shape)] = number
    return sweeps[np.repeat(np.arange(sweeps.height), values.shape[1])].with_columns(
        raw_value=pl.Series(values.ravel(), nan_to_null=True),
        valid=fault.ravel() == 0,
        invalid_reason=pl.Series([None, *faults]).gather(fault.ravel()),
    )
