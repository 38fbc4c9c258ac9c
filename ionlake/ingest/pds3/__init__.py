"""PDS3 labels and tables. numpy and pyarrow are imported only when a table is read."""

from ionlake.ingest.pds3.label import Label, has_label, read_label
from ionlake.ingest.pds3.objects import has_tables
from ionlake.ingest.pds3.pointers import data_files
from ionlake.ingest.pds3.product import Pds3Product, read_pds3, read_product, structure_files

__all__ = [
    "Label",
    "Pds3Product",
    "data_files",
    "has_label",
    "has_tables",
    "read_label",
    "read_pds3",
    "read_product",
    "structure_files",
]
