"""All that the engine knows of an instrument.

Heavy parts are given as functions that import them, so a query loads no reader, transform or plot,
yet mypy checks each against what the engine expects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from ionlake.definitions.columns import RowTable, Table
from ionlake.definitions.constant import Scope
from ionlake.fetch.archive import Archive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ionlake.ingest.source import Reader
    from ionlake.transforms.context import Transform

Constants = TypeVar("Constants")
Drawing = Callable[..., "Figure"]

VIEWS = Path(__file__).parents[1] / "sql/views"


@dataclass(frozen=True)
class PlotOption:
    """A keyword of a plot's function, and so a flag of `ionlake plot`."""

    name: str
    type: type[str | int | float | bool | Path]
    meaning: str
    repeats: bool = False  # the flag may be given several times, which makes a list


@dataclass(frozen=True)
class Plot:
    """A kind of figure. `load` returns its function, which takes the lake and then the options."""

    kind: str
    meaning: str
    load: Callable[[], Drawing]
    options: tuple[PlotOption, ...] = ()


MASS = PlotOption("mass", float, "A mass to draw; repeat for more.", repeats=True)


@dataclass(frozen=True)
class Instrument(Generic[Constants]):
    """One source of data, from its files to its figures."""

    name: str  # in `products.instrument`, and the section of calibration.toml
    title: str
    reader: Callable[[], "Reader"]
    reader_revision: int = 1  # raise it when raw values change: `ingest` then reads sources anew
    fallback: bool = False  # it is offered only the sources that no other reader recognises
    tables: tuple[Table, ...] = ()

    constants: type[Constants] | None = None  # a frozen dataclass of `constant` fields
    scope: Scope | None = None
    transform: Callable[[], "Transform[Constants]"] | None = None
    revision: int = 0  # raise it when the transform's results change: products then turn stale
    inputs: tuple[str, ...] = ()  # tables in which the transform reads other products

    sql_folder: Path | None = None  # its .sql files of views and macros
    reference_tables: tuple[RowTable, ...] = ()
    main_views: tuple[str, ...] = ()  # `describe` lists these first
    internal_views: tuple[str, ...] = ()  # and these only with --all
    plots: tuple[Plot, ...] = ()
    write_demo: Callable[[Path], None] | None = None  # fills a folder with simulated files
    archive: Archive | None = None  # where `fetch` finds its files
