"""Figures from a lake's views. Each kind is a function whose keywords are its options."""

import io
import logging
import os
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from ionlake import instruments
from ionlake.plots.data import Queryable, UsageError, listed
from ionlake.terminal import inert

__all__ = ["FORMATS", "Queryable", "UsageError", "file_format", "plot", "save"]

FORMATS = ("png", "pdf", "svg")


def plot(lake: Queryable, kind: str, **options: Any) -> Figure:
    """A figure of a kind that an instrument offers. It is the caller's: pyplot does not know it."""
    kinds = instruments.plots()
    chosen = kinds.get(kind.strip().lower().replace("_", "-"))
    if chosen is None:
        raise UsageError(f"there is no plot kind {kind!r}; the kinds are {', '.join(kinds)}")
    accepted = [option.name for option in chosen.options]
    given = {name: value for name, value in options.items() if value is not None}
    if "flyby" in accepted:
        given.setdefault("flyby", None)
    elif given.pop("flyby", None) is not None:
        logging.getLogger("ionlake").warning("%s is not drawn by flyby; it was ignored", kind)
    if unknown := [name for name in given if name not in accepted]:
        raise UsageError(f"{kind} has no option {unknown[0]}; it takes {listed(accepted)}")
    return chosen.load()(lake, **given)


def file_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise UsageError(f"{os.fspath(path)} must end in .{', .'.join(FORMATS)}")
    return suffix


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: int = 200) -> None:
    """Writes png, pdf or svg by the suffix, with text left as text and no date inside."""
    suffix = file_format(path)
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(suffix)
    for text in figure.findobj(Text):  # names come from data, and SVG would keep their escapes
        text.set_text(inert(text.get_text(), keep="\n\N{NO-BREAK SPACE}\N{THIN SPACE}"))
    drawn = io.BytesIO()  # a failure while drawing leaves an earlier file as it was
    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "ionlake"}):
        figure.savefig(drawn, format=suffix, dpi=dpi, metadata=undated)
    Path(path).write_bytes(drawn.getvalue())
