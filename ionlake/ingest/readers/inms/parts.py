"""From parsed L1A rows to the parts of a product: bounded in size, in time order, no repeats."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ionlake.errors import InputError
from ionlake.ingest.readers.inms.layout import ARCHIVE_TYPES
from ionlake.ingest.text.findings import Findings

WHOLE_FILE_BYTES = 100 * 2**20  # twice a full hour near Titan
PART_BYTES = 64 * 2**20

_HOUR_US = 3_600_000_000


class Piece(NamedTuple):
    rows: pl.DataFrame
    text_bytes: int


def cut_into_parts(pieces: Iterable[Piece]) -> Iterator[pl.DataFrame]:
    held: list[pl.DataFrame] = []
    size = 0
    for piece in pieces:
        held.append(piece.rows)
        # A narrow export fills its rows up to 76 columns, so its text understates its size.
        size += max(piece.text_bytes, piece.rows.height * 400)
        while size > WHOLE_FILE_BYTES:
            rows = pl.concat(held, how="diagonal")
            cut = _row_to_cut_at(rows["time"], max(1, rows.height * PART_BYTES // size))
            yield rows.slice(0, cut)
            held, size = [rows.slice(cut)], size * (rows.height - cut) // max(rows.height, 1)
    yield held[0] if len(held) == 1 else pl.concat(held, how="diagonal")


def finish_part(rows: pl.DataFrame, path: Path, findings: Findings) -> dict[str, pl.DataFrame]:
    """The `inms` rows, and those of each side table."""
    time = rows["time"].to_numpy()
    if not (time[1:] > time[:-1]).all():
        rows = _without_repeats(rows.sort("time", maintain_order=True), path, findings)
    side_tables = rows.columns[1 + len(ARCHIVE_TYPES) :]
    part = {"inms": rows.drop(side_tables) if side_tables else rows}
    for name in side_tables:
        extra = rows.select("time", name).drop_nulls(name).unnest(name)
        if extra.height:
            part[name] = extra.with_columns(year=pl.col("time").dt.year().cast(pl.Int64))
    return part


def _row_to_cut_at(time: pl.Series, wanted: int) -> int:
    """The change of hour nearest to `wanted`; failing that, the nearest change of time."""
    for step in (_HOUR_US, 1):
        changes = ((time.to_physical() // step).diff() != 0).arg_true().cast(pl.Int64)
        changes = changes.filter(changes.is_between(wanted // 4, 2 * wanted))
        if (nearest := (changes - wanted).abs().arg_min()) is not None:
            return int(changes[nearest])
    return wanted


def _without_repeats(rows: pl.DataFrame, path: Path, findings: Findings) -> pl.DataFrame:
    shared = rows["time"].is_duplicated()
    if not shared.any():
        return rows
    repeated = shared.clone().scatter(shared.arg_true(), ~_first_of_its_kind(rows.filter(shared)))
    if repeated.any():
        first = rows["sclk"].filter(repeated)[0]
        findings.count("rows dropped as exact repeats of others", int(repeated.sum()), first)
        rows = rows.filter(~repeated)
    clashing = rows.filter(pl.struct("time", "mass_per_charge").is_duplicated()).head(2)
    if clashing.height:
        column = next((each for each in clashing if each.n_unique() > 1), clashing["sclk"])
        raise InputError(
            path,
            f"two rows have the time {clashing['sclk'][0]} and the same mass but different values "
            f"({column[0]} and {column[1]}); keep one of them",
            column=column.name,
        )
    return rows


def _first_of_its_kind(rows: pl.DataFrame) -> pl.Series:
    return rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
