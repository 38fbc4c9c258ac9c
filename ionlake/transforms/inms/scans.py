"""Finds energy scans: ion rows measured while the lens voltage is stepped across the line.

A row is judged by how far its lens is from that mass's usual voltage. The rules are ours:

1. A voltage is usual if tables of many masses keep returning to it, or if it is held for over 60 s
   (`energy_scan_max_pause_s`, times `coadd_cnt`). Slow drift, and differences under 0.25 V, do not
   count.
2. The other rows are a scan if the mass takes at least four voltages (`energy_scan_min_steps`)
   over 0.5 V or more. The steps may lie in one table or many, with other masses or ordinary tables
   between.
3. `velocity_comp` is judged in the same way. While it is swept, the rows of every mass are scans.
4. A scan ends where the voltage flies back, turns round, or pauses for over 60 s. If the steps
   come in no order, it ends before a voltage is repeated.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.inms.runs import Index, Mask, Times, changes, run_numbers
from ionlake.transforms.inms.stepping import Visits, scan_steps
from ionlake.transforms.inms.sweeps import sweep_openings

NO_SCAN = np.iinfo(np.int64).min

_MASS_STEPS_PER_DA = 8  # the instrument's finest step is 0.125 Da
_MASS_STEPS = 1024
_TABLES = 1024
_SPECTRUM_MASSES = 20  # a table with so many masses looks fully like a spectrum; our choice
_V_PER_KM_S = 3.0  # how far the lens moves with `velocity_comp`, at 56 Da and 6 km/s
_SPEED_STEP_KM_S = 0.05  # smaller changes of `velocity_comp` are no step; our choice


class IonRows(NamedTuple):
    """The columns that show a scan, in time order. NaN stands for a missing value."""

    time_us: Times
    mass: Floats
    lens_v: Floats
    table: Floats
    position: Floats  # in the table
    speed_km_s: Floats  # `velocity_comp`
    periods: Floats


def scan_starts(ions: IonRows, c: InmsConstants) -> Times:
    """For each row, the time at which its scan began, or NO_SCAN."""
    starts = np.full(len(ions.mass), NO_SCAN)
    mass = _codes(ions.mass * _MASS_STEPS_PER_DA, _MASS_STEPS)
    in_scan = np.zeros(len(mass), bool)
    for table in c.energy_scan_tables:
        in_scan |= ions.table == table
    varied = np.flatnonzero(_lens_varies(mass, ions.lens_v) & ~in_scan)
    if len(varied):
        in_scan[varied] = _Search(ions, mass, varied, c).steps()
    rows = np.flatnonzero(in_scan)
    if len(rows):
        rows = rows[np.argsort(mass[rows].astype(np.int16), kind="stable")]
        time_us, lens_v = ions.time_us[rows], np.nan_to_num(ions.lens_v[rows])
        opens = changes(mass[rows])
        opens[1:] |= np.diff(time_us) > 1e6 * _pause_s(ions.periods[rows[:-1]], c)
        opens = sweep_openings(opens, lens_v)
        starts[rows] = time_us[opens][run_numbers(opens)]
    return starts


def _codes(values: Floats, count: int) -> Index:
    """The nearest whole numbers below `count`; 0 for a missing value."""
    return np.fmin(np.fmax(values + 0.5, 0), count - 1).astype(np.intp)


def _pause_s(periods: Floats, c: InmsConstants) -> Floats:
    """The longest wait between two steps of a scan; co-adding slows everything down."""
    return c.energy_scan_max_pause_s * np.fmax(periods, 1)


def _lens_varies(mass: Index, lens_v: Floats) -> Mask:
    """The rows of the masses that are measured at more than one voltage. Most are not."""
    known = ~np.isnan(lens_v) & (mass > 0)
    mass = mass * known
    some_v, varies = np.zeros(_MASS_STEPS), np.zeros(_MASS_STEPS, bool)
    some_v[mass] = lens_v
    varies[mass[known & (lens_v != some_v[mass])]] = True
    return varies[mass]


class _Search:
    """Looks for steps among some of the ion rows: first of `velocity_comp`, then of each mass."""

    def __init__(self, ions: IonRows, mass: Index, rows: Index, c: InmsConstants) -> None:
        self.c, self.mass = c, mass[rows]
        self.ions = IonRows(*(column[rows] for column in ions))  # type: ignore[arg-type]
        table = _codes(ions.table, _TABLES)
        measured = np.zeros((table.max() + 1, _MASS_STEPS), bool)
        measured[table, mass] = True
        self.table = table[rows]
        self.votes = np.minimum(np.count_nonzero(measured, axis=1), _SPECTRUM_MASSES)
        opens = changes(table)
        opens[1:] |= ~(ions.position[1:] > ions.position[:-1])
        self.table_pass = np.searchsorted(np.flatnonzero(opens), rows, "right")

    def steps(self) -> Mask:
        """Which of the rows belong to a scan."""
        found = np.zeros(len(self.mass), bool)
        speed = _codes(self.ions.speed_km_s / _SPEED_STEP_KM_S, _MASS_STEPS)
        series: NDArray[Any] = self.mass.astype(np.int16)  # which sorts fastest
        if changes(speed)[1:].any():
            # `velocity_comp` moves the lens of every mass, if only a little for the light ones.
            rows = np.flatnonzero(~np.isnan(self.ions.speed_km_s))
            volts = speed[rows].astype(np.float64) * (_SPEED_STEP_KM_S * _V_PER_KM_S)
            found[rows] = self._steps_among(rows, np.zeros(len(rows)), volts)
            # Where it changes without being swept, each mass has a new usual voltage.
            series = self.mass * _MASS_STEPS + speed
        rows = np.flatnonzero(~found)
        if len(rows):
            rows = rows[np.argsort(series[rows], kind="stable")]
            found[rows] = self._steps_among(rows, series[rows], self.ions.lens_v[rows])
        return found

    def _steps_among(self, rows: Index, series: NDArray[Any], volts: Floats) -> Mask:
        """Which of `rows`, sorted by series and then by time, are steps in their series."""
        opens = changes(series, self.table_pass[rows], volts)
        first = rows[opens]
        visits = Visits(
            run_numbers(changes(series[opens])),
            self.ions.time_us[first] / 1e6,
            volts[opens],
            self.table[first],
            self.votes[self.table[first]].astype(np.float64),
            _pause_s(self.ions.periods[first], self.c),
        )
        return scan_steps(visits, self.c.energy_scan_min_steps)[run_numbers(opens)]
