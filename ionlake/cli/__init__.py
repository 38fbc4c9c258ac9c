"""The `ionlake` command: parse, call the library, print."""

import inspect
import os
import shlex
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ionlake import (
    InputError,
    IonlakeError,
    __version__,
    plot_kinds,
)
from ionlake import open as open_lake
from ionlake.cli import download
from ionlake.cli.shared import (
    LakeOption,
    Scheduler,
    Workers,
    opened_lake,
    run_or_exit,
    terminal_width,
)
from ionlake.terminal import inert, progress_bar, say, write_text

app = typer.Typer(
    help="Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

DEMO_QUERY = """
  select flyby, round(avg(sza_t)) as zenith_deg, count(*) as samples,
         round(avg(ion_density_cm3), 1) as hcnh_cm3
  from inms
  where good and mass_per_charge = 28 and alt_t between 1075 and 1125
  group by flyby order by zenith_deg"""


DEMO_NEXT = """
Try next:
  ionlake describe --lake {lake}
  ionlake sql "from flyby_summary" --lake {lake}
  ionlake plot profile --flyby T5 -o t5.png --lake {lake}
For the real T5, run `ionlake fetch T5`. docs/tutorial.md leads on from there."""


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ionlake {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _view_names() -> list[str]:
    """For the shell's completion."""
    with suppress(IonlakeError):
        names = open_lake().describe().splitlines()
        return [line.split()[0].removesuffix("()") for line in names if line.startswith(" ")]
    return []


@app.command()
def demo(
    lake: Annotated[Path, Option(metavar="DIR", help="Where the demo lake goes.")] = Path(
        "demo-lake"
    ),
    archive: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the simulated archive files here.")
    ] = None,
) -> None:
    """Simulate a small archive, ingest it and show a query across flybys."""
    with opened_lake(lake) as opened:
        print("All data in this demo are simulated. Do not use them for science.\n")
        run_or_exit("Ingesting", opened.demo, archive)
        print(f'\n$ ionlake sql --lake {inert(shlex.quote(str(lake)))} "{DEMO_QUERY}"\n')
    sql(DEMO_QUERY, lake=lake)
    print(DEMO_NEXT.format(lake=inert(shlex.quote(str(lake)))))


app.command(epilog=download.FETCH_WORDS)(download.fetch)
app.command()(download.ingest)


@app.command()
def rebuild(
    everything: Annotated[bool, Option("--all", help="Every product, stale or not.")] = False,
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Recompute stale derived columns from the raw columns in the lake."""
    with opened_lake(lake) as opened:
        run_or_exit("Rebuilding", opened.rebuild, everything, workers=workers, scheduler=scheduler)


@app.command()
def compact(lake: LakeOption = None, workers: Workers = None, scheduler: Scheduler = None) -> None:
    """Pack small files into large ones, which are faster to query."""
    with opened_lake(lake) as opened:
        run_or_exit("Packing", opened.compact, workers=workers, scheduler=scheduler)


@app.command()
def sql(
    query: Annotated[str | None, Argument(help="SQL, or - to read standard input.")] = None,
    file: Annotated[
        Path | None, Option("--file", "-f", metavar="QUERY_FILE", help="Read the SQL from here.")
    ] = None,
    format: Annotated[
        Format | None, Option(help="Else by the output file's suffix, else a table.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE")] = None,
    max_rows: Annotated[int, Option(min=1, help="Rows shown in a printed table.")] = 500,
    lake: LakeOption = None,
) -> None:
    """Run a query. `ionlake describe` lists the views."""
    if (query is None) == (file is None):
        raise typer.BadParameter("give either a query or -f QUERY_FILE")
    if format is Format.parquet and not output and sys.stdout.isatty():
        raise typer.BadParameter("Parquet cannot go to a terminal; add -o FILE")
    with opened_lake(lake) as opened:
        text = _query_text(query, file)
        if not opened.path.exists():
            say(f"warning: there is no lake at {opened.path} yet, so every view is empty")
        if output:
            note = opened.export(text, output, format, max_rows=max_rows)
        else:
            out, format = sys.stdout.buffer, format or Format.table
            note = opened.export(text, out, format, max_rows=max_rows, width=terminal_width())
        if note:
            say(note)


def _query_text(query: str | None, file: Path | None) -> str:
    if query not in (None, "-"):
        saved = os.fsencode(query or "")
    else:
        saved = file.read_bytes() if file and str(file) != "-" else sys.stdin.buffer.read()
    try:
        return saved.decode("utf-16" if saved[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError(file or "the query", "it is not UTF-8 or UTF-16 text") from None


@app.command()
def status(lake: LakeOption = None) -> None:
    """Show what the lake holds and what is stale."""
    with opened_lake(lake) as opened:
        print(opened.status(width=terminal_width()))


@app.command()
def describe(
    view: Annotated[str | None, Argument(autocompletion=_view_names)] = None,
    everything: Annotated[bool, Option("--all", help="The internal views too.")] = False,
    lake: LakeOption = None,
) -> None:
    """List the views and macros, or the columns of one."""
    with opened_lake(lake) as opened:
        print(opened.describe(view, all=everything, width=terminal_width()))


@app.command()
def views(
    root: Annotated[
        str | None, Option(metavar="PATH", help="Where that session will find the lake.")
    ] = None,
    lake: LakeOption = None,
) -> None:
    """Print a SQL script that gives plain DuckDB the same views and macros."""
    with opened_lake(lake) as opened:
        write_text(opened.views(root))


@app.command()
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


@app.command()
def remove(product: str, lake: LakeOption = None) -> None:
    """Take a product out of every table."""
    with opened_lake(lake) as opened:
        print(f"Removed {opened.remove(product)}.")


@app.command()
def calibrate(
    write: Annotated[bool, Option("--write", help="Save the result in calibration.toml.")] = False,
    lake: LakeOption = None,
) -> None:
    """Refit the INMS lens coefficients from energy scans and electron densities."""
    with opened_lake(lake) as opened:
        print(opened.calibrate(write=write))
        if write:
            say(f"Saved in {opened.path / 'calibration.toml'}; `ionlake rebuild` applies it.")
        else:
            say("Nothing was changed; --write saves the fitted values in calibration.toml.")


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


def _add_plot_command() -> None:
    """Gives `plot` a flag for every option of every kind, and a list of the kinds."""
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


_add_plot_command()
