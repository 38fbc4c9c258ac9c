"""The commands that make copies of a lake."""

import os
import shlex
from typing import Annotated

import typer
from typer import Argument, Option

from ionlake.commands.shared import LakeOption, opened_lake
from ionlake.terminal import inert, progress_bar

Flybys = Annotated[
    list[str] | None, Option(metavar="NAME", help="Only this flyby; repeat for more.")
]
Times = Annotated[
    list[str] | None, Option(metavar="START..END", help="Only this day or range; repeat for more.")
]
Instruments = Annotated[
    list[str] | None, Option(metavar="NAME", help="Only this instrument; repeat for more.")
]


def publish(
    target: Annotated[str, Argument(help="A folder, or a file that ends in .zip.")],
    flyby: Flybys = None,
    time: Times = None,
    instrument: Instruments = None,
    lake: LakeOption = None,
) -> None:
    """Write a frozen copy that others can query from disk or by URL."""
    with opened_lake(lake) as opened:
        with progress_bar("Publishing") as progress:
            report = opened.publish(
                target,
                flyby=flyby or (),
                time=time or (),
                instrument=instrument or (),
                progress=progress,
            )
        print(f"Products published: {len(report.added):,}. Rows: {report.rows:,}.")
        print(f"Try `ionlake status --lake {inert(shlex.quote(target))}`.")


def clone(
    source: Annotated[str, Argument(help="A published lake: a folder, a zip or a URL.")],
    folder: Annotated[str | None, Argument(help="The new lake; the same as --lake.")] = None,
    flyby: Flybys = None,
    time: Times = None,
    instrument: Instruments = None,
    lake: Annotated[
        str | None, Option(metavar="DIR", help="The new lake; else $IONLAKE, else ./lake.")
    ] = None,
) -> None:
    """Make a lake of your own from all or part of a published one."""
    if folder and lake:
        raise typer.BadParameter("give the new lake's folder only once")
    with opened_lake(source) as opened:
        with progress_bar("Cloning") as progress:
            report = opened.clone(
                folder or lake or os.environ.get("IONLAKE") or "lake",
                flyby=flyby or (),
                time=time or (),
                instrument=instrument or (),
                progress=progress,
            )
        print(report)
