"""Labels, attached or detached. Reading stops at END, so the data behind one is never scanned."""

import codecs
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from ionlake.errors import InputError
from ionlake.ingest.pds3 import limits, odl
from ionlake.ingest.pds3.block import Block
from ionlake.ingest.text.decoding import decoded, narrowed

FIRST_READ = 2**15
_SFDU = r"(?:(?:CCSD|NJPL)[0-9A-Z$]{16})++"
_OPENING = re.compile(
    rf"\s*+(?:{_SFDU}(?P<sfdu>\s*+=\s*+(?:PDS_)?SFDU_LABEL)?)?{odl.GAP}"
    r"(?(sfdu)|(?P<keyword>\^?[A-Z][\w:]*+)\s*+=)",
    re.IGNORECASE | re.ASCII,
)
_LABEL_KEYWORD = re.compile(
    r"(?:^|\s)(?:[PO]D[SL]_VERSION_ID|RECORD_TYPE|\^(?!\w*STRUCTURE)\w++)[ \t]*+=", re.IGNORECASE
)
_END = re.compile(r"END(?<![^\s;]END)(?!\w)")


@dataclass(frozen=True)
class Label:
    path: Path
    text: str
    root: Block
    size: int  # bytes up to and including END
    warnings: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        """X for X.LBL, and for X.LBL.txt as a browser saves it."""
        return Path(re.sub(r"(?i)(\.(lblx?|xml))\.txt$", r"\1", self.path.name)).stem

    def get(self, keyword: str) -> str | None:
        """A top-level value without its quotes."""
        return self.root.get(keyword.upper())


def has_label(head: bytes) -> bool:
    """Whether a file that starts with these bytes starts with a label. 4 kB is plenty."""
    text = _as_text(head)
    opening = _OPENING.match(text)
    if opening is None:
        return False
    return bool(opening["sfdu"] or _LABEL_KEYWORD.search(text[opening.start("keyword") :]))


def read_label(path: str | PathLike[str]) -> Label:
    """Parse a label or a structure file."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            text, parsed = _read_to_end(file, path)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from error
    if parsed.end is None and parsed.unclosed:
        raise InputError(path, f"is cut short: it ends inside OBJECT = {parsed.unclosed!a}")
    if not parsed.root.values and not parsed.root.children:
        raise InputError(path, "is not a PDS3 label: it holds no KEYWORD = value statement")
    text = text[: parsed.end]
    readable = text if text.isascii() else decoded(text.encode("latin-1"))
    return Label(path, readable, parsed.root, len(text), tuple(parsed.warnings))


def _read_to_end(file: BinaryIO, path: Path) -> tuple[str, odl.Parsed]:
    data, wanted, searched = b"", FIRST_READ, 0
    while True:
        data += file.read(wanted - len(data))
        whole = len(data) < wanted
        # Parsing waits until END may be in sight, so that an oversized label is refused at once.
        text = _as_text(data)
        if whole or _END.search(text[searched:].upper()):
            try:
                parsed = odl.parse(text, path)
            except odl.CutShort:
                if whole:
                    raise
            else:
                # END at the very edge of what was read may be the start of END_OBJECT.
                if whole or (parsed.end is not None and parsed.end < len(text) - 1):
                    return text, parsed
        if wanted > limits.LABEL_BYTES:
            limit = limits.LABEL_BYTES // 2**20
            raise InputError(path, f"no END within {limit} MiB, the limit on a label's size")
        searched, wanted = max(len(text) - 100, 0), min(wanted * 2, limits.LABEL_BYTES + 1)


def _as_text(data: bytes) -> str:
    data = narrowed(data)
    if data.startswith(codecs.BOM_UTF8):
        data = b"   " + data[3:]
    elif data[1:2] == b"\0" and data[2:6].isalpha():
        data = _variable_length_lines(data)
    return data.decode("latin-1")


def _variable_length_lines(data: bytes) -> bytes:
    """VAX records: a two-byte length, then that many bytes, padded to an even number."""
    lines, at = [], 0
    while at < len(data):
        length = int.from_bytes(data[at : at + 2], "little")
        lines.append(data[at + 2 : at + 2 + length])
        if lines[-1].strip() == b"END":
            return b"\n".join([*lines, b"\n"])
        at += 2 + length + length % 2
    return b"\n".join(lines)
