"""How every command that gives rows prints or saves them."""

import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ionlake import Lake
from ionlake.commands.shared import terminal_width
from ionlake.terminal import say


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"
    netcdf = "netcdf"
    cdf = "cdf"
    fits = "fits"
    votable = "votable"
    ecsv = "ecsv"
    latex = "latex"


_BINARY = {
    Format.parquet: "Parquet",
    Format.netcdf: "netCDF",
    Format.cdf: "CDF",
    Format.fits: "FITS",
}
MAX_ROWS = 500

FormatOption = Annotated[
    Format | None, Option(help="Else by the output file's suffix, else a table.")
]
OutputOption = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help=".csv, .json, .parquet, .nc, .cdf, .fits, .vot, .ecsv or .tex.",
    ),
]
MaxRows = Annotated[int, Option(min=1, help="Rows shown in a printed table.")]


def result_writer(
    lake: Lake, output: Path | None, format: Format | None, max_rows: int
) -> Callable[[Any], None]:
    """Checks the options now, and returns the function that writes a query or a result."""
    if not output and format in _BINARY and sys.stdout.isatty():
        raise typer.BadParameter(f"{_BINARY[format]} cannot go to a terminal; add -o FILE")
    chosen = lake.check_export(output, format if output else format or Format.table)

    def write(result: Any) -> None:
        width = None if output else terminal_width()
        target = output or sys.stdout.buffer
        if note := lake.export(result, target, chosen, max_rows=max_rows, width=width):
            say(note)

    return write
