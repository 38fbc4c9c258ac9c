"""The XML of a label. Nothing that it refers to is ever opened: no entity, DTD or schema."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ionlake.errors import InputError
from ionlake.ingest.pds3 import limits
from ionlake.ingest.text.decoding import decoded, narrowed
from ionlake.ingest.text.file_kind import kind_of_bytes

SUFFIXES = (".xml", ".lblx")
HEAD_BYTES = 2**15
MOST_DEPTH = 64  # of XML elements; our own choice, well above real use

_PROLOG = r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*+)?>)*+"
_ROOT = re.compile(rf"{_PROLOG}<(?:\w++:)?(Product_\w++)", re.DOTALL)


def product_class(path: Path) -> str | None:
    """The root element of a PDS4 label, such as Product_Bundle; None for any other file."""
    root = _ROOT.match(_as_text(_start(path, HEAD_BYTES)))
    return root[1] if root else None


def is_label(path: Path) -> bool:
    """Whether the file starts like a PDS4 label, whatever its name."""
    return product_class(path) is not None


def lists_products(path: Path) -> bool:
    """Whether the file is the label of a bundle or a collection."""
    return product_class(path) in ("Product_Bundle", "Product_Collection")


def read_document(path: Path) -> tuple[str, Element]:
    """The label's text and its root element. Tags lose their namespace prefixes."""
    data = _start(path, limits.LABEL_BYTES + 1)
    if kind := kind_of_bytes(data[:HEAD_BYTES]):
        raise InputError(path, f"it is {kind}")
    if not data:
        raise InputError(path, "the file is empty")
    if len(data) > limits.LABEL_BYTES:
        limit = limits.LABEL_BYTES // 2**20
        raise InputError(path, f"it is larger than {limit} MiB, the limit on a label's size")
    text = _as_text(data).rstrip("\0\x1a")
    root = _parsed(text, path)
    if not root.tag.startswith("Product_"):
        raise InputError(path, f"it is not a PDS4 label: its root element is <{root.tag}>")
    return text, root


def text_of(element: Element, path: str) -> str:
    """The text of the first element at `path`, on one line; '' if there is none."""
    return " ".join((element.findtext(path) or "").split())


def _start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from error


def _as_text(data: bytes) -> str:
    """An editor may change the encoding and leave its declaration, so the bytes decide."""
    return decoded(narrowed(data)).removeprefix("\ufeff")


def _parsed(text: str, path: Path) -> Element:
    """Parses with expat itself, which lets us refuse entities and deep nesting as they come."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    body = text.lstrip()  # XML allows nothing before its declaration
    lines_before = text.count("\n", 0, len(text) - len(body))
    depth = 0

    def refuse(cause: str) -> None:
        raise InputError(path, cause, lines_before + parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MOST_DEPTH:
            refuse(f"its elements are nested more than {MOST_DEPTH} deep, the limit")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def entity(name: str, *_: object) -> None:
        refuse(f"it uses the XML entity {name!r}; entities are never resolved")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"the label's XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise InputError(path, cause, lines_before + error.lineno) from None
    return builder.close()
