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

    direct = scenarios.phases(rng, 480)
    second_overflow_left_in = direct.overflows < 2
    write_sweeps(descent, "GCMS_1US_STG1", direct)
    write_sweeps(descent, "GCMS_1US_STG2", direct, corrected=second_overflow_left_in)
    for leak, (opens_s, closes_s) in scenarios.LEAKS_S.items():
        subset = direct[(direct.seconds >= opens_s) & (direct.seconds < closes_s)]
        write_sweeps(descent, f"GCMS_1US_{leak}_STG2", subset)
    write_totals(descent, subset)  # of leak 2

    fractional = scenarios.fractional(rng, 24, start_root=5)
    fractional.seconds[:] += 2400.5
    write_sweeps(descent, "GCMS_1FS_STG2", fractional)

    column = scenarios.chromatogram(rng, 210, carrier_root=9, widths_s=(5, 7), top_root=300)
    since_injection = {"GC_TIME": column.seconds - column.seconds[0]}
    write_sweeps(descent, "GCMS_3US_GC1_S1_STG2", column, values=since_injection)

    checkout = scenarios.phases(rng, 1000)[:10]  # before any gas is let in
    checkout.seconds[:] += 50
    write_sweeps(data / CHECKOUT, "GCMS_1US_STG1", checkout, t0=np.datetime64("2004-11-23T07:00"))

    clock = clock_columns(direct.seconds[::24])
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
