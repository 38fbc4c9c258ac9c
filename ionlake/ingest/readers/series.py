"""The reader of a user's own time series: any CSV with a time column, under a name of theirs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.readers.plasma.quantities import time_column
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem

# Archives and spreadsheets mark a missing value with these. We warn, and keep them.
_LIKELY_FILLS = (-999.0, -999.9, -999.99, -9999.0, -99999.0, 999.9, 9999.9, 1e30, -1e31, -1e32)


def recognises(source: Source) -> bool:
    """No file is a series unless the user says so, by giving it a name."""
    return False


def read(source: Source) -> RawProduct:
    if not has_header(source.head, _is_header):
        cause = "a series needs a header with a column of UTC times, named time, utc or date"
        raise InputError(source.path, cause)
    name, stem = source.given_name, plain_stem(source.path)
    product = RawProduct(name if stem.lower() == name else f"{name}_{stem}", ())
    product.identity, product.qualifier = f"{name}/{stem}", name
    product.parts = _parts(source, product)
    return product


def _is_header(names: Sequence[str]) -> bool:
    return time_column(names) is not None


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    text = read_delimited(source.path, _is_header)
    if not text.cells.height:
        raise InputError(source.path, "it has a header but no rows")
    times, used = _times(text)
    kept = {name: name for name in text.names if name not in used}
    kept |= {name: f"source_{name}" for name in (TIME.name, PRODUCT.name) if name in kept}
    rows = pl.DataFrame([times, *(text.inferred(name).alias(new) for name, new in kept.items())])
    for column in rows.select(pl.col(pl.Float64)):
        if (fills := column.filter(column.is_in(_LIKELY_FILLS))).len():
            text.findings.add(
                f"{column.name} has {fills[0]:g}, which looks like a fill value but was kept as a "
                "number; leave such cells empty"
            )
    columns = [Column(new, "", text.units.get(name, ""), "") for name, new in kept.items()]
    table = side_table(source.given_name, "A time series of your own.", columns, rows)
    product.layouts[table.name] = replace(table, measurement_key=(TIME.name,))
    product.warnings += text.warnings
    yield {table.name: rows.sort(TIME.name, maintain_order=True)}


def _times(text: TextTable) -> tuple[pl.Series, list[str]]:
    """The rows' times, and the columns that gave them: one, or a date and a time of day."""
    used = [time_column(text.names) or ""]
    cells = text.cells[used[0]]
    if "date" in text.names and cells.str.contains(r"^\d\d?:\d\d").all() and used != ["date"]:
        text.cells = text.cells.with_columns((text.cells["date"] + " " + cells).alias(used[0]))
        used.append("date")
    if (scale := text.units.get(used[0], "")).upper() in ("TT", "TDB", "TAI", "ET", "GPS", "LT"):
        raise InputError(text.path, f"its times are in {scale}; convert them to UTC", None, used[0])
    return text.time_details(used[0])["time"].alias(TIME.name), used
