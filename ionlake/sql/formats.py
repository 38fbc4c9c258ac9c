"""The formats in which a result can be written, and the suffixes that ask for them."""

import shutil
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from ionlake.errors import UsageError
from ionlake.sql.output import Rows, write_csv, write_json, write_lines
from ionlake.sql.results import Notes

SUFFIXES = {
    "table": (".table",),
    "csv": (".csv", ".txt", ".dat"),
    "json": (".json",),
    "parquet": (".parquet", ".pq", ".parq"),
    "netcdf": (".nc", ".nc4"),
    "cdf": (".cdf",),
    "fits": (".fits", ".fit"),
    "votable": (".vot", ".votable"),
    "ecsv": (".ecsv",),
    "latex": (".tex",),
}
_LIBRARIES = {"netcdf": ("xarray", "netCDF4"), "cdf": ("cdflib",)}
_LIBRARIES |= dict.fromkeys(("fits", "votable", "ecsv", "latex"), ("astropy",))
# The module in `exports`, and its function that writes arrays to a path.
_WRITERS = {
    "netcdf": ("netcdf", "write"),
    "cdf": ("cdf", "write"),
    "fits": ("astropy_tables", "write_fits"),
    "votable": ("astropy_tables", "write_votable"),
    "ecsv": ("astropy_tables", "write_ecsv"),
    "latex": ("latex", "write"),
}


def write(format: str, rows: Rows, notes: Notes, out: IO[bytes]) -> int:
    """Writes the result in any format but "table". Returns 0 if it has no rows."""
    if format == "csv":
        return write_csv(notes.session, rows, out)
    if format == "json":
        return write_json(rows, out)
    if format == "parquet":
        from ionlake.sql.exports import parquet

        return parquet.write(rows, notes, out)
    from ionlake.sql.exports.arrays import arrays_of

    arrays, (module, function) = arrays_of(rows, notes), _WRITERS[format]
    writer = getattr(import_module(f"ionlake.sql.exports.{module}"), function)
    with tempfile.TemporaryDirectory() as folder:  # some of the libraries write only to a path
        path = Path(folder, f"result{SUFFIXES[format][0]}")
        writer(arrays, notes.attributes(), path)
        with path.open("rb") as file:
            if out.isatty():
                write_lines(out, file.read().decode(errors="replace"))
            else:
                shutil.copyfileobj(file, out)
    return len(arrays[0].values)


def chosen_format(path: Path | None, given: str | None) -> str:
    """The format that was given, else that of the file's suffix, if it can be written."""
    format = given or (_by_suffix(path) if path else "csv")
    if format not in SUFFIXES:
        raise UsageError(f"there is no format {format!r}; use {', '.join(SUFFIXES)}")
    require(f"the format {format}", *_LIBRARIES.get(format, ()))
    return str(format)


def require(purpose: str, *libraries: str) -> None:
    """Says what to install if one of the `export` extra's libraries is missing."""
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise UsageError(
            f"{purpose} needs {' and '.join(missing)}; install ionlake's extra `export`, "
            f"or run `pip install {' '.join(missing)}`"
        )


def _by_suffix(path: Path) -> str:
    suffix = path.suffix.lower()
    for format, suffixes in SUFFIXES.items():
        if suffix in suffixes:
            return format
    # Digits after the point are part of a name such as `potential_-0.5` or `run_1.5V`.
    if not suffix or (suffix[1].isdigit() and suffix != ".7z"):
        return "csv"
    listed = ", ".join(suffixes[0] for format, suffixes in SUFFIXES.items() if format != "table")
    raise UsageError(
        f"ionlake does not write {suffix} files. Use one of {listed}, or name a format to write "
        "it whatever the suffix."
    )
