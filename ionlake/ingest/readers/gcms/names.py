"""What the name and the folder of a GCMS file say (interface document, 3.1.4 and Table 5)."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

_PRODUCT = re.compile(r"GCMS_([A-Z0-9_]+)_STG([123])")
_SWEEPS = re.compile(r"([1-5])([UF])([SA])(?:_(.+))?")
_ARCHIVE_FOLDER = re.compile(r"\d{8}_\w+|DTWG_MOLE_FRACTION", re.IGNORECASE)
_CHANNELS = ("A", "B")
DESCENT = "20050114_DESCENT"


@dataclass(frozen=True)
class SweepName:
    ion_source: int
    electron_energy_ev: int
    mass_step: float
    descriptor: str | None
    inlet: str | None
    gas_sample: str | None
    gc_column: int | None

    @property
    def is_test_range(self) -> bool:
        """X marks a range other than 2-141, and Z the low-power mode."""
        return self.descriptor in ("X", "Z")


@dataclass(frozen=True)
class ProductName:
    stem: str
    content: str  # between GCMS and the stage: 1US_L2, HK_A_IDLE, TOTALS
    stage: int

    @property
    def channel(self) -> str | None:
        """The telemetry channel, A or B."""
        return next((word for word in self.content.split("_") if word in _CHANNELS), None)

    @property
    def kind(self) -> str:
        """A name for the table that both channels and all campaigns share: gcms_hk_idle_stg1."""
        words = (word for word in self.stem.split("_") if word not in _CHANNELS)
        return "_".join(words).lower()

    @property
    def is_totals(self) -> bool:
        return self.content in ("TOTALS", "SWEEPS_ALL_TOTALS")  # Table 5 and the label differ

    @property
    def is_mole_fraction(self) -> bool:
        return self.content == "MOLE_FRACTION"

    @property
    def sweeps(self) -> SweepName | None:
        match = _SWEEPS.fullmatch(self.content)
        if match is None:
            return None
        source, descriptor = int(match[1]), match[4]

        def word(pattern: str) -> str | None:
            words = (descriptor or "").split("_")
            return next((each for each in words if re.fullmatch(pattern, each)), None)

        return SweepName(
            ion_source=source,
            electron_energy_ev=75 if match[3] == "S" else 25,
            mass_step=1.0 if match[2] == "U" else 0.125,
            descriptor=descriptor,
            inlet=word(r"[LB]\d"),
            gas_sample=word(r"S\d+|GRAB\w+|RG\w*"),
            gc_column=source - 2 if source > 2 else None,
        )


def product_name(file_name: str) -> ProductName | None:
    match = _PRODUCT.fullmatch(file_name.upper().partition(".")[0])
    return ProductName(match[0], match[1], int(match[2])) if match else None


def campaign_of(path: Path) -> str:
    """The file's folder. Mirrors may have the archive's folders in lower case."""
    # Not resolved: a link lies in its campaign, wherever its target does.
    folder = Path(os.path.normpath(path.absolute())).parent.name
    folder = os.fsencode(folder).decode(errors="replace")
    return folder.upper() if _ARCHIVE_FOLDER.fullmatch(folder) else folder or "none"


def is_campaign(folder: str) -> bool:
    """Whether the folder is named as the archive's are, by a date no later than the descent's."""
    return bool(_ARCHIVE_FOLDER.fullmatch(folder)) and folder[:8] <= DESCENT[:8]
