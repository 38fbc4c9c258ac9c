"""Which mass the instrument samples when: cycles of scans, scans of 68 periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ionlake.simulate.inms.scenario import Floats

Integers = NDArray[np.int64]

PERIODS_PER_SCAN = 68  # guide 1.3.3
SAMPLE_S = 0.034031  # 34 ms in the guide; real co-added scans start this far apart per period
SCAN_S = PERIODS_PER_SCAN * SAMPLE_S
FAR_COADD = 15  # guide 1.3.3

NEUTRAL_LOW, NEUTRAL_HIGH, ION_LOW, ION_HIGH, ION_SURVEY, NEUTRAL_SURVEY = 16, 17, 40, 41, 26, 45
FIRST_ENERGY_TABLE = 52
ENERGY_SCAN_MASSES = (28, 17, 52, 29, 15, 41, 65)
_ENERGY_SCAN_HALF_RANGE_V = 5.0
_ENERGY_SCANS_WITHIN_S = 420.0
_CYCLES_PER_ENERGY_SCAN = 3
_FLYBY_CYCLE = (NEUTRAL_LOW, ION_LOW, NEUTRAL_HIGH, ION_HIGH)


def _with_mass_28(masses: list[int]) -> list[int]:
    """Fills a table's spare entries with mass 28, evenly spread."""
    spare = PERIODS_PER_SCAN - len(masses)
    return [
        int(m) for m in np.insert(masses, np.linspace(6, len(masses) - 4, spare, dtype=int), 28)
    ]


def _mass_tables() -> Integers:
    tables = np.zeros((FIRST_ENERGY_TABLE + len(ENERGY_SCAN_MASSES), PERIODS_PER_SCAN), np.int64)
    tables[[NEUTRAL_LOW, ION_LOW]] = _with_mass_28([*range(1, 9), *range(12, 67), 29])
    tables[[NEUTRAL_HIGH, ION_HIGH]] = _with_mass_28([*range(12, 43), *range(67, 100)])
    tables[[NEUTRAL_SURVEY, ION_SURVEY]] = [*range(1, 9), *range(12, 72)]  # as in real files
    tables[FIRST_ENERGY_TABLE:] = np.array(ENERGY_SCAN_MASSES)[:, None]
    return tables


_MASS_TABLES = _mass_tables()
ION_MASSES = np.unique(_MASS_TABLES[[ION_LOW, ION_HIGH]])


@dataclass(frozen=True)
class Schedule:
    """A value per row. A co-added row carries the time of its first period, as real ones do."""

    milliseconds: Integers
    cycle: Integers
    scan: Integers
    ipnum: Integers
    mass_table: Integers
    coadd: Integers

    @property
    def mass(self) -> Floats:
        return _MASS_TABLES[self.mass_table, self.ipnum - 1].astype(np.float64)

    @property
    def is_ion(self) -> NDArray[np.bool_]:
        return ~np.isin(self.mass_table, (NEUTRAL_LOW, NEUTRAL_HIGH, NEUTRAL_SURVEY))

    @property
    def is_energy_scan(self) -> NDArray[np.bool_]:
        return self.mass_table >= FIRST_ENERGY_TABLE

    @property
    def lens_offset_v(self) -> Floats:
        across = 2 * (self.ipnum - 1) / (PERIODS_PER_SCAN - 1) - 1
        return np.where(self.is_energy_scan, _ENERGY_SCAN_HALF_RANGE_V * across, 0.0)


def flyby_schedule(start_s: float, stop_s: float, coadd_beyond_s: float) -> Schedule:
    """Times count from closest approach, so any two ranges of one flyby fit together."""
    cycle_s = len(_FLYBY_CYCLE) * SCAN_S
    cycles = np.arange(int(start_s // cycle_s), int(stop_s // cycle_s) + 1)
    edge = np.ceil(coadd_beyond_s / cycle_s / FAR_COADD) * FAR_COADD
    far = (cycles < -edge) | (cycles >= edge)
    sent = ~far | (cycles % FAR_COADD == 0)
    cycles, far = cycles[sent], far[sent]
    tables = np.tile(_FLYBY_CYCLE, (len(cycles), 1))
    turn, rest = np.divmod(cycles, _CYCLES_PER_ENERGY_SCAN)
    scanning = (rest == 0) & ~far & (np.abs(cycles * cycle_s) < _ENERGY_SCANS_WITHIN_S)
    tables[scanning, 2] = FIRST_ENERGY_TABLE + turn[scanning] % len(ENERGY_SCAN_MASSES)
    return _rows(cycles, tables, np.where(far, FAR_COADD, 1), start_s, stop_s)


def cruise_schedule(coadd: int) -> Schedule:
    """An hour of co-added surveys, neutrals and ions in turn."""
    cycles = np.arange(0, int(3600 / SCAN_S), coadd)
    tables = np.where(cycles // coadd % 2, ION_SURVEY, NEUTRAL_SURVEY)[:, None]
    return _rows(cycles, tables, np.full(len(cycles), coadd), 0, 3600)


def _rows(
    cycles: Integers, tables: Integers, coadd: Integers, start_s: float, stop_s: float
) -> Schedule:
    per_cycle = tables.shape[1] * PERIODS_PER_SCAN
    periods = cycles[:, None] * per_cycle + np.arange(per_cycle)
    milliseconds = np.rint(periods * SAMPLE_S * 1000).astype(np.int64)
    inside = (milliseconds >= round(start_s * 1000)) & (milliseconds < round(stop_s * 1000))
    cycle, period = np.nonzero(inside)
    scan, position = np.divmod(period, PERIODS_PER_SCAN)
    return Schedule(
        milliseconds[inside],
        (cycles // coadd)[cycle] % 31 + 1,
        scan + 1,
        position + 1,
        tables[cycle, scan],
        coadd[cycle],
    )
