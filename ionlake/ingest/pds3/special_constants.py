"""Fills become null, and only then are SCALING_FACTOR and OFFSET applied."""

import math
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionlake.ingest.pds3.arrays import Mask, from_numpy
from ionlake.ingest.pds3.block import as_number, is_based
from ionlake.ingest.pds3.columns import LabelColumn
from ionlake.ingest.text.findings import Findings, counted

# Labels print the limits of a type with few digits (-3.40282E38), and no measurement is so near.
HUGE_FILL, HUGE_FILL_TOLERANCE = 1e30, 1e-5
_LIMIT_TOLERANCE = 1e-5  # our own choice: labels round a limit such as pi to about six digits
# One unit in the last place of the formats that are widened to doubles, by encoding and bytes.
_PRECISION = {("vax", 4): 2.0**-23, ("ibm", 4): 2.0**-20, ("ibm", 8): 2.0**-52}


def fill_mask(
    values: NDArray[Any],
    column: LabelColumn,
    findings: Findings,
    patterns: NDArray[np.unsignedinteger] | None = None,
    bits: int = 0,
) -> Mask:
    """Where `values` are fills. `patterns` are the `bits` bits that store each binary value."""
    mask = np.zeros(len(values), bool)
    for text in column.fills:
        fill = as_number(text)
        if fill is None:
            if values.dtype.kind == "f":
                mask |= _equal_non_finite(values, text)
        elif patterns is not None and is_based(text) and fill >= 0:
            mask |= patterns == fill
        elif values.dtype.kind == "f":
            precision = _PRECISION.get((column.type.encoding, bits // 8), 0)
            mask |= _equal_reals(values, float(fill), precision)
        elif fill != int(fill):
            mask |= _equal_once_scaled(values, fill, column, findings)
        elif patterns is not None and -(2 ** (bits - 1)) <= fill < 2**bits:
            # Also 65535 in a signed column, or -1 in an unsigned one.
            matches = patterns == int(fill) % 2**bits
            if matches.any() and values[matches.argmax()] != int(fill):
                note = f"the fill {text} does not fit the type; values with its bits are null"
                findings.add(note, column.name)
            mask |= matches
        else:
            mask |= values == int(fill)
    return mask


def physical_values(
    values: NDArray[Any], nulls: Mask, column: LabelColumn, findings: Findings
) -> pa.Array:
    """stored * SCALING_FACTOR + OFFSET, as doubles; unscaled columns keep their type."""
    _report_invalid(values, nulls, column, findings)
    if column.scaling_factor == 0:
        findings.add("SCALING_FACTOR = 0 would erase the values, and is not applied", column.name)
    elif column.is_scaled:
        if values.dtype == np.int64 and (column.scaling_factor, column.offset) == (1, 2**63):
            # How FITS stores unsigned integers. Doubles would round the small ones to zero.
            return from_numpy(values.view(np.uint64) ^ np.uint64(2**63), nulls)
        with np.errstate(all="ignore"):
            values = values.astype(np.float64) * float(column.scaling_factor) + float(column.offset)
    return from_numpy(values, nulls)


def _report_invalid(
    values: NDArray[Any], nulls: Mask, column: LabelColumn, findings: Findings
) -> None:
    """Warns of values outside the valid range, which labels give in stored or in scaled units."""
    low, high = column.valid_range
    if (low, high) == (-math.inf, math.inf) or low > high:
        return

    def outside(numbers: NDArray[Any]) -> Mask:
        slack = _LIMIT_TOLERANCE if numbers.dtype.kind == "f" else 0
        least, most = (low - slack * abs(low), high + slack * abs(high)) if slack else (low, high)
        found: Mask = ((numbers < least) | (numbers > most)) & ~nulls
        return found

    with np.errstate(all="ignore"):
        invalid = outside(values)
        if column.is_scaled and invalid.any():
            scaled = values * np.float64(column.scaling_factor) + column.offset
            invalid = min(invalid, outside(scaled), key=np.count_nonzero)
    if count := int(invalid.sum()):
        example = f"first in row {int(invalid.argmax()) // column.cells + 1:,}"
        ends = (
            f"{word} {end}" for word, end in (("from", low), ("up to", high)) if abs(end) < math.inf
        )
        note = f"{counted(count, 'value')} outside the valid range {' '.join(ends)}, kept"
        findings.add(f"{note} ({example}: {values[invalid.argmax()]!s})", column.name)


def _equal_non_finite(values: NDArray[Any], text: str) -> Mask:
    """Where reals equal a fill such as NaN or -INF; nowhere if the text is some other word."""
    equal: Mask = np.zeros(len(values), bool)
    with suppress(ValueError):
        fill = float(text)
        equal = np.isnan(values) if math.isnan(fill) else values == fill
        if text[-1].isdigit():  # the largest double, rounded upwards
            equal |= _equal_reals(values, math.copysign(sys.float_info.max, fill), 0)
    return equal


def _equal_reals(values: NDArray[Any], fill: float, precision: float) -> Mask:
    tolerance = HUGE_FILL_TOLERANCE if abs(fill) >= HUGE_FILL else precision
    with np.errstate(all="ignore"):
        if tolerance:
            near: Mask = np.abs(values.astype(np.float64) - fill) <= tolerance * abs(fill)
            return near
        stored = values.dtype.type(fill)
    if fill and not stored:
        return np.zeros(len(values), bool)  # too small for the type: zeros are data
    equal: Mask = values == stored
    return equal


def _equal_once_scaled(
    values: NDArray[Any], fill: float, column: LabelColumn, found: Findings
) -> Mask:
    """No integer is -999.9, but -9999 becomes it when scaled by 0.1."""
    stored = (fill - column.offset) / (column.scaling_factor or 1)
    if not column.is_scaled or not abs(stored) < 2**63 or abs(stored - round(stored)) > 1e-6:
        return np.zeros(len(values), bool)
    mask: Mask = values == round(stored)
    if mask.any():
        found.add(f"the fill {fill} is given in scaled units; taken so", column.name)
    return mask
