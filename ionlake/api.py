"""`ionlake.open` and the Lake that it returns. Parts are imported by the method that needs them."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any

from ionlake import instruments
from ionlake.calibration.values import Calibration
from ionlake.errors import LakeError, UsageError
from ionlake.fetch.options import DEFAULT_MINUTES, DEFAULT_TIMEOUT_S, DownloadOptions
from ionlake.instruments.description import Plot
from ionlake.lake.catalog import Catalog
from ionlake.lake.folder import DEFAULT_WAIT_S, LakeFolder
from ionlake.lake.locks import announced_connection
from ionlake.lake.snapshot import Snapshot, snapshot
from ionlake.notebook import html_table
from ionlake.pipeline.report import Progress, Report, RunError
from ionlake.pipeline.stale import (
    lacking_columns,
    read_calibrations,
    stale_notice,
    stale_products,
    unknown_instruments,
)

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation
    from matplotlib.figure import Figure

    from ionlake.lake.verify import Finding
    from ionlake.lens_fit import LensFit
    from ionlake.pipeline.run import Run
    from ionlake.sql.session import Session

PathLike = str | os.PathLike[str]

_log = logging.getLogger("ionlake")


def open(path: PathLike | None = None, *, wait_s: float | None = None) -> "Lake":
    """The lake at `path`, else at $IONLAKE, else at ./lake. The first ingest creates it.

    A write that replaces files gives up after waiting `wait_s` for readers: unless given,
    $IONLAKE_WAIT_S, else five minutes.
    """
    return Lake(path or os.environ.get("IONLAKE") or "lake", wait_s=wait_s)


def plot_kinds() -> dict[str, Plot]:
    """The figures that `Lake.plot` can draw, by name. Each has a `meaning` and its `options`."""
    return instruments.plots()


def fetch_examples() -> dict[str, str]:
    """For each archive that `Lake.fetch` knows, how to ask for its files."""
    return {archive.name: archive.examples for archive in instruments.archives()}


class Lake:
    """A folder of Parquet tables. It holds nothing open, and each call sees the latest commit."""

    def __init__(self, path: PathLike, *, wait_s: float | None = None) -> None:
        self._folder = LakeFolder(Path(path).expanduser().resolve(), _wait_s(wait_s))
        self._folder.exists()
        self._named_unknown: set[str] = set()

    @property
    def path(self) -> Path:
        """The lake's folder."""
        return self._folder.root

    def __repr__(self) -> str:
        return f"ionlake.open({str(self.path)!r})"

    def _repr_html_(self) -> str:
        from ionlake.sql.overview import HOLDINGS

        holdings = self.sql(HOLDINGS)
        return html_table(f"Lake {self.path}", holdings.columns, holdings.fetchall())

    def ingest(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
        dry_run: bool = False,
        drop_downloads: bool = False,
        refresh: bool = False,
        timeout: float = DEFAULT_TIMEOUT_S,
        download_progress: Progress | None = None,
    ) -> Report:
        """Takes files, labels and folders, by path or by http(s) address.

        If some fail the others still land, and then RunError is raised unless `check` is false.
        `scheduler` is a Dask address or Client. The options from `dry_run` on are those of `fetch`.
        """
        from ionlake.pipeline.ingest import ingest

        given = [paths] if isinstance(paths, str | os.PathLike) else [*paths]
        addresses = [address for each in given if (address := _as_address(each))]
        local = [Path(each).expanduser() for each in given if not _as_address(each)]
        start_run = partial(self._running, "ingest", workers, scheduler, progress)
        if dry_run and local:
            raise UsageError("a dry run lists downloads, so it takes only http(s) addresses")
        if addresses:
            from ionlake.pipeline.fetch import ingest_addresses

            options = DownloadOptions(dry_run, drop_downloads, refresh, timeout, download_progress)
            return _checked(ingest_addresses(start_run, addresses, local, options), check)
        with start_run() as run:
            ingest(run, local)
        return _checked(run.report, check)

    def fetch(
        self,
        what: str | Iterable[str],
        *,
        minutes: float = DEFAULT_MINUTES,
        with_: str | Iterable[str] = (),
        mirror: PathLike | None = None,
        dry_run: bool = False,
        drop_downloads: bool = False,
        refresh: bool = False,
        timeout: float = DEFAULT_TIMEOUT_S,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
        download_progress: Progress | None = None,
    ) -> Report:
        """Downloads and ingests flybys, dates or whole archives; docs/fetch.md lists the words.

        A `dry_run` only fills the report's `planned`. Other threads call `download_progress` with
        bytes. Failures are as in `ingest`, but FetchError says that nothing could begin.
        """
        from ionlake.pipeline.fetch import fetch

        words, also = ([each] if isinstance(each, str) else [*each] for each in (what, with_))
        options = DownloadOptions(dry_run, drop_downloads, refresh, timeout, download_progress)
        start_run = partial(self._running, "fetch", workers, scheduler, progress)
        source = os.fspath(mirror) if mirror else None
        return _checked(fetch(start_run, words, minutes, also, source, options), check)

    def demo(
        self,
        archive: PathLike | None = None,
        *,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Ingests a small simulated archive, whose files are kept in `archive` if that is given."""
        from ionlake.simulate.demo import simulated_archive

        if self.sql("FROM products WHERE NOT simulated LIMIT 1").fetchall():
            raise LakeError(f"{self.path} holds real data; the demo needs a lake of its own")
        with simulated_archive(Path(archive) if archive else None) as folder:
            return self.ingest(folder, check=check, progress=progress)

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
        from ionlake.pipeline.rebuild import rebuild

        self._folder.require()
        with self._running("rebuild", workers, scheduler, progress) as run:
            rebuild(run, everything=all)
        return _checked(run.report, check)

    def compact(
        self,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        check: bool = True,
        progress: Progress | None = None,
    ) -> Report:
        """Packs each table's small files into large ones in time order, for faster queries."""
        from ionlake.pipeline.compact import compact
        from ionlake.pipeline.rebuild import rebuild_products

        self._folder.require()
        with self._running("compact", workers, scheduler, progress) as run:
            rebuild_products(run, lacking_columns(run.catalog, instruments.fixed_tables().values()))
            compact(run)
        return _checked(run.report, check)

    def remove(self, product: str) -> str:
        """Takes a product out of every table and returns its name. Its source's name will do."""
        from ionlake.pipeline.compact import unpack

        self._folder.require()
        with self._running("remove") as run:
            origin = (
                run.catalog.origin(Path(product).resolve())
                if Path(product).name != product
                else None
            )
            name = origin[0] if origin else run.catalog.resolve(product)
            if unpack(run, [name], despite_damage=True):
                raise RunError(run.report)
            run.committer.remove(name)
            if stale := stale_products(run.catalog, run.calibrations):
                _log.warning("%s", stale_notice(stale))
        return name

    def verify(self, *, progress: Progress | None = None) -> list["Finding"]:
        """What is wrong with the lake's files; empty if nothing is."""
        from ionlake.lake.verify import findings

        self._folder.require()
        with self._snapshot(list_folders=True) as lake:
            return findings(lake, instruments.fixed_tables() | lake.catalog.layouts(), progress)

    def stale(self) -> dict[str, str]:
        """The products that `rebuild` would recompute, each with the reason."""
        with self._snapshot() as lake:
            return stale_products(lake.catalog, self._calibrations(lake))

    def status(self, *, width: int | None = None) -> str:
        """What the lake holds, and what is stale or missing, as text of at most that width."""
        from ionlake.pipeline.compact import known_tables, planned_packs
        from ionlake.sql.overview import status_text

        with self._session(warn_stale=False) as session:
            lake = session.snapshot
            groups = planned_packs(lake.catalog, known_tables(lake.catalog))
            return status_text(
                session,
                stale_products(lake.catalog, self._calibrations(lake)),
                sum(map(len, groups)),
                width,
            )

    def describe(
        self, view: str | None = None, *, all: bool = False, width: int | None = None
    ) -> str:
        """The views and macros as text, with `all` the internal ones too; or one's columns."""
        from ionlake.sql.overview import view_text, views_text

        with self._session(warn_stale=False) as session:
            return view_text(session, view, width) if view else views_text(session, all, width)

    def calibrate(self, *, write: bool = False) -> "LensFit":
        """Refits the INMS lens coefficients. With `write`, saves them in calibration.toml."""
        from ionlake.lens_fit import calibrate

        self._folder.require()
        with self._session() as session:
            fit = calibrate(session, self._calibrations(session.snapshot)["inms"])
        if write:
            self._save_settings("inms", fit.values)
        return fit

    def plot(self, kind: str, *, flyby: str | None = None, **options: Any) -> "Figure":
        """A matplotlib figure of one of `plot_kinds()`. The option `output` also saves it there."""
        from ionlake import plots

        if output := options.pop("output", None):
            plots.file_format(output)
            self._refuse_inside(Path(output))
        self._folder.require()
        with self._session() as session:  # one snapshot for all of the figure's queries
            figure = plots.plot(SimpleNamespace(sql=session.result), kind, flyby=flyby, **options)
        if output:
            plots.save(figure, output)
        return figure

    def sql(self, query: str, params: Any = None) -> "DuckDBPyRelation":
        """The query's result as of now, as a DuckDB relation that no later write can disturb.

        The whole result is computed at once; `connect` is the lazy way.
        """
        with self._session() as session:
            return session.result(query, params)

    def export(
        self,
        query: str,
        output: PathLike | IO[bytes],
        format: str | None = None,
        *,
        max_rows: int = 500,
        width: int | None = None,
    ) -> str:
        """Streams a query's result to a file as csv, json, parquet, or a table to read.

        The format follows the file's suffix unless given, and is else CSV. Only a table is cut to
        `max_rows` and `width`. Returns a note if rows were left out or there are none, else ''.
        """
        from ionlake.sql import output as writers
        from ionlake.sql.overview import no_rows_hint
        from ionlake.terminal import on_interrupt

        path = Path(output) if isinstance(output, str | os.PathLike) else None
        suffix = path.suffix.lower()[1:] if path else ""
        format = format or (suffix if suffix in writers.FORMATS else "csv")
        if format not in writers.FORMATS:
            raise UsageError(f"there is no format {format!r}; use {', '.join(writers.FORMATS)}")
        with ExitStack() as stack:
            session = stack.enter_context(self._session())
            stack.enter_context(on_interrupt(session.connection.interrupt))
            if isinstance(output, str | os.PathLike):
                self._refuse_inside(Path(output))
                output = stack.enter_context(writers.replacing(Path(output)))
            with session.skipping_files(query):
                rows = writers.export(session, query, output, format, max_rows, width)
            output.flush()
            if rows > max_rows:
                return f"Only the first {max_rows:,} rows; see --max-rows, or --format csv for all."
            return f"No rows. {hint}" if not rows and (hint := no_rows_hint(session)) else ""

    @contextmanager
    def connect(self) -> Iterator["DuckDBPyConnection"]:
        """A DuckDB connection with every view and macro. It sees the lake as the block began.

        Others can add products meanwhile, but whoever replaces one waits for the block to end.
        """
        with (
            self._session(guarded=False) as session,
            announced_connection(self._folder),
            session.connection as connection,
        ):
            session.create(session.definitions)
            connection.execute("SET python_enable_replacements = true")
            yield connection

    def views(self, root: PathLike | None = None) -> str:
        """A SQL script that gives plain DuckDB the same views, finding the lake at `root`."""
        from ionlake.sql.script import views_script

        with self._session() as session:
            return views_script(session, os.fspath(root or self.path.as_posix()))

    @contextmanager
    def _running(self, job: str, *options: Any) -> Iterator["Run"]:
        from ionlake.pipeline.run import running

        with running(self._folder, job, *options) as run:
            self._warn_of_unknown(run.catalog)
            yield run

    @contextmanager
    def _snapshot(self, list_folders: bool = False) -> Iterator[Snapshot]:
        with snapshot(self._folder, list_folders) as lake:
            self._warn_of_unknown(lake.catalog)
            yield lake

    @contextmanager
    def _session(self, warn_stale: bool = True, guarded: bool = True) -> Iterator["Session"]:
        from ionlake.sql.guard import lock_settings
        from ionlake.sql.metadata import metadata_tables
        from ionlake.sql.session import session

        with self._snapshot() as lake:
            calibrations = self._calibrations(lake)
            stale = stale_products(lake.catalog, calibrations)
            if stale and warn_stale:
                _log.warning("%s", stale_notice(stale))
            with session(lake, metadata_tables(lake.catalog, calibrations, stale)) as opened:
                if guarded:
                    lock_settings(opened.connection)
                yield opened

    def _calibrations(self, lake: Snapshot) -> dict[str, Calibration]:
        return read_calibrations(self._folder.calibration, lake.catalog)

    def _warn_of_unknown(self, catalog: Catalog) -> None:
        if names := sorted(set(unknown_instruments(catalog)) - self._named_unknown):
            self._named_unknown.update(names)
            _log.warning(
                "this ionlake does not know %s; those files are left alone, and a later version "
                "reads them",
                " or ".join(names),
            )

    def _save_settings(self, table: str, values: Mapping[str, float]) -> None:
        from ionlake.calibration.file import calibration_text, with_settings
        from ionlake.lake.durable import write_atomically

        path = self._folder.calibration
        with self._running("calibrate") as run:
            text = with_settings(calibration_text(path), table, values)
            read_calibrations(path, run.catalog, text)
            write_atomically(path, text.encode(), run.committer.staging)

    def _refuse_inside(self, output: Path) -> None:
        if output.resolve().is_relative_to(self.path):
            raise LakeError(f"{output} is inside the lake; save it somewhere else")


def _as_address(given: PathLike) -> str | None:
    """The web address, if it is one. A Path has made one slash of its two."""
    found = re.fullmatch(r"(?is)\s*(https?):[/\\]+(.*)", os.fspath(given))
    return f"{found[1]}://{found[2]}" if found else None


def _wait_s(given: float | None) -> float:
    typed = os.environ.get("IONLAKE_WAIT_S") or DEFAULT_WAIT_S if given is None else given
    with suppress(ValueError):
        if float(typed) >= 0:
            return float(typed)
    raise UsageError(f"the time to wait ($IONLAKE_WAIT_S) must be seconds, not {typed!r}")


def _checked(report: Report, check: bool) -> Report:
    if check and report.failures:
        raise RunError(report)
    return report
