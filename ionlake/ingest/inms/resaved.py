"""The tolerant path: L1A rows read as text, mended where that is safe and refused where not."""

from dataclasses import replace

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.delimited import Section, unended_warning
from ionlake.ingest.delimited_cells import Notes, TextTable
from ionlake.ingest.inms.layout import ARCHIVE_TYPES, COUNTERS, NEVER_NEGATIVE, Layouts
from ionlake.ingest.times import UTC, archive_text, archive_times
from ionlake.lake.types import POLARS_TYPES

_DAY_US = 86_400_000_000


def read_resaved_section(section: Section, layouts: Layouts, notes: Notes) -> pl.DataFrame:
    layout = layouts.of(section.header, section.first_line - 1)
    names = [
        new if old else "" for old, new in zip(section.header.names, layout.names, strict=True)
    ]
    table = replace(section, header=replace(section.header, names=tuple(names))).table(notes)
    if section.closed and table.cells.height:
        _check_last_row(table, ended=section.rows.rstrip(b" \t").endswith(b"\n"))
    declared = {column.name: POLARS_TYPES[column.type] for column in layout.extras if column.type}
    types = ARCHIVE_TYPES | declared
    frame = pl.DataFrame([_typed(table, name, types.get(name)) for name in table.names])
    for name in set(COUNTERS) & set(table.names):
        if (empty := frame[name].is_null()).any() and name == min(set(COUNTERS) & set(table.names)):
            first = f"line {table.lines.filter(empty)[0]}"
            notes.count(f"rows without {name}", int(empty.sum()), first)
    time, sclk = _times(table, frame)
    return layouts.arranged(layout, frame.with_columns(sclk).insert_column(0, time))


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
    if name in ARCHIVE_TYPES:  # R and MATLAB write these where the archive has nothing
        text = text.set(text.str.to_lowercase().is_in(["na", "nan", "null"]).fill_null(False), None)
    if name == "source":
        return text.str.to_lowercase()
    return text.str.to_uppercase() if name == "target" else text


def _check_last_row(table: TextTable, ended: bool) -> None:
    """A line that was cut off can still have every field: cut in the last, or padded later."""
    line, last = table.lines[-1], table.cells.row(-1, named=True)
    given = [name for name, cell in last.items() if cell is not None]
    tail = table.names[table.names.index(given[-1]) + 1 :] if given else []
    lost = [
        name
        for name in tail
        if name in COUNTERS and table.cells.height > 1 and table.cells[name][-2] is not None
    ]
    if lost and (not ended or given[-1] == "sclk"):
        cause = "the last line is cut off; fetch the file again or delete the line"
        raise InputError(table.path, cause, line, tail[0])
    if lost:
        name = given[-1]
        table.notes.say(
            f"line {line} looks cut off and padded with empty fields: it has no "
            f"{' or '.join(lost)}, and its last value, {name} = {last[name]}, "
            "may be incomplete and was left out"
        )
        table.cells = table.cells.with_columns(
            table.cells[name].clone().scatter(table.cells.height - 1, None)
        )
    elif not ended:
        table.notes.say(unended_warning(line))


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
    step = parsed["resolution_us"].min()
    unit = {_DAY_US: "days", 60_000_000: "minutes", 1_000_000: "seconds"}.get(step)  # type: ignore[arg-type]
    loss = f"cut to {unit or 'less than three decimals'}, as a spreadsheet does"
    advice = "export it again with the sclk column as text"
    if "uttime" not in frame.columns or frame["uttime"].has_nulls():
        cause = f"is the time of several rows: the times were {loss}; {advice}"
        table.refuse("sclk", parsed["time"].is_duplicated(), cause)
        table.notes.say(f"the times in sclk have no milliseconds; they may have been {loss}")
        return parsed
    written = parsed["time"].cast(pl.Int64)
    since_midnight = frame["uttime"].cast(pl.Int64) * 1000
    leap = since_midnight >= _DAY_US
    in_leap = _DAY_US - 1000 + (since_midnight - _DAY_US) // 1000
    exact = written - written % _DAY_US + in_leap.zip_with(leap, since_midnight)
    # Rounding up can carry a time into the next day.
    exact -= (exact - written >= parsed["resolution_us"].clip(_DAY_US // 2)) * _DAY_US
    apart = (exact - written).abs() >= parsed["resolution_us"]
    if unit == "seconds" and apart.any() and not written.is_duplicated().any():
        table.notes.say("the times in sclk have no milliseconds, and uttime disagrees with them")
        return parsed
    table.refuse("sclk", apart, f"was {loss}, and uttime disagrees with it; {advice}")
    if (exact != written).any():
        table.notes.say(f"the times in sclk were {loss}; they were restored from uttime")
    return pl.DataFrame({"time": exact.cast(UTC), "leap_second": leap})
