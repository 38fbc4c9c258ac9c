"""The footer of a lake file: provenance and the file's own checksum.

The checksum is the SHA-256 of the file with the checksum's own 64 digits set to zeros. Because it
is inside the file, damage still shows after the catalog is lost.
"""

import base64
import io
import json
import zlib
from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from ionlake.errors import IonlakeError
from ionlake.lake.format import check_format
from ionlake.lake.records import ProductRecord

RECORD_KEY = "ionlake"
LABEL_KEY = "ionlake.label"
MEMBERS_KEY = "ionlake.members"
SEAL_KEY = "ionlake.seal"

_SEAL = b"sealed-sha256:"
_BLANK = b"0" * 64
BLANK_SEAL = (_SEAL + _BLANK).decode()


class MemberFooter(NamedTuple):
    """What a pack keeps of one member's footer."""

    record: str
    label: str
    content: str = ""  # its content digest, which its rows alone would not give

    def as_footer(self) -> dict[str, str]:
        return {RECORD_KEY: self.record, LABEL_KEY: self.label}


def members_text(members: Sequence[MemberFooter]) -> str:
    """The members as compressed JSON. Every reader loads a footer whole, so it must be small."""
    text = json.dumps([member._asdict() for member in members])
    return base64.b64encode(zlib.compress(text.encode())).decode()


def members_in(content: bytes) -> list[MemberFooter]:
    """The members of a pack; any other lake file is its own one member."""
    import polars as pl

    metadata = pl.read_parquet_metadata(io.BytesIO(content))
    if MEMBERS_KEY not in metadata:
        return [MemberFooter(metadata[RECORD_KEY], metadata[LABEL_KEY])]
    try:
        text = zlib.decompress(base64.b64decode(metadata[MEMBERS_KEY]))
    except zlib.error as error:
        raise ValueError(error) from None
    return [MemberFooter(**each) for each in json.loads(text)]


def footer_start(file: memoryview) -> int:
    """The offset of a Parquet file's footer, whose length stands in the last eight bytes."""
    return max(0, len(file) - 8 - int.from_bytes(file[-8:-4], "little"))


def _seal_offset(file: memoryview) -> int | None:
    """The offset of the checksum's digits; None if the footer has none."""
    start = footer_start(file)
    found = bytes(file[start:]).rfind(_SEAL)
    return start + found + len(_SEAL) if found >= 0 else None


def seal(file: memoryview) -> str:
    """Writes the checksum into the blank left for it."""
    offset = _seal_offset(file)
    assert offset is not None
    checksum = sha256(file).hexdigest()
    file[offset : offset + len(_BLANK)] = checksum.encode()
    return checksum


def intact_checksum(content: bytes) -> str | None:
    """The file's checksum if its bytes still match it."""
    file = memoryview(content)
    offset = _seal_offset(file)
    if offset is None:
        return None
    digest = sha256(file[:offset])
    digest.update(_BLANK)
    digest.update(file[offset + len(_BLANK) :])
    checksum = digest.hexdigest()
    return checksum if file[offset : offset + len(_BLANK)] == checksum.encode() else None


def content_digest(product: ProductRecord, raw_only_file: memoryview | None) -> str:
    """A digest that changes when a file's raw values may have, but not when they are recalibrated.

    A file without derived columns is hashed itself, so editing one day of a product leaves stale
    only what that day feeds. Any other file takes its product's fingerprint.
    """
    if raw_only_file is None:
        return product.fingerprint[:16]
    return sha256(raw_only_file[: footer_start(raw_only_file)]).hexdigest()[:16]


def checksum_on_disk(path: Path, *, remember: bool) -> str | None:
    """`intact_checksum` of a file, or None if it cannot be read.

    With `remember`, an unchanged file is read once: a pack is asked about for each of its members.
    """
    try:
        if not remember:
            return intact_checksum(path.read_bytes())
        stat = path.stat()
        return _remembered_checksum(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _remembered_checksum(path: Path, *_state: int) -> str | None:
    return intact_checksum(path.read_bytes())


def read_intact(path: Path, expected: str | None = None) -> bytes:
    """The file's bytes, if they match its own checksum and the expected one."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise IonlakeError(f"{path}: {error.strerror}; run `ionlake verify`") from None
    checksum = intact_checksum(content)
    if checksum is None or checksum != (expected or checksum):
        raise IonlakeError(f"{path} is damaged: its checksum does not match; run `ionlake verify`")
    return content


def read_footer(path: Path) -> dict[str, Any] | None:
    """The record in a lake file's footer; None if the file has none that can be read."""
    import polars as pl

    try:
        with path.open("rb") as file:
            metadata = pl.read_parquet_metadata(file)
        footer: dict[str, Any] = json.loads(metadata[RECORD_KEY])
        check_format(str(footer["format"]), path)
        footer["file"]["checksum"] = metadata[SEAL_KEY].removeprefix(_SEAL.decode())
    except (OSError, KeyError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    return footer
