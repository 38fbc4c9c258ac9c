"""What another package needs to add an instrument. docs/plugins.md walks through an example.

`Source`, `RawProduct`, `Transform` and `Context` load polars. Import them only in the modules that
the description loads on demand, so that queries keep starting quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ionlake.definitions.citations import Citation
from ionlake.definitions.columns import PRODUCT, TIME, Column, Table, derived
from ionlake.definitions.constant import constant
from ionlake.definitions.open_lake import OpenLake
from ionlake.instruments.description import Analysis, Instrument, Option, Plot

if TYPE_CHECKING:
    from ionlake.ingest.source import RawProduct, Source
    from ionlake.transforms.context import Context, Transform

__all__ = [
    "PRODUCT",
    "TIME",
    "Analysis",
    "Citation",
    "Column",
    "Context",
    "Instrument",
    "OpenLake",
    "Option",
    "Plot",
    "RawProduct",
    "Source",
    "Table",
    "Transform",
    "constant",
    "derived",
]

_HOMES = {
    "Context": "transforms.context",
    "RawProduct": "ingest.source",
    "Source": "ingest.source",
    "Transform": "transforms.context",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"ionlake.{_HOMES[name]}"), name)
