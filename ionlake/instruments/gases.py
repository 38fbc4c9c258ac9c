"""The fit of gases to the spectra of several instruments, and a user's own fragment patterns."""

from typing import TYPE_CHECKING

from ionlake.analyses.gases import gases, isotopes
from ionlake.definitions.gases.tables import GAS_COLUMNS, ISOTOPE_COLUMNS, OWN_PATTERNS, ROW_TABLES
from ionlake.instruments.description import VIEWS, Analysis, Drawing, Instrument, Option, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader


def _reader() -> "Reader":
    from ionlake.ingest.readers import gases as reader

    return reader


def _plot() -> Drawing:
    from ionlake.plots.gases import gases as drawing

    return drawing


_WHAT = Option("what", str, "A flyby, a target, a time range START..END, huygens or galileo.")
_SPECIES = Option("species", str, "A gas to report; repeat for more.", repeats=True)
_RELATIVE_TO = Option("relative_to", str, "The gas that ratios refer to; else the sum of gases.")
_WITHOUT = Option("without", str, "A gas to take as absent; repeat for more.", repeats=True)
_LEG = Option("leg", str, "inbound or outbound; both unless given.")
_SELECTION = (
    Option("min_altitude_km", float, "The lowest altitude to use."),
    Option("max_altitude_km", float, "The highest altitude to use."),
    _LEG,
    Option("bin_km", float, "Fit each altitude bin of this height."),
    Option("bin_s", float, "Fit each time bin of this length."),
    _WITHOUT,
)
_PLOT_OPTIONS = (
    _WHAT,
    Option("flyby", str, "Such as T5; else the lake's only one."),
    Option("species", str, "A further gas to fit; repeat for more.", repeats=True),
    _WITHOUT,
    Option("min_altitude_km", float, "The lowest altitude to draw."),
    Option("max_altitude_km", float, "The highest altitude to draw."),
    _LEG,
)


GASES: Instrument[None] = Instrument(
    "gases",
    "Gases and their fragment patterns",
    _reader,
    tables=(OWN_PATTERNS,),
    sql_folder=VIEWS / "gases",
    reference_tables=ROW_TABLES,
    main_views=("gas_patterns",),
    internal_views=(OWN_PATTERNS.name,),
    analyses=(
        Analysis(gases, (_WHAT, _SPECIES, _RELATIVE_TO, *_SELECTION), GAS_COLUMNS),
        Analysis(isotopes, (_WHAT, *_SELECTION), ISOTOPE_COLUMNS),
    ),
    plots=(Plot("gases", "A spectrum with the gases fitted to it.", _plot, _PLOT_OPTIONS),),
)
