"""`ionlake.open` and the Lake that it returns. Parts are imported by the method that needs them."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from ionlake.calibration.file import read_calibration
from ionlake.errors import LakeError, QueryError
from ionlake.lake.layout import Layout
from ionlake.lake.snapshot import snapshot
from ionlake.pipeline.instruments import constants_classes, dependencies, fixed_tables
from ionlake.pipeline.report import Progress, Report, RunError
from ionlake.pipeline.stale import stale_notice, stale_products

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation
    from matplotlib.figure import Figure

    from ionlake.lake.verify import Finding
    from ionlake.lens_fit import LensFit
    from ionlake.sql.session import Session

PathLike = str | os.PathLike[str]

_log = logging.getLogger("ionlake")


def open(path: PathLike | None = None) -> "Lake":
    """The lake at `path`, else at $IONLAKE, else at ./lake. The first ingest creates it."""
    return Lake(path or os.environ.get("IONLAKE") or "lake")


class Lake:
    """A folder of Parquet tables. It holds nothing open, and each call sees the latest commit."""

    def __init__(self, path: PathLike) -> None:
        self._layout = Layout(Path(path).expanduser().resolve())
        self._layout.exists()

    @property
    def path(self) -> Path:
        return self._layout.root

    def __repr__(self) -> str:
        return f"ionlake.open({str(self.path)!r})"

    def ingest(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Takes files, labels and folders. `scheduler` is a Dask address or Client.

        If some fail the others still land, and then RunError is raised unless `check` is false.
        """
        from ionlake.pipeline.ingest import ingest
        from ionlake.pipeline.run import running

        given = [paths] if isinstance(paths, str | os.PathLike) else paths
        with running(self._layout, "ingest", workers, scheduler, progress) as run:
            ingest(run, [Path(path).expanduser() for path in given])
        return _checked(run.report, check)

    def rebuild(
        self,
        all: bool = False,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Recomputes stale derived columns, or all of them, from the raw columns in the lake."""
        from ionlake.pipeline.run import rebuild, running

        self._layout.require()
        with running(self._layout, "rebuild", workers, scheduler, progress) as run:
            catalog = run.writer.catalog
            derived = "SELECT DISTINCT product FROM files WHERE calibration != '' ORDER BY product"
            rebuild(
                run, catalog.column(derived) if all else stale_products(catalog, run.calibrations)
            )
        return _checked(run.report, check)

    def remove(self, product: str) -> str:
        """Takes a product out of every table and returns its name. Its source's name will do."""
        from ionlake.lake.commit import writing
        from ionlake.pipeline.origins import product_from

        self._layout.require()
        calibrations = read_calibration(self._layout.calibration, constants_classes())
        with writing(self._layout, dependencies(), "remove") as writer:
            name = product_from(writer.catalog, Path(product).resolve()) if "/" in product else None
            name = name or writer.catalog.resolve(product)
            writer.remove(name)
            if stale := stale_products(writer.catalog, calibrations):
                _log.warning("%s", stale_notice(stale))
        return name

    def verify(self, *, progress: Progress | None = None) -> list["Finding"]:
        """What is wrong with the lake's files; empty if nothing is."""
        from ionlake.lake.verify import findings

        self._layout.require()
        with snapshot(self._layout, dependencies()) as lake:
            return findings(lake, fixed_tables() | lake.catalog.layouts(), progress)

    def stale(self) -> dict[str, str]:
        """The products that `rebuild` would recompute, each with the reason."""
        calibrations = read_calibration(self._layout.calibration, constants_classes())
        with snapshot(self._layout, dependencies()) as lake:
            return stale_products(lake.catalog, calibrations)

    def calibrate(self, *, write: bool = False) -> "LensFit":
        """Refits the INMS lens coefficients. With `write`, saves them in calibration.toml."""
        from ionlake.lens_fit import calibrate

        self._layout.require()
        calibrations = read_calibration(self._layout.calibration, constants_classes())
        with self._session() as session:
            fit = calibrate(session, calibrations["inms"])
        if write:
            self._save_settings("inms", fit.values)
        return fit

    def plot(self, kind: str, *, flyby: str | None = None, **options: Any) -> "Figure":
        """A matplotlib figure; docs/plots.md lists the kinds and their options."""
        from ionlake import plots

        self._layout.require()
        with self._session() as session:  # one snapshot for all of the figure's queries
            return plots.plot(SimpleNamespace(sql=session.query), kind, flyby=flyby, **options)

    def sql(self, query: str, params: Any = None) -> "DuckDBPyRelation":
        """The query's result as of now, as a DuckDB relation that no later write can disturb.

        The whole result is computed at once; `connect` is the lazy way.
        """
        with self._session() as session:
            relation = session.query(query, params)
            if relation is None:
                raise QueryError("the query returns no result; end it with a SELECT")
            relation.create("_ionlake_result")
            return session.connection.table("_ionlake_result")

    @contextmanager
    def connect(self) -> Iterator["DuckDBPyConnection"]:
        """A DuckDB connection with every view and macro. Commits wait until the block ends."""
        with self._session() as session, session.connection as connection:
            session.create(session.definitions)
            session.widen()
            connection.execute("SET python_enable_replacements = true")
            yield connection

    def views(self, root: PathLike | None = None) -> str:
        """A SQL script that gives plain DuckDB the same views, finding the lake at `root`."""
        from ionlake.sql.script import views_script

        with self._session() as session:
            return views_script(session, os.fspath(root or self.path))

    @contextmanager
    def _session(self, warn_stale: bool = True) -> Iterator["Session"]:
        from ionlake.sql.metadata import metadata_tables
        from ionlake.sql.session import session

        calibrations = read_calibration(self._layout.calibration, constants_classes())
        with snapshot(self._layout, dependencies()) as lake:
            stale = stale_products(lake.catalog, calibrations)
            if stale and warn_stale:
                _log.warning("%s", stale_notice(stale))
            tables = fixed_tables() | lake.catalog.layouts()
            with session(
                lake, tables, metadata_tables(lake.catalog, calibrations, stale)
            ) as opened:
                yield opened

    def _save_settings(self, table: str, values: Mapping[str, float]) -> None:
        from ionlake.calibration.file import calibration_text, parse_calibration, with_settings
        from ionlake.lake.commit import writing
        from ionlake.lake.durable import write_atomically

        path = self._layout.calibration
        with writing(self._layout, dependencies(), "calibrate") as writer:
            text = with_settings(calibration_text(path), table, values)
            parse_calibration(text, path, constants_classes())
            write_atomically(path, text.encode(), writer.staging)

    def _refuse_inside(self, output: Path) -> None:
        if output.resolve().is_relative_to(self.path):
            raise LakeError(f"{output} is inside the lake; save it somewhere else")


def _checked(report: Report, check: bool) -> Report:
    if check and report.failures:
        raise RunError(report)
    return report
