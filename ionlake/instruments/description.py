"""All that the engine knows of an instrument.

Heavy parts are given as functions that import them, so a query loads no reader, transform or plot,
yet mypy checks each against what the engine expects.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ionlake.definitions.citations import Citation
from ionlake.definitions.columns import Column, RowTable, Table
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
class Option:
    """A parameter of a plot or an analysis, and so a flag or an argument of its command."""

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
    options: tuple[Option, ...] = ()


@dataclass(frozen=True)
class Analysis:
    """Python that answers at query time. It becomes a method of the lake and a command.

    Both take the name and the docstring of `function`. Its first parameter is an `OpenLake`, and
    `options` describes the others. Its module must import heavy libraries only when it is called.

    With `columns`, the function returns an Arrow table of some of these columns, and the method
    gives a result like that of `Lake.sql`. Without, the command prints what is returned.
    """

    function: Callable[..., Any]
    options: tuple[Option, ...] = ()
    columns: tuple[Column, ...] = ()

    @property
    def name(self) -> str:
        return self.function.__name__


MASS = Option("mass", float, "A mass to draw; repeat for more.", repeats=True)


@dataclass(frozen=True)
class Instrument(Generic[Constants]):
    """One source of data, from its files to its figures."""

    name: str  # in `products.instrument`, and the section of calibration.toml
    title: str
    reader: Callable[[], "Reader"]
    reader_revision: int = 1  # raise it when raw values change: `ingest` then reads sources anew
    fallback: bool = False  # it is offered only the sources that no other reader recognises
    takes_named_files: bool = False  # it reads the files of `ingest --name`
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
    overviews: tuple[str, ...] = ()  # short views of a whole table, which a published copy stores
    analyses: tuple[Analysis, ...] = ()
    plots: tuple[Plot, ...] = ()
    write_demo: Callable[[Path], None] | None = None  # fills a folder with simulated files
    archive: Archive | None = None  # where `fetch` finds its files
    citation: Citation | None = None  # what a paper that uses its data should cite
    # SQL macros that Python writes, such as named bits: pairs like ("_twice(x)", "2 * x")
    sql_macros: tuple[tuple[str, str], ...] = ()
    # Rows that a file may repeat of the one before it. They are kept once; more are a conflict.
    seam_rows: int = 0
