"""From a table with a column per quantity to the `plasma` table, with a row per value."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ionlake.definitions.columns import Column
from ionlake.errors import InputError
from ionlake.ingest.readers.plasma.quantities import (
    CAPS_POTENTIAL,
    ELECTRON_DENSITY,
    POTENTIAL,
    WIND,
    Match,
    is_fill,
    named_instruments,
    unit_key,
)

PART_ROWS = 150_000
_SAMPLE_STEP = 100
_QUANTITIES = pl.Enum([CAPS_POTENTIAL, *(q.stored_as for q in (ELECTRON_DENSITY, POTENTIAL, WIND))])


class Measured(NamedTuple):
    column: Column
    match: Match
    # Per row or for all: text that may name the instrument, the most telling first.
    evidence: Sequence[pl.Series | str]
    fills: Sequence[float]  # stated in the file, and not yet made null


class WideTable(NamedTuple):
    rows: pl.DataFrame  # `time` and `columns`, values as written
    columns: list[Column]
    measured: list[Measured]


def long_form(
    path: Path, tables: Sequence[WideTable], warnings: list[str]
) -> Iterator[pl.DataFrame]:
    """`time`, `quantity`, `value` and `date`, in time order and without repeats, in parts."""
    pieces = [_rows(path, wide.rows, each, warnings) for wide in tables for each in wide.measured]
    if not pieces:
        raise InputError(path, "its table of plasma measurements cannot be read")
    if untimed := sum(rows["time"].null_count() for rows in pieces):
        warnings.append(f"values left out because their row has no time: {untimed:,}")
    if untimed == sum(map(len, pieces)):
        warnings.append("the table holds no measured value")
    repeats = 0
    for part in _periods(pieces):
        part = part.sort("time", "quantity", maintain_order=True)
        repeated = (part["time"].diff() == timedelta(0)) & (part["quantity"].rle_id().diff() == 0)
        repeated = repeated.fill_null(False)
        _refuse_clashes(path, part, repeated)
        repeats += int(repeated.sum())
        yield part.filter(~repeated).select(
            "time", pl.col("quantity").cast(pl.String), "value", date=pl.col("time").dt.date()
        )
    if repeats:
        warnings.append(f"values dropped as exact repeats of others: {repeats:,}")


def _periods(pieces: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The rows that have a time, cut by time into about `PART_ROWS` each, earliest first."""
    time = pl.col("time").to_physical()
    sample = pl.concat(rows.select(time.gather_every(_SAMPLE_STEP)) for rows in pieces)
    cuts = sample["time"].drop_nulls().sort().gather_every(PART_ROWS // _SAMPLE_STEP)[1:]
    for start, stop in pairwise([-(2**63), *cuts.unique(maintain_order=True), 2**63 - 1]):
        yield pl.concat(rows.filter(time.is_between(start, stop, "left")) for rows in pieces)


def _refuse_clashes(path: Path, rows: pl.DataFrame, repeated: pl.Series) -> None:
    """`repeated` marks the rows that have the time and the quantity of the row before."""
    if len(clashes := (repeated & (rows["value"].diff() != 0)).arg_true()):
        (when, quantity, value, column), second = rows.slice(clashes[0] - 1, 2).rows()
        cause = (
            f"{quantity} has two values at {when:%Y-%m-%dT%H:%M:%S.%f}: {value:g} and "
            f"{second[2]:g} (column {second[3]}); keep one of them"
        )
        raise InputError(path, cause, column=column)


def _rows(path: Path, wide: pl.DataFrame, measured: Measured, warnings: list[str]) -> pl.DataFrame:
    name, quantity = measured.column.name, measured.match.quantity
    try:
        values = wide[name].cast(pl.Float64)
    except pl.exceptions.PolarsError:
        raise InputError(path, "it does not hold one number in each row", column=name) from None
    if measured.fills:
        values = values.set(values.is_in(list(measured.fills)).fill_null(False), None)
    divisor = _divisor(path, measured, warnings)
    fill = is_fill(values, quantity, divisor)
    if fill.any():
        warnings.append(
            f"values of {name} left out as undeclared fills, such as "
            f"{values.filter(fill)[0]:g}: {fill.sum():,}"
        )
    from_caps = _is_from_caps(measured, warnings) if quantity is POTENTIAL else pl.lit(False)
    rows = wide.select(
        "time",
        quantity=pl.when(from_caps)
        .then(pl.lit(CAPS_POTENTIAL, _QUANTITIES))
        .otherwise(pl.lit(quantity.stored_as, _QUANTITIES)),
        value=values if divisor == 1 else values / divisor,
        column=pl.lit(name),
    )
    return (rows.filter(~fill) if fill.any() else rows).drop_nulls("value")


def _divisor(path: Path, measured: Measured, warnings: list[str]) -> float:
    name, quantity = measured.column.name, measured.match.quantity
    stated = [unit for unit in (measured.match.unit, measured.column.unit) if unit_key(unit)]
    advice = f"state it in the header, as in '{name} ({quantity.unit})'"
    for unit in stated:
        if unit_key(unit) not in quantity.divisors:
            cause = f"the unit {unit!r} is not known; convert the values to {quantity.unit}"
            raise InputError(path, cause, column=name)
    divisors = {quantity.divisors[unit_key(unit)] for unit in stated}
    if len(divisors) > 1:
        cause = f"the name says {stated[0]} but the unit is given as {stated[1]}"
        raise InputError(path, cause, column=name)
    if divisors:
        return divisors.pop()
    if not quantity.unit_may_be_assumed:
        raise InputError(
            path, f"no unit is given, and m/s is as likely as km/s; {advice}", column=name
        )
    warnings.append(f"{name} has no unit and was taken as {quantity.unit}; {advice}")
    return 1.0


def _is_from_caps(measured: Measured, warnings: list[str]) -> pl.Expr:
    """The first evidence that names exactly one instrument decides; without any it is RPWS."""

    def says_caps(text: str | None) -> bool | None:
        named = named_instruments(text or "")
        return "caps" in named if len(named) == 1 else None

    verdicts = []
    for evidence in (measured.match.instrument, *measured.evidence):
        if isinstance(evidence, pl.Series):
            said = {text: says_caps(text) for text in evidence.unique().drop_nulls()}
            by_row = evidence.replace_strict(said, default=None, return_dtype=pl.Boolean)
            verdicts.append(pl.lit(by_row))
        elif (verdict := says_caps(evidence)) is not None:
            return pl.coalesce(*verdicts, pl.lit(verdict))
    texts = " ".join(each for each in measured.evidence if isinstance(each, str))
    if not verdicts and named_instruments(texts):
        warnings.append(
            f"both RPWS and CAPS are mentioned, and {measured.column.name} was taken as RPWS; "
            f"name the column {CAPS_POTENTIAL} if it is from CAPS-IBS"
        )
    return pl.coalesce(*verdicts, pl.lit(False))
