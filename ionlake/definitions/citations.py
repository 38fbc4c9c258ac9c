"""What a paper that uses each instrument's data should cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    """An instrument's data set in the Planetary Data System."""

    data_set_id: str | None = None  # for a product whose label gives none


INMS = Citation("CO-S-INMS-3-L1A-U-V2.0")
PLASMA = Citation()
IBS = Citation("CO-E/J/S/SW-CAPS-3-CALIBRATED-V1.0")
GCMS = Citation("HP-SSA-GCMS-3-FCO/DESCENT-V1.0")
HASI = Citation()
FIPS = Citation()
NGIMS = Citation()
GPMS = Citation("GP-J-NMS-3-ENTRY-V1.0")
