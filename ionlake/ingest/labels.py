"""Labels and their tables, under either standard."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ionlake.ingest import pds3, pds4
from ionlake.ingest.pds3 import Label, Pds3Product

if TYPE_CHECKING:
    import pyarrow as pa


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


def with_known_names(table: "pa.Table", known: Collection[str]) -> "pa.Table":
    """The table with each column that stands for one of the lower-case names `known` called so.

    A PDS4 label may write START_RATE as "Start Rate", or give that name to a group and call the
    group's only field START_RATE_element.
    """
    import pyarrow as pa

    groups = [
        (field.metadata or {}).get(b"within", b"").decode().split(".")[0] for field in table.schema
    ]
    sizes, names = Counter(groups), list(table.column_names)
    free = set(known) - {name.lower() for name in names}
    for index, group in enumerate(groups):
        spellings = (names[index], group if sizes[group] == 1 else "")
        plain = (re.sub(r"[\s-]+", "_", each.lower()) for each in spellings)
        if names[index].lower() not in known and (
            name := next(filter(free.__contains__, plain), None)
        ):
            names[index] = name
            free.remove(name)
    fields = [field.with_name(name) for field, name in zip(table.schema, names, strict=True)]
    return pa.Table.from_arrays(table.columns, schema=pa.schema(fields, table.schema.metadata))
