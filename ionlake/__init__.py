"""Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys.

The names in `__all__` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ionlake import transforms
from ionlake._version import __version__ as __version__
from ionlake.errors import (
    FetchError,
    InputError,
    IonlakeError,
    LakeError,
    Pds3Warning,
    Pds4Warning,
    QueryError,
    UsageError,
)

if TYPE_CHECKING:
    from ionlake.analyses.gases.fit_spectrum import fit_spectrum
    from ionlake.analyses.lens_fit import LensFit
    from ionlake.api import Lake, analysis_kinds, fetch_examples, open, plot_kinds
    from ionlake.definitions.inms.quality import Quality
    from ionlake.ingest.pds3 import read_pds3
    from ionlake.ingest.pds4 import read_pds4
    from ionlake.lake.verify import Finding
    from ionlake.pipeline.report import Report, RunError

__all__ = [
    "FetchError",
    "Finding",
    "InputError",
    "IonlakeError",
    "Lake",
    "LakeError",
    "LensFit",
    "Pds3Warning",
    "Pds4Warning",
    "Quality",
    "QueryError",
    "Report",
    "RunError",
    "UsageError",
    "analysis_kinds",
    "fetch_examples",
    "fit_spectrum",
    "open",
    "plot_kinds",
    "read_pds3",
    "read_pds4",
    "transforms",
]

# Loaded on first use, so that each command pays only for what it needs.
_HOMES = {
    "Finding": "lake.verify",
    "Lake": "api",
    "LensFit": "analyses.lens_fit",
    "Quality": "definitions.inms.quality",
    "Report": "pipeline.report",
    "RunError": "pipeline.report",
    "analysis_kinds": "api",
    "fetch_examples": "api",
    "fit_spectrum": "analyses.gases.fit_spectrum",
    "open": "api",
    "plot_kinds": "api",
    "read_pds3": "ingest.pds3",
    "read_pds4": "ingest.pds4",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ionlake' has no attribute {name!r}")
    return getattr(import_module(f"ionlake.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
