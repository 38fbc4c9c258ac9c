"""Downloads all the files of one item: labels and format files first, the data last."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import FetchError
from ionlake.fetch.addresses import child, name_of, parent
from ionlake.fetch.items import Item, labels_by_stem, stem_of
from ionlake.fetch.pointers import (
    data_addresses,
    format_addresses,
    listing_around,
    pointers_in,
)
from ionlake.fetch.remote import Remote
from ionlake.fetch.web import Missing, Refused, Unreachable
from ionlake.ingest.files.pairing import starts_with_label

_MOST_FORMAT_FILES = 100


@dataclass
class Gathered:
    """An item's files on this machine, by URL; or why there are none to ingest."""

    labels: dict[str, Path] = field(default_factory=dict)
    formats: dict[str, Path] = field(default_factory=dict)
    data: dict[str, Path] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    held: str = ""  # the URL under which the lake has it already
    error: FetchError | None = None


def gather(remote: Remote, held: Container[str], item: Item) -> Gathered:
    """Fetches the item, unless one of its URLs is `held`."""
    got = Gathered()
    try:
        _Gathering(remote, held, item, got).run()
    except FetchError as error:
        got.error = error
    except OSError as error:
        got.error = FetchError(f"{error.filename or item.addresses[-1]}: {error.strerror}")
    return got


def labels_beside(remote: Remote, address: str) -> list[str]:
    """Where the label of a data file may be: by the listing, else by the usual names."""
    folder, name = parent(address), name_of(address)
    if (names := listing_around(remote, address)) is not None:
        return [*labels_by_stem(folder, names).get(stem_of(name), ())]
    stem = name[: len(stem_of(name))]
    return [child(folder, stem + suffix) for suffix in (".LBL", ".lbl", ".xml")]


@dataclass
class _Gathering:
    remote: Remote
    held: Container[str]
    item: Item
    got: Gathered

    def run(self) -> None:
        item, got = self.item, self.got
        if self._is_held(item.addresses):
            return
        self._get_labels()
        sought = [
            [*data_addresses(self.remote, label, name)]
            for label, path in got.labels.items()
            for name in pointers_in(path).data
            if not any(name.lower() == name_of(file).lower() for file in item.files)
        ]
        if self._is_held(address for places in sought for address in places):
            return
        for label, path in got.labels.items():
            self._get_formats(label, path)
        for address in item.files:
            got.data[address] = self.remote.file(address, item.within)
        for places in sought:
            got.data |= self._first_of(places, item.within)
        if not got.data:
            got.data |= self._first_of(self._namesakes(), item.within)
        for address, path in got.data.items():
            if not got.labels and starts_with_label(path):
                self._get_formats(address, path)

    def _is_held(self, addresses: Iterable[str]) -> bool:
        self.got.held = next((address for address in addresses if address in self.held), "")
        return bool(self.got.held)

    def _get_labels(self) -> None:
        """A label that is not there is a note. Any other failure is worth another run."""
        item = self.item
        for label in item.labels:
            try:
                self.got.labels[label] = self.remote.file(label, item.within)
            except Missing:
                if not item.files:
                    raise
                self.got.notes.append(f"{label} is listed but missing; went on without this label")
        if item.named and item.files:
            self.got.labels |= self._first_of(labels_beside(self.remote, item.files[0]))

    def _get_formats(self, label: str, path: Path) -> None:
        """Fetches the format files that the label names, and those that they name."""
        names = [*pointers_in(path).formats]
        for name in names:
            found = self._first_of(format_addresses(self.remote, label, name))
            self.got.formats |= found
            for each in found.values() if len(names) < _MOST_FORMAT_FILES else ():
                names += [inner for inner in pointers_in(each).formats if inner not in names]

    def _namesakes(self) -> list[str]:
        """Files with the label's stem, which its reader takes if the pointer is misspelt."""
        label = self.item.labels[0]
        suffixes = {Path(name).suffix for name in pointers_in(self.got.labels[label]).data}
        names = (stem_of(name_of(label)) + suffix for suffix in sorted(suffixes))
        return [place for name in names for place in data_addresses(self.remote, label, name)]

    def _first_of(self, places: Iterable[str], within: str = "") -> dict[str, Path]:
        """The first of these URLs that has a file; nothing if none has."""
        for address in places:
            try:
                return {address: self.remote.file(address, within)}
            except Refused:  # some servers answer 403 for what they lack
                continue
            except Unreachable:
                # The data come last, so if they are here an earlier run has tried this place.
                if not self.item.files or not all(map(self.remote.at_hand, self.item.files)):
                    raise
        return {}
