"""Figures from a lake's views. Each kind is a function whose keywords are its options."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from ionlake.errors import UsageError
from ionlake.terminal import inert

# Each format's keys for the program that made it, its description and its date.
_KEYS = {
    "png": ("Software", "Description", "Creation Time"),
    "pdf": ("Creator", "Subject", "CreationDate"),
    "svg": ("Creator", "Description", "Date"),
}
FORMATS = tuple(_KEYS)


def file_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise UsageError(f"{os.fspath(path)} must end in .{', .'.join(FORMATS)}")
    return suffix


def save(
    figure: Figure,
    path: str | os.PathLike[str],
    *,
    dpi: int = 200,
    origin: Mapping[str, str] | None = None,
) -> None:
    """Writes png, pdf or svg by the suffix, with text left as text and no date inside."""
    suffix = file_format(path)
    for text in figure.findobj(Text):  # names come from data, and SVG would keep their escapes
        text.set_text(inert(text.get_text(), keep="\n\N{NO-BREAK SPACE}\N{THIN SPACE}"))
    drawn = io.BytesIO()  # a failure while drawing leaves an earlier file as it was
    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "ionlake"}):
        figure.savefig(drawn, format=suffix, dpi=dpi, metadata=_metadata(suffix, origin or {}))
    Path(path).write_bytes(drawn.getvalue())


def _metadata(suffix: str, origin: Mapping[str, str]) -> dict[str, str | None]:
    """The origin as JSON, under the keys that the format allows."""
    program, description, date = _KEYS[suffix]
    texts = {program: origin["software"], description: json.dumps(origin)} if origin else {}
    return {**texts, date: None}
