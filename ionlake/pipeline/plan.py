"""The first step of `ingest`: which sources are there, and which need reading."""

import os
import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.ingest.files.walk import Listing
from ionlake.instruments import INSTRUMENTS
from ionlake.pipeline.origins import untouched_files
from ionlake.pipeline.report import warn
from ionlake.pipeline.run import Run

if TYPE_CHECKING:
    from ionlake.ingest.files.discover import Readers

SourcePaths = tuple[Path | None, tuple[Path, ...]]  # a label, if any, and the data files

_SIZES_SAMPLED = 200
_TEXT_TABLE = re.compile(r"\.[ct]sv(\.gz)?$", re.IGNORECASE)


@dataclass
class Plan:
    """The sources to read, by instrument, and the products whose sources are as they were."""

    sources: dict[str, list[SourcePaths]] = field(default_factory=dict)
    untouched: dict[str, Path] = field(default_factory=dict)
    archives: dict[Path, bool] = field(default_factory=dict)  # and whether each was given by name


def plan_ingest(run: Run, listing: Listing) -> Plan:
    """Sorts the listed files into sources. What cannot be one goes into the run's report."""
    for error in listing.errors:
        run.refuse(error)
    archives = {path: path in listing.named for path in listing.archives}
    if run.given_name:
        return Plan(_named_sources(run, listing), {}, archives)
    untouched = _take_out_untouched(run, listing)
    if not any(listing.may_hold_tables()):  # spares loading the readers
        run.report.passed_over += len(listing.files)
        return Plan({}, untouched, archives)
    # Worker processes take about a second to start, which passes while the labels are read.
    run.workers.warm_up([*islice(listing.data_sizes(), _SIZES_SAMPLED)])
    from ionlake.ingest.files.discover import discover

    found = discover(listing, _readers(run))
    run.report.passed_over += found.passed_over
    for error in found.errors:
        run.refuse(error)
    for warning in found.warnings:
        warn(run.report, run.alias.text(warning))
    # Instruments that feed others go first, which spares deriving anything twice.
    order = sorted(found.sources, key=lambda name: bool(INSTRUMENTS[name].inputs))
    return Plan({name: found.sources[name] for name in order}, untouched, archives)


def _named_sources(run: Run, listing: Listing) -> dict[str, list[SourcePaths]]:
    """Every file that was given, and every text table in a folder, as a source without a label."""
    (instrument,) = (name for name, each in INSTRUMENTS.items() if each.takes_named_files)
    paths = [p for p in listing.files if p in listing.named or _TEXT_TABLE.search(p.name)]
    run.report.passed_over += len(listing.files) - len(paths)
    return {instrument: [(None, (path,)) for path in paths]}


def _readers(run: Run) -> "Readers":
    """How each instrument recognises its files. A plug-in's reader may fail to load."""
    readers = {}
    for name, instrument in INSTRUMENTS.items():
        try:
            readers[name] = instrument.reader().recognises
        except Exception as error:
            problem = f"the reader of {name} was not loaded: {type(error).__name__}: {error}"
            if problem not in run.report.warnings:
                warn(run.report, problem)
    return readers


def _take_out_untouched(run: Run, listing: Listing) -> dict[str, Path]:
    """Drops from the listing the files that are as they were when the lake took them."""
    untouched, claimed = {}, set()
    for path in listing.files:
        if (origin := run.catalog.origin(path)) and (files := untouched_files(origin[1])):
            product = run.catalog.product(origin[0])
            if product and run.is_current(product):
                untouched[product.name] = path
                claimed.update(files)
    listing.files = [path for path in listing.files if os.fspath(path) not in claimed]
    return untouched
