"""Which labelled products are copies of one another, and which are editions."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest.pds3 import Label
from ionlake.ingest.pds3.block import NOT_GIVEN
from ionlake.ingest.text.decoding import unzipped

_CHUNK_BYTES = 2**20


def data_set(label: Label) -> str:
    """The DATA_SET_ID in capitals, which may also stand in a FILE block; '' if there is none."""
    given = (block.get("DATA_SET_ID") for block in (label.root, *label.root.children))
    return next((each.upper() for each in given if each and each.upper() not in NOT_GIVEN), "")


def cited_data_set(label: Label) -> str:
    """The data set as a paper names it: in PDS4, by the logical identifier of the collection."""
    identifier = (label.get("LOGICAL_IDENTIFIER") or "").lower()
    return ":".join(identifier.split(":")[:5]) if identifier.startswith("urn:") else data_set(label)


def version(label: Label) -> int:
    """PRODUCT_VERSION_ID as a number that keeps the order of 1.9 and 1.10, A and B, 1A and 1B."""
    text = (label.get("PRODUCT_VERSION_ID") or "").upper()
    text = "" if text in NOT_GIVEN else re.sub(r"^(VERSION|VER|REV|V(?=.))", "", text)
    steps = re.findall(r"\d{1,6}|(?<![A-Z])[A-Z](?![A-Z])", text)
    major, minor, *_ = [*(int(s) if s.isdigit() else ord(s) - ord("A") + 1 for s in steps), 0, 0]
    return major * 1000 + min(minor, 999)


def identity(label: Label, with_folder: bool) -> str | None:
    """What the editions of a product share; None if the label says too little.

    No one PDS3 keyword is unique in real archives, so editions must agree in several.
    """
    if (identifier := label.get("LOGICAL_IDENTIFIER")) and label.get("PRODUCT_ID"):
        return identifier.upper()  # of PDS4, which makes it unique
    keys = [data_set(label), label.get("PRODUCT_ID") or "", label.get("START_TIME") or ""]
    if any(key.upper() in NOT_GIVEN for key in keys):
        return None
    path = label.path.resolve()
    name = re.sub(r"(?<=\.LBL)\.TXT$", "", path.name.upper())
    return "|".join([*keys, path.parent.name if with_folder else "", name]).upper()


def label_digest(label: Label, formats: Sequence[Path], line_end: bytes | None = b"\r\n") -> str:
    """A hash of the label and its format files, with this line end; with None, as they are."""
    texts = b"".join([label.text.encode(errors="replace"), *map(Path.read_bytes, formats)])
    return hashlib.sha256(_with_line_end(texts, line_end) if line_end else texts).hexdigest()


def archived_sha256(label: Label, data: Sequence[Path]) -> str | None:
    """A hash of the data as an archive has them: unzipped, and with CR LF if they are text.

    None if the files can only be in that form already.
    """
    is_text = re.search(r"FORMAT\s*=\s*\W?BINARY|<Table_Binary", label.text, re.IGNORECASE) is None
    if not data or not (is_text or any(map(_is_zipped, data))):
        return None
    digest = hashlib.sha256()
    for path in data:
        with suppress(InputError):  # reported when its table is read
            for chunk in _chunks(path):
                digest.update(_with_line_end(chunk, b"\r\n") if is_text else chunk)
    return digest.hexdigest()


def _is_zipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from (
            unzipped(path) if _is_zipped(path) else iter(partial(file.read, _CHUNK_BYTES), b"")
        )


def _with_line_end(text: bytes, line_end: bytes) -> bytes:
    return text.replace(b"\r", b"").replace(b"\n", line_end)
