"""The photochemical model of Titan's ions, and a user's own network of reactions."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.analyses.model import model
from ionlake.definitions.chemistry.tables import BUILT_IN_REACTIONS, MODEL_COLUMNS, OWN_REACTIONS
from ionlake.instruments.description import VIEWS, Analysis, Instrument, Option

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader

_OPTIONS = (
    Option("flyby", str, "A Titan flyby, such as T40."),
    Option("f107", str, "The solar index F10.7, or the name of your ingested series of it."),
    Option("gas", str, "A mixing ratio to N2, as HCN=2e-4; repeat for more.", repeats=True),
    Option("neutrals", Path, "A CSV of altitude_km and gases' densities, to replace the measured."),
    Option("neutral_temperature_k", float, "The flyby's own unless given."),
    Option("electron_temperature_k", float, "That of RPWS unless given, or else 600."),
    Option("sza_deg", float, "The solar zenith angle; that along the track unless given."),
    Option("sun_distance_au", float, "Saturn's distance at the time unless given."),
)


def _reader() -> "Reader":
    from ionlake.ingest.readers import chemistry

    return chemistry


CHEMISTRY: Instrument[None] = Instrument(
    "chemistry",
    "Titan's ion chemistry",
    _reader,
    tables=(OWN_REACTIONS,),
    sql_folder=VIEWS / "chemistry",
    reference_tables=(BUILT_IN_REACTIONS,),
    main_views=("reactions",),
    internal_views=(OWN_REACTIONS.name,),
    analyses=(Analysis(model, _OPTIONS, MODEL_COLUMNS),),
)
