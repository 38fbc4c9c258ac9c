"""The commands that check or change what the lake already holds."""

from typing import Annotated

import typer
from typer import Option

from ionlake.commands.shared import LakeOption, Scheduler, Workers, opened_lake, run_or_exit
from ionlake.terminal import inert, progress_bar


def rebuild(
    everything: Annotated[bool, Option("--all", help="Every product, stale or not.")] = False,
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Apply changed settings or methods to what the lake holds."""
    with opened_lake(lake) as opened:
        run_or_exit("Rebuilding", opened.rebuild, everything, workers=workers, scheduler=scheduler)


def compact(lake: LakeOption = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Pack small files into large ones, which are faster to query."""
    with opened_lake(lake) as opened:
        run_or_exit("Packing", opened.compact, workers=workers, scheduler=scheduler)


def verify(lake: LakeOption = None) -> None:
    """Check the lake against its own records."""
    with opened_lake(lake) as opened:
        with progress_bar("Verifying") as progress:
            findings = opened.verify(progress=progress)
        for finding in findings:
            print(inert(str(finding)))
        print(f"Problems found: {len(findings):,}." if findings else "The lake is sound.")
    if findings:
        raise typer.Exit(1)


def remove(product: str, lake: LakeOption = None) -> None:
    """Take a product out of every table."""
    with opened_lake(lake) as opened:
        print(f"Removed {opened.remove(product)}.")
