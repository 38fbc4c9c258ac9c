"""The `ionlake` command: parse, call the library, print."""

import logging
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ionlake import __version__, api
from ionlake.errors import InputError, IonlakeError
from ionlake.pipeline.report import Report
from ionlake.terminal import Messages, inert, on_interrupt, progress_bar, say

app = typer.Typer(
    help="Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

LakeOption = Annotated[
    Path | None, Option("--lake", metavar="DIR", help="The lake; else $IONLAKE, else ./lake.")
]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Files in hand at once; else cores + 1, up to 4.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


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


@contextmanager
def _opened(path: Path | None) -> Iterator[api.Lake]:
    """Failures that a user can mend become one message and exit 1."""
    log, handler = logging.getLogger("ionlake"), Messages()
    log.addHandler(handler)
    try:
        yield api.open(path)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (IonlakeError, OSError) as error:
        say(f"error: {error}")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        say("Interrupted. What was committed is safe; run the command again to go on.")
        raise typer.Exit(130) from None
    finally:
        log.removeHandler(handler)


def _width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _run(
    title: str, work: Callable[..., Report], workers: int | None, scheduler: str | None
) -> None:
    if workers and scheduler:
        raise typer.BadParameter("give --workers or --scheduler, not both")
    with progress_bar(title) as progress:
        report = work(workers=workers, scheduler=scheduler, check=False, progress=progress)
    print(report)
    if report.failures:
        raise typer.Exit(1)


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
    from ionlake.simulate import demo as simulated

    with _opened(lake) as opened:
        simulated.refuse_real_lake(opened)
        print("All data in this demo are simulated. Do not use them for science.\n")
        with simulated.archive(archive) as folder:
            _run("Ingesting", lambda **options: opened.ingest(folder, **options), None, None)
        print(f'\n$ ionlake sql --lake {inert(shlex.quote(str(lake)))} "{simulated.QUERY}"\n')
    sql(simulated.QUERY, lake=lake)


@app.command()
def ingest(
    paths: Annotated[list[Path], Argument(metavar="PATH...", readable=False)],
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Take files, labels or whole folders into the lake."""
    with _opened(lake) as opened:
        _run("Ingesting", lambda **options: opened.ingest(paths, **options), workers, scheduler)


@app.command()
def rebuild(
    everything: Annotated[bool, Option("--all", help="Every product, stale or not.")] = False,
    lake: LakeOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Recompute stale derived columns from the raw columns in the lake."""
    with _opened(lake) as opened:
        _run("Rebuilding", lambda **given: opened.rebuild(everything, **given), workers, scheduler)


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
    from ionlake.sql import output as writers
    from ionlake.sql.overview import flybys_held

    if (query is None) == (file is None):
        raise typer.BadParameter("give either a query or -f QUERY_FILE")
    suffix = output.suffix.lower()[1:] if output else "table"
    format = format or Format.__members__.get(suffix, Format.csv)
    if format is Format.parquet and not output and sys.stdout.isatty():
        raise typer.BadParameter("Parquet cannot go to a terminal; add -o FILE")
    with _opened(lake) as opened:
        text = _query_text(query, file)
        if output:
            opened._refuse_inside(output)
        if not opened.path.exists():
            say(f"warning: there is no lake at {opened.path} yet, so every view is empty")
        target = writers.replacing(output) if output else nullcontext(sys.stdout.buffer)
        with (
            opened._session() as session,
            on_interrupt(session.connection.interrupt),
            target as out,
        ):
            if format is Format.table:
                table, rows = writers.table_text(
                    session, text, max_rows, None if output else _width()
                )
                out.write(f"{table}\n".encode())
            else:
                rows = getattr(writers, f"write_{format}")(session, text, out)
            out.flush()
            if rows > max_rows:
                say(f"Only the first {max_rows:,} rows; see --max-rows, or --format csv for all.")
            elif not rows and "inms" in session.created:
                say(f"No rows. {flybys_held(session)} `from flyby_summary` shows what each covers.")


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
    from ionlake.sql.overview import status_text

    with _opened(lake) as opened, opened._session(warn_stale=False) as session:
        print(status_text(session, opened.stale(), _width()))


@app.command()
def describe(view: Annotated[str | None, Argument()] = None, lake: LakeOption = None) -> None:
    """List the views and macros, or the columns of one."""
    from ionlake.sql.overview import describe_text

    with _opened(lake) as opened, opened._session(warn_stale=False) as session:
        print(describe_text(session, view, _width()))


@app.command()
def views(
    root: Annotated[
        str | None, Option(metavar="PATH", help="Where that session will find the lake.")
    ] = None,
    lake: LakeOption = None,
) -> None:
    """Print a SQL script that gives plain DuckDB the same views and macros."""
    with _opened(lake) as opened:
        sys.stdout.buffer.write(opened.views(root).encode(errors="surrogateescape"))


@app.command()
def verify(lake: LakeOption = None) -> None:
    """Check the lake against its own records."""
    with _opened(lake) as opened:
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
    with _opened(lake) as opened:
        print(f"Removed {opened.remove(product)}.")


@app.command()
def calibrate(
    write: Annotated[bool, Option("--write", help="Save the result in calibration.toml.")] = False,
    lake: LakeOption = None,
) -> None:
    """Refit the INMS lens coefficients from energy scans and electron densities."""
    with _opened(lake) as opened:
        print(opened.calibrate(write=write))
        if write:
            say(f"Saved in {opened.path / 'calibration.toml'}; `ionlake rebuild` applies it.")
        else:
            say("Nothing was changed; --write saves the fitted values in calibration.toml.")


@app.command()
def plot(
    kind: Annotated[
        str,
        Argument(
            help="spectrum, profile, timeseries, spectrogram, geometry, state, energy-scan, "
            "sectors, gcms or fips."
        ),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=".png, .pdf or .svg.")],
    flyby: Annotated[str | None, Option(help="Such as T5; else the lake's only one.")] = None,
    mass: Annotated[list[float] | None, Option(help="A mass to draw; repeat for more.")] = None,
    min_altitude_km: Annotated[float | None, Option(help="spectrum, profile.")] = None,
    max_altitude_km: Annotated[float | None, Option(help="spectrum, profile.")] = None,
    altitude_km: Annotated[float | None, Option(help="sectors; 1100 unless given.")] = None,
    source: Annotated[str | None, Option(help="INMS mode: osi, csn, osnb or osnt.")] = None,
    counts: Annotated[bool, Option("--counts", help="spectrum: counts, not densities.")] = False,
    minutes: Annotated[float | None, Option(help="Only this near to closest approach.")] = None,
    campaign: Annotated[str | None, Option(help="gcms; the descent unless given.")] = None,
    ion_source: Annotated[int | None, Option(help="gcms: 1 to 5.")] = None,
    stage: Annotated[int | None, Option(help="gcms: 1 to 3; the rawest unless given.")] = None,
    date: Annotated[str | None, Option(help="fips: one day; all unless given.")] = None,
    species: Annotated[str | None, Option(help="fips: one species; all unless given.")] = None,
    lake: LakeOption = None,
) -> None:
    """Draw a figure and save it."""
    options = {name: value for name, value in locals().items() if value is not False}
    del options["output"], options["lake"]
    from ionlake import plots

    with _opened(lake) as opened:
        try:
            plots.file_format(output)
            opened._refuse_inside(output)
            plots.save(opened.plot(**options), output)
        except plots.UsageError as error:
            raise typer.BadParameter(inert(str(error))) from None
