"""A result as one Parquet file. DuckDB streams the rows, and the footer's keys are added after."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import pyarrow.parquet as pq

from ionlake.definitions.voparquet import described_keys
from ionlake.sql.definitions import identifier, literal
from ionlake.sql.output import Rows, columns_of
from ionlake.sql.results import Notes
from ionlake.sql.session import Relation

_PLACEHOLDER = "ionlake.placeholder"
# What `described_keys` must know of a column, by its type.
_SIZES = {
    "VARCHAR": "max(strlen({}))",
    "VARCHAR[]": "max(list_max([strlen(item) FOR item IN {}]))",
    "BLOB": "max(octet_length({}))",
    "BOOLEAN": "count(*) - count({})",
}


def write(rows: Rows, notes: Notes, out: IO[bytes]) -> int:
    """Writes the result, and returns its number of rows."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.parquet")
        options = f"COMPRESSION zstd, KV_METADATA {{{literal(_PLACEHOLDER)}: ''}}"
        copy = f"COPY _ionlake_export TO {literal(str(path))} ({options})"
        rows(_with_exact_sums).query("_ionlake_export", copy)
        written = notes.session.connection.read_parquet(str(path))
        sizes = {
            name: f"coalesce({_SIZES[kind].format(identifier(name))}, 0)"
            for name, kind in zip(written.columns, map(str, written.types), strict=True)
            if kind in _SIZES
        }
        ((count, *found),) = written.aggregate(", ".join(["count(*)", *sizes.values()])).fetchall()
        schema, origin = pq.read_schema(path), notes.attributes()
        keys = described_keys(
            "result",
            origin.get("warning", ""),
            notes.about(schema.names),
            schema,
            dict(zip(sizes, found, strict=True)),
            {f"ionlake.{name}": text for name, text in origin.items()},
        )
        with path.open("r+b") as file:
            _set_keys(file, keys)
            file.seek(0)
            shutil.copyfileobj(file, out)
    return int(count)


def _with_exact_sums(relation: Relation) -> Relation:
    """Parquet has no 128-bit integer, and DuckDB would round one to a double."""
    casts = (
        f"{at}{'::DECIMAL(38,0)' if kind == 'hugeint' else ''} AS {identifier(name)}"
        for at, name, kind in columns_of(relation)
    )
    return relation.project(", ".join(casts))


def _set_keys(file: IO[bytes], keys: Mapping[str, str]) -> None:
    """Puts the keys in the placeholder's place, which spares writing all rows a second time."""
    file.seek(-8, 2)
    length = int.from_bytes(file.read(4), "little")
    start = file.seek(-8 - length, 2)
    before, placeholder, after = file.read(length).rpartition(_thrift_list({_PLACEHOLDER: ""}))
    assert placeholder, "DuckDB wrote the footer's keys in an unknown way"
    footer = before + _thrift_list(keys) + after
    file.seek(start)
    file.write(footer + len(footer).to_bytes(4, "little") + b"PAR1")


def _thrift_list(keys: Mapping[str, str]) -> bytes:
    """A list of Parquet's KeyValue structures, in Thrift's compact protocol."""

    def text_field(text: str) -> bytes:
        encoded = text.encode(errors="replace")
        return b"\x18" + _varint(len(encoded)) + encoded  # the next field, of type binary

    head = bytes([len(keys) << 4 | 0x0C]) if len(keys) < 15 else b"\xfc" + _varint(len(keys))
    return head + b"".join(text_field(k) + text_field(v) + b"\0" for k, v in keys.items())


def _varint(number: int) -> bytes:
    if number < 128:
        return bytes([number])
    return bytes([number & 127 | 128]) + _varint(number >> 7)
