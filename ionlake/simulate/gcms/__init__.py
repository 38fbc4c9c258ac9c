"""A small simulated Huygens GCMS volume: a descent, a checkout and mole fractions."""

from pathlib import Path

import numpy as np

from ionlake.simulate.gcms import layouts, scenarios
from ionlake.simulate.gcms.archive import (
    clock_columns,
    write_sweeps,
    write_table,
    write_telemetry,
    write_totals,
)
from ionlake.simulate.gcms.sweeps import Sweeps

DESCENT = "20050114_DESCENT"
CHECKOUT = "20041123_F16"


def write_demo(folder: Path, seed: int = 0) -> None:
    write_volume(folder, seed)


def write_volume(folder: Path, seed: int = 0) -> list[tuple[str, int, Sweeps]]:
    """Returns the truth: each series of sweeps once, with its campaign and ion source."""
    rng = np.random.default_rng(seed)
    data = folder / "DATA"
    descent = data / DESCENT

    direct = scenarios.descent(rng, 400)
    valve = int(np.diff(direct.counts[:, 28]).argmin()) + 1
    second_overflow_left_in = direct.overflows < 2
    write_sweeps(descent, "GCMS_1US_STG1", direct)
    write_sweeps(descent, "GCMS_1US_STG2", direct, corrected=second_overflow_left_in)
    write_sweeps(descent, "GCMS_1US_L1_STG2", direct[:valve])
    write_sweeps(descent, "GCMS_1US_L2_STG2", direct[valve:])
    write_totals(descent, direct, corrected=second_overflow_left_in)

    fractional = scenarios.fractional(rng, 24)
    fractional.seconds[:] += direct.seconds[-1]
    write_sweeps(descent, "GCMS_1FS_STG1", fractional)

    column = scenarios.chromatogram(rng, 210)
    since_injection = {"GC_TIME": column.seconds - column.seconds[0]}
    write_sweeps(descent, "GCMS_3US_GC1_S1_STG2", column, corrected=False, values=since_injection)

    checkout = scenarios.short_subset(rng, 20)
    write_sweeps(data / CHECKOUT, "GCMS_1US_STG1", checkout, t0=np.datetime64("2004-11-23T07:00"))

    clock = clock_columns(direct.seconds[::20])
    write_table(descent, "GCMS_HK_TYPE2_STG2", layouts.HOUSEKEEPING_STAGE_2, clock)
    write_table(
        descent, "GCMS_HK_B_TYPE1_STG1", layouts.raw_bytes(34), clock, "GCMS_HK_TYPE1_STG1.FMT"
    )
    write_telemetry(descent, direct.seconds[:10], rng)
    methane = {"CH4": np.geomspace(0.014, 0.049, 20)}
    write_table(
        data / "DTWG_MOLE_FRACTION",
        "GCMS_MOLE_FRACTION_STG2",
        layouts.MOLE_FRACTION,
        clock | methane,
    )
    return [
        (DESCENT, 1, direct),
        (DESCENT, 1, fractional),
        (DESCENT, 3, column),
        (CHECKOUT, 1, checkout),
    ]
