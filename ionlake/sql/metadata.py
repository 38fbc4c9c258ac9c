"""The views that describe the lake itself."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from typing import Any

from ionlake.definitions.columns import Column, RowTable, Table
from ionlake.definitions.values import Calibration
from ionlake.instruments import INSTRUMENTS
from ionlake.lake.catalog import Catalog
from ionlake.lake.format import FORMAT_1_SCOPE
from ionlake.lake.records import FileRecord, ProductRecord, as_datetime, main_rows, span_of

Row = tuple[Any, ...]


def _text(name: str, meaning: str) -> Column:
    return Column(name, "VARCHAR", "", meaning)


PRODUCTS = Table(
    "products",
    "Each ingested product and where it came from.",
    (
        _text("product", "Name of the product."),
        _text("instrument", "The reader that took it."),
        _text("source", "Name of the source file."),
        _text("sha256", "SHA-256 of the source's data file, or of its data files end to end."),
        Column("version", "BIGINT", "", "Archive version; a higher one replaces a lower."),
        Column("rows", "BIGINT", "", "Rows in the product's largest table."),
        Column("start_time", "TIMESTAMPTZ", "", "Time of the first row."),
        Column("stop_time", "TIMESTAMPTZ", "", "Time of the last row."),
        Column("simulated", "BOOLEAN", "", "The data come from ionlake's simulator."),
        Column("stale", "BOOLEAN", "", "Its derived columns await `ionlake rebuild`."),
        _text("calibration", "'defaults', or the overrides it was derived with."),
        Column("warnings", "VARCHAR[]", "", "What was odd in the source, and what was done."),
        Column("tables", "VARCHAR[]", "", "The tables that hold its rows."),
        Column("bytes", "BIGINT", "byte", "Size of its files in the lake."),
        _text("address", "Where the source was downloaded from; null for a local file."),
        _text("data_set_id", "Its PDS data set, by its label or else its instrument; or null."),
    ),
)
CALIBRATION = Table(
    "calibration",
    "Every constant as `calibration.toml` now has it.",
    (
        _text("instrument", "Its section of `calibration.toml`."),
        _text(
            FORMAT_1_SCOPE, "Null for the lake-wide value, else the value of `scope` that has it."
        ),
        _text("key", "Name of the setting."),
        Column("value", "DOUBLE", "", "Its value, if that is one number."),
        _text("value_text", "Its value as TOML; null if it is not set."),
        _text("unit", "Unit of the value."),
        _text("source", "Where the default comes from."),
        _text("meaning", "What it does."),
        Column("overridden", "BOOLEAN", "", "The value is not the default."),
        _text("scope", "The column by whose values the instrument's settings can differ."),
    ),
)
COLUMNS = Table(
    "columns",
    "Type, unit and meaning of every column of every view and table macro.",
    (
        _text("view_name", "The view or table macro."),
        _text("column_name", "The column."),
        _text("type", "Its SQL type."),
        _text("unit", "Its unit; empty if it has none."),
        _text("meaning", "What it holds."),
        Column("derived", "BOOLEAN", "", "Stored, and recomputed by `ionlake rebuild`."),
    ),
)


def metadata_tables(
    catalog: Catalog, calibrations: Mapping[str, Calibration], stale: Mapping[str, str]
) -> list[RowTable]:
    """`products` and `calibration`."""
    return [
        RowTable(PRODUCTS, lambda: _product_rows(catalog, stale)),
        RowTable(CALIBRATION, lambda: _calibration_rows(calibrations)),
    ]


def _product_rows(catalog: Catalog, stale: Mapping[str, str]) -> Iterator[Row]:
    files_of: dict[str, list[FileRecord]] = {}
    for file in catalog.files():
        files_of.setdefault(file.product, []).append(file)
    for product in catalog.products():
        files = files_of.get(product.name, [])
        span = span_of(files)
        yield (
            product.name,
            product.instrument,
            product.source,
            product.sha256,
            product.version,
            main_rows(files),
            *(map(as_datetime, span) if span else (None, None)),
            product.simulated,
            product.name in stale,
            calibration_used(files),
            product.warnings,
            sorted({file.table for file in files}),
            sum(file.size for file in files),
            product.address,
            data_set_id(product),
        )


def data_set_id(product: ProductRecord) -> str | None:
    """The data set that the product's label names, or else that of its instrument."""
    instrument = INSTRUMENTS.get(product.instrument)
    citation = instrument.citation if instrument else None
    inferred = citation.data_set_of(product.source, product.address) if citation else None
    return labelled_data_set(product) or (inferred.id if inferred else None)


def labelled_data_set(product: ProductRecord) -> str:
    """The data set that the product's label names; empty if that is not known."""
    if product.data_set_id is not None:
        return product.data_set_id
    # Before format 3, only the identity of a general product began with it.
    identity = product.identity or ""
    if identity.startswith("URN:"):
        return ":".join(identity.lower().split(":")[:5])
    return identity.partition("|")[0] if identity.count("|") == 4 else ""


def calibration_used(files: list[FileRecord]) -> str | None:
    """The overrides that these files of one product were derived with, or 'defaults'."""
    used = {f.scope: f.overrides or "defaults" for f in files if f.calibration}
    if len(set(used.values())) <= 1:
        return next(iter(used.values()), None)
    return "; ".join(f"{scope_value}: {text}" for scope_value, text in used.items())


def _calibration_rows(calibrations: Mapping[str, Calibration]) -> Iterator[Row]:
    for instrument, calibration in calibrations.items():
        lake_wide = vars(calibration.constants)
        for scope_value in (None, *calibration.by_scope):
            values = vars(calibration.constants_for(scope_value))
            for field in dataclasses.fields(calibration.constants):
                value = values[field.name]
                if scope_value is None or value != lake_wide[field.name]:
                    number = value if type(value) in (int, float) else None
                    text = None if value is None else json.dumps(value)
                    about = (field.metadata[key] for key in ("unit", "source", "meaning"))
                    yield (
                        instrument,
                        scope_value,
                        field.name,
                        number,
                        text,
                        *about,
                        value != field.default,
                        calibration.scope and calibration.scope.key,
                    )
