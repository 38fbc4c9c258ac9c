"""Which label describes a data file, and which of two labels of one product is read.

An archive that moved to PDS4 often keeps the PDS3 label as well. That one is read, so that a lake
keeps the views it has, unless it no longer fits what is there. The choice depends only on the
files in the folder, so every run makes the same one.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest import pds4
from ionlake.ingest.labels import label_suffix, read_label
from ionlake.ingest.pds3 import data_files, has_label, has_tables
from ionlake.ingest.pds3.objects import table_objects
from ionlake.ingest.pds3.structure import Structures
from ionlake.ingest.source import Source
from ionlake.ingest.text.findings import Conflict, Findings

_LABEL_HEAD_BYTES = 2048


def labelled(path: Path) -> Source:
    """The product of the label at `path`."""
    label = read_label(path)
    source = Source(path, tuple(data_files(label)))
    vars(source)["label"] = label  # spares parsing it again to recognise it
    return source


def starts_with_label(path: Path) -> bool:
    """Whether the file is a label of either standard, or has one attached."""
    with path.open("rb") as file:
        return has_label(file.read(_LABEL_HEAD_BYTES)) or pds4.is_label(path)


class Neighbours:
    """The labels that lie beside files. Each folder is listed once."""

    def __init__(self) -> None:
        self._by_stem = cache(_labels_by_stem)
        self._has_pds4 = cache(self._holds_pds4_labels)
        self._by_data = cache(self._pds4_labels_by_data)

    def products_of(
        self, data: Path, search: bool = False, but: Path | None = None
    ) -> Iterator[Source]:
        """The products that hold `data`, among the labels of its name `but` one.

        With `search`, all PDS4 labels of the folder are tried too, since theirs often differs.
        """
        paths = self._by_stem(data.parent).get(_stem(data), [])
        for path in [*paths, *(self._by_data(data.parent).get(data, []) if search else [])]:
            with suppress(InputError):  # a broken label is reported when it is itself ingested
                if path != but and data in (source := labelled(path)).data:
                    yield source

    def broken_label(self, data: Path) -> InputError | None:
        """Why a label with the name of `data` cannot be read, if there is such a label."""
        for path in self._by_stem(data.parent).get(_stem(data), []):
            try:
                read_label(path)
            except InputError as error:
                return error
        return None

    def preferred_label(self, source: Source) -> Path | None:
        """The label that is read in place of the source's own, if its data has two."""
        label = source.label
        if label is None or not source.data or not has_tables(label):
            return None
        if isinstance(label, pds4.Pds4Label):
            twins = self._pds3_twins(source) or self._lblx_twins(source)
            return twins[0] if twins else None
        if not self._has_pds4(source.data[0].parent):
            return None
        for twin in self.products_of(source.data[0], not _fits(source), but=source.label_path):
            if _is_pds4(twin) and set(source.data) <= set(twin.data) and not self._pds3_twins(twin):
                return twin.label_path
        return None

    def _holds_pds4_labels(self, folder: Path) -> bool:
        labels = (path for paths in self._by_stem(folder).values() for path in paths)
        return any(label_suffix(path) in pds4.SUFFIXES for path in labels)

    def _pds3_twins(self, source: Source) -> list[Path]:
        """The PDS3 labels that together describe every table of a PDS4 product; else none."""
        twins: dict[Path, int] = {}
        for data in source.data:
            beside = self.products_of(data, but=source.label_path)
            others = [each for each in beside if not _is_pds4(each)]
            with suppress(InputError):
                others += [labelled(data)] if starts_with_label(data) else []
            fitting = (each.label for each in others if data in each.data and _fits(each))
            if (label := next(fitting, None)) is None:
                return []
            twins[label.path] = len(table_objects(label))
        wanted = len(table_objects(source.label)) if source.label else 0
        return list(twins) if sum(twins.values()) >= wanted else []

    def _lblx_twins(self, source: Source) -> list[Path]:
        """A later release of a bundle calls X.xml X.lblx."""
        if source.label_path is None or label_suffix(source.label_path) != ".xml":
            return []
        paths = self._by_stem(source.label_path.parent).get(_stem(source.label_path), [])
        with suppress(InputError):
            later = (path for path in paths if label_suffix(path) == ".lblx")
            return [path for path in later if labelled(path).data == source.data]
        return []

    def _pds4_labels_by_data(self, folder: Path) -> dict[Path, list[Path]]:
        labels: dict[Path, list[Path]] = {}
        for path in (path for paths in self._by_stem(folder).values() for path in paths):
            with suppress(InputError, OSError):
                for data in labelled(path).data if pds4.is_label(path) else ():
                    labels.setdefault(data, []).append(path)
        return labels


def _is_pds4(source: Source) -> bool:
    return isinstance(source.label, pds4.Pds4Label)


def _fits(source: Source) -> bool:
    """Whether a PDS3 label has tables, their structure files, and the size of its data right."""
    label = source.label
    if label is None or not has_tables(label):
        return False
    sizes = {path.stat().st_size for path in source.data}
    try:
        for table in table_objects(label):
            Structures(label.path).expanded(table.block, Findings())
            fixed = table.pointer and table.pointer.record_type == "FIXED_LENGTH"
            if table.pointer and fixed and table.pointer.file_bytes not in (None, *sizes):
                return False
    except (Conflict, InputError):
        return False
    return True


def _stem(path: Path) -> str:
    """x for X.TAB, X.TAB.gz, X.LBL and X.LBL.txt."""
    name = path.name.lower().removesuffix(".gz")
    return Path(name.removesuffix(".txt")).stem


def _labels_by_stem(folder: Path) -> dict[str, list[Path]]:
    """The folder's labels. X.TAB.xml goes with X.TAB, as X.xml does."""
    labels: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir(), key=lambda path: (label_suffix(path), path)):
        if label_suffix(path) and not path.name.startswith("."):
            for stem in {_stem(path), Path(_stem(path)).stem}:
                labels.setdefault(stem, []).append(path)
    return labels
