"""The unit of fetching: a file with the label that goes with it."""

from collections.abc import Iterable
from dataclasses import dataclass

from ionlake.fetch.addresses import child

LABEL_SUFFIXES = (".lbl", ".xml", ".lblx")


@dataclass(frozen=True)
class Item:
    """One product, as far as listings show. What its labels point to is added on the way."""

    files: tuple[str, ...]  # URLs; none if only the label is known
    labels: tuple[str, ...] = ()
    named: bool = False  # the user gave its URL, so no listing vouches for it
    must_land: bool = True  # if not, it is passed over should it hold no table
    within: str = ""  # a folder that no redirect may leave

    @property
    def addresses(self) -> tuple[str, ...]:
        return (*self.labels, *self.files)


def is_label(name: str) -> bool:
    return name.lower().endswith(LABEL_SUFFIXES)


def stem_of(name: str) -> str:
    """What the names of a file and its label share."""
    name = name.lower().removesuffix(".gz")
    return name.rpartition(".")[0] or name


def labels_by_stem(folder: str, names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The URLs of the labels among a folder's names."""
    labels: dict[str, tuple[str, ...]] = {}
    for name in filter(is_label, names):
        labels[stem_of(name)] = (*labels.get(stem_of(name), ()), child(folder, name))
    return labels
