"""The one writer of lake files. It writes to staging; a commit moves the files into place."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from ionlake.definitions.columns import TIME, Table
from ionlake.definitions.types import polars_schema
from ionlake.definitions.voparquet import table_keys
from ionlake.errors import LakeError
from ionlake.lake import footer
from ionlake.lake.durable import unique_name, write_synced
from ionlake.lake.format import FORMAT_VERSION
from ionlake.lake.records import FileRecord, ProductRecord, Span

ROW_GROUP_ROWS = 262_144  # fixed, so that equal rows give equal bytes
_PAGE_BYTES = 2**19  # a filtered query skips whole pages; smaller ones compress worse
_ZSTD_LEVEL = 2  # level 3 takes a third longer, for files 2% smaller
_MANY_ROWS = 20_000  # in fewer, looking for columns of one value costs more than it saves


@dataclass(frozen=True)
class Provenance:
    """What every file of one part of a product says about where it came from."""

    product: ProductRecord
    label: str
    siblings: list[str]  # all files of this part
    last_part: bool


@lru_cache(maxsize=64)
def _schemas(table: Table) -> tuple[dict[str, pl.DataType], Any]:
    types = polars_schema(table.stored_columns)
    plain = pl.DataFrame(schema=types).to_arrow(compat_level=pl.CompatLevel.oldest()).schema
    return types, plain


def partitions(table: Table, rows: pl.DataFrame) -> Iterator[tuple[dict[str, Any], pl.DataFrame]]:
    """The rows of each of the table's partitions, with its keys."""
    keys = [rows.get_column(name) for name in table.partitions]
    if not keys:
        yield {}, rows
    elif any(key.has_nulls() for key in keys):
        raise ValueError(f"a partition key of {table.name} is null")
    elif rows.height and all(key.min() == key.max() for key in keys):
        yield {key.name: key[0] for key in keys}, rows
    else:
        for values, group in rows.partition_by(table.partitions, as_dict=True).items():
            yield dict(zip(table.partitions, values, strict=True)), group


def time_span(rows: pl.DataFrame) -> Span | None:
    """The first and last time of the rows, if any has one."""
    times = rows.get_column(TIME.name, default=None)
    if times is None or times.dtype != pl.Datetime or times.null_count() == len(times):
        return None
    if times.dtype != pl.Datetime("us", "UTC"):
        times = times.dt.cast_time_unit("us")
    microseconds = (times.drop_nulls() if times.has_nulls() else times).to_numpy().view("int64")
    return int(microseconds.min()), int(microseconds.max())


def stage_file(
    staging: Path,
    table: Table,
    rows: pl.DataFrame,
    file: FileRecord,
    provenance: Provenance,
    calibration: dict[str, Any],
    own_layout: bool,
) -> tuple[FileRecord, Path]:
    """Writes the rows with their footer into staging. Returns the full record and the place."""
    record = {
        "format": FORMAT_VERSION,
        "product": vars(provenance.product),
        "file": file.for_footer(),
        "siblings": provenance.siblings,
        "last_part": provenance.last_part,
        "calibration": calibration,
        "layout": table.to_json() if own_layout else None,
    }
    texts = {footer.RECORD_KEY: json.dumps(record), footer.LABEL_KEY: provenance.label}
    return write_file(staging, table, rows, file, texts, provenance.product)


def write_file(
    staging: Path,
    table: Table,
    rows: pl.DataFrame | pl.LazyFrame,
    file: FileRecord,
    texts: dict[str, str],
    new_product: ProductRecord | None = None,
    row_group_rows: int = ROW_GROUP_ROWS,
    zstd_level: int = _ZSTD_LEVEL,
) -> tuple[FileRecord, Path]:
    """`stage_file` with the footer's texts ready made. Only a new product's content is new."""
    metadata = {**texts, footer.SEAL_KEY: footer.BLANK_SEAL}
    content = _parquet_bytes(table, rows, metadata, row_group_rows, zstd_level)
    if new_product:
        raw_only = None if file.calibration else content
        file = replace(file, content=footer.content_digest(new_product, raw_only))
    file = replace(file, size=len(content), checksum=footer.seal(content))
    # It keeps its partition folders so that queries can read it if a commit is cut short.
    staged = (staging / file.path).with_name(f"{unique_name()}.staged")
    try:
        if not staging.is_dir():
            raise LakeError(f"{staging} is not there; do all workers share the lake's file system?")
        staged.parent.mkdir(parents=True, exist_ok=True)
        write_synced(staged, content)
    except OSError as error:
        raise LakeError(f"cannot write {staged}: {error.strerror}") from None
    return file, staged


def _parquet_bytes(
    table: Table,
    rows: pl.DataFrame | pl.LazyFrame,
    metadata: dict[str, str],
    row_group_rows: int,
    zstd_level: int,
) -> memoryview:
    """The file's content. Lazy rows come from lake files, so they have the right types."""
    types, arrow_schema = _schemas(table)
    if isinstance(rows, pl.DataFrame):
        rows = rows[list(types)]
        if rows.dtypes != list(types.values()):
            rows = rows.cast(dict(types.items()))
    metadata = table_keys(table, arrow_schema, rows) | metadata
    if isinstance(rows, pl.DataFrame) and rows.height >= _MANY_ROWS:
        rows = rows.with_columns(_texts_of_one_value(rows))
    buffer = io.BytesIO()
    rows.lazy().sink_parquet(
        buffer,
        compression="zstd",
        compression_level=zstd_level,
        row_group_size=row_group_rows,
        data_page_size=_PAGE_BYTES,
        metadata=metadata,
        optimizations=pl.QueryOptFlags.none(),
    )
    return buffer.getbuffer()


def _texts_of_one_value(rows: pl.DataFrame) -> Iterator[pl.Series]:
    """Each column that holds one text throughout, as an Enum.

    The file holds it as text all the same, but polars does not hash every row to find that out.
    """
    texts = rows.select(pl.col(pl.String)).get_columns()
    likely = {text.name: text[0] for text in texts if text[0] is not None and text[0] == text[-1]}
    for runs in rows.select_seq(pl.col(name).rle().len() for name in likely):
        if runs.item() == 1:
            value = [likely[runs.name]]
            yield pl.Series(runs.name, value, pl.Enum(value)).new_from_index(0, rows.height)
