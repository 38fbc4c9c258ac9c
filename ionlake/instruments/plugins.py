"""Instruments of other packages, found through the entry-point group `ionlake.instruments`."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ionlake.instruments import INSTRUMENTS
from ionlake.instruments.description import Instrument

GROUP = "ionlake.instruments"

# The names of the engine's own views, methods and commands.
_RESERVED = {
    "view": "calibration columns products",
    "analysis": "check_export cite clone compact compare connect demo describe export fetch ingest "
    "path plot publish rebuild remove sql stale status to_astropy to_xarray verify views",
}
_CREATED = re.compile(r'(?im)^\s*CREATE\s+(?:OR\s+REPLACE\s+)?(?:VIEW|MACRO|FUNCTION)\s+"?(\w+)')


@cache
def add_plugins() -> list[str]:
    """Adds every installed plug-in to the registry, once. Returns why some were left out."""
    if not _any_declared():
        return []
    from importlib.metadata import entry_points

    problems = []
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        try:
            _add(entry.load())
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            problems.append(f"the plug-in {entry.name} ({entry.value}) was not loaded: {cause}")
    return problems


def _any_declared() -> bool:
    """A quick look for the group's name. Reading every package's metadata would slow each query."""
    for folder in sys.path:
        with suppress(OSError), os.scandir(folder or ".") as entries:
            for entry in (each for each in entries if each.name.endswith("-info")):
                with suppress(OSError):
                    if GROUP.encode() in Path(entry, "entry_points.txt").read_bytes():
                        return True
    return False


def _add(plugin: object) -> None:
    """Registers it, unless it would change the meaning of a name that is in use."""
    if not isinstance(plugin, Instrument):
        raise TypeError("it is not an ionlake.plugin.Instrument")
    if plugin.sql_folder and not plugin.sql_folder.is_dir():
        raise ValueError(f"its folder of SQL files, {plugin.sql_folder}, was not installed")
    in_use = {(kind, name) for kind, names in _RESERVED.items() for name in names.split()}
    in_use.update(name for each in INSTRUMENTS.values() for name in _names(each))
    if clashes := sorted(in_use.intersection(_names(plugin))):
        raise ValueError("the {} name {} is already in use".format(*clashes[0]))
    INSTRUMENTS[plugin.name] = plugin
    for fallback in [name for name, each in INSTRUMENTS.items() if each.fallback]:
        INSTRUMENTS[fallback] = INSTRUMENTS.pop(fallback)


def _names(instrument: Instrument[Any]) -> Iterator[tuple[str, str]]:
    """The kind and name of all that the instrument adds to a lake."""
    yield "instrument", instrument.name
    yield from (("plot", plot.kind) for plot in instrument.plots)
    yield from (("analysis", analysis.name) for analysis in instrument.analyses)
    tables = [*instrument.tables, *(each.table for each in instrument.reference_tables)]
    views = [table.name for table in tables]
    for path in instrument.sql_folder.glob("*.sql") if instrument.sql_folder else ():
        views += _CREATED.findall(path.read_text(encoding="utf-8"))
    yield from (("view", name.lower()) for name in views)
