"""A simulated Galileo probe: a descent and two laboratory tables, in the archive's form.

The numbers are our own. The fragment patterns differ from those that the fit starts from.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.arrays import Floats
from ionlake.definitions.gpms import sequence
from ionlake.definitions.gpms.settings import GpmsConstants

TO_HYDROGEN = {"He": 0.17, "CH4": 1.5e-3, "36Ar": 6e-6, "H2S": 2e-5}
CARBON_13, HELIUM_3, DEUTERIUM = 0.0112, 1.5e-4, 2e-5
XENON = {128: 0.02, 129: 0.27, 130: 0.04, 131: 0.21, 132: 0.27, 134: 0.1, 136: 0.09}

_SENSITIVITIES = {"H2": 1, "He": 4.5, "CH4": 60, "36Ar": 70, "Ar": 70, "H2S": 5}
_PATTERNS: dict[str, dict[int, float]] = {
    "H2": {2: 1, 3: 2 * DEUTERIUM},
    "He": {4: 1, 3: HELIUM_3},
    "CH4": {16: 1, 15: 0.76, 14: 0.095, 13: 0.036, 12: 0.011, 17: CARBON_13},
    "36Ar": {36: 1, 18: 0.18},
    "Ar": {40: 1, 20: 0.18},
    "H2S": {34: 1, 33: 0.37, 32: 0.4},
}
_MIXTURE = "H2 + 10% He + 150ppm CH4 + 150ppm Ar + 160ppm H2S"
_CYLINDER = {"He": 0.1, "CH4": 150e-6, "Ar": 150e-6, "H2S": 160e-6}
_SWEEP = np.arange(2, 47)
_DARK_COUNTS = 2.0


def write_demo(folder: Path, seed: int = 0) -> None:
    """Writes NMSDATA, I1_MIX and I2_MIX, each with its label."""
    rng = np.random.default_rng(seed)
    _write_descent(folder, rng)
    mass = np.repeat(_SWEEP, 2)
    hydrogen = 1 - sum(_CYLINDER.values())
    signal = 5e6 * _spectrum(mass, {gas: share / hydrogen for gas, share in _CYLINDER.items()})
    for inlet in (1, 2):
        scans = {"B1_75": 0 * signal, "S1_75": signal, "S2_75": signal}
        counts = {name: _raw_counts(each, rng) for name, each in scans.items()}
        _write_table(folder, f"I{inlet}_MIX", _MIXTURE, {"Mass": mass, **counts})


def _spectrum(mass: np.ndarray, to_hydrogen: Mapping[str, float]) -> Floats:
    """The signal at each mass over that of H2."""
    by_mass = np.zeros(151)
    for gas, abundance in {"H2": 1, **to_hydrogen}.items():
        for peak, response in _PATTERNS[gas].items():
            by_mass[peak] += abundance * _SENSITIVITIES[gas] * response
    return np.asarray(by_mass[mass])


def _raw_counts(signal: Floats, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(signal * np.exp(-signal / GpmsConstants.pile_up_counts) + _DARK_COUNTS)


def _write_descent(folder: Path, rng: np.random.Generator) -> None:
    step = np.arange(sequence.INLET_STEPS[2][1] + 1)
    starts, names = zip(*sequence.PHASES, strict=True)
    phase = np.array(names)[np.searchsorted(starts, step, side="right") - 1]
    pressure_hpa = 420 + 1.4 * step + 2.75e-4 * step**2
    enriched = phase == "enrichment cell"
    mass = np.where(enriched, 124 + step % 14, _SWEEP[step % len(_SWEEP)])
    hydrogen = np.where(step < 2000, 1200, 900) * pressure_hpa * (phase == "atmosphere")
    signal = hydrogen * _spectrum(mass, TO_HYDROGEN)
    signal += (phase == "rare gas cell") * 8e6 * ((mass == 4) + HELIUM_3 * (mass == 3))
    signal += enriched * 2000 * np.array([XENON.get(each, 0) for each in mass.tolist()])
    columns = {
        "GPMS_STEP": step,
        "TIME": 12 + step / 2,
        "PRESSURE": np.where(step < 16, -1, pressure_hpa.round(1)),
        "Ion_Energy": np.full(len(step), 75),
        "MASS": mass.astype(float),
        "SENSITIVITY": np.full(len(step), "HI"),
        "RAW_DATA": _raw_counts(signal, rng),
        "CORRECTED": np.full(len(step), -1),
        "COMMENT": np.where(step == 83, "I1O", ""),
    }
    _write_table(folder, "NMSDATA", "RAW DATA", columns)


def _write_table(folder: Path, name: str, title: str, columns: Mapping[str, np.ndarray]) -> None:
    width, types = 9, {"i": "ASCII_INTEGER", "f": "ASCII_REAL", "U": "CHARACTER"}
    cells = zip(*(values.tolist() for values in columns.values()), strict=True)
    rows = ["".join(f"{cell:>{width}}" for cell in row) for row in cells]
    row_bytes = len(rows[0]) + 2
    label = [
        "PDS_VERSION_ID = PDS3",
        f'NOTE = "{SIMULATED_MARK}"',
        f"RECORD_TYPE = FIXED_LENGTH\r\nRECORD_BYTES = {row_bytes}\r\nFILE_RECORDS = {len(rows)}",
        f'^TABLE = "{name}.TAB"\r\nPRODUCT_ID = "{name}.TAB"\r\nPRODUCT_NAME = "{title}"',
        f'DATA_SET_ID = "{sequence.DATA_SET_ID}"',
        "OBJECT = TABLE\r\nINTERCHANGE_FORMAT = ASCII",
        f"ROWS = {len(rows)}\r\nCOLUMNS = {len(columns)}\r\nROW_BYTES = {row_bytes}",
    ]
    for place, (column, values) in enumerate(columns.items()):
        label += [
            f'OBJECT = COLUMN\r\nNAME = "{column}"\r\nDATA_TYPE = {types[values.dtype.kind]}',
            f"START_BYTE = {place * width + 1}\r\nBYTES = {width}\r\nEND_OBJECT = COLUMN",
        ]
    _write_lines(folder / f"{name}.LBL", [*label, "END_OBJECT = TABLE", "END"])
    _write_lines(folder / f"{name}.TAB", rows)


def _write_lines(path: Path, lines: Sequence[str]) -> None:
    path.write_bytes("\r\n".join([*lines, ""]).encode())
