"""The commands that can download: `fetch` and `ingest`."""

import sys
from typing import Annotated

import typer
from typer import Argument, Option

from ionlake import fetch_examples
from ionlake.commands.shared import (
    LakeOption,
    Scheduler,
    Workers,
    opened_lake,
    run_and_report,
    run_or_exit,
    terminal_width,
)

DryRun = Annotated[bool, Option("--dry-run", help="List the files and sizes, and fetch nothing.")]
DropDownloads = Annotated[
    bool, Option("--drop-downloads", help="Delete each download once it is in the lake.")
]
Refresh = Annotated[bool, Option("--refresh", help="Download again what is already here.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="How long a server may stay silent.")]

_EXAMPLES = (f"  {name:<7}{words}" for name, words in fetch_examples().items())
FETCH_WORDS = "\n".join(["\b", "WHAT to ask for, by archive:", *_EXAMPLES])


def fetch(
    what: Annotated[list[str], Argument(metavar="WHAT...")],
    minutes: Annotated[float, Option(help="Before and after closest approach.")] = 30,
    with_: Annotated[
        list[str] | None, Option("--with", metavar="NAME", help="More files: ibs, or housekeeping.")
    ] = None,
    mirror: Annotated[
        str | None, Option(metavar="URL", help="A URL or folder; else $IONLAKE_MIRROR.")
    ] = None,
    dry_run: DryRun = False,
    drop_downloads: DropDownloads = False,
    refresh: Refresh = False,
    timeout: Timeout = 30,
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Download data from the archives and ingest them."""
    options = {**locals(), "with_": with_ or ()}
    del options["lake"]
    with opened_lake(lake) as opened:
        report = run_and_report("Ingesting", opened.fetch, **options)
        for view in report.summaries:
            print(f"\n{view}:", flush=True)
            opened.export(f"FROM {view}", sys.stdout.buffer, "table", width=terminal_width())
    if report.failures:
        raise typer.Exit(1)


def ingest(
    paths: Annotated[list[str], Argument(metavar="PATH...")],
    name: Annotated[
        str | None, Option(metavar="VIEW", help="Take CSV files as your own time series.")
    ] = None,
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
    drop_downloads: DropDownloads = False,
    refresh: Refresh = False,
    timeout: Timeout = 30,
) -> None:
    """Take files and folders into the lake.

    Each PATH is a data file, a label, a folder, or a zip or tar file, on disk or at a URL.
    """
    options = dict(locals())
    del options["lake"]
    with opened_lake(lake) as opened:
        run_or_exit("Ingesting", opened.ingest, **options)
