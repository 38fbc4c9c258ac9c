"""What the header of an L1A file means: which archive columns it has, and which others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import PRODUCT, TIME, Column
from ionlake.definitions.inms.tables import ARCHIVE_COLUMNS
from ionlake.definitions.types import polars_schema
from ionlake.errors import InputError
from ionlake.ingest.csv.header import Header
from ionlake.ingest.readers.inms.format_file import declared_columns, find_format_file
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.names import frame_names

ARCHIVE_TYPES = polars_schema(ARCHIVE_COLUMNS)
UNSET_TEXT = ("na", "nan", "null")  # what R and MATLAB write where the archive has nothing
COUNTERS = ("c1counts", "c2counts")
NEVER_NEGATIVE = (*COUNTERS, "coadd_cnt")

_UNITS = {column.name: column.unit for column in ARCHIVE_COLUMNS}
_EXTRA_MEANING = "Columns of INMS L1A files beyond the 76; join to `inms` on `product` and `time`."
_YEAR = Column("year", "BIGINT", "", "Year of `time`.")
_OTHER_NAMES = {"mass_per_charge": ("mass",), "sclk": ("time", "utc", "time_utc", "time_stamp")}
# Units that an export may have converted to, by the archive's unit.
_CONVERTED_UNITS = {
    "ms": ("s", "sec", "min", "us"),
    "km": ("m", "rs", "rt", "au", "mi"),
    "km/s": ("m/s", "cm/s", "km/h"),
    "V": ("mv", "kv"),
    "eV": ("kev", "j"),
    "deg": ("rad", "radians"),
    "rad": ("deg", "degrees"),
    "h": ("deg", "degrees"),
    "counts": ("hz", "1/s", "counts/s", "cps"),
}
_VELOCITY = ("sc_vel_t_scx", "sc_vel_t_scy", "sc_vel_t_scz")
_RATE = ("c1counts", "coadd_cnt")
_NEEDS = {
    "count rates": _RATE,
    "rates of saturated rows": ("c2counts",),
    "ram angles": _VELOCITY,
    "latitude and longitude": ("sc_pos_t_x", "sc_pos_t_y", "sc_pos_t_z"),
    "ion densities": (*_RATE, *_VELOCITY, "source", "mass_per_charge", "qp_lens3"),
    "`good`": ("data_reliability",),
    "the flyby": ("target",),
    "altitude profiles": ("alt_t",),
}


def is_l1a_header(names: Sequence[str]) -> bool:
    """Housekeeping shares `sclk` and the table numbers, but has neither masses nor geometry."""
    known = ARCHIVE_TYPES.keys() & {_unmangled(name)[0] for name in names}
    if "sclk" in known and not known.isdisjoint((*COUNTERS, "mass_per_charge")):
        return True
    if len(known) >= 2 and not known.isdisjoint(COUNTERS):
        return True
    geometry = any(re.match(r"alt_t|sza_t|sc_(pos|vel)_[ts]_", name) for name in known)
    return "sclk" in known and geometry and 2 * len(known) > len(names)


@lru_cache(maxsize=1024)
def _unmangled(name: str) -> tuple[str, str]:
    """The name and unit in what R (alt_t..km.) or MATLAB (alt_t_km_) makes of 'alt_t (km)'."""
    starts = [known for known in (*_UNITS, "mass") if re.match(rf"{known}([._]|$)", name)]
    known = max(starts, key=len, default=name)
    unit = name[len(known) :].strip("._")
    is_unit = name.endswith((".", "_")) or _plain(unit) == _plain(_UNITS.get(known, ""))
    return (known, unit) if is_unit else (name, "")


def _plain(unit: str) -> str:
    return re.sub("[^a-z0-9]", "", unit.lower())


@dataclass(frozen=True)
class HeaderFields:
    names: tuple[str, ...]  # of every field in the file's order; archive names where they apply
    extras: tuple[Column, ...]  # beyond the 76; the type is '' where only the values can tell

    @cached_property
    def absent(self) -> tuple[str, ...]:
        return tuple(name for name in ARCHIVE_TYPES if name not in self.names)


class FileFields:
    """The layouts of one file. It also defines the side tables of their extra columns."""

    def __init__(self, source: Source, product: RawProduct) -> None:
        self._source, self._product = source, product
        self._absent: set[str] = set()

    def of(self, header: Header, line: int) -> HeaderFields:
        try:
            layout = _layout(header)
        except _HeaderError as error:
            raise InputError(self._source.path, error.args[0], line, error.args[1]) from None
        if not layout.extras:
            return layout
        extras = tuple(self._declared.get(column.name, column) for column in layout.extras)
        return HeaderFields(layout.names, extras)

    def arranged(self, layout: HeaderFields, frame: pl.DataFrame) -> pl.DataFrame:
        """`time`, the 76 in order, and the extras as one struct named after their side table."""
        self._absent.update(layout.absent)
        if layout.names == tuple(ARCHIVE_TYPES):
            return frame
        columns = [
            pl.lit(None, dtype).alias(name) if name in layout.absent else pl.col(name)
            for name, dtype in ARCHIVE_TYPES.items()
        ]
        if extras := [column for column in layout.extras if column.name in frame.columns]:
            table = side_table("inms_extra", _EXTRA_MEANING, extras, frame, partitions=[_YEAR])
            self._product.layouts[table.name] = table
            columns.append(pl.struct(column.name for column in extras).alias(table.name))
        return frame.select(TIME.name, *columns)

    def missing_columns_warning(self) -> str | None:
        if not self._absent:
            return None
        absent = [name for name in ARCHIVE_TYPES if name in self._absent]
        lost = [what for what, needs in _NEEDS.items() if self._absent.intersection(needs)]
        effect = f"so {', '.join(lost)} cannot be derived" if lost else "but all else is derived"
        return f"{len(absent)} of the 76 L1A columns are missing, {effect}: {', '.join(absent)}"

    @cached_property
    def _declared(self) -> dict[str, Column]:
        path: Path | None = find_format_file(self._source, self._product.version)
        if path is None:
            return {}
        self._product.also_read.append(path)
        try:
            return declared_columns(path)
        except InputError as error:
            self._product.warnings.append(f"its format file was not used: {error}")
            return {}


class _HeaderError(ValueError):
    """Cause and column."""


@lru_cache(maxsize=64)
def _layout(header: Header) -> HeaderFields:
    names, stated = list(header.names), list(header.units)
    for place, (name, unit) in enumerate(map(_unmangled, header.names)):
        if name not in names:
            names[place], stated[place] = name, stated[place] or unit
    for name, others in _OTHER_NAMES.items():
        if name not in names and (other := next((n for n in others if n in names), None)):
            names[names.index(other)] = name
    if "sclk" not in names:
        raise _HeaderError("the header has no sclk column, so the rows have no time", None)
    for name, unit in zip(names, stated, strict=True):
        if name in _UNITS and names.count(name) > 1:
            raise _HeaderError("the header names this column twice", name)
        if _plain(unit) in map(_plain, _CONVERTED_UNITS.get(_UNITS.get(name, ""), ())):
            raise _HeaderError(f"the unit is {unit}, where L1A files have {_UNITS[name]}", name)
    unique = frame_names(names, taken=(TIME.name, PRODUCT.name, _YEAR.name))
    extras = tuple(
        Column(name, "", unit, "A column beyond the 76 of L1A.")
        for name, unit in zip(unique, header.units, strict=True)
        if name not in _UNITS
    )
    return HeaderFields(tuple(unique), extras)
