"""The registry. An instrument NAME is up to four modules, found by that name:

    ionlake.ingest.NAME        the reader (see `ingest.source`)
    ionlake.transforms.NAME    the transform (see `transforms.context`), if it has constants
    ionlake.lake.tables.NAME   TABLES, if it has tables of a fixed layout
    ionlake.calibration.NAME   a frozen dataclass NameConstants, if it has a transform

Readers and transforms are imported on first use, so a query pays for neither.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ionlake.lake.columns import Table


@dataclass(frozen=True)
class Instrument:
    name: str
    revision: int = 0  # raise it when the transform's results change; 0 means no transform
    inputs: tuple[str, ...] = ()  # tables whose other products the transform reads
    fixed_tables: bool = True

    @property
    def reader(self) -> Any:
        return import_module(f"ionlake.ingest.{self.name}")

    @property
    def transform(self) -> Any:
        return import_module(f"ionlake.transforms.{self.name}")

    @property
    def tables(self) -> tuple[Table, ...]:
        return import_module(f"ionlake.lake.tables.{self.name}").TABLES if self.fixed_tables else ()

    @property
    def constants_class(self) -> Any:
        module = import_module(f"ionlake.calibration.{self.name}")
        return getattr(module, f"{self.name.capitalize()}Constants")


# The first reader that recognises a source gets it.
INSTRUMENTS = {
    instrument.name: instrument
    for instrument in (
        Instrument("inms", revision=1, inputs=("plasma",)),
        Instrument("plasma"),
        Instrument("fips", revision=1, inputs=("fips_scans", "fips_events")),
        Instrument("gcms", revision=1),
        Instrument("generic", fixed_tables=False),  # takes any PDS3 table, so it stays last
    )
}


def fixed_tables() -> dict[str, Table]:
    return {table.name: table for each in INSTRUMENTS.values() for table in each.tables}


def dependencies() -> dict[str, tuple[str, ...]]:
    return {name: each.inputs for name, each in INSTRUMENTS.items() if each.inputs}


def constants_classes() -> dict[str, Any]:
    return {name: each.constants_class for name, each in INSTRUMENTS.items() if each.revision}
