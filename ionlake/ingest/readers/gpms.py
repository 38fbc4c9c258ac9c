"""The reader of the Galileo probe's descent, NMSDATA.TAB, and laboratory scans, I1_* and I2_*.

Each product also goes into the general table that its label describes, as it did before the probe
had a reader, so that queries of those views go on working.
"""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from ionlake.definitions.gpms.sequence import DATA_SET_ID, TIME_ZERO
from ionlake.definitions.gpms.tables import DESCENT, SCANS
from ionlake.errors import InputError
from ionlake.ingest.readers import generic
from ionlake.ingest.source import RawProduct, Source

_DESCENT_COLUMN = re.compile(r'NAME\s*=\s*"?GPMS_STEP\b', re.IGNORECASE)
_LABORATORY_TABLE = re.compile(
    r'\^TABLE\s*=\s*\(?"?(?P<name>I(?P<inlet>[12])_\w+)\.TAB', re.IGNORECASE
)
_SCAN = re.compile(r"(?P<kind>b|s|bkg|scan)\d+(?:_(?P<ev>\d\d))?")
_DESCENT_NAMES = "gpms_step archive_time pressure ion_energy mass sensitivity raw_data corrected"


def recognises(source: Source) -> bool:
    label = source.label
    if label is None or str(label.get("DATA_SET_ID")).upper() != DATA_SET_ID:
        return False
    if _LABORATORY_TABLE.search(label.text):
        return True
    return bool(_DESCENT_COLUMN.search(label.text)) and "RAW_DATA" in label.text.upper()


def read(source: Source) -> RawProduct:
    product = generic.read(source)
    # The labels lack the start time by which editions are usually known. There was one descent.
    scans = _LABORATORY_TABLE.search(source.label.text) if source.label else None
    product.identity = scans["name"].upper() if scans else "NMSDATA"
    product.parts = _parts(source, product.parts)
    return product


def _parts(
    source: Source, general: Iterable[dict[str, pl.DataFrame]]
) -> Iterator[dict[str, pl.DataFrame]]:
    assert source.label is not None
    for part in general:
        rows = next(iter(part.values()))
        if named := _LABORATORY_TABLE.search(source.label.text):
            mixture = " ".join(str(source.label.get("PRODUCT_NAME") or "").split())
            yield {SCANS.name: _scans(source, rows, int(named["inlet"]), mixture), **part}
        else:
            yield {DESCENT.name: _descent(source, rows), **part}


def _unfilled(name: str) -> pl.Expr:
    return pl.when(pl.col(name) >= 0).then(pl.col(name))


def _descent(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    if lacking := [name for name in (*_DESCENT_NAMES.split(), "comment") if name not in rows]:
        name = lacking[0].removeprefix("archive_").upper()
        raise InputError(source.path, f"the Galileo probe's descent needs the column {name}")
    seconds = _unfilled("archive_time")
    return rows.select(
        time=pl.lit(TIME_ZERO) + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64)),
        step="gpms_step",
        seconds_from_t0=seconds,
        pressure_hpa=_unfilled("pressure"),
        electron_energy_ev=_unfilled("ion_energy"),
        mass_per_charge=_unfilled("mass"),
        high_sensitivity=pl.col("sensitivity")
        .str.to_uppercase()
        .replace_strict({"HI": True, "LO": False}, default=None),
        raw_counts=_unfilled("raw_data"),
        team_counts=_unfilled("corrected"),
        command=pl.col("comment").replace("", None),
    )


def _scans(source: Source, rows: pl.DataFrame, inlet: int, mixture: str) -> pl.DataFrame:
    """A row for each cell of the table, whose columns are scans."""
    scans = [match for name in rows.columns if (match := _SCAN.fullmatch(name))]
    if not scans or "mass" not in rows:
        raise InputError(source.path, "a laboratory table needs MASS and scans such as S1_75")
    return pl.concat(
        rows.select(
            inlet=pl.lit(inlet, pl.Int8),
            mixture=pl.lit(mixture),
            scan=pl.lit(scan[0].upper()),
            background=pl.lit(scan["kind"].startswith("b")),
            electron_energy_ev=pl.lit(scan["ev"]).cast(pl.Int16),
            mass_per_charge=pl.col("mass").cast(pl.Float64),
            raw_counts=_unfilled(scan[0]).cast(pl.Int64),
        )
        for scan in scans
    )
