"""The methods of `Lake` that bring data in."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionlake.api.base import LakeBase, PathLike, checked
from ionlake.errors import UsageError
from ionlake.fetch.options import DEFAULT_MINUTES, DEFAULT_TIMEOUT_S, DownloadOptions
from ionlake.instruments import INSTRUMENTS
from ionlake.pipeline.report import Progress, Report

if TYPE_CHECKING:
    from ionlake.pipeline.run import Run


class Loading(LakeBase):
    """`ingest` and `fetch`."""

    def ingest(
        self,
        paths: PathLike | Iterable[PathLike],
        *,
        name: str | None = None,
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
        """Reads files into the lake and calibrates them. What it already holds is skipped.

        Args:
            paths: Data files, labels, folders, and zip or tar files, by path or URL.
            name: Take the files as a time series of your own, such as an ephemeris, which becomes
                the view of this name. They must be CSV files with a time column.
            workers: How many files to work on at once. The default suits the machine.
            scheduler: A Dask address or `Client` to run on instead.
            check: If false, failures are only listed in the report, not raised.
            progress: Called with the work done and the total.
            dry_run: Only list the downloads, in the report's `planned`.
            drop_downloads: Delete each download once it is in the lake.
            refresh: Download again what is already here.
            timeout: Seconds for which a server may stay silent.
            download_progress: Called from other threads, with the bytes done and the total.

        Returns:
            What was added, replaced, left unchanged or refused.

        Raises:
            RunError: Some files failed. The others are in the lake.

        Examples:
            >>> report = ionlake.open("my-lake").ingest("demo-archive/inms/plasma_T5.csv")
            >>> report.added
            ['plasma_T5']
        """
        from ionlake.pipeline.ingest import ingest

        given = [paths] if isinstance(paths, str | os.PathLike) else [*paths]
        addresses = [address for each in given if (address := _as_address(each))]
        local = [Path(each).expanduser() for each in given if not _as_address(each)]
        view = "" if name is None else self._series_name(name)

        @contextmanager
        def start_run() -> Iterator["Run"]:
            with self._running("ingest", workers, scheduler, progress) as run:
                run.given_name = view
                yield run

        if dry_run and local:
            raise UsageError("a dry run lists downloads, so it takes only http(s) URLs")
        if addresses:
            from ionlake.pipeline.fetch import ingest_addresses

            options = DownloadOptions(dry_run, drop_downloads, refresh, timeout, download_progress)
            return checked(ingest_addresses(start_run, addresses, local, options), check)
        with start_run() as run:
            ingest(run, local)
        return checked(run.report, check)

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
        """Downloads data from the public archives and ingests them.

        Args:
            what: Flybys, dates or archives; `fetch_examples` shows the forms.
            minutes: The span before and after each closest approach.
            with_: Other instruments whose files are wanted too, such as "ibs".
            mirror: A URL or folder to use in place of the archives. Else `$IONLAKE_MIRROR`.
            dry_run: Only list the downloads, in the report's `planned`.
            drop_downloads: Delete each download once it is in the lake.
            refresh: Download again what is already here.
            timeout: Seconds for which a server may stay silent.
            download_progress: Called from other threads, with the bytes done and the total.
            workers: How many files to work on at once. The default suits the machine.
            scheduler: A Dask address or `Client` to run on instead.
            check: If false, failures are only listed in the report, not raised.
            progress: Called with the work done and the total.

        Returns:
            What was downloaded, added, replaced, left unchanged or refused.

        Raises:
            FetchError: Nothing could begin, as when there is no network.
            RunError: Some files failed. The others are in the lake.

        Examples:
            >>> report = ionlake.open("titan").fetch("T5", minutes=5)
            >>> "200510619_L1A" in report.added
            True
        """
        from ionlake.pipeline.fetch import fetch

        words, also = ([each] if isinstance(each, str) else [*each] for each in (what, with_))
        options = DownloadOptions(dry_run, drop_downloads, refresh, timeout, download_progress)
        start_run = partial(self._running, "fetch", workers, scheduler, progress)
        source = os.fspath(mirror) if mirror else None
        return checked(fetch(start_run, words, minutes, also, source, options), check)

    def _series_name(self, typed: str) -> str:
        """The name in lower case, if it can be written in SQL and hides no other view."""
        name = typed.strip().lower()
        with self._session(warn_stale=False) as session:
            reserved = "FROM duckdb_keywords() WHERE keyword_name = ? AND keyword_category <> ?"
            is_keyword = session.connection.execute(reserved, [name, "unreserved"]).fetchall()
            if is_keyword or not re.fullmatch(r"[a-z][a-z0-9_]{0,50}", name):
                raise UsageError(
                    f"{typed!r} cannot name a view; use letters, digits and underscores, beginning "
                    "with a letter, and no word of SQL"
                )
            owner = INSTRUMENTS.get(getattr(session.definitions.get(name), "instrument", ""))
            is_series = owner and owner.takes_named_files
            groups = {table.group for table in session.tables.values()}
            if name in session.definitions and not (is_series and name in groups):
                raise UsageError(f"there is already a view or macro {name}; choose another name")
        return name


def _as_address(given: PathLike) -> str | None:
    """The URL, if it is one. A Path will have reduced its two slashes to one."""
    found = re.fullmatch(r"(?is)\s*(https?):[/\\]+(.*)", os.fspath(given))
    return f"{found[1]}://{found[2]}" if found else None
