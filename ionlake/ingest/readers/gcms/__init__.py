"""The reader of the Huygens GCMS volume. A file's name says what it holds, its folder when."""

import hashlib
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import TIME, Column
from ionlake.definitions.gcms.tables import CAMPAIGN, GCMS, MOLE_FRACTION_ROWS, T0
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.csv.delimited import has_header
from ionlake.ingest.pds3 import Label, has_tables, structure_files
from ionlake.ingest.readers.gcms import mole_fractions
from ionlake.ingest.readers.gcms.names import (
    DESCENT,
    ProductName,
    campaign_of,
    is_campaign,
    product_name,
)
from ionlake.ingest.readers.gcms.sweeps import read_sweeps, read_totals
from ionlake.ingest.readers.gcms.table import ArchiveTable, holds_only_its_header, read_table
from ionlake.ingest.readers.gcms.unlabelled import implied_label
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem

CHANNEL = Column("telemetry_channel", "VARCHAR", "", "A or B, from the file name.")

Part = dict[str, pl.DataFrame]


def recognises(source: Source) -> bool:
    if source.label:
        return _name(source) is not None and has_tables(source.label)
    is_table = {".TAB", ".CSV"} & set(Path(source.path.name.upper()).suffixes)
    return bool(is_table and _name(source)) or _is_resaved(source)


def read(source: Source) -> RawProduct:
    name, label = _name(source), source.label
    if label is None and _is_resaved(source):
        product = RawProduct(plain_stem(source.path), ())
        product.parts = _resaved_parts(source.path, product)
        return product
    if name is None:
        raise InputError(source.path, "a GCMS table needs its label in the same folder")
    label = label or implied_label(source.path, name)

    campaign, formats = campaign_of(label.path), structure_files(label)
    layout = hashlib.sha256(label.text.encode(errors="replace"))
    for path in formats:
        layout.update(path.read_bytes())
    # Neither a file name nor a PRODUCT_ID is unique in the volume.
    identity = f"{campaign}/{name.stem}"
    product = RawProduct(
        name=f"{campaign}_{name.stem}",
        parts=(),
        identity=identity,
        qualifier=f"{identity}\n{layout.hexdigest()}",
        also_read=formats,
    )
    product.parts = _labelled_parts(label, source.path, name, campaign, product)
    return product


def _name(source: Source) -> ProductName | None:
    names = [path.name for path in (*source.data, source.label_path) if path]
    if source.label:
        names.append(source.label.get("FILE_NAME") or "")
    return next(filter(None, map(product_name, names)), None)


def _is_resaved(source: Source) -> bool:
    return has_header(source.head, mole_fractions.is_mole_fraction_header)


def _resaved_parts(path: Path, product: RawProduct) -> Iterator[Part]:
    yield {MOLE_FRACTION_ROWS.name: mole_fractions.read_resaved(path, product)}


def _labelled_parts(
    label: Label, path: Path, name: ProductName, campaign: str, product: RawProduct
) -> Iterator[Part]:
    if holds_only_its_header(label, path):
        yield {GCMS.name: pl.DataFrame(schema=polars_schema(GCMS.raw_columns))}
        return
    table = read_table(label, path, product)
    if not name.is_mole_fraction:
        campaign = _campaign_by_time(table, campaign)
    if name.sweeps:
        yield read_sweeps(table, name.sweeps, campaign, name.stage)
    elif name.is_totals:
        yield read_totals(table, campaign, name.stage)
    elif name.is_mole_fraction:
        yield {MOLE_FRACTION_ROWS.name: mole_fractions.read_labelled(table, campaign)}
    else:
        yield _as_archived(table, name, campaign)


def _campaign_by_time(table: ArchiveTable, folder: str) -> str:
    """The campaign of a table in any folder. Copies of a sweep merge only within one campaign."""
    if is_campaign(folder):
        return folder
    if ((table.time - T0).abs() < timedelta(days=1)).any():
        return DESCENT
    table.product.warnings.append(
        f"its folder, {folder}, is none of the archive's campaigns, so its rows will not be merged "
        "with copies in other folders; name the folder as the archive does, such as 20041123_F16"
    )
    return folder


def _as_archived(table: ArchiveTable, name: ProductName, campaign: str) -> Part:
    """Housekeeping and raw telemetry."""
    values = table.time.to_frame().with_columns(campaign=pl.lit(campaign))
    leading = [TIME, CAMPAIGN]
    if name.channel:
        values = values.with_columns(pl.lit(name.channel).alias(CHANNEL.name))
        leading.append(CHANNEL)
    meaning = f"Huygens GCMS: the {name.kind.upper()} files as archived."
    return table.lake_table(name.kind, meaning, leading, values)
