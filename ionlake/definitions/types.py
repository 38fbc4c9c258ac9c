"""Column types as polars knows them."""

from collections.abc import Iterable

import polars as pl

from ionlake.definitions.columns import Column

POLARS_TYPES: dict[str, pl.DataType] = {
    "BOOLEAN": pl.Boolean(),
    "TINYINT": pl.Int8(),
    "SMALLINT": pl.Int16(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DECIMAL(20,0)": pl.Decimal(20, 0),
    "FLOAT": pl.Float32(),
    "DOUBLE": pl.Float64(),
    "VARCHAR": pl.String(),
    "BLOB": pl.Binary(),
    "DATE": pl.Date(),
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
}


def polars_type(name: str) -> pl.DataType:
    return pl.List(polars_type(name[:-2])) if name.endswith("[]") else POLARS_TYPES[name]


def polars_schema(columns: Iterable[Column]) -> dict[str, pl.DataType]:
    return {column.name: polars_type(column.type) for column in columns}
