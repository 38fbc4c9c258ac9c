"""Runs the transform on simulated sweeps, without files, and compares it with their truth."""

import numpy as np
import polars as pl

from ionlake.definitions.gcms.settings import GcmsConstants
from ionlake.transforms.context import Context
from ionlake.transforms.gcms import derive

# Stage 1; and Stage 2 with no overflow corrected, some, and all.
FORMS = ("codes", "raw", "partly", "corrected")


def raw_tables(sweeps, form):
    count = len(sweeps.seconds)
    corrected = {
        "raw": False,
        "partly": ((np.arange(count) * 5 // count) % 2 == 0)[:, None] & (sweeps.overflows < 2),
    }.get(form, True)
    values = (sweeps.codes if form == "codes" else sweeps.rates_hz(corrected)).astype(float)

    def table(part, **columns):
        width = values[:, part].shape[1]
        micros = np.repeat(np.rint(sweeps.seconds * 1e6).astype(np.int64), width)
        return pl.DataFrame(
            {
                "time": pl.Series(micros).cast(pl.Datetime("us", "UTC")),
                "stage": np.full(count * width, 1 if form == "codes" else 2, dtype=np.int8),
                "sweep": np.repeat(np.arange(1, count + 1, dtype=np.int32), width),
                "raw_value": values[:, part].ravel(),
                "valid": sweeps.settled[:, part].ravel(),
                **columns,
            }
        )

    return {
        "gcms": table(
            slice(142),
            sample=np.tile(np.arange(1, 143), count),
            ion_source=np.full(count * 142, sweeps.counts[0, 142:].argmax() // 3 + 1),
            electron_energy_ev=np.full(count * 142, 75, dtype=np.int16),
            mass_step=np.full(count * 142, np.diff(sweeps.masses).max()),
            mass_per_charge=sweeps.masses.ravel(),
        ),
        "gcms_total_samples": table(
            slice(142, None),
            sample=np.tile([1, 2, 3], 5 * count),
            ion_source=np.tile(np.repeat([1, 2, 3, 4, 5], 3), count),
        ),
    }


def correct(raw, **constants):
    return derive(raw, Context(GcmsConstants(**constants)))


def as_matrix(derived, column):
    """Sweeps by samples and totals, as the simulator has them."""
    parts = (("gcms", 142), ("gcms_total_samples", 15))
    return np.hstack([derived[name][column].to_numpy().reshape(-1, n) for name, n in parts])


def score(sweeps, derived):
    valid = sweeps.settled
    wrong = valid & (as_matrix(derived, "corrected_counts") != sweeps.kept_counts)
    flagged = as_matrix(derived, "overflow_uncertain")
    overflowed = valid & (sweeps.overflows > 0)
    innocent = np.ones_like(valid)
    for start in np.unique(sweeps.masses[:, 0]):
        series = sweeps.masses[:, 0] == start
        innocent[series] = ~overflowed[series].any(axis=0)
    active = valid & sweeps.counts.any(axis=0)  # the totals of unused sources would pad the score
    marks = {
        "samples": active,
        "overflowed": overflowed,
        "wrong": wrong,
        "flagged": flagged,
        "silent": wrong & ~flagged,
        "spoilt": wrong & innocent,
    }
    return {
        part: {name: int(mark[:, columns].sum()) for name, mark in marks.items()}
        for part, columns in (("masses", slice(142)), ("totals", slice(142, None)))
    }


def scored(sweeps, form):
    return score(sweeps, correct(raw_tables(sweeps, form)))


def scored_totals_alone(sweeps, form):
    """As in the totals file, where no mass helps."""
    raw = raw_tables(sweeps, form)
    derived = {name: correct({name: rows})[name] for name, rows in raw.items()}
    return score(sweeps, derived)["totals"]
