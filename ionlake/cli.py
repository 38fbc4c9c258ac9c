"""The `ionlake` command: parse, call the library, print."""

from typing import Annotated

import typer
from typer import Option

from ionlake import __version__
from ionlake.commands import analyses, asking, compare, demo, download, plot, sharing, upkeep
from ionlake.commands.repeats import CommandWithoutRepeats

app = typer.Typer(
    help="Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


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


# In the order of `ionlake --help`: get data, ask, look after the lake.
app.command()(demo.demo)
app.command(epilog=download.FETCH_WORDS)(download.fetch)
app.command()(download.ingest)
app.command()(asking.status)
app.command()(asking.describe)
app.command()(asking.sql)
plot.add_plot_command(app)
app.command()(compare.compare)
app.command()(asking.cite)
app.command()(asking.views)
analyses.add_analysis_commands(app)
app.command()(upkeep.rebuild)
app.command()(upkeep.compact)
app.command()(upkeep.verify)
app.command()(upkeep.remove)
app.command()(sharing.publish)
app.command()(sharing.clone)

for command in app.registered_commands:
    command.cls = CommandWithoutRepeats
