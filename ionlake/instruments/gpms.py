"""The mass spectrometer of the Galileo probe, which entered Jupiter in 1995."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.gpms.settings import GpmsConstants
from ionlake.definitions.gpms.tables import RATIOS, SCANS, TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import MASS, VIEWS, Drawing, Instrument, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest.readers import gpms

    return gpms


def _transform() -> "Transform[GpmsConstants]":
    from ionlake.transforms.context import Transform
    from ionlake.transforms.gpms import derive, input_windows

    return Transform(derive, input_windows)


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.gpms import write_demo

    write_demo(folder)


def _plot() -> Drawing:
    from ionlake.plots.gpms import gpms

    return gpms


def _finder() -> Finder:
    from ionlake.fetch.finders.gpms import find

    return find


_ARCHIVE = Archive(
    "galileo",
    "galileo",
    {"galileo": "ATM/gp_0001/data/nms/"},
    _finder,
    whole=True,
    summaries={"galileo": "gpms_comparison"},
)

GPMS = Instrument(
    "gpms",
    "Galileo probe mass spectrometer",
    _reader,
    tables=TABLES,
    constants=GpmsConstants,
    transform=_transform,
    revision=1,
    inputs=(SCANS.name,),
    sql_folder=VIEWS / "gpms",
    main_views=("gpms", "gpms_comparison"),
    internal_views=(RATIOS.name,),
    plots=(Plot("gpms", "Count rates through Galileo's descent into Jupiter.", _plot, (MASS,)),),
    write_demo=_write_demo,
    archive=_ARCHIVE,
    citation=citations.GPMS,
)
