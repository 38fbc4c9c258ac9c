"""Labels and their tables, under either standard."""

from pathlib import Path

from ionlake.ingest import pds3, pds4
from ionlake.ingest.pds3 import Label, Pds3Product


def label_suffix(path: Path) -> str:
    """.lbl, .xml or .lblx if the name is a label's, also with the .txt that a browser adds."""
    suffix = Path(path.name.lower().removesuffix(".txt")).suffix
    return suffix if suffix in (".lbl", *pds4.SUFFIXES) else ""


def read_label(path: Path) -> Label:
    """Parses a PDS3 or PDS4 label. Both give their keywords under the PDS3 names."""
    if label_suffix(path) in pds4.SUFFIXES or pds4.is_label(path):
        return pds4.read_label(path)
    return pds3.read_label(path)


def read_product(label: Label) -> Pds3Product:
    """The label's tables by name, with a warning for each defect and each table left unread."""
    if isinstance(label, pds4.Pds4Label):
        return pds4.read_product(label)
    return pds3.read_product(label)
