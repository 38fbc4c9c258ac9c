"""The `plot` command, whose flags come from the kinds of plot."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ionlake import plot_kinds
from ionlake.cli.shared import LakeOption, opened_lake


def plot(
    kind: Annotated[
        str, Argument(help="One of the kinds below.", autocompletion=lambda: list(plot_kinds()))
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".png, .pdf or .svg.")],
    lake: LakeOption = None,
    **options: Any,
) -> None:
    """Draw a figure and save it."""
    given = {name: value for name, value in options.items() if value is not False}
    with opened_lake(lake) as opened:
        opened.plot(kind, output=output, **given)


def add_plot_command(app: typer.Typer) -> None:
    """Adds `plot`, with a flag for every option of every kind, and a list of the kinds."""
    *parameters, _ = inspect.signature(plot).parameters.values()
    flags, lines = {}, ["\b", "Kinds, with their options:"]
    for kind in plot_kinds().values():
        for option in kind.options:
            flag = f"--{option.name.replace('_', '-')}"
            value: Any = list[option.type] if option.repeats else option.type  # type: ignore[name-defined]
            flags[option.name] = inspect.Parameter(
                option.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if value is bool else None,
                annotation=Annotated[value | None, Option(flag, help=option.meaning)],
            )
        own = " ".join(f"--{option.name.replace('_', '-')}" for option in kind.options)
        lines += [f"  {kind.kind:<14}{kind.meaning}", f"  {'':<14}{own}"]
    plot.__signature__ = inspect.Signature([*parameters, *flags.values()])  # type: ignore[attr-defined]
    plot.__annotations__ |= {name: flag.annotation for name, flag in flags.items()}
    app.command(epilog="\n".join(lines), no_args_is_help=True)(plot)
