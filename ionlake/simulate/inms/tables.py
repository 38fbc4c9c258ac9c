"""The simulated mass tables, and the ways in which energy scans are flown with them."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

ScanStyle = Literal[
    "within_table",  # one mass across the line in one pass, now and then
    "back_to_back",  # that table four times running
    "masses_in_turn",  # six masses share one table
    "voltage_per_table",  # eleven tables, each at one voltage
    "between_tables",  # four tables, each a quarter of the scan, with ordinary ones in between
    "swept_survey",  # a survey table repeated while `velocity_comp` steps, as in a real file
    "none",
]

PERIODS_PER_SCAN = 68  # guide 1.3.3
NEUTRAL_LOW, NEUTRAL_HIGH, ION_LOW, ION_HIGH, ION_SURVEY, NEUTRAL_SURVEY = 16, 17, 40, 41, 26, 45
NEUTRAL_TABLES = (NEUTRAL_LOW, NEUTRAL_HIGH, NEUTRAL_SURVEY)
ORDINARY = -1  # in a programme of scans: the table of the usual cycle runs

ENERGY_SCAN_MASSES = (28, 17, 52, 29, 15, 41, 65)
_ONE_MASS_TABLES = list(range(52, 52 + len(ENERGY_SCAN_MASSES)))
_ONE_VOLTAGE_TABLES = list(range(60, 71))
_SIX_MASS_TABLE = 72
_QUARTER_TABLES = list(range(80, 84))
_HALF_RANGE_V = 5.0
_SWEEP_KM_S = (-1.75, -1.25, -1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.75, 1.25, 1.75)
_CYCLES_BETWEEN_SCANS = 2


def _with_mass_28(masses: list[int]) -> list[int]:
    """Fills a table's spare entries with mass 28, evenly spread."""
    spare = PERIODS_PER_SCAN - len(masses)
    return [
        int(m) for m in np.insert(masses, np.linspace(6, len(masses) - 4, spare, dtype=int), 28)
    ]


def _tables() -> tuple[Integers, NDArray[np.float64]]:
    """By table and position: the mass, and how far the lens is set from its usual voltage."""
    masses = np.full((_QUARTER_TABLES[-1] + 1, PERIODS_PER_SCAN), 28)
    masses[[NEUTRAL_LOW, ION_LOW]] = _with_mass_28([*range(1, 9), *range(12, 67), 29])
    masses[[NEUTRAL_HIGH, ION_HIGH]] = _with_mass_28([*range(12, 43), *range(67, 100)])
    masses[[NEUTRAL_SURVEY, ION_SURVEY]] = [*range(1, 9), *range(12, 72)]  # as in real files
    masses[_ONE_MASS_TABLES] = np.array(ENERGY_SCAN_MASSES)[:, None]
    masses[_SIX_MASS_TABLE] = np.resize(ENERGY_SCAN_MASSES[:6], PERIODS_PER_SCAN)
    across = np.zeros(masses.shape)
    across[_ONE_MASS_TABLES] = 2 * np.arange(PERIODS_PER_SCAN) / (PERIODS_PER_SCAN - 1) - 1
    across[_ONE_VOLTAGE_TABLES] = np.linspace(-0.8, 0.8, len(_ONE_VOLTAGE_TABLES))[:, None]
    across[_SIX_MASS_TABLE] = (np.arange(PERIODS_PER_SCAN) // 6 - 5) * 0.16
    across[_QUARTER_TABLES] = np.linspace(-1, 1, 4 * PERIODS_PER_SCAN).reshape(4, -1)
    return masses, _HALF_RANGE_V * across


MASSES, LENS_OFFSETS_V = _tables()


def scan_programme(
    style: ScanStyle, cycle: tuple[int, ...]
) -> tuple[Integers, NDArray[np.float64]]:
    """For each pass of a pattern that repeats: its scan table or ORDINARY, and what is added to
    `velocity_comp`. The pattern lasts a whole number of cycles of the ordinary tables."""
    rest = [ORDINARY] * len(cycle)
    # A lone scan table takes the place of the cycle's last neutral table.
    slot = max((i for i, table in enumerate(cycle) if table in NEUTRAL_TABLES), default=0)
    scans: dict[ScanStyle, list[list[int]]] = {
        "within_table": [[*rest[:slot], table] for table in _ONE_MASS_TABLES],
        "back_to_back": [[table] * 4 for table in _ONE_MASS_TABLES[:2]],
        "masses_in_turn": [[*rest[:slot], _SIX_MASS_TABLE]],
        "voltage_per_table": [_ONE_VOLTAGE_TABLES],
        "between_tables": [[each for table in _QUARTER_TABLES for each in (table, *rest[1:])]],
        "swept_survey": [[ION_SURVEY] * len(_SWEEP_KM_S)],
        "none": [rest],
    }
    passes: list[int] = []
    for scan in scans[style]:
        passes += scan + [ORDINARY] * (-len(scan) % len(cycle)) + rest * _CYCLES_BETWEEN_SCANS
    tables, faster = np.array(passes), np.zeros(len(passes))
    if style == "swept_survey":
        faster[tables == ION_SURVEY] = _SWEEP_KM_S
    return tables, faster
