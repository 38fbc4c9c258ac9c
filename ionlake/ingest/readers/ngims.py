"""The reader of MAVEN NGIMS: L1B counts, and L2 neutral and ion densities.

A file is read by its own header row. The archive's labels often miscount fields and bytes, so a
label only serves to notice missing rows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from ionlake.definitions.columns import TIME, Column, Table
from ionlake.definitions.ngims.tables import COUNTS, IONS, NEUTRALS, YEAR
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.delimited import has_header, read_delimited
from ionlake.ingest.pds3.objects import table_objects
from ionlake.ingest.readers.side_table import side_table
from ionlake.ingest.source import RawProduct, Source
from ionlake.ingest.text.decoding import plain_stem
from ionlake.ingest.text.utc import UTC

FILL = -999
_NAME = re.compile(
    r"(?P<product>mvn_ngi_l\w+?_[a-z-]+\d+_\d{8}T\d{6})_v(?P<version>\d{1,3})_r(?P<revision>\d{1,3})"
    r"( ?\(\d+\))?(\.csv)?",  # a browser adds ' (1)' to a second copy
    re.IGNORECASE,
)
_TELLING_COLUMNS = (
    (COUNTS, {"mass", "cps_raw"}),
    (NEUTRALS, {"species", "abundance"}),
    (IONS, {"ion_mass", "abundance"}),
)
_SCIENCE_FILE = re.compile(r"mvn_ngi_(l1b_osnb|l2_(csn|cso|ion)-abund)-", re.IGNORECASE)
_FAMILIAR_COLUMNS = 5  # with so many of a table's names, a file is meant for that table
# The names that one column has in different kinds of file.
_SPELLINGS = (("focus_mode", "focusmode"), ("t_sclk", "t_sclk_cor"), ("cps_dt_bkgd", "cps_dt_bkd"))
_INDEX_NAME = re.compile(r"column_1|unnamed:_0|x")  # as pandas and R add one
_PLAUSIBLE_UNIX_S = (1e9, 2.5e9)  # the years 2001 to 2049
_CLOCKS_AGREE_US = 2_000_000  # rounding to the second, and a leap second
_EXTRA_MEANING = "Columns of NGIMS files that the NGIMS tables have no place for."


def recognises(source: Source) -> bool:
    if len(source.data) != 1:
        return False
    # A file that lacks a column is taken too, to say which. Other NGIMS products share many names
    # with ours, but they have labels and become general tables.
    may_be_ours = source.label_path is None or _SCIENCE_FILE.match(source.path.name)
    return has_header(source.head, _is_header) or bool(
        may_be_ours and has_header(source.head, _lacks_one_column)
    )


def read(source: Source) -> RawProduct:
    product = RawProduct(plain_stem(source.path), ())
    if named := _NAME.fullmatch(product.name):
        product.name, product.identity = named["product"], named["product"].lower()
        product.version = 1000 * int(named["version"]) + int(named["revision"])
    product.parts = _parts(source, product)
    return product


def _nearest_table(names: Sequence[str]) -> tuple[Table, list[str]]:
    """The table that these columns come nearest to filling, and the needed ones that they lack."""
    present = set(names)
    time = set() if "t_utc" in present else {"t_unix"}
    options = [
        (table, sorted((telling | time | {"orbit"}) - present))
        for table, telling in _TELLING_COLUMNS
    ]
    complete = [option for option in options if not option[1]]
    return min(complete[:1] or options, key=lambda each: (len(each[1]), -_shared(each[0], names)))


def _shared(table: Table, names: Sequence[str]) -> int:
    return sum(column.name in names for column in table.raw_columns)


def _is_header(names: Sequence[str]) -> bool:
    return not _nearest_table(names)[1]


def _lacks_one_column(names: Sequence[str]) -> bool:
    table, lacking = _nearest_table(names)
    return len(lacking) == 1 and _shared(table, names) >= _FAMILIAR_COLUMNS


def _parts(source: Source, product: RawProduct) -> Iterator[dict[str, pl.DataFrame]]:
    """A part for each orbit, because settings can differ between orbits."""
    whole = has_header(source.head, _is_header)
    text = read_delimited(source.path, _is_header if whole else _lacks_one_column)
    table, lacking = _nearest_table(text.names)
    if lacking:
        cause = f"it looks like an NGIMS file for {table.name}, but has no column {lacking[0]!r}"
        raise InputError(source.path, cause)
    _note_missing_rows(source, text)
    columns = [column for column in table.raw_columns if column not in (TIME, YEAR)]
    text = _in_our_spelling(text, columns)
    rows = pl.DataFrame([_values(text, column) for column in columns])
    rows = rows.with_columns(time=_times(text, rows["t_unix"]))
    rows = rows.with_columns(year=pl.col("time").dt.year().cast(pl.Int64))
    first = rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if not first.all():
        where = f"line {text.lines.filter(~first)[0]}"
        text.findings.count("rows that repeat another, left out", int((~first).sum()), where)
    extras = _extras(text, rows, first, product)
    product.warnings += text.warnings
    for orbit in rows.filter(first).partition_by("orbit") or [rows]:
        yield {table.name: orbit} | extras
        extras = {}


def _in_our_spelling(text: TextTable, columns: Sequence[Column]) -> TextTable:
    """The text with each column under the table's name for it."""
    absent = {column.name for column in columns} - set(text.names)
    renamed = {
        theirs: ours for names in _SPELLINGS for ours in absent & {*names} for theirs in names
    }
    return replace(text, cells=text.cells.rename(renamed, strict=False))


