"""What the commands share: options, opening the lake, and reporting a run."""

import inspect
import logging
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ionlake import IonlakeError, Lake, Report, UsageError
from ionlake import open as open_lake
from ionlake.terminal import Messages, inert, progress_bars, say

LakeOption = Annotated[
    str | None,
    Option(
        "--lake", metavar="DIR", help="The lake, or its zip or URL; else $IONLAKE, else ./lake."
    ),
]
Workers = Annotated[
    int | None,
    Option(min=1, metavar="N", help="Files in hand at once; the default suits the cores."),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


@contextmanager
def opened_lake(path: Path | str | None) -> Iterator[Lake]:
    """Opens the lake. Failures that a user can put right become one message and exit 1."""
    log, handler = logging.getLogger("ionlake"), Messages()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield open_lake(path)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except UsageError as error:
        raise typer.BadParameter(inert(str(error))) from None
    except (IonlakeError, OSError) as error:
        say(f"error: {error}")
        raise typer.Exit(1) from None
    except (KeyboardInterrupt, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "interrupted" not in str(error):
            raise  # DuckDB turns Ctrl-C into a RuntimeError, but not every one is that
        say("Interrupted. What was committed is safe; run the command again to go on.")
        raise typer.Exit(130) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def terminal_width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def run_or_exit(title: str, work: Callable[..., Report], *arguments: Any, **options: Any) -> None:
    """Calls a method that changes the lake, and exits 1 if any of it failed."""
    if run_and_report(title, work, *arguments, **options).failures:
        raise typer.Exit(1)


def run_and_report(
    title: str, work: Callable[..., Report], *arguments: Any, **options: Any
) -> Report:
    """Calls a method that changes the lake, under a progress bar, and prints its report."""
    if options.get("workers") and options.get("scheduler"):
        raise typer.BadParameter("give --workers or --scheduler, not both")
    with progress_bars(title) as (progress, downloads):
        if "download_progress" in inspect.signature(work).parameters:
            options["download_progress"] = downloads
        report = work(*arguments, **options, check=False, progress=progress)
    print(report)
    return report
