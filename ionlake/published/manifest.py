"""The files that describe a published copy, and the checks on all that they say.

A copy may be a stranger's. So each record is checked against its declared types, a path must stay
inside the copy, and a column's type, which SQL cannot quote, must be one of ours.
"""

import json
import re
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from functools import cache
from hashlib import sha256
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ionlake.definitions.columns import Table
from ionlake.instruments import fixed_tables
from ionlake.lake.records import FileRecord, ProductRecord

Record = TypeVar("Record")

COPY_FORMAT = 1
MANIFEST = "manifest.json"
PRODUCTS = "products.bin"  # the catalog's records, as JSON under zlib
BLOCKS = "blocks.bin"  # the `BlockIndex` of each Parquet file, end to end
SETTINGS = "calibration.toml"
CITATION = "CITATION.txt"
PAGE = "index.html"
OVERVIEWS = "overviews"

BLOCK_BYTES = 4096
MOST_BYTES = 2**30  # of any one file, packed or unpacked; it also keeps zip headers plain
_TAIL_BYTES = 16_384  # DuckDB reads this much to find a footer
_NAME = re.compile(r"[a-z][a-z0-9_]*")
_PATH_PART = re.compile(r'[^./\\:*?\[\]{}"<>|][^/\\:*?\[\]{}"<>|]*')
_TYPE = re.compile(
    r"(BOOLEAN|TINYINT|SMALLINT|INTEGER|BIGINT|DECIMAL\(20,0\)|FLOAT|DOUBLE|VARCHAR|BLOB|DATE"
    r"|TIMESTAMPTZ)(\[\]){0,16}"
)
_TIMES_US = range(-62_135_596_800 * 10**6, 253_402_300_800 * 10**6)  # the years 1 to 9999


@dataclass(frozen=True)
class Piece:
    """A file of the copy, or a run of bytes in one."""

    path: str
    size: int
    sha256: str
    offset: int = 0

    @classmethod
    def of(cls, path: str, content: bytes, offset: int = 0) -> "Piece":
        return cls(path, len(content), sha256(content).hexdigest(), offset)

    def matches(self, content: bytes) -> bool:
        return len(content) == self.size and sha256(content).hexdigest() == self.sha256


@dataclass(frozen=True)
class Marker:
    """The one small file that every query reads anew. It changes whenever anything else does."""

    copy_format: int
    lake_format: int
    manifest: Piece


@dataclass(frozen=True)
class ParquetFile:
    """What a query needs to know of a Parquet file before it opens it."""

    index: Piece
    rows: int = 0
    start: int | None = None
    stop: int | None = None


@dataclass(frozen=True)
class Manifest:
    """The copy's files, and the few facts of its catalog that every query needs."""

    software: str
    files: list[Piece]  # all but the marker and the manifest, in the order of the zip
    parquet: dict[str, ParquetFile]  # by path
    overviews: dict[str, str]  # by view: the digest of the SQL and settings that gave its rows
    settings: str  # the text of calibration.toml
    layouts: list[Table]
    layout_owners: dict[str, str]
    scope_values: dict[str, list[str]]  # for every instrument that has a product
    calibrations: list[tuple[str, str | None, str]]
    settings_behind: dict[str, dict[str, Any]]
    mixes_simulated_and_real: bool


@dataclass(frozen=True)
class Records:
    """All of the catalog's products and files. Each file's `pack` is the file that holds it."""

    products: list[ProductRecord]
    files: list[FileRecord]


