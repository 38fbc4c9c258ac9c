"""Figures from a lake's views. Each kind is a function whose keywords are its options."""

import inspect
import io
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from ionlake.plots import energy_scan, fips, gcms, profile, signal, spectra, trajectory
from ionlake.plots.data import Queryable, UsageError

__all__ = ["FORMATS", "KINDS", "Queryable", "UsageError", "file_format", "plot", "save"]

FORMATS = ("png", "pdf", "svg")
KINDS: dict[str, Callable[..., Figure]] = {
    "spectrum": spectra.spectrum,
    "profile": profile.profile,
    "timeseries": signal.timeseries,
    "spectrogram": signal.spectrogram,
    "geometry": trajectory.geometry,
    "state": trajectory.state,
    "energy-scan": energy_scan.energy_scan,
    "sectors": spectra.sectors,
    "gcms": gcms.gcms,
    "fips": fips.fips,
}


def plot(lake: Queryable, kind: str, *, flyby: str | None = None, **options: Any) -> Figure:
    """A figure of one of `KINDS`. It belongs to the caller: pyplot does not know of it."""
    draw = KINDS.get(kind.strip().lower().replace("_", "-"))
    if draw is None:
        raise UsageError(f"there is no plot kind {kind!r}; the kinds are {', '.join(KINDS)}")
    accepted = list(inspect.signature(draw).parameters)[1:]
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := [name for name in given if name not in accepted]:
        raise UsageError(f"{kind} has no option {unknown[0]}; it takes {', '.join(accepted)}")
    if "flyby" in accepted:
        given["flyby"] = flyby
    elif flyby is not None:
        logging.getLogger("ionlake").warning("%s is not drawn by flyby; it was ignored", kind)
    return draw(lake, **given)


def file_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise UsageError(f"{os.fspath(path)} must end in .{', .'.join(FORMATS)}")
    return suffix


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: int = 200) -> None:
    """Writes png, pdf or svg by the suffix, with text left as text and no date inside."""
    suffix = file_format(path)
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(suffix)
    drawn = io.BytesIO()  # a failure while drawing leaves an earlier file as it was
    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "ionlake"}):
        figure.savefig(drawn, format=suffix, dpi=dpi, metadata=undated)
    Path(path).write_bytes(drawn.getvalue())
