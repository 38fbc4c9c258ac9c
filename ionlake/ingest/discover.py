"""Pairs labels with their data and finds each product's instrument."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ionlake.errors import InputError, as_input_error
from ionlake.ingest.pds3 import data_files, has_label, read_label
from ionlake.ingest.source import Source
from ionlake.ingest.walk import Listing

_LABEL_HEAD_BYTES = 2048
# Passing over one of these in silence could lose data; any other file is taken for a document.
_DATA_SUFFIXES = {".csv", ".tab", ".tsv"}
_BUNDLES = (".zip", ".tar", ".tar.gz", ".tgz")


@dataclass
class Discovery:
    # Label and data paths by instrument. Parsed labels are not kept: a volume has too many.
    sources: dict[str, list[tuple[Path | None, tuple[Path, ...]]]] = field(default_factory=dict)
    passed_over: int = 0
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def discover(listing: Listing, readers: Mapping[str, Callable[[Source], bool]]) -> Discovery:
    found = Discovery()
    claimed: set[Path] = set()
    listed = set(listing.files)

    def take(source: Source) -> None:
        files = {*source.data, *filter(None, [source.label_path])}
        claimed.update(files)
        instrument = next((name for name, knows in readers.items() if knows(source)), None)
        if instrument:
            found.sources.setdefault(instrument, []).append((source.label_path, source.data))
        else:
            _pass_over(source, found, len(files & listed), named=bool(files & listing.named))

    def attempt(path: Path, step: Callable[[Path], Source]) -> None:
        try:
            if path not in claimed:
                take(step(path))
        except Exception as error:
            found.errors.append(as_input_error(path, error))
            claimed.add(path)

    labels_in = cache(_labels_in)

    def with_own_label(path: Path) -> Source:
        if _starts_with_label(path):
            return _labelled(path)
        # A file given alone may still have its label beside it; a broken one is reported elsewhere.
        for label in labels_in(path.parent).get(_stem(path), []):
            with suppress(InputError):
                if label not in claimed and path in (source := _labelled(label)).data:
                    return source
        return Source(None, (path,))

    candidates = list(listing.may_hold_tables())
    for path in candidates:
        if path.suffix.lower() == ".lbl":
            attempt(path, _labelled)
    for path in candidates:
        attempt(path, with_own_label)
    found.passed_over += len(listed - claimed)
    return found


def _stem(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).stem


def _labels_in(folder: Path) -> dict[str, list[Path]]:
    labels: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("*.[lL][bB][lL]")):
        labels.setdefault(_stem(path), []).append(path)
    return labels


def _starts_with_label(path: Path) -> bool:
    with path.open("rb") as file:
        return has_label(file.read(_LABEL_HEAD_BYTES))


def _labelled(path: Path) -> Source:
    label = read_label(path)
    source = Source(path, tuple(data_files(label)))
    vars(source)["label"] = label  # spares parsing it again to recognise it
    return source


def _pass_over(source: Source, found: Discovery, files: int, named: bool) -> None:
    path = source.path
    looks_like_data = Path(path.name.lower().removesuffix(".gz")).suffix in _DATA_SUFFIXES
    if source.label_path:
        cause = "its label describes no table"
    elif path.name.lower().endswith(_BUNDLES):
        cause = "unpack it first"
    elif not path.stat().st_size:
        cause = "the file is empty"
    else:
        cause = "it has no PDS3 label, and no header that ionlake knows (see docs/input-files.md)"
    if named or (looks_like_data and not path.stat().st_size):
        found.errors.append(InputError(path, cause))
        return
    found.passed_over += files
    if (looks_like_data or path.name.lower().endswith(_BUNDLES)) and not source.label_path:
        found.warnings.append(f"{path}: passed over: {cause}")
