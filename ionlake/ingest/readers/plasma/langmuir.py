"""The archive's RPWS Langmuir-probe tables, RPWS_LP_T_2014137_T101_V1.TAB and its like.

The layout is that of the team's label template for CO-SS/S-RPWS-5-LPSWEEP-V1.0. The tables have no
header, so one that comes without its label is read by this layout.
"""

import re
from pathlib import Path

import polars as pl

from ionlake.ingest.pds3 import Label, odl
from ionlake.ingest.readers.plasma.quantities import ELECTRON_DENSITY

# A browser adds ' (1)' to a second copy, and .txt to what it takes for text.
_NAME = re.compile(
    r"(?P<product>RPWS_LP_T_\d{7}_[A-Z0-9]+)_V(?P<version>\d{1,3})"
    r"( ?\(\d+\))?\.(TAB|CSV|TXT|LBL|XML|LBLX)(\.TXT)?(\.GZ)?",
    re.IGNORECASE,
)
_UNITS = {
    "RADIAL_DISTANCE": "Titan radii",
    "ELECTRON_NUMBER_DENSITY": "cm**-3",
    "ELECTRON_TEMPERATURE": "eV",
    "SPACECRAFT_POTENTIAL": "V",
}
_DOUBTFUL_BELOW_CM3 = 1.0


def archive_edition(path: Path) -> tuple[str, int] | None:
    """The product and version that an archive name gives; None for any other name."""
    named = _NAME.fullmatch(path.name)
    return (named["product"].upper(), int(named["version"])) if named else None


def template_label(path: Path) -> Label:
    """A label for the table at `path`. It goes by commas, as saving it again moves the columns."""
    fields = ["NAME = BEGIN_TIME\nDATA_TYPE = TIME"] + [
        f'NAME = {name}\nDATA_TYPE = ASCII_REAL\nUNIT = "{unit}"\nINVALID_CONSTANT = -1.0E+32'
        for name, unit in _UNITS.items()
    ]
    objects = "".join(f"OBJECT = FIELD\n{field}\nEND_OBJECT\n" for field in fields)
    text = (
        f'INSTRUMENT_ID = RPWS\n^TABLE = "{path.name}"\nOBJECT = TABLE\n{objects}END_OBJECT\nEND\n'
    )
    return Label(path.with_name(f"{path.name}.LBL"), text, odl.parse(text, path).root, 0)


def doubtful_densities(rows: pl.DataFrame) -> int:
    """How many `plasma` rows hold a density that the team's label calls doubtful."""
    is_density = rows["quantity"] == ELECTRON_DENSITY.stored_as
    return int((is_density & (rows["value"] < _DOUBTFUL_BELOW_CM3)).sum())
