"""An OBJECT or GROUP of a label, and the forms its values take."""

import math
import re
from dataclasses import dataclass, field

from ionlake.ingest.text.decoding import decoded
from ionlake.ingest.text.findings import Conflict, excerpt
from ionlake.ingest.text.numbers import DECIMAL_PATTERN

INCLUDE = "^STRUCTURE"  # the kind of the child that stands where a structure file goes
NOT_GIVEN = ("", "N/A", "UNK", "NULL", "NA", "UNKNOWN", "NONE", "TBD")

_UNIT = re.compile(r"<[^<>]*+>$")
_BASED = re.compile(r"([+-]?)(2|8|10|16)#([+-]?[0-9A-F]{1,128})#|([+-]?)0X([0-9A-F]{1,32})", re.I)
_DECIMAL = re.compile(DECIMAL_PATTERN, re.ASCII)
_MEMBER = re.compile(r'"[^"]*+"|[^\s,(){}][^,(){}]*+')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(slots=True)
class Block:
    kind: str  # in upper case, as in OBJECT = kind
    values: dict[str, str] = field(default_factory=dict)  # as written, by upper-case keyword
    children: list["Block"] = field(default_factory=list)
    pointers: list[tuple[str, str]] = field(default_factory=list)  # name without ^, value
    contradicted: set[str] | None = None  # keywords given twice, differently

    def add(self, keyword: str, value: str) -> None:
        if keyword == INCLUDE or keyword == f"^{self.kind}_STRUCTURE":
            self.children.append(Block(INCLUDE, {"FILE_NAME": value}))
        elif keyword[0] == "^":
            self.pointers.append((keyword[1:], value))
        earlier = self.values.setdefault(keyword, value)
        if not earlier:
            self.values[keyword] = value
        elif earlier != value and value and earlier.strip('"').upper() != value.strip('"').upper():
            self.contradicted = self.contradicted or set()
            self.contradicted.add(keyword)

    def get(self, keyword: str) -> str | None:
        value = self.values.get(keyword)
        return None if value is None else unquoted(value)

    def given(self, keyword: str) -> str | None:
        """A value that decides how bytes are read: None for N/A, refused if it is given twice."""
        if self.contradicted and keyword in self.contradicted:
            raise Conflict(f"{self.title} gives {keyword} twice, with different values")
        value = self.get(keyword)
        return None if value is None or value.upper() in NOT_GIVEN else value

    def number(self, keyword: str) -> int | float | None:
        text = self.given(keyword)
        if text is None:
            return None
        value = as_number(text)
        if value is None:
            raise Conflict(f"{self.title} has {keyword} = {excerpt(text)}, which is not a number")
        return value

    def count(self, keyword: str, least: int = 0) -> int | None:
        value = self.number(keyword)
        if value is not None and (value != int(value) or not least <= value < 2**62):
            raise Conflict(f"{self.title} has the impossible {keyword} = {value}")
        return None if value is None else int(value)

    @property
    def title(self) -> str:
        return f"{unquoted(self.kind)} {self.get('NAME') or ''}".strip() or "the label"


def unquoted(value: str) -> str:
    """One printable line. Stray bytes are UTF-8 if they can be, else Windows-1252."""
    if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    if not value.isascii():
        value = decoded(value.encode("latin-1", "replace"))
    value = " ".join(value.split())
    return value if value.isprintable() else _CONTROL.sub("", value)


def members(value: str) -> list[str]:
    """The members of a set or sequence, unquoted; a single value is its own only member."""
    if not value.startswith(("(", "{")):
        return [unquoted(value)]
    value = re.sub(r"/\*[^*]*+\*/", " ", value)
    return [unquoted(member.strip()) for member in _MEMBER.findall(value)]


def is_based(text: str) -> bool:
    return _BASED.fullmatch(text) is not None


def as_number(text: str) -> int | float | None:
    """12, 1.5D3, 16#FF# or 80 <BYTES> as a number; None for anything else."""
    text = _UNIT.sub("", text).strip()
    if len(text) > 140:
        return None
    if based := _BASED.fullmatch(text):
        try:
            value = int(based[3] or based[5], int(based[2] or 16))
        except ValueError:
            return None
        return -value if "-" in (based[1], based[4]) else value
    if not _DECIMAL.fullmatch(text):
        return None
    if text.lstrip("+-").isdigit():
        return int(text)
    real = float(text.upper().replace("D", "E"))
    return real if math.isfinite(real) else None