@dataclass(frozen=True)
class BlockIndex:
    """A Parquet file's end, which holds its footer, and a CRC-32 of each block before that.

    It spares a query the requests for the footer, and lets it check any part that it reads.
    """

    checksums: bytes
    tail: bytes

    @classmethod
    def of(cls, content: bytes) -> "BlockIndex":
        from ionlake.lake.footer import footer_start

        tail_start = min(footer_start(memoryview(content)), len(content) - _TAIL_BYTES)
        body = content[: max(tail_start, 0) // BLOCK_BYTES * BLOCK_BYTES]
        return cls(b"".join(block_checksums(body)), content[len(body) :])

    @property
    def tail_start(self) -> int:
        return len(self.checksums) // 4 * BLOCK_BYTES

    def packed(self) -> bytes:
        count = len(self.checksums).to_bytes(4, "little")
        return zlib.compress(count + self.checksums + self.tail)

    @classmethod
    def unpacked(cls, packed: bytes) -> "BlockIndex":
        content = _inflated(packed)
        end = 4 + int.from_bytes(content[:4], "little")
        return cls(content[4:end], content[end:])


def block_checksums(content: bytes) -> list[bytes]:
    """The CRC-32 of each block."""
    view = memoryview(content)
    blocks = (view[at : at + BLOCK_BYTES] for at in range(0, len(view), BLOCK_BYTES))
    return [zlib.crc32(block).to_bytes(4, "little") for block in blocks]


def overview_path(view: str) -> str:
    return f"{OVERVIEWS}/{view}.parquet"


def as_json(record: Marker | Manifest | Records) -> bytes:
    return json.dumps(asdict(record), separators=(",", ":")).encode() + b"\n"


def read_manifest(content: bytes) -> Manifest:
    """The manifest. Like the other readers here, it raises ValueError at anything wrong."""
    manifest = typed(Manifest, json.loads(content))
    paths = {file.path for file in manifest.files}
    _require(len(paths) == len(manifest.files), "a file is listed twice")
    for file in manifest.files:
        check_path(file.path)
        _require(0 <= file.size <= MOST_BYTES and not file.offset, f"the size of {file.path}")
    sizes = {file.path: file.size for file in manifest.files}
    _require({PRODUCTS, BLOCKS, *manifest.parquet} <= paths, "a file is not listed")
    for path, about in manifest.parquet.items():
        _check_table_file(path, about.start, about.stop)
        index = about.index
        is_inside = 0 <= index.offset < index.offset + index.size <= sizes[BLOCKS]
        _require(index.path == BLOCKS and is_inside, f"the index of {path}")
    _require(set(map(overview_path, manifest.overviews)) <= {*manifest.parquet}, "its overviews")
    for table in manifest.layouts:
        check_layout(table)
    names = sorted(table.name for table in manifest.layouts)
    _require(names == sorted(manifest.layout_owners), "the owners of its tables")
    return manifest


def read_records(packed: bytes, manifest: Manifest) -> Records:
    records = typed(Records, json.loads(_inflated(packed)))
    names = {product.name for product in records.products}
    _require(len(names) == len(records.products), "a product is listed twice")
    for name in names:
        _require(bool(_PATH_PART.fullmatch(name)) and name.isprintable(), f"the product {name!r}")
    _require(len({file.path for file in records.files}) == len(records.files), "a repeated file")
    for file in records.files:
        _check_table_file(file.path, file.start, file.stop)
        is_held = file.pack in manifest.parquet and file.pack.startswith(f"{file.folder}/")
        _require(is_held and file.product in names, f"the record of {file.path}")
    return records


def check_path(path: str) -> None:
    """Refuses a path that could lead out of its folder, or that DuckDB would take for a pattern."""
    is_plain = all(_PATH_PART.fullmatch(part) for part in path.split("/")) and path.isprintable()
    _require(is_plain, f"the path {path!r}")


def check_layout(table: Table) -> None:
    """Refuses a table whose names or types are not such as ionlake makes."""
    is_plain = all(_NAME.fullmatch(name) for name in (table.name, table.group or table.name))
    is_free = not {table.name, table.group} & {OVERVIEWS, *fixed_tables()}
    _require(is_plain and is_free and bool(table.columns), f"the table {table.name!r}")
    for column in table.columns:
        _require(bool(_TYPE.fullmatch(column.type)), f"the column type {column.type!r}")
    names = {column.name for column in table.columns}
    _require(names >= {*table.partitions, *table.measurement_key}, f"the keys of {table.name}")


def _check_table_file(path: str, start: int | None, stop: int | None) -> None:
    check_path(path)
    _require(bool(re.fullmatch(r"\w+/.+\.parquet", path)), f"the path {path!r}")
    _require(all(time in _TIMES_US for time in (start or 0, stop or 0)), f"the times of {path}")


def typed(kind: type[Record], value: Any) -> Record:
    """The JSON value as that dataclass, if each of its fields has the declared type."""
    found: Record = _as_type(kind, value)
    return found


def _as_type(kind: Any, value: Any) -> Any:
    if kind is Any:
        return value
    if kind in (str, int, bool):
        fits = type(value) is kind and (kind is not int or -(2**63) <= value < 2**63)
        if fits:
            return value
    origin, items = get_origin(kind), get_args(kind)
    if origin is UnionType:  # always with None
        return None if value is None else _as_type(items[0], value)
    if origin is dict and isinstance(value, dict):
        return {key: _as_type(items[1], item) for key, item in value.items()}
    if origin in (list, tuple) and isinstance(value, list):
        is_uniform = origin is list or items[-1] is ...
        kinds: Iterable[Any] = [items[0]] * len(value) if is_uniform else items
        return origin(_as_type(each, item) for each, item in zip(kinds, value, strict=True))
    if (known := _field_types(kind)) and isinstance(value, dict) and value.keys() <= known.keys():
        try:
            return kind(**{name: _as_type(known[name], item) for name, item in value.items()})
        except TypeError:
            pass  # a field is missing
    raise ValueError(f"{value!r:.60} is no {getattr(kind, '__name__', kind)}")


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    if not hasattr(kind, "__dataclass_fields__"):
        return {}
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}


def _inflated(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(packed, MOST_BYTES)
    except zlib.error as error:
        raise ValueError(error) from None
    _require(inflater.eof, "a compressed file is cut short or too large")
    return content


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)
