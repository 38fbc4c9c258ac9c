"""Values written as text. The label says what to expect; the cells have the last word."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ionlake.ingest.pds3.arrays import (
    Mask,
    among,
    from_numpy,
    mask_of,
    matrix_of,
    to_numpy,
    without,
)
from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.pds3.special_constants import fill_mask, physical_values
from ionlake.ingest.text.findings import Findings, counted, excerpt
from ionlake.ingest.text.numbers import parse_numbers
from ionlake.ingest.text.times import TIME_PATTERN, parse_plain_times

ABSENT_PATTERN = r"(?i:UNK|N/A|NULL|[*]+|)"
_MOST_PLACEHOLDERS = 3
_TRUE, _FALSE = ("T", "TRUE", "1", "Y", "YES"), ("F", "FALSE", "0", "N", "NO")


def ascii_values(texts: pa.Array, column: LabelColumn, findings: Findings) -> pa.Array:
    """`texts` are the trimmed cells of one column."""
    kind = column.type.kind
    if kind in ("text", "spare", "complex"):
        return _text(texts, column, findings)
    if kind in ("integer", "real") and column.type.base == 10:
        numbers = _plain_numbers(texts, kind)
        if numbers is not None:
            return _finished(numbers, np.zeros(len(texts), bool), column, findings)
    if kind == "time" and parse_plain_times(pl.Series(texts[:64]))["time"].count():
        attempt = Findings()
        times = _times(texts, np.zeros(len(texts), bool), column, attempt)
        if not attempt.unparsable_cells:
            findings.extend(attempt)
            return times
    texts = pc.ascii_trim(texts, '" ')
    absent = _matching(texts, ABSENT_PATTERN) | among(texts, column.fills)
    if stars := int(mask_of(pc.starts_with(texts, "*"))[absent].sum()):
        findings.add(f"{counted(stars, 'cell')} of overflow stars, now null", column.name)
    readers = {"time": (_times, _numbers), "boolean": (_booleans,)}.get(kind, (_numbers, _times))
    present = int((~absent).sum())
    for reader in readers:
        attempt = Findings()
        values = reader(texts, absent, column, attempt)
        unparsable = 0 if values is None else attempt.unparsable_cells
        if kind == "time" and reader is _times and _only_placeholders(texts, values, absent):
            unparsable = 0
        # Were most cells nulled, the type would be what is wrong, and text loses nothing.
        if values is not None and 2 * unparsable <= present:
            if reader is not readers[0]:
                held = "times" if reader is _times else "numbers"
                findings.add(f"declared {column.type.name}, but holds {held}", column.name)
            findings.extend(attempt)
            return values
    findings.add(f"declared {column.type.name}, but holds other text; kept as text", column.name)
    findings.unparsable_cells += present
    return without(texts, absent)


def _text(texts: pa.Array, column: LabelColumn, findings: Findings) -> pa.Array:
    bare = texts
    if (quoted := mask_of(pc.starts_with(texts, '"'))).any():
        bare = pc.replace_substring_regex(texts, r'(?s)^"\s*(.*?)\s*"$', r"\1")
        # In PDS4, quotes inside a field are text, unless the label has counted them into every row.
        if not column.is_pds4 or (quoted | among(texts, ("", *column.fills))).all():
            texts = bare
    if column.is_scaled:
        findings.add(
            "text cannot be scaled; SCALING_FACTOR and OFFSET are not applied", column.name
        )
    # MISSING_CONSTANT = "N/A" says that there is no such constant.
    fills = tuple(fill for fill in column.fills if fill not in ("N/A", ""))
    return without(texts, among(bare, fills)) if fills else texts


def _plain_numbers(texts: pa.Array, kind: str) -> NDArray[Any] | None:
    """The fast path: every cell is a number as Arrow writes them."""
    dtype = np.int64 if kind == "integer" else np.float64
    try:
        texts[:64].cast(pa.from_numpy_dtype(dtype))  # a cast is slow to fail on every cell
        return to_numpy(texts.cast(pa.from_numpy_dtype(dtype)), dtype)
    except pa.ArrowInvalid:
        return None


def _numbers(
    texts: pa.Array, absent: Mask, column: LabelColumn, findings: Findings
) -> pa.Array | None:
    if column.type.base != 10:
        return _based_integers(texts, absent, column, findings)
    cells = pl.Series(texts)
    numbers = parse_numbers(cells)
    readable = numbers.is_not_null().to_numpy() & ~absent
    _count_unparsable(texts, ~readable & ~absent, "a number", column, findings)
    if column.type.kind != "real" and _matching(texts, r"[+-]?\d+")[readable].all():
        for dtype in (pl.Int64, pl.UInt64):
            exact = cells.cast(dtype, strict=False)
            if exact.is_not_null().to_numpy()[readable].all():
                return _finished(exact.fill_null(0).to_numpy(), ~readable, column, findings)
        return None  # more than 64 bits: a double would drop digits
    reals = numbers.fill_null(0).to_numpy()
    if column.type.kind == "integer":
        held = reals[readable]
        whole = ((held == np.round(held)) & (np.abs(held) < 2**53)).all()
        if whole and not column.type.is_binary:  # 1.000 is the integer that the label promises
            integers = np.where(readable, reals, 0).astype(np.int64)
            return _finished(integers, ~readable, column, findings)
        findings.add(f"declared {column.type.name}, but holds reals", column.name)
    return _finished(reals, ~readable, column, findings)


def _based_integers(
    texts: pa.Array, absent: Mask, column: LabelColumn, findings: Findings
) -> pa.Array:
    base = column.type.base
    bits = base.bit_length() - 1
    digit = {2: "[01]", 8: "[0-7]", 16: "[0-9A-F]"}[base]
    digits = pc.replace_substring_regex(pc.ascii_upper(texts), rf"^0X|^{base}#|#$", "")
    readable = _matching(digits, f"{digit}{{1,{64 // bits}}}") & ~absent
    _count_unparsable(texts, ~readable & ~absent, f"a base-{base} integer", column, findings)
    values = np.zeros(len(texts), np.uint64)
    for chars in matrix_of(pc.ascii_lpad(digits, 64 // bits, "0"), 64 // bits).T:
        values = values << bits | np.where(chars > ord("9"), chars - 55, chars - 48)
    fits = values[readable].max(initial=0) < 2**63
    return _finished(values.view(np.int64) if fits else values, ~readable, column, findings)


def _times(texts: pa.Array, absent: Mask, column: LabelColumn, findings: Findings) -> pa.Array:
    times = parse_plain_times(pl.Series(texts))
    if times["time"].has_nulls():
        absent = absent | among(texts, column.fills)
        times = _with_partial_dates(texts, times, absent, column, findings)
    unread = times["time"].is_null().to_numpy()
    microseconds = times["time"].to_physical().fill_null(0).to_numpy()
    nulls = absent | unread
    if column.fills:  # a fill may be spelt with more or fewer digits than the cells
        fills = parse_plain_times(pl.Series(column.fills))["time"].to_physical().drop_nulls()
        nulls |= np.isin(microseconds, fills.to_numpy())
    _count_unparsable(texts, unread & ~absent, "a time", column, findings)
    if leaps := int(times["leap_second"].sum()):
        findings.add(f"{counted(leaps, 'time')} in a leap second, now 23:59:59.999...", column.name)
    if cut := int(times["cut"].sum()):
        findings.add(f"{counted(cut, 'time')} cut to the microsecond", column.name)
    return from_numpy(microseconds, nulls, pa.timestamp("us", "UTC"))


def _with_partial_dates(
    texts: pa.Array, times: pl.DataFrame, absent: Mask, column: LabelColumn, findings: Findings
) -> pl.DataFrame:
    """`times`, with the start of the period for each date given only to the month or year."""
    if column.type.kind != "time":
        return times
    partial = _matching(texts, r"[12]\d{3}-(0[1-9]|1[0-2])Z?")
    # In PDS3, a whole column of four digits could as well be hours and minutes.
    if column.is_pds4 or partial.any() or times["time"].count():
        partial |= _matching(texts, r"[12]\d{3}Z?")
    rows = np.flatnonzero(partial & ~absent)
    if len(rows) == 0:
        return times
    if times["time"].count():
        note = "given only to the month or year, now its first day"
        findings.add(f"{counted(len(rows), 'date')} {note}", column.name)
    cells = pl.Series(texts)
    whole = (cells.gather(rows).str.strip_suffix("Z") + "-01-01").str.head(10)
    return parse_plain_times(cells.scatter(rows, whole))


def _only_placeholders(texts: pa.Array, times: pa.Array, absent: Mask) -> bool:
    """Whether the cells that gave no time are impossible dates, or a few words among real ones."""
    impossible = _matching(texts, TIME_PATTERN) & _matching(texts, r"\d{4}-.*")
    others = texts.filter(from_numpy(mask_of(times.is_null()) & ~absent & ~impossible))
    return len(others.unique()) <= (_MOST_PLACEHOLDERS if times.null_count < len(times) else 0)


def _booleans(texts: pa.Array, absent: Mask, column: LabelColumn, findings: Findings) -> pa.Array:
    words = pc.ascii_trim(pc.ascii_upper(texts), ".")
    true, false = among(words, _TRUE), among(words, _FALSE)
    _count_unparsable(texts, ~(true | false | absent), "true or false", column, findings)
    return from_numpy(true, absent | ~(true | false))


def _finished(
    values: NDArray[Any], nulls: Mask, column: LabelColumn, findings: Findings
) -> pa.Array:
    nulls = nulls | fill_mask(values, column, findings)
    if column.is_scaled and values.dtype.kind == "f" and (values != np.round(values))[~nulls].any():
        note = (
            "scaled as the label says, though the text holds reals that may be calibrated already"
        )
        findings.add(note, column.name)
    return physical_values(values, nulls, column, findings)


def _count_unparsable(
    texts: pa.Array, unparsable: Mask, expected: str, column: LabelColumn, findings: Findings
) -> None:
    if count := int(unparsable.sum()):
        first = int(unparsable.argmax())
        example = f"first in row {first // column.cells + 1:,}: {excerpt(texts[first].as_py())}"
        findings.add(f"{counted(count, 'cell')} not {expected}, now null ({example})", column.name)
        findings.unparsable_cells += count


def _matching(texts: pa.Array, pattern: str) -> Mask:
    return mask_of(pc.match_substring_regex(texts, f"^(?:{pattern})$"))
