"""The `plot` command, whose flags come from the kinds of plot."""

import inspect
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ionlake import plot_kinds
from ionlake.commands.shared import LakeOption, opened_lake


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
    chosen = plot_kinds().get(kind.strip().lower().replace("_", "-"))
    for option in chosen.options if chosen else ():
        # A flag that repeats for one kind gives every kind a list.
        if isinstance(values := given.get(option.name), list) and not option.repeats:
            if len(values) > 1:
                raise typer.BadParameter(f"{kind} takes one {_flag(option.name)}")
            given[option.name] = values[0]
    with opened_lake(lake) as opened:
        opened.plot(kind, output=output, **given)


def add_plot_command(app: typer.Typer) -> None:
    """Adds `plot`, with a flag for every option of every kind, and a list of the kinds."""
    *parameters, _ = inspect.signature(plot).parameters.values()
    kinds = sorted(plot_kinds().values(), key=lambda kind: kind.kind)
    flags = [_parameter(name) for name in sorted({o.name for k in kinds for o in k.options})]
    lines = ["\b", "Kinds, with their options:"]
    for kind in kinds:
        own = " ".join(_flag(option.name) for option in kind.options)
        lines.append(f"  {kind.kind:<17}{kind.meaning}")
        lines += [f"{'':<19}{line}" for line in textwrap.wrap(own, 58, break_on_hyphens=False)]
    plot.__signature__ = inspect.Signature([*parameters, *flags])  # type: ignore[attr-defined]
    plot.__annotations__ |= {flag.name: flag.annotation for flag in flags}
    app.command(epilog="\n".join(lines), no_args_is_help=True)(plot)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parameter(name: str) -> inspect.Parameter:
    """The one flag that serves every kind with an option of this name."""
    uses = {k.kind: o for k in plot_kinds().values() for o in k.options if o.name == name}
    first = next(iter(uses.values()))
    meaning = first.meaning
    kinds_by_meaning: dict[str, list[str]] = {}
    for kind, option in uses.items():
        kinds_by_meaning.setdefault(option.meaning, []).append(kind)
    if len(kinds_by_meaning) > 1:
        meaning = " ".join(
            f"For {', '.join(kinds)}: {text}" for text, kinds in kinds_by_meaning.items()
        )
    repeats = any(option.repeats for option in uses.values())
    value: Any = list[first.type] if repeats else first.type  # type: ignore[name-defined]
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if value is bool else None,
        annotation=Annotated[value | None, Option(_flag(name), help=meaning)],
    )
