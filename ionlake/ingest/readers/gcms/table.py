"""One labelled GCMS table with its times, and the lake table for columns that follow the label."""

import hashlib
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import PRODUCT, Column, Table
from ionlake.errors import InputError
from ionlake.ingest.labels import read_product
from ionlake.ingest.pds3 import Label
from ionlake.ingest.readers.generic import lake_frame
from ionlake.ingest.source import RawProduct
from ionlake.ingest.text.decoding import read_head
from ionlake.ingest.text.names import frame_names
from ionlake.ingest.text.times import AmbiguousDateError, parse_times
from ionlake.ingest.text.utc import UTC

# The descent profile was not yet public, so the archive left these at zero (2.6).
_NOT_GIVEN_AS_ZERO = ("atm_alt", "atm_prsr", "atm_tmpr")


@dataclass(frozen=True)
class ArchiveTable:
    path: Path
    frame: pl.DataFrame
    columns: tuple[Column, ...]
    time: pl.Series  # from the first column
    product: RawProduct

    def numbers(self, name: str) -> pl.Series:
        """Null where a cell is not a finite number; a label may call a number CHARACTER."""
        values = self.frame[name]
        if values.dtype == pl.String:
            values = values.str.strip_chars()
        values = values.cast(pl.Float64, strict=False)
        return values.set(~values.is_finite().fill_null(False), None)

    def warn(self, what: str, rows: pl.Series) -> None:
        """`rows` counts the cases in each row."""
        if count := rows.sum():
            first = (rows.cast(pl.Int64) > 0).arg_true()[0] + 1
            self.product.warnings.append(f"{what}: {count:,} (first in row {first} of the table)")

    def lake_table(
        self,
        group: str,
        meaning: str,
        leading: Sequence[Column],
        values: pl.DataFrame,
        without: Collection[str] = (),
    ) -> dict[str, pl.DataFrame]:
        """Our `leading` columns, then the archive's. Each layout is a table of the view `group`."""
        kept = [column for column in self.columns if column.name not in without]
        ours = [*values.columns, PRODUCT.name]
        wanted = (f"archive_{c.name}" if c.name in ours else c.name for c in kept)
        columns, series = [*leading, PRODUCT], []
        for column, name in zip(kept, frame_names(wanted, ours), strict=True):
            cells, meaning_here = self.frame[column.name].alias(name), column.meaning
            if name in _NOT_GIVEN_AS_ZERO and cells.dtype.is_numeric():
                cells = cells.replace(0, None)
                meaning_here += " Null where the archive has 0 for 'not given'."
            columns.append(replace(column, name=name, meaning=meaning_here))
            series.append(cells)
        layout = json.dumps([(column.name, column.type, column.unit) for column in columns])
        name = f"{group}_{hashlib.sha256(layout.encode()).hexdigest()[:8]}"
        self.product.layouts[name] = Table(name, meaning, tuple(columns), group=group)
        return {name: values.hstack(series)}


def read_table(label: Label, path: Path, product: RawProduct) -> ArchiveTable:
    read = read_product(label)
    if read.failures or len(read.tables) != 1:
        cause = f"its label describes {len(read.tables)} tables, where a GCMS product has one"
        raise InputError(path, "; ".join(read.failures) or cause)
    frame, columns = lake_frame(*read.tables.values())
    # ROWS counts the header, so the PDS3 reader takes a blank line or a remark for the missing row.
    frame = frame.filter(pl.any_horizontal(pl.all().cast(pl.String).str.contains(r"^\s*[-+.\d]")))
    product.warnings += [
        warning for warning in read.warnings if not _counts_the_header(warning, label, frame.height)
    ]
    table = ArchiveTable(path, frame, columns, _times(frame.to_series(0), path), product)
    table.warn("rows without a readable time", table.time.is_null())
    return table


def holds_only_its_header(label: Label, path: Path) -> bool:
    """Such a table has ROWS = 1, which the PDS3 reader takes for a file that was cut off."""
    if label.get("FILE_RECORDS") != "1" or path == label.path:
        return False
    lines = read_head(path).strip().splitlines()
    return len(lines) == 1 and not lines[0].lstrip('" ')[:1].isdigit()


def _counts_the_header(warning: str, label: Label, rows: int) -> bool:
    """The volume's ROWS counts the header row. FILE_RECORDS shows that no row is missing."""
    complete = label.get("FILE_RECORDS") == str(rows + 1)
    return complete and warning.endswith(
        f"ROWS = {rows + 1:,}, but the data holds {rows:,}; read {rows:,}"
    )


def _times(first: pl.Series, path: Path) -> pl.Series:
    try:
        times = first
        if first.dtype != UTC:
            times = parse_times(first.cast(pl.String).str.strip_chars())["time"]
        if times.count() or times.is_empty():
            return times.alias("time")
    except AmbiguousDateError:
        pass
    cause = f"the first column must hold UTC times, but it starts with {first[0]!r}"
    raise InputError(path, cause, column=first.name.upper())
