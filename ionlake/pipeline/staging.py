"""From raw tables to staged files: the path that `ingest` and `rebuild` share."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ionlake.definitions.columns import PRODUCT
from ionlake.definitions.values import Calibration, digest_of
from ionlake.errors import IonlakeError
from ionlake.ingest.source import RawProduct
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.commit import Staged
from ionlake.lake.folder import file_path
from ionlake.lake.format import FORMAT_VERSION
from ionlake.lake.reader import no_rows, read_rows
from ionlake.lake.records import (
    FileRecord,
    ProductRecord,
    Span,
    as_datetime,
    as_microseconds,
    inputs_digest,
)
from ionlake.lake.writer import Provenance, partitions, stage_file, time_span
from ionlake.pipeline.workspace import Workspace
from ionlake.transforms.context import Context, Tables

# polars 2.2 reaches numpy through a proxy that fails if two threads use it first at once.
pl.Series(np.zeros(1)).to_numpy()


def stage(
    workspace: Workspace, product: ProductRecord, raw: RawProduct, label: str, *, strict: bool
) -> Staged:
    """Derives and writes each part of `raw`.

    An input that cannot be read is an error if `strict`. Otherwise the product lands without it,
    as stale, so that two damaged products that feed each other can both be repaired.
    """
    staged, unread = Staged(product), None if strict else set[str]()
    try:
        parts = iter(raw.parts)
        part, number = next(parts, None), 0
        while part is not None:
            following = next(parts, None)  # the last part's footers say that it is the last
            _take_readers_notes(workspace, staged, raw)
            part, staged.product = _derived(workspace, staged.product, part, unread)
            _stage_part(workspace, staged, part, number, label, last=following is None)
            part, number = following, number + 1
        _take_readers_notes(workspace, staged, raw)
    except BaseException:
        staged.discard()
        raise
    return staged


def _take_readers_notes(workspace: Workspace, staged: Staged, raw: RawProduct) -> None:
    """Copies what the reader has learnt so far."""
    staged.layouts = dict(raw.layouts)
    staged.product = replace(
        staged.product,
        read_warnings=[*map(workspace.portable, raw.warnings)],
        read_failures=[*map(workspace.portable, raw.failures)],
        facts=dict(raw.facts),
    )


def _derived(
    workspace: Workspace, product: ProductRecord, part: Tables, unread: set[str] | None
) -> tuple[Tables, ProductRecord]:
    """The part with its derived columns, and the product with their warnings and inputs."""
    instrument, calibration = INSTRUMENTS[workspace.instrument], workspace.calibration
    if instrument.transform is None or calibration is None:
        return part, product
    transform, tables, windows = instrument.transform(), fixed_tables(), {}
    spans = [span for rows in part.values() if (span := time_span(rows))]
    if spans and any(tables[name].has_derived for name in part if name in tables):
        start, stop = map(as_datetime, _cover(*spans))
        for table, ends in transform.input_windows(start, stop, calibration.constants).items():
            windows[table] = as_microseconds(ends[0]), as_microseconds(ends[1])

    def inputs(table: str, columns: Sequence[str]) -> pl.DataFrame:
        """These columns of other products' files that touch the table's window."""
        frames = [no_rows(tables[table], columns)]
        for file in workspace.input_files(table) if table in windows else ():
            if file.product != product.name and file.touches(windows[table]):
                try:
                    frames.append(read_rows(workspace.root, file, tables[table], columns))
                except IonlakeError:
                    if unread is None:
                        raise
                    unread.add(file.path)
        return pl.concat(frames)

    context = Context(calibration.constants, calibration.by_scope, product.facts, inputs)
    part = part | transform.derive(part, context)
    covered = {
        name: _cover(span, product.windows.get(name, span)) for name, span in windows.items()
    }
    notes = list(dict.fromkeys([*product.derive_warnings, *context.warnings]))
    product = replace(product, derive_warnings=notes, windows=product.windows | covered)
    files = (file for table in product.windows for file in workspace.input_files(table))
    digest = "incomplete" if unread else inputs_digest(files, product)
    return part, replace(product, inputs=digest)


def _cover(*spans: Span) -> Span:
    """The shortest span that holds all of these."""
    return min(start for start, _ in spans), max(stop for _, stop in spans)


def _stage_part(
    workspace: Workspace, staged: Staged, part: Tables, number: int, label: str, last: bool
) -> None:
    """Writes a file for each partition of each table of the part."""
    tables, name = fixed_tables() | staged.layouts, staged.product.name
    pieces = {
        file_path(table, partition, name, number): (tables[table], group)
        for table, rows in sorted(part.items())
        for partition, group in partitions(tables[table], rows)
    }
    # Only the last part can know all warnings, so the others carry none.
    unfinished = replace(staged.product, read_warnings=[], read_failures=[], derive_warnings=[])
    provenance = Provenance(staged.product if last else unfinished, label, sorted(pieces), last)
    for path, (table, rows) in pieces.items():
        start, stop = time_span(rows) or (None, None)
        file = FileRecord(path, name, number, rows.height, start, stop, format=FORMAT_VERSION)
        used = {}
        if table.has_derived and (calibration := workspace.calibration):
            scope = _scope_value(calibration, rows)
            used, overrides = calibration.used(scope), calibration.overrides(scope)
            text = ", ".join(f"{key} = {json.dumps(value)}" for key, value in overrides.items())
            file = replace(file, calibration=digest_of(used), overrides=text, scope=scope)
            staged.settings[file.calibration] = used
        rows = rows.with_columns(pl.lit(name).alias(PRODUCT.name))
        own_layout = table.name in staged.layouts
        file, at = stage_file(workspace.staging, table, rows, file, provenance, used, own_layout)
        staged.files.append(file)
        staged.paths[path] = at


def _scope_value(calibration: Calibration, rows: pl.DataFrame) -> str | None:
    """The one value that a file's rows have in the column that scopes settings."""
    column = rows.get_column(calibration.scope.key, default=None) if calibration.scope else None
    if column is None or column.null_count() == len(column):
        return None
    if column.min() != column.max():
        raise ValueError(f"one file has several values of {column.name}")
    return str(column.min())
