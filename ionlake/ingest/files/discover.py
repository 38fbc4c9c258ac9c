"""Pairs labels with their data and finds each product's instrument."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import InputError, as_input_error
from ionlake.ingest import pds4
from ionlake.ingest.files.pairing import Neighbours, labelled, starts_with_label
from ionlake.ingest.files.walk import Listing
from ionlake.ingest.labels import label_suffix
from ionlake.ingest.source import Source
from ionlake.ingest.text.file_kind import kind_of_file

Readers = Mapping[str, Callable[[Source], bool]]

# Passing over one of these in silence could lose data; any other file is taken for a document.
_DATA_SUFFIXES = {".csv", ".tab", ".tsv"}
_WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods"}
_UNFINISHED = re.compile(
    r"\.(crdownload|part|partial|opdownload|download|filepart)$", re.IGNORECASE
)
_NO_LABEL = (
    "it has no PDS3 label, no PDS4 label, and no header that ionlake knows "
    "(see Input files in the manual)"
)


@dataclass
class Discovery:
    # Label and data paths by instrument. Parsed labels are not kept: a volume has too many.
    sources: dict[str, list[tuple[Path | None, tuple[Path, ...]]]] = field(default_factory=dict)
    passed_over: int = 0
    errors: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def discover(listing: Listing, readers: Readers) -> Discovery:
    """Sorts the listed files into products, each for the first reader that recognises it."""
    search = _Search(listing, readers)
    candidates = list(listing.may_hold_tables())
    for path in filter(label_suffix, candidates):
        search.attempt(path, search.take_label)
    for path in candidates:
        search.attempt(path, search.take_file)
    search.found.passed_over = len(search.listed - search.accounted)
    return search.found


class _Search:
    """The state of one discovery."""

    def __init__(self, listing: Listing, readers: Readers) -> None:
        self.readers, self.listed, self.named = readers, set(listing.files), listing.named
        self.found, self.neighbours = Discovery(), Neighbours()
        self.claimed: set[Path] = set()  # dealt with
        self.accounted: set[Path] = set()  # in a product or an error; the rest is passed over
        self.documents: set[tuple[Path, str]] = set()  # folder and name, of PDS4 products

    def attempt(self, path: Path, step: Callable[[Path], None]) -> None:
        """Whatever goes wrong is an error of this file alone."""
        if path in self.claimed:
            return
        try:
            step(path)
        except Exception as error:
            self.found.errors.append(as_input_error(path, error))
            self.accounted.add(path)
        self.claimed.add(path)

    def take_label(self, path: Path) -> None:
        """Takes the product of a file that is named like a label."""
        if kind := kind_of_file(path):
            raise InputError(path, f"it is {kind}")
        if label_suffix(path) == ".xml" and path not in self.named and not self._is_pds4(path):
            return
        source = labelled(path)
        if isinstance(source.label, pds4.Pds4Label) and not source.label.tables:
            self.documents |= {(path.parent, name.lower()) for name in source.label.file_names}
        if source.label and source.label.get("PRODUCT_CLASS") == "Product_Collection":
            self.claimed.update(source.data)  # its table only lists the members
        elif not self._yields(source):
            self._take(source)

    def take_file(self, path: Path) -> None:
        """Takes a file that no listed label describes."""
        if _UNFINISHED.search(path.name) or path.parent.name == f"{path.name}.download":
            self._pass_over(path, "it is a download that has not finished", warn=True)
        elif starts_with_label(path):
            if not self._yields(source := labelled(path)):
                self._take(source)
        elif beside := self._labelled_beside(path):
            self._take(beside)
        elif kind := kind_of_file(path):
            if _suffix(path) in _DATA_SUFFIXES:
                raise InputError(path, f"it is {kind}")
            self._pass_over(path, f"it is {kind}", warn=_suffix(path) in _WORKBOOK_SUFFIXES)
        else:
            self._take(Source(None, (path,)))

    def _is_pds4(self, path: Path) -> bool:
        """An empty X.xml counts, as a label whose download failed."""
        return pds4.is_label(path) or not path.stat().st_size

    def _labelled_beside(self, path: Path) -> Source | None:
        """The product of a data file that was given without its label."""
        for source in self.neighbours.products_of(path, search=path in self.named):
            if source.label_path not in self.claimed and not self.neighbours.preferred_label(
                source
            ):
                return source
        return None

    def _yields(self, source: Source) -> bool:
        """Whether the product's other label is read instead. One that alone was given is read."""
        other = self.neighbours.preferred_label(source)
        if other is None:
            return False
        return source.label_path not in self.named or other in self.named or other in self.listed

    def _take(self, source: Source) -> None:
        """Gives the source to its reader, or passes over it."""
        files = {*source.data, *filter(None, [source.label_path])}
        self.claimed |= files
        instrument = next((name for name, knows in self.readers.items() if knows(source)), None)
        path, is_data = source.path, _suffix(source.path) in _DATA_SUFFIXES
        if instrument:
            self.found.sources.setdefault(instrument, []).append((source.label_path, source.data))
            self.accounted |= files
        elif source.label_path:
            if files & self.named:
                self.accounted |= files
                raise InputError(path, "its label describes no table")
        elif path.stat().st_size:
            broken = (is_data or path in self.named) and self.neighbours.broken_label(path)
            cause = f"its label cannot be read: {broken}" if broken else _NO_LABEL
            self._pass_over(path, cause, warn=is_data)
        elif is_data or path in self.named:
            raise InputError(path, "the file is empty")

    def _pass_over(self, path: Path, cause: str, warn: bool) -> None:
        """A file that was given by name is never passed over: that is an error."""
        if path in self.named:
            raise InputError(path, cause)
        if warn and (path.parent, path.name.lower()) not in self.documents:
            self.found.warnings.append(f"{path}: passed over: {cause}")


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
