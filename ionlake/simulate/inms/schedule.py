"""Which mass the instrument samples when: cycles of scans, scans of 68 periods."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.simulate.inms.scenario import Scenario
from ionlake.simulate.inms.tables import (
    ION_HIGH,
    ION_LOW,
    ION_SURVEY,
    LENS_OFFSETS_V,
    MASSES,
    NEUTRAL_SURVEY,
    NEUTRAL_TABLES,
    ORDINARY,
    PERIODS_PER_SCAN,
    Integers,
    scan_programme,
)

SAMPLE_S = 0.034031  # 34 ms in the guide; real co-added scans start this far apart per period
SCAN_S = PERIODS_PER_SCAN * SAMPLE_S
FAR_COADD = 15  # guide 1.3.3
ION_MASSES = np.unique(MASSES[[ION_LOW, ION_HIGH]])

_ENERGY_SCANS_WITHIN_S = 420.0


@dataclass(frozen=True)
class Schedule:
    """A value per row. A co-added row carries the time of its first period, as real ones do."""

    milliseconds: Integers
    cycle: Integers
    scan: Integers
    ipnum: Integers
    mass_table: Integers
    coadd: Integers
    is_energy_scan: NDArray[np.bool_]
    added_speed_km_s: Floats  # to `velocity_comp`

    @property
    def mass(self) -> Floats:
        return MASSES[self.mass_table, self.ipnum - 1].astype(np.float64)

    @property
    def is_ion(self) -> NDArray[np.bool_]:
        return ~np.isin(self.mass_table, NEUTRAL_TABLES)

    @property
    def lens_offset_v(self) -> Floats:
        return LENS_OFFSETS_V[self.mass_table, self.ipnum - 1]


def flyby_schedule(start_s: float, stop_s: float, scenario: Scenario) -> Schedule:
    """Times count from closest approach, so any two ranges of one flyby fit together."""
    usual = scenario.tables
    cycle_s = len(usual) * SCAN_S
    cycles = np.arange(int(start_s // cycle_s), int(stop_s // cycle_s) + 1)
    edge = np.ceil(scenario.coadd_beyond_s / cycle_s / FAR_COADD) * FAR_COADD
    far = (cycles < -edge) | (cycles >= edge)
    sent = ~far | (cycles % FAR_COADD == 0)
    cycles, far = cycles[sent], far[sent]
    scan_tables, faster = scan_programme(scenario.energy_scans, usual)
    place = (cycles[:, None] * len(usual) + np.arange(len(usual))) % len(scan_tables)
    near = ~far & (np.abs(cycles * cycle_s) < _ENERGY_SCANS_WITHIN_S)
    scanning = near[:, None] & (scan_tables[place] != ORDINARY)
    passes = _Passes(
        np.where(scanning, scan_tables[place], usual), scanning, faster[place] * scanning
    )
    return _rows(cycles, passes, np.where(far, FAR_COADD, 1), start_s, stop_s)


def cruise_schedule(coadd: int) -> Schedule:
    """An hour of co-added surveys, neutrals and ions in turn."""
    cycles = np.arange(0, int(3600 / SCAN_S), coadd)
    tables = np.where(cycles // coadd % 2, ION_SURVEY, NEUTRAL_SURVEY)[:, None]
    passes = _Passes(tables, np.zeros(tables.shape, bool), np.zeros(tables.shape))
    return _rows(cycles, passes, np.full(len(cycles), coadd), 0, 3600)


class _Passes(NamedTuple):
    """A value for each cycle and each pass through a table within it."""

    table: Integers
    is_energy_scan: NDArray[np.bool_]
    added_speed_km_s: Floats


def _rows(
    cycles: Integers, passes: _Passes, coadd: Integers, start_s: float, stop_s: float
) -> Schedule:
    per_cycle = passes.table.shape[1] * PERIODS_PER_SCAN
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
        passes.table[cycle, scan],
        coadd[cycle],
        passes.is_energy_scan[cycle, scan],
        passes.added_speed_km_s[cycle, scan],
    )
