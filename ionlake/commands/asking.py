"""The commands that only read the lake."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ionlake import InputError, IonlakeError
from ionlake import open as open_lake
from ionlake.commands.results import MAX_ROWS, FormatOption, MaxRows, OutputOption, result_writer
from ionlake.commands.shared import LakeOption, opened_lake, terminal_width
from ionlake.terminal import say, write_text

QueryFile = Annotated[
    Path | None, Option("--file", "-f", metavar="QUERY_FILE", help="Read the SQL from here.")
]


def sql(
    query: Annotated[str | None, Argument(help="SQL, or - to read standard input.")] = None,
    file: QueryFile = None,
    format: FormatOption = None,
    output: OutputOption = None,
    max_rows: MaxRows = MAX_ROWS,
    lake: LakeOption = None,
) -> None:
    """Run a query. `ionlake describe` lists the views."""
    if (query is None) == (file is None):
        raise typer.BadParameter("give either a query or -f QUERY_FILE")
    with opened_lake(lake) as opened:
        write = result_writer(opened, output, format, max_rows)
        text = _query_text(query, file)
        if not opened.path.exists():
            say(f"warning: there is no lake at {opened.path} yet, so every view is empty")
        write(text)


def _query_text(query: str | None, file: Path | None) -> str:
    if query not in (None, "-"):
        saved = os.fsencode(query or "")
    else:
        saved = file.read_bytes() if file and str(file) != "-" else sys.stdin.buffer.read()
    try:
        return saved.decode("utf-16" if saved[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError(file or "the query", "it is not UTF-8 or UTF-16 text") from None


def cite(
    what: Annotated[
        list[str] | None,
        Argument(metavar="[FLYBY... | QUERY]", help="Flybys, or SQL; else the whole lake."),
    ] = None,
    file: QueryFile = None,
    flyby: Annotated[list[str] | None, Option(help="A flyby; repeat for more.")] = None,
    lake: LakeOption = None,
) -> None:
    """Print a data-availability paragraph and BibTeX."""
    words = what or []
    if file and words:
        raise typer.BadParameter("give either a query or -f QUERY_FILE")
    with opened_lake(lake) as opened:
        if file or words == ["-"] or (len(words) == 1 and re.search(r"\s", words[0])):
            write_text(opened.cite(_query_text(words[0] if words else None, file), flyby=flyby))
        else:
            write_text(opened.cite(flyby=[*words, *(flyby or ())]))


def status(lake: LakeOption = None) -> None:
    """Show what the lake holds and what is stale."""
    with opened_lake(lake) as opened:
        print(opened.status(width=terminal_width()))


def _view_names() -> list[str]:
    """For the shell's completion."""
    with suppress(IonlakeError):
        return re.findall(r"^  (\w+)", open_lake().describe(), re.MULTILINE)
    return []


def describe(
    view: Annotated[str | None, Argument(autocompletion=_view_names)] = None,
    everything: Annotated[bool, Option("--all", help="The internal views too.")] = False,
    lake: LakeOption = None,
) -> None:
    """List the views and macros, or the columns of one."""
    with opened_lake(lake) as opened:
        print(opened.describe(view, all=everything, width=terminal_width()))


def views(
    root: Annotated[
        str | None, Option(metavar="PATH", help="Where that session will find the lake.")
    ] = None,
    lake: LakeOption = None,
) -> None:
    """Print the views as a SQL script for plain DuckDB."""
    with opened_lake(lake) as opened:
        write_text(opened.views(root))
