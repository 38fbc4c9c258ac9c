"""The formats in which a result can be written, and the suffixes that ask for them."""

from importlib.util import find_spec
from pathlib import Path

from ionlake.errors import UsageError

SUFFIXES = {
    "table": (".table",),
    "csv": (".csv", ".txt", ".dat"),
    "json": (".json",),
    "parquet": (".parquet", ".pq", ".parq"),
}
LIBRARIES: dict[str, tuple[str, ...]] = {}


def chosen_format(path: Path | None, given: str | None) -> str:
    """The format that was given, else that of the file's suffix, if it can be written."""
    format = given or (_by_suffix(path) if path else "csv")
    if format not in SUFFIXES:
        raise UsageError(f"there is no format {format!r}; use {', '.join(SUFFIXES)}")
    require(format, *LIBRARIES.get(format, ()))
    return str(format)


def require(purpose: str, *libraries: str) -> None:
    """Says what to install if one of the `export` extra's libraries is missing."""
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise UsageError(
            f"{purpose} needs {' and '.join(missing)}; run `pip install 'ionlake[export]'`"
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
