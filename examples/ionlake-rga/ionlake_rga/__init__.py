"""An example plug-in: a made-up residual gas analyser (RGA) on a laboratory's vacuum chamber.

ionlake imports this module for every command, so it only describes the instrument.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from ionlake.plugin import (
    PRODUCT,
    TIME,
    Analysis,
    Column,
    Instrument,
    OpenLake,
    Option,
    Table,
    constant,
    derived,
)

SAMPLES = Table(
    "rga",
    "Ion currents of the residual gas analyser.",
    (
        TIME,
        PRODUCT,
        Column("mass_per_charge", "DOUBLE", "Da", "Mass per charge."),
        Column("current_a", "DOUBLE", "A", "Ion current, as logged."),
        derived("pressure_pa", "DOUBLE", "Pa", "Partial pressure."),
    ),
)


@dataclass(frozen=True)
class Settings:
    """What users can change under [rga] in calibration.toml."""

    sensitivity_a_per_pa: float = constant(
        1e-6, "A/Pa", "made up for this example", "Ion current per partial pressure.", above=0
    )


def strongest(lake: OpenLake, *, count: int = 3) -> Any:
    """Lists the masses with the highest mean partial pressure."""
    query = "SELECT mass_per_charge, pressure_pa FROM rga_spectrum ORDER BY 2 DESC LIMIT ?"
    return lake.sql(query, [count]).to_arrow_table()


RGA = Instrument(
    "rga",
    "Example residual gas analyser",
    lambda: import_module("ionlake_rga.processing"),
    tables=(SAMPLES,),
    constants=Settings,
    transform=lambda: import_module("ionlake_rga.processing").TRANSFORM,
    revision=1,
    sql_folder=Path(__file__).parent,
    main_views=("rga", "rga_spectrum"),
    analyses=(
        Analysis(strongest, (Option("count", int, "How many masses to list."),), SAMPLES.columns),
    ),
)
