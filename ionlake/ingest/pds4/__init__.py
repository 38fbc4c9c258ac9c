"""PDS4 labels and tables.

A PDS4 label is restated as the objects and keywords of a PDS3 one. So one set of decoders and
checks reads the tables of both, and an instrument's reader need not care which it was given.
"""

from ionlake.ingest.pds4.document import SUFFIXES, is_label, lists_products
from ionlake.ingest.pds4.label import Pds4Label, read_label
from ionlake.ingest.pds4.product import read_pds4, read_product

__all__ = [
    "SUFFIXES",
    "Pds4Label",
    "is_label",
    "lists_products",
    "read_label",
    "read_pds4",
    "read_product",
]
