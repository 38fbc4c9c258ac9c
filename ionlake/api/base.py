"""What every method of `Lake` stands on: the folder, and ways to read or write it safely."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionlake.definitions.columns import RowTable
from ionlake.definitions.settings_file import calibration_text
from ionlake.definitions.values import Calibration
from ionlake.errors import LakeError, UsageError
from ionlake.instruments.plugins import add_plugins
from ionlake.lake.catalog import Catalog
from ionlake.lake.folder import DEFAULT_WAIT_S, LakeFolder
from ionlake.lake.snapshot import Snapshot, snapshot
from ionlake.pipeline.report import Report, RunError
from ionlake.pipeline.stale import (
    read_calibrations,
    stale_notice,
    stale_products,
    unknown_instruments,
)
from ionlake.published.places import Place, located

if TYPE_CHECKING:
    from ionlake.pipeline.run import Run
    from ionlake.sql.session import Session

PathLike = str | os.PathLike[str]

log = logging.getLogger("ionlake")
_plugin_problems = list(add_plugins())  # the first lake that is opened warns of them


class LakeBase:
    """The folder, and the three ways into it: a run, a snapshot and a SQL session."""

    def __init__(self, path: PathLike, *, wait_s: float | None = None) -> None:
        self._folder = self._opened_folder(located(os.fspath(path)), _wait_s(wait_s))
        self._named_unknown: set[str] = set()
        while _plugin_problems:
            log.warning("%s", _plugin_problems.pop(0))

    def _opened_folder(self, place: Place | Path, wait_s: float) -> LakeFolder:
        if not isinstance(place, Path):
            raise LakeError(f"{place} is a published lake, which only `ionlake.open` can open")
        folder = LakeFolder(place, wait_s)
        folder.exists()
        return folder

    @property
    def path(self) -> Path:
        """The lake's folder or zip. For a lake opened by URL, it is the folder of its cache."""
        return self._folder.root

    @property
    def _location(self) -> str:
        """The lake's folder or URL, as messages give it."""
        return str(self.path)

    @contextmanager
    def _running(self, job: str, *options: Any) -> Iterator["Run"]:
        """A run that holds the writer's lock. `options` are workers, scheduler and progress."""
        from ionlake.pipeline.run import running

        with running(self._folder, job, *options) as run:
            self._warn_of_unknown(run.catalog)
            yield run

    @contextmanager
    def _snapshot(self, list_folders: bool = False) -> Iterator[Snapshot]:
        """The lake's files as of now, which no commit removes until the block ends."""
        with snapshot(self._folder, list_folders) as lake:
            self._warn_of_unknown(lake.catalog)
            yield lake

    @contextmanager
    def _session(self, warn_stale: bool = True, guarded: bool = True) -> Iterator["Session"]:
        """A DuckDB session on a snapshot. A `guarded` one cannot change DuckDB's settings."""
        from ionlake.sql.guard import lock_settings
        from ionlake.sql.metadata import metadata_tables

        with self._snapshot() as lake:
            calibrations = self._calibrations(lake)
            stale = stale_products(lake.catalog, calibrations)
            if stale and warn_stale:
                log.warning("%s", self._stale_notice(stale))
            if warn_stale and lake.catalog.mixes_simulated_and_real():
                log.warning("this lake mixes simulated and real data; see `products.simulated`")
            rows = metadata_tables(lake.catalog, calibrations, stale)
            with self._session_on(lake, rows) as opened:
                if guarded:
                    lock_settings(opened.connection)
                yield opened

    def _session_on(
        self, lake: Snapshot, row_tables: Iterable[RowTable]
    ) -> "AbstractContextManager[Session]":
        from ionlake.sql.opening import session

        return session(lake, row_tables)

    def _stale_notice(self, stale: Mapping[str, str]) -> str:
        return stale_notice(stale)

    def _calibrations(self, lake: Snapshot) -> dict[str, Calibration]:
        return read_calibrations(self._folder.calibration, lake.catalog, self._settings_text(lake))

    def _settings_text(self, lake: Snapshot) -> str:
        """The text of the lake's calibration.toml; empty if it has none."""
        return calibration_text(self._folder.calibration)

    def _refuse_inside(self, output: Path) -> None:
        if output.resolve().is_relative_to(self.path):
            raise LakeError(f"{output} is inside the lake; save it somewhere else")

    def _warn_of_unknown(self, catalog: Catalog) -> None:
        if names := sorted(set(unknown_instruments(catalog)) - self._named_unknown):
            self._named_unknown.update(names)
            log.warning(
                "this ionlake does not know %s; those files are left alone, and a later version "
                "or a plug-in reads them",
                " or ".join(names),
            )


def checked(report: Report, check: bool) -> Report:
    """The report; with `check`, its failures are raised instead."""
    if check and report.failures:
        raise RunError(report)
    return report


def _wait_s(given: float | None) -> float:
    """The seconds for which a write waits: those given, else the environment's."""
    typed = os.environ.get("IONLAKE_WAIT_S") or DEFAULT_WAIT_S if given is None else given
    with suppress(ValueError):
        if float(typed) >= 0:
            return float(typed)
    raise UsageError(f"the time to wait ($IONLAKE_WAIT_S) must be seconds, not {typed!r}")
