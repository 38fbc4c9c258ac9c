"""MAVEN's neutral gas and ion mass spectrometer, at Mars."""

from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.definitions import citations
from ionlake.definitions.constant import Scope
from ionlake.definitions.ngims.settings import NgimsConstants, known_orbit
from ionlake.definitions.ngims.tables import TABLES
from ionlake.fetch.archive import Archive, Finder
from ionlake.instruments.description import VIEWS, Drawing, Instrument, Option, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform


def _reader() -> "Reader":
    from ionlake.ingest.readers import ngims

    return ngims


def _transform() -> "Transform[NgimsConstants]":
    from ionlake.transforms.context import Transform
    from ionlake.transforms.ngims import derive

    return Transform(derive)


def _write_demo(folder: Path) -> None:
    from ionlake.simulate.ngims import write_demo

    write_demo(folder)


def _ngims_plot() -> Drawing:
    from ionlake.plots.ngims import ngims

    return ngims


_PLOT_OPTIONS = (
    Option("species", str, "A gas, or an ion's mass; repeat for more.", repeats=True),
    Option("first_orbit", int, "The first orbit to average."),
    Option("last_orbit", int, "The last orbit to average."),
    Option("leg", str, "inbound or outbound; both unless given."),
)


def _finder() -> Finder:
    from ionlake.fetch.finders.ngims import find

    return find


_ARCHIVE = Archive(
    "ngims",
    "ngims 2014-12-11",
    {"ngims": "ATM/PDS4/MAVEN/ngims_bundle/"},
    _finder,
    extras=("housekeeping",),
)

NGIMS = Instrument(
    "ngims",
    "MAVEN NGIMS",
    _reader,
    reader_revision=2,
    tables=TABLES,
    constants=NgimsConstants,
    scope=Scope("orbit", "391", known_orbit, overview="ngims_orbits"),
    transform=_transform,
    revision=1,
    sql_folder=VIEWS / "ngims",
    main_views=("ngims_orbits", "ngims_densities", "ngims_profile"),
    plots=(Plot("ngims", "Mars density profiles across orbits.", _ngims_plot, _PLOT_OPTIONS),),
    write_demo=_write_demo,
    archive=_ARCHIVE,
    citation=citations.NGIMS,
)
