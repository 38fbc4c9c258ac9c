"""`fetch`, and `ingest` of URLs: files are ingested while later ones download."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from ionlake.errors import FetchError
from ionlake.fetch.job import connected, find_at_addresses, find_in_archives
from ionlake.fetch.options import DownloadOptions
from ionlake.fetch.remote import Remote
from ionlake.fetch.search import Found
from ionlake.fetch.sizes import sizes
from ionlake.fetch.words import read_request, split_words
from ionlake.ingest.files.walk import list_files
from ionlake.instruments import archives
from ionlake.pipeline.arrivals import Arrivals
from ionlake.pipeline.ingest import finish_ingest, ingest_listing
from ionlake.pipeline.report import Report, fail, warn
from ionlake.pipeline.run import Run

StartRun = Callable[[], AbstractContextManager[Run]]


def fetch(
    start_run: StartRun,
    typed: Sequence[str],
    minutes: float,
    also: Sequence[str],
    mirror: str | None,
    options: DownloadOptions,
) -> Report:
    """Downloads and ingests what the words ask for."""
    words, known = split_words(typed), archives()
    request = read_request(words, known, minutes, split_words(also))
    with connected(options) as remote:
        found = find_in_archives(remote, known, request, mirror)
        report = _take(start_run, remote, found, (), options)
    if report.added or report.replaced or report.unchanged:
        views = (archive.summaries.get(word.lower(), "") for word in words for archive in known)
        report.summaries = [*dict.fromkeys(" ".join(views).split())]
    return report


def ingest_addresses(
    start_run: StartRun, addresses: Sequence[str], paths: Sequence[Path], options: DownloadOptions
) -> Report:
    """Ingests the local paths, and then what is at the URLs."""
    with connected(options) as remote:
        return _take(start_run, remote, find_at_addresses(remote, addresses), paths, options)


def _take(
    start_run: StartRun,
    remote: Remote,
    found: Found,
    paths: Sequence[Path],
    options: DownloadOptions,
) -> Report:
    """Lands what was found, in one run. With nothing to land, the lake is not even created."""
    if options.dry_run or not (found.items or paths):
        report = _begin_report(Report(), found)
        if options.dry_run:
            _list_sizes(report, remote, found)
        return report
    with start_run() as run:
        _begin_report(run.report, found)
        taken: dict[str, Path] = {}
        ingest_listing(run, list_files(paths, avoiding=run.committer.folder.root), taken)
        Arrivals(run, remote, options.drop_downloads, taken).ingest(found.items)
        finish_ingest(run, taken)
        run.report.downloaded_bytes = remote.meter.received
    return run.report


def _begin_report(report: Report, found: Found) -> Report:
    """The report, with what the search for files had to say."""
    for note in found.notes:
        warn(report, note)
    for failure in found.failures:
        fail(report, failure)
    report.passed_over += found.passed_over
    return report


def _list_sizes(report: Report, remote: Remote, found: Found) -> None:
    """Adds to the report the size of each file that would be downloaded."""
    for address, size in sizes(remote, found.items).items():
        if not isinstance(size, FetchError):
            report.planned[address] = size
        elif str(size) not in report.failures:
            fail(report, str(size))
