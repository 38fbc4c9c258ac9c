"""The registry. Importing an instrument's description here is all that adds a built-in one."""

from typing import Any

from ionlake.definitions.columns import Table
from ionlake.fetch.archive import Archive
from ionlake.instruments.chemistry import CHEMISTRY as CHEMISTRY
from ionlake.instruments.description import Analysis, Instrument, Plot
from ionlake.instruments.fips import FIPS as FIPS
from ionlake.instruments.gases import GASES as GASES
from ionlake.instruments.gcms import GCMS as GCMS
from ionlake.instruments.generic import GENERIC as GENERIC
from ionlake.instruments.gpms import GPMS as GPMS
from ionlake.instruments.hasi import HASI as HASI
from ionlake.instruments.ibs import IBS as IBS
from ionlake.instruments.inms import INMS as INMS
from ionlake.instruments.inms_calibration import INMS_CALIBRATION as INMS_CALIBRATION
from ionlake.instruments.ngims import NGIMS as NGIMS
from ionlake.instruments.plasma import PLASMA as PLASMA
from ionlake.instruments.series import SERIES as SERIES

# The first reader that recognises a source gets it.
INSTRUMENTS: dict[str, Instrument[Any]] = {
    each.name: each
    for each in sorted(
        (value for value in globals().values() if isinstance(value, Instrument)),
        key=lambda each: each.fallback,
    )
}


def fixed_tables() -> dict[str, Table]:
    """The tables that instruments define, by name. Others take their layout from a product."""
    return {table.name: table for each in INSTRUMENTS.values() for table in each.tables}


def archives() -> list[Archive]:
    """Every archive. Instruments that feed others come first, which spares deriving twice."""
    ordered = sorted(INSTRUMENTS.values(), key=lambda each: bool(each.inputs))
    return [each.archive for each in ordered if each.archive]


def plots() -> dict[str, Plot]:
    """Every kind of figure, by name."""
    return {plot.kind: plot for each in INSTRUMENTS.values() for plot in each.plots}


def analyses() -> dict[str, Analysis]:
    """Every analysis, by name."""
    return {analysis.name: analysis for each in INSTRUMENTS.values() for analysis in each.analyses}
