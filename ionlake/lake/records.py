"""What the lake knows of a product and its files. Times are microseconds since 1970, UTC."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import Any

from ionlake.lake.format import FORMAT_1_INPUTS, FORMAT_1_SCOPE

Span = tuple[int, int]
ALL_TIME: Span = (-(2**63), 2**63 - 1)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def as_datetime(microseconds: int) -> datetime:
    return _EPOCH + microseconds * _MICROSECOND


def as_microseconds(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


@dataclass(frozen=True)
class FileRecord:
    """The rows that one part of a product has in one partition of a table; or a pack of such."""

    path: str  # relative to the lake
    product: str  # empty for a pack
    part: int = 0
    rows: int = 0
    start: int | None = None
    stop: int | None = None
    calibration: str = ""  # digest of the transform and its constants; '' with no derived column
    overrides: str = ""  # the constants that differ from the defaults, for people
    content: str = ""  # changes when, and only when, the raw values may have
    size: int = 0
    checksum: str = ""
    scope: str | None = None  # its rows' value of the key by which settings can be scoped
    format: int = 1  # the lake format that wrote it
    pack: str | None = None  # the pack that holds its rows; nothing is then at `path`
    position: int = 0  # among that pack's members
    first_row: int = 0  # in that pack

    @property
    def is_pack(self) -> bool:
        return not self.product

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def table(self) -> str:
        return self.path.partition("/")[0]

    @property
    def partition(self) -> dict[str, str]:
        folders = (folder.partition("=") for folder in self.path.split("/")[1:-1])
        return {key: value for key, _, value in folders}

    @property
    def span(self) -> Span:
        """The times that its rows are about. Rows without a time hold for all."""
        return ALL_TIME if self.start is None or self.stop is None else (self.start, self.stop)

    def touches(self, span: Span | None) -> bool:
        """Whether it has rows about some of this span."""
        return bool(span and self.rows and self.span[0] <= span[1] and self.span[1] >= span[0])

    def holding(self, members: Iterable["FileRecord"]) -> Iterator["FileRecord"]:
        """The records of this pack's members, each with its share of the pack's size."""
        row = 0
        for position, file in enumerate(members):
            size = self.size * file.rows // max(self.rows, 1)
            yield replace(file, pack=self.path, position=position, first_row=row, size=size)
            row += file.rows

    def unpacked(self) -> "FileRecord":
        """Its record as a file in no pack."""
        return replace(self, pack=None, position=0, first_row=0)

    def for_footer(self) -> dict[str, Any]:
        """The fields that are known before it is written, and that hold wherever it is stored."""
        later = ("content", "size", "checksum", "pack", "position", "first_row")
        return {key: value for key, value in vars(self).items() if key not in later}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "FileRecord":
        file = cls(**fields)
        return (
            file if "scope" in fields else cls(**fields, scope=file.partition.get(FORMAT_1_SCOPE))
        )


@dataclass(frozen=True)
class ProductRecord:
    """One ingested source: a data file, or a label with its files."""

    name: str
    stem: str  # the name that its reader proposed; unrelated products can share it
    instrument: str
    identity: str | None
    version: int
    source: str  # file name
    source_bytes: int
    sha256: str
    fingerprint: str  # of the bytes and of all else that decides their meaning
    simulated: bool
    read_warnings: list[str] = field(default_factory=list)
    read_failures: list[str] = field(default_factory=list)
    derive_warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    windows: dict[str, Span] = field(default_factory=dict)  # by table: where others feed it
    inputs: str = ""  # digest of the files that did
    reader_revision: int = 1
    standard: str = "PDS3"  # of its label, or empty; format 1 did not record it
    address: str | None = None  # where the source was downloaded from
    data_set_id: str | None = None  # as its label gives it, or empty; None before format 3

    @property
    def warnings(self) -> list[str]:
        return [*self.read_failures, *self.read_warnings, *self.derive_warnings]

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "ProductRecord":
        fields = dict(fields)
        if window := fields.pop("window", None):
            fields["windows"] = dict.fromkeys(FORMAT_1_INPUTS[fields["instrument"]], window)
        windows = {table: tuple(span) for table, span in fields.pop("windows", {}).items()}
        return cls(**fields, windows=windows)


@dataclass
class Repacked:
    """The same rows in other files: a new pack, files taken out of one, or both."""

    gone: list[str]  # the files on disk that held the rows
    files: list[FileRecord] = field(default_factory=list)  # the new records of products' files
    pack: FileRecord | None = None
    paths: dict[str, Path] = field(default_factory=dict)  # lake path to staged file


def span_of(files: Iterable[FileRecord]) -> Span | None:
    """The first and last time in these files."""
    times = [time for file in files for time in (file.start, file.stop) if time is not None]
    return (min(times), max(times)) if times else None


def inputs_digest(candidates: Iterable[FileRecord], product: ProductRecord) -> str:
    """A digest of those candidates that feed the product; empty if none does."""
    used = sorted(
        (file.path, file.content)
        for file in candidates
        if file.product != product.name and file.touches(product.windows.get(file.table))
    )
    return sha256(repr(used).encode()).hexdigest()[:16] if used else ""


def main_rows(files: Iterable[FileRecord]) -> int:
    """Rows of the largest table: side tables repeat or summarise the same measurements."""
    rows: dict[str, int] = {}
    for file in files:
        rows[file.table] = rows.get(file.table, 0) + file.rows
    return max(rows.values(), default=0)
