"""The reader of calibrated Cassini CAPS-IBS products, under a PDS3 or a PDS4 label."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.labels import read_product, with_known_names
from ionlake.ingest.pds3 import Label, has_tables, structure_files
from ionlake.ingest.readers.generic import lake_frame
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.times import parse_times

_NAME = re.compile(r"(?P<product>IBS_\d{9})_V(?P<version>\d{1,3})(?![\w-])", re.IGNORECASE)
_FORMAT = re.compile(r'\^STRUCTURE\s*=\s*"?IBS_V\d+\.FMT', re.IGNORECASE)
_NEEDED = ("utc", "data", "dim1_e", "dim3_phi")
_TAKEN = (*_NEEDED, "accumulation_time", "dead_time_method")
_FANS = ("fan1_rate_hz", "rate_hz", "fan3_rate_hz")
_LAUNCH_YEAR = 1997
_EXTRA_MEANING = "The other columns of CAPS-IBS files, as their labels describe them."


def recognises(source: Source) -> bool:
    if source.label is None:
        return source.path.suffix.lower() == ".dat" and _archive_name(source) is not None
    return has_tables(source.label) and bool(
        _archive_name(source) or _FORMAT.search(source.label.text)
    )


def read(source: Source) -> RawProduct:
    label = source.label
    if label is None:
        cause = "a CAPS-IBS file needs its label beside it: .LBL with IBS_V01.FMT, or .xml"
        raise InputError(source.path, cause)
    product = RawProduct(label.stem, (), also_read=structure_files(label))
    if named := _archive_name(source):
        product.name = product.identity = named["product"].upper()
        product.version = int(named["version"])
    formats = (path.read_text(encoding="latin-1") for path in product.also_read)
    product.qualifier = "\n".join([label.text, *formats])
    product.parts = _parts(label, product)
    return product


def _archive_name(source: Source) -> re.Match[str] | None:
    """The product and version in the file's name, or else in its label."""
    labelled = source.label.get("PRODUCT_ID") if source.label else None
    return _NAME.match(source.path.name) or _NAME.match(labelled or "")


def _parts(label: Label, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    read = read_product(label)
    if read.failures or len(read.tables) != 1:
        cause = "; ".join(read.failures) or f"it describes {len(read.tables)} tables, not 1"
        raise InputError(label.path, cause)
    product.warnings += read.warnings
    records, columns = lake_frame(with_known_names(read.tables.popitem()[1], _TAKEN))
    if missing := [name.upper() for name in _NEEDED if name not in records.columns]:
        raise InputError(label.path, f"a calibrated CAPS-IBS table needs {', '.join(missing)}")
    records = _timed(records, product.warnings)
    if records.is_empty():
        raise InputError(label.path, "it has no record with a time")
    units = {column.name: column.unit for column in columns}
    tables = {"ibs": _sweeps(records, units, label.path, product.warnings)}
    if others := [column for column in columns if column.name not in (*_TAKEN, "time")]:
        extra = side_table("ibs_extra", _EXTRA_MEANING, others, records)
        product.layouts[extra.name] = extra
        tables[extra.name] = records.select("time", *(column.name for column in others))
    yield tables


def _timed(records: pl.DataFrame, warnings: list[str]) -> pl.DataFrame:
    """The records that have a time, with it as `time`. The archive's fill is in the year 1."""
    time = records["utc"]
    time = parse_times(time)["time"] if time.dtype == pl.String else time
    timed = records.with_columns(time=time).filter(pl.col("time").dt.year() >= _LAUNCH_YEAR)
    if lost := records.height - timed.height:
        warnings.append(f"records without a time, left out: {lost:,}")
    return timed


def _sweeps(
    records: pl.DataFrame, units: dict[str, str], path: Path, warnings: list[str]
) -> pl.DataFrame:
    """The rows of the table `ibs`."""
    energy, data, azimuth = (_flat(records[name]) for name in ("dim1_e", "data", "dim3_phi"))
    steps = len(energy) // records.height
    if len(data) != len(_FANS) * len(energy) or len(azimuth) != records.height:
        raise InputError(path, "DATA must hold three fans for each DIM1_E, at one DIM3_PHI")
    given = records.get_column("accumulation_time", default=None)
    seconds = energy.clear(len(energy)) if given is None else _flat(given)
    if len(seconds) != len(energy):
        raise InputError(path, "ACCUMULATION_TIME must have an item for each DIM1_E")
    if not re.fullmatch(r"(?i)(ev|electron.?volts?)?( ?/ ?(q|e|charge))?|n/a", units["dim1_e"]):
        raise InputError(path, f"DIM1_E must be in eV, not {units['dim1_e']!r}")
    if records["data"].list.len()[0] == len(_FANS) != steps:  # a group of energies for each fan
        fans = [_flat(records["data"].list.get(fan)) for fan in range(len(_FANS))]
    else:
        fans = [data.gather_every(len(_FANS), fan) for fan in range(len(_FANS))]
    if re.fullmatch(r"(?i)counts?( ?/ ?accum\w*)?", units["data"]):
        warnings.append("DATA is in counts, and was divided by ACCUMULATION_TIME")
        fans = [fan / seconds for fan in fans]
    lists = {"energy_ev": energy, "accumulation_s": seconds, **dict(zip(_FANS, fans, strict=True))}
    method = records.get_column("dead_time_method", default=azimuth.clear(records.height))
    if uncorrected := int(method.ne_missing(1).sum()):
        warnings.append(f"sweeps not marked as corrected for dead time: {uncorrected:,}")
    return records.select(
        "time",
        *(_as_lists(values, steps).alias(name) for name, values in lists.items()),
        dead_time_method=method.cast(pl.Int32),
        azimuth_deg=azimuth.cast(pl.Float64).set(~(azimuth.abs() <= 720).fill_null(False), None),
        year=pl.col("time").dt.year().cast(pl.Int64),
    )


def _flat(column: pl.Series) -> pl.Series:
    """The items of all rows, end to end."""
    while isinstance(column.dtype, pl.List):
        column = column.explode()
    return column.cast(pl.Float32)


def _as_lists(values: pl.Series, steps: int) -> pl.Series:
    """A list for each sweep. No energy, time or rate is negative or infinite: those are fills."""
    sound = (values.is_finite() & (values >= 0)).fill_null(False)
    return values.set(~sound, None).reshape((-1, steps)).arr.to_list()
