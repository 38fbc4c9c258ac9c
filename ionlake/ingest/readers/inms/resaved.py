"""Reads re-saved L1A rows as text. It repairs them where that is safe, and else refuses them."""

from dataclasses import replace

import polars as pl

from ionlake.definitions.types import POLARS_TYPES
from ionlake.errors import InputError
from ionlake.ingest.csv.cells import TextTable
from ionlake.ingest.csv.section import Section
from ionlake.ingest.readers.inms.layout import (
    ARCHIVE_TYPES,
    COUNTERS,
    NEVER_NEGATIVE,
    UNSET_TEXT,
    FileFields,
)
from ionlake.ingest.text.findings import Findings
from ionlake.ingest.text.times import archive_text, archive_times
from ionlake.ingest.text.utc import DAY_US, UTC


def read_resaved_section(section: Section, fields: FileFields, findings: Findings) -> pl.DataFrame:
    layout = fields.of(section.header, section.header_line)
    names = [
        new if old else "" for old, new in zip(section.header.names, layout.names, strict=True)
    ]
    table = replace(section, header=replace(section.header, names=tuple(names))).table(findings)
    uncounted = table.cells.select(
        pl.any_horizontal(
            pl.col("sclk").is_null(), *(pl.col(n).is_null() for n in _counters(table))
        )
    ).to_series()
    if section.closed and table.cells.height and _last_row_was_padded(table, section):
        uncounted = uncounted.head(-1)
    if uncounted.any():
        first = table.lines[uncounted.arg_true()[0]]
        findings.count("rows with an empty counter", int(uncounted.sum()), f"line {first}")
    declared = {column.name: POLARS_TYPES[column.type] for column in layout.extras if column.type}
    types = ARCHIVE_TYPES | declared
    frame = pl.DataFrame([_typed(table, name, types.get(name)) for name in table.names])
    time, sclk = _times(table, frame)
    return fields.arranged(layout, frame.with_columns(sclk).insert_column(0, time))


def _typed(table: TextTable, name: str, dtype: pl.DataType | None) -> pl.Series:
    if dtype is None:
        return table.inferred(name)
    if dtype.is_float():
        return table.numbers(name)
    if dtype.is_integer():
        values = table.integers(name, dtype)
        if name in NEVER_NEGATIVE:
            table.refuse(name, values < 0, "is negative, which a count cannot be")
        return values
    text = table.cells[name]
    if name in ARCHIVE_TYPES:
        text = text.set(text.str.to_lowercase().is_in(UNSET_TEXT).fill_null(False), None)
    if name == "source":
        return text.str.to_lowercase()
    return text.str.to_uppercase() if name == "target" else text


def _counters(table: TextTable) -> list[str]:
    return [name for name in COUNTERS if name in table.names]


def _last_row_was_padded(table: TextTable, section: Section) -> bool:
    """A line that was cut off can still have every field: cut in the last, or padded later.

    The sign is that it ends in empty fields, a counter among them that the row before has.
    """
    line, last = table.lines[-1], table.cells.row(-1, named=True)
    name = next((name for name in reversed(table.names) if last[name] is not None), "sclk")
    tail = table.names[table.names.index(name) + 1 :]
    before = table.cells.row(max(table.cells.height - 2, 0), named=True)
    lost = [each for each in _counters(table) if each in tail and before[each] is not None]
    if not lost:
        table.note_if_unended(section.rows)
        return False
    if name == "sclk" or not section.rows.endswith(b"\n"):
        cause = "the last line is cut off; fetch the file again or delete the line"
        raise InputError(table.path, cause, line, tail[0])
    table.findings.add(
        f"line {line} looks cut off and padded with empty fields: it has no {' or '.join(lost)}, "
        f"and its last value, {name} = {last[name]}, may be incomplete and was left out"
    )
    without = table.cells[name].clone().scatter(table.cells.height - 1, None)
    table.cells = table.cells.with_columns(without)
    return True


def _times(table: TextTable, frame: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """`time`, and `sclk` in the archive's spelling."""
    if (time := archive_times(table.cells["sclk"])) is not None:
        return time, table.cells["sclk"]
    parsed = table.time_details("sclk")
    if parsed.height and (parsed["resolution_us"] > 1000).all():
        parsed = _with_milliseconds(table, parsed, frame)
    sclk = parsed.select(sclk=archive_text(pl.col("time"), pl.col("leap_second")))
    return parsed["time"], sclk.to_series()


def _with_milliseconds(table: TextTable, parsed: pl.DataFrame, frame: pl.DataFrame) -> pl.DataFrame:
    """Restore times that were cut or rounded from `uttime`, the milliseconds since midnight."""
    step = parsed["resolution_us"].sort()[0]
    unit = {DAY_US: "days", 60_000_000: "minutes", 1_000_000: "seconds"}.get(step)
    loss = f"cut to {unit or 'less than three decimals'}, as a spreadsheet does"
    advice = "export it again with the sclk column as text"
    if "uttime" not in frame.columns or frame["uttime"].has_nulls():
        cause = f"is the time of several rows: the times were {loss}; {advice}"
        table.refuse("sclk", parsed["time"].is_duplicated(), cause)
        table.findings.add(f"the times in sclk have no milliseconds; they may have been {loss}")
        return parsed
    written = parsed["time"].cast(pl.Int64)
    since_midnight = frame["uttime"].cast(pl.Int64) * 1000
    leap = since_midnight >= DAY_US
    in_leap = DAY_US - 1000 + (since_midnight - DAY_US) // 1000
    exact = written - written % DAY_US + in_leap.zip_with(leap, since_midnight)
    # Rounding up can carry a time into the next day.
    carried = exact - written >= parsed["resolution_us"].clip(DAY_US // 2)
    exact -= carried.cast(pl.Int64) * DAY_US
    apart = (exact - written).abs() >= parsed["resolution_us"]
    if unit == "seconds" and apart.any() and not written.is_duplicated().any():
        table.findings.add("the times in sclk have no milliseconds, and uttime disagrees with them")
        return parsed
    table.refuse("sclk", apart, f"was {loss}, and uttime disagrees with it; {advice}")
    if (exact != written).any():
        table.findings.add(f"the times in sclk were {loss}; they were restored from uttime")
    return pl.DataFrame({"time": exact.cast(UTC), "leap_second": leap})
