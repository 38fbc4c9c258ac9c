"""From raw tables to staged files: the path that `ingest` and `rebuild` share."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ionlake.calibration.file import Calibration
from ionlake.lake.columns import PRODUCT
from ionlake.lake.commit import Staged
from ionlake.lake.footer import read_intact
from ionlake.lake.layout import file_path
from ionlake.lake.reader import no_rows, read_columns
from ionlake.lake.records import (
    FileRecord,
    Span,
    as_datetime,
    as_microseconds,
    inputs_digest,
)
from ionlake.lake.writer import Provenance, partitions, stage_file, time_span
from ionlake.pipeline.instruments import INSTRUMENTS, fixed_tables
from ionlake.transforms.context import Context

Part = dict[str, pl.DataFrame]

# polars 2.2 reaches numpy through a proxy that fails if two threads use it first at once.
pl.Series(np.zeros(1)).to_numpy()


@dataclass(frozen=True)
class Setting:
    """What all tasks of one instrument share in a run."""

    root: Path
    staging: Path
    instrument: str
    calibration: Calibration | None
    inputs: list[FileRecord]


def stage(setting: Setting, staged: Staged, parts: Iterable[Part], label: str) -> Staged:
    try:
        remaining = iter(parts)
        part, number = next(remaining, None), 0
        while part is not None:
            following = next(remaining, None)  # the last part's footers say that it is the last
            _stage_part(setting, staged, _derived(setting, staged, part), number, label, following)
            part, number = following, number + 1
    except BaseException:
        staged.discard()
        raise
    return staged


def _derived(setting: Setting, staged: Staged, part: Part) -> Part:
    if setting.calibration is None:
        return part
    instrument, product = INSTRUMENTS[setting.instrument], staged.product
    constants = setting.calibration.constants
    spans = [span for rows in part.values() if (span := time_span(rows))]
    tables = fixed_tables()
    feeds = instrument.inputs and any(tables[name].has_derived for name in part if name in tables)
    window = _input_window(instrument.transform, spans, constants) if feeds and spans else None

    def inputs(table: str, columns: Sequence[str]) -> pl.DataFrame:
        frames = [
            read_columns(read_intact(setting.root / file.path), file, tables[table], columns)
            for file in setting.inputs
            if file.table == table and file.product != product.name and file.touches(window)
        ]
        return pl.concat(frames) if frames else no_rows(tables[table], columns)

    context = Context(constants, setting.calibration.by_flyby, product.facts, inputs)
    result: Part = part | instrument.transform.derive(part, context)
    notes = list(dict.fromkeys([*product.derive_warnings, *context.warnings]))
    product = replace(product, derive_warnings=notes, window=_cover([product.window, window]))
    staged.product = replace(product, inputs=inputs_digest(setting.inputs, product))
    return result


def _cover(spans: Iterable[Span | None]) -> Span | None:
    ends = [end for span in spans if span for end in span]
    return (min(ends), max(ends)) if ends else None


def _input_window(transform: Any, spans: list[Span], constants: object) -> Span | None:
    start, stop = map(as_datetime, _cover(spans) or ())
    window = transform.input_window(start, stop, constants)
    return (as_microseconds(window[0]), as_microseconds(window[1])) if window else None


def _stage_part(
    setting: Setting, staged: Staged, part: Part, number: int, label: str, following: Part | None
) -> None:
    tables, name = fixed_tables() | staged.layouts, staged.product.name
    pieces = {
        file_path(table, partition, name, number): (tables[table], partition.get("flyby"), group)
        for table, rows in sorted(part.items())
        for partition, group in partitions(tables[table], rows)
    }
    # Only the last part can know all warnings, so the others carry none.
    unfinished = replace(staged.product, read_warnings=[], read_failures=[], derive_warnings=[])
    product = staged.product if following is None else unfinished
    provenance = Provenance(product, label, sorted(pieces), last_part=following is None)
    revision = INSTRUMENTS[setting.instrument].revision
    for path, (table, flyby, rows) in pieces.items():
        file = FileRecord(path, name, number, rows.height, *(time_span(rows) or (None, None)))
        used = {}
        if table.has_derived and (calibration := setting.calibration):
            overrides = calibration.overrides(flyby)
            text = ", ".join(f"{key} = {json.dumps(value)}" for key, value in overrides.items())
            file = replace(file, calibration=calibration.digest(flyby, revision), overrides=text)
            used = {"revision": revision, **calibration.values(flyby)}
        rows = rows.with_columns(pl.lit(name).alias(PRODUCT.name))
        own_layout = table.name in staged.layouts
        file, at = stage_file(setting.staging, table, rows, file, provenance, used, own_layout)
        staged.files.append(file)
        staged.paths[path] = at
