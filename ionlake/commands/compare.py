"""The `compare` command."""

from typing import Annotated

from typer import Argument, Option

from ionlake.commands.results import MAX_ROWS, FormatOption, MaxRows, OutputOption, result_writer
from ionlake.commands.shared import LakeOption, opened_lake


def compare(
    query: Annotated[str, Argument(help="SQL, as for `ionlake sql`.")],
    settings: Annotated[
        list[str],
        Option("--set", metavar="INSTRUMENT.KEY=VALUE", help="A setting; repeat for more."),
    ],
    on: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column that identifies a row; repeat for more."),
    ] = None,
    format: FormatOption = None,
    output: OutputOption = None,
    max_rows: MaxRows = MAX_ROWS,
    lake: LakeOption = None,
) -> None:
    """Show how a query's result would change with other settings."""
    with opened_lake(lake) as opened:
        write = result_writer(opened, output, format, max_rows)
        write(opened.compare(query, settings, on=on or ()))
