"""Footer keys that give a Parquet file's units and meanings to pyarrow, astropy and TOPCAT.

pyarrow reads them from an Arrow schema. The others read a VOTable without data, as the IVOA note
"Parquet in the VO" 1.0 asks. astropy stacks the rows under that VOTable, so each field's type must
be one that it can join to the column as pyarrow reads it.
"""

import base64
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Any

import polars as pl
import pyarrow as pa

from ionlake.definitions.columns import Column, Table
from ionlake.definitions.units import vo_unit, with_standard_unit

_DATATYPES = {
    "bool": "boolean",
    "int8": "short",
    "uint8": "short",
    "int16": "short",
    "uint16": "int",
    "int32": "int",
    "uint32": "long",
    "int64": "long",
    "uint64": "long",
    "float": "float",
    "double": "double",
}
_MEASURED = ("VARCHAR", "BLOB", "VARCHAR[]", "BLOB[]", "BOOLEAN")


def table_keys(table: Table, schema: Any, rows: pl.DataFrame | pl.LazyFrame) -> dict[str, str]:
    """The keys of a lake file that holds these rows under this Arrow schema."""
    wanted = [_size(column) for column in table.stored_columns if column.type in _MEASURED]
    found = rows.select_seq(wanted)
    sizes = found.collect() if isinstance(found, pl.LazyFrame) else found
    rounded = tuple((size.name, _rounded_up(size[0])) for size in sizes.get_columns())
    return _table_keys(table, schema, rounded)


def _size(column: Column) -> pl.Expr:
    """The column's longest text, or its nulls if it holds booleans."""
    values = pl.col(column.name)
    if column.type == "BOOLEAN":
        return values.null_count()
    items = values.explode() if column.type.endswith("[]") else values
    return (items.bin.size() if column.type.startswith("BLOB") else items.str.len_bytes()).max()


def _rounded_up(size: int | None) -> int:
    """A power of two, so that most files of a table share their keys."""
    return 1 << (size - 1).bit_length() if size else 0


@lru_cache(maxsize=256)
def _table_keys(table: Table, schema: Any, sizes: tuple[tuple[str, int], ...]) -> dict[str, str]:
    return described_keys(table.name, table.meaning, table.stored_columns, schema, dict(sizes), {})


def described_keys(
    title: str,
    meaning: str,
    columns: Sequence[Column],
    schema: Any,
    sizes: Mapping[str, int],
    texts: Mapping[str, str],
) -> dict[str, str]:
    """The keys for a file of this Arrow schema, with `texts` where every reader finds them.

    `sizes` has the most bytes in each column of text, and the nulls in each column of booleans.
    """
    fields, elements, metadata = [], [], dict(texts)
    for column, field in zip(map(with_standard_unit, columns), schema, strict=True):
        about = {"unit": column.unit, "description": column.meaning}
        fields.append(field.with_type(_with_plain_lists(field.type)).with_metadata(about))
        size = sizes.get(field.name, 0)
        if _is_text(field.type) or _is_text(getattr(field.type, "value_type", None)):
            # Without it astropy fails on a null. With it, it reads one as 'None'.
            size = max(size, len("None"))
            metadata[f"table::len::{field.name}"] = str(size)
        elements.append(_field_element(column, field.type, size))
    votable = (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>'
        f'<TABLE name="{_xml(title)}"><DESCRIPTION>{_xml(meaning)}</DESCRIPTION>'
        f"{''.join(elements)}</TABLE></RESOURCE></VOTABLE>"
    )
    return {
        **texts,
        "IVOA.VOTable-Parquet.version": "1.0",
        "IVOA.VOTable-Parquet.content": votable,
        "ARROW:schema": base64.b64encode(pa.schema(fields, metadata).serialize()).decode(),
    }


def _is_text(kind: Any) -> bool:
    return kind is not None and str(kind).removeprefix("large_") in ("string", "binary")


def _with_plain_lists(kind: Any) -> Any:
    """astropy cannot read the large lists that polars would declare."""
    return pa.list_(_with_plain_lists(kind.value_type)) if pa.types.is_large_list(kind) else kind


def _field_element(column: Column, kind: Any, size: int) -> str:
    """The column's FIELD."""
    item = kind
    while hasattr(item, "value_type"):
        item = item.value_type
    name, is_blob = _xml(column.name), "binary" in str(item)
    other = "unsignedByte" if is_blob else "double" if pa.types.is_decimal(item) else "char"
    attributes = {"name": name, "datatype": _DATATYPES.get(str(item), other)}
    if item != kind or attributes["datatype"] in ("char", "unsignedByte"):
        attributes["arraysize"] = f"{size}*" if _is_text(kind) else "*"
    is_time = pa.types.is_timestamp(kind) or pa.types.is_date(kind)
    if is_time:
        attributes["xtype"] = "timestamp"
    is_odd = other != "char" if item == kind else _is_text(item)  # bytes, decimals, lists of text
    if is_time or is_odd or (pa.types.is_boolean(kind) and size):
        # astropy can join no type of VOTable to these. It goes by ID where others go by position,
        # so under another ID it reads the column whole, and adds an empty one for this field.
        attributes["ID"] = "_about_" + re.sub(r"\W", "_", column.name, flags=re.ASCII)
    if unit := vo_unit(column.unit):
        attributes["unit"] = unit
    listed = " ".join(f'{key}="{value}"' for key, value in attributes.items())
    return f"<FIELD {listed}><DESCRIPTION>{_xml(column.meaning)}</DESCRIPTION></FIELD>"


def _xml(text: str) -> str:
    return escape("".join(char if char.isprintable() else " " for char in text))