def _values(text: TextTable, column: Column) -> pl.Series:
    """One column in its type, with null for the fill."""
    name = column.name
    if name not in text.names:
        text.findings.add("not in the file, so null", name)
        text = replace(
            text, cells=text.cells.select(pl.repeat(None, pl.len(), dtype=pl.String).alias(name))
        )
    if column.type == "VARCHAR":
        return text.cells[name]
    values = text.integers(name, pl.Int32) if column.type == "INTEGER" else text.numbers(name)
    return values.replace(FILL, None).alias(name)


def _times(text: TextTable, unix_s: pl.Series) -> pl.Series:
    """`t_unix`, which alone has fractions of a second; `t_utc` where that is absent or spoilt."""
    exact = (
        unix_s.set(~unix_s.is_between(*_PLAUSIBLE_UNIX_S).fill_null(False), None) * 1e6
    ).round()
    exact = exact.cast(pl.Int64)
    if "t_utc" not in text.names:
        text.refuse("t_unix", exact.is_null(), "is not a time in seconds since 1970")
        return exact.cast(UTC)
    try:
        written = text.time_details("t_utc")
    except InputError:
        if exact.has_nulls() or (exact % 10**6 == 0).all():
            raise
        text.findings.add("t_utc cannot be read, as after a spreadsheet; timed by t_unix alone")
        return exact.cast(UTC)
    coarse = written["time"].dt.epoch("us")
    agree = ((exact - coarse).abs() < written["resolution_us"] + _CLOCKS_AGREE_US).fill_null(False)
    if not agree.all():
        text.findings.count(
            "rows whose t_unix is missing or contradicts t_utc, timed by t_utc",
            int((~agree).sum()),
            f"line {text.lines.filter(~agree)[0]}",
        )
    return exact.zip_with(agree, coarse).cast(UTC)


def _extras(
    text: TextTable, rows: pl.DataFrame, kept: pl.Series, product: RawProduct
) -> dict[str, pl.DataFrame]:
    """The file's further columns as a table of their own, if it has any."""
    names = [name for name in text.names if name not in rows.columns and name != "product"]
    if names and names[0] == text.names[0] and _INDEX_NAME.fullmatch(names[0]):
        del names[0]
    if not names:
        return {}
    extra = pl.DataFrame([rows["time"], *(text.inferred(name).alias(name) for name in names)])
    columns = [Column(name, "", text.units.get(name, ""), "As in the file.") for name in names]
    table = side_table("ngims_extra", _EXTRA_MEANING, columns, extra)
    product.layouts[table.name] = table
    return {table.name: extra.filter(kept)}


def _note_missing_rows(source: Source, text: TextTable) -> None:
    """Warns if the label promises more rows than the file has. It may count the header too."""
    for table in table_objects(source.label) if source.label else ():
        promised = table.block.get("ROWS") or ""
        if promised.isdecimal() and int(promised) > text.cells.height + 1:
            text.findings.add(
                f"the label gives {int(promised):,} rows and the file has {text.cells.height:,}; "
                "it may be cut off"
            )
