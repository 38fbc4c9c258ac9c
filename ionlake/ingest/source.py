"""What a reader is, what it is given and what it returns.

A reader need not care whether a label is PDS3 or PDS4. `source.label.get("START_TIME")` gives a
keyword under its PDS3 name (see `pds4.keywords`), and `labels.read_product(source.label)` gives
the tables.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from ionlake.definitions import SIMULATED_MARK
from ionlake.definitions.columns import Table
from ionlake.ingest.labels import read_label
from ionlake.ingest.pds3 import Label
from ionlake.ingest.pds4 import Pds4Label
from ionlake.ingest.text.decoding import read_head


@dataclass(frozen=True)
class Source:
    """The files of one product."""

    label_path: Path | None  # the data file itself when the label is attached
    data: tuple[Path, ...]  # empty when the label's pointers lead to no file
    given_name: str = ""  # what the user calls the table, with `ingest --name`

    @property
    def path(self) -> Path:
        """The file to name in messages."""
        return self.data[0] if len(self.data) == 1 else self.label_path or self.data[0]

    @cached_property
    def label(self) -> Label | None:
        return read_label(self.label_path) if self.label_path else None

    @property
    def standard(self) -> str:
        """PDS3 or PDS4; '' without a label."""
        if self.label_path is None:
            return ""
        return "PDS4" if isinstance(self.label, Pds4Label) else "PDS3"

    @cached_property
    def head(self) -> str:
        """The start of the first data file as text, unzipped and decoded; '' if it is binary."""
        return read_head(self.data[0]) if self.data else ""

    @property
    def simulated(self) -> bool:
        return SIMULATED_MARK in (self.label.text if self.label else "") + self.head


@dataclass
class RawProduct:
    name: str  # readable; the lake makes it safe for a path, and unique
    # Raw columns by table name. A product larger than memory comes in several parts, each derived
    # alone. A generator is best: it is never started when the lake already holds the content.
    parts: Iterable[dict[str, pl.DataFrame]]
    # Products of equal identity are editions of one another and the highest version stays. Without
    # one, a file replaces only a product of its own name that it evidently revises.
    identity: str | None = None
    version: int = 0
    # What else decides the meaning of the data bytes: a label, a format file, a campaign folder.
    # Equal bytes with equal qualifier are the same content.
    qualifier: str = ""
    archived_sha256: str | None = None  # stands for the bytes, if they were zipped or saved again
    # What format 1 took for these two, so that its products are still recognised.
    former_identity: str | None = None
    former_qualifiers: list[str] = field(default_factory=list)
    # The fields below may still grow while `parts` is consumed.
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # unread tables: the rest lands, exit 1
    layouts: dict[str, Table] = field(default_factory=dict)  # tables that this product defines
    facts: dict[str, Any] = field(default_factory=dict)  # JSON, kept for the transform
    also_read: list[Path] = field(default_factory=list)  # format files: a change means a re-read


class Reader(Protocol):
    """A module that reads one instrument's files."""

    def recognises(self, source: Source, /) -> bool:
        """Runs for every file of a volume, so it looks only at names, the label and `head`."""

    def read(self, source: Source, /) -> RawProduct:
        """Raises InputError if the source cannot be read."""
