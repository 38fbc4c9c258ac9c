"""A result as a LaTeX table that needs no package. Its origin stands above it in comments."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units

from ionlake.sql.exports.arrays import Array
from ionlake.sql.exports.latex_text import escaped, printable

_DIGITS = 6
_ROUNDED_DIGITS = 12  # a double with no more than these was rounded on purpose


def write(arrays: Sequence[Array], origin: Mapping[str, str], path: Path) -> None:
    comments = [f"{name}: {text}" for name, text in origin.items()]
    comments += [f"column {array.name}: {array.meaning}" for array in arrays if array.meaning]
    lines = [f"% {printable(line)}" for text in comments for line in text.splitlines()]
    lines.append(r"\begin{table}")
    if "warning" in origin:  # a comment would not be seen in the paper
        lines.append(rf"\caption{{{escaped(origin['warning'].replace('`', ''))}}}")
    alignment = "".join("r" if array.kind in "if" else "l" for array in arrays)
    lines.append(r"\renewcommand{\arraystretch}{1.2}")  # else exponents touch the rule above
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    lines += [" & ".join(map(_heading, arrays)) + r" \\", r"\hline"]
    columns = [[*map(_cell, array.values, array.nulls)] for array in arrays]
    lines += [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)]
    lines += [r"\hline", r"\end{tabular}", r"\end{table}", ""]
    path.write_text("\n".join(lines), encoding="utf-8")


def _heading(array: Array) -> str:
    unit = "UTC" if array.kind == "M" else ""
    if array.unit:
        unit = units.Unit(array.unit).to_string("latex_inline")
        unit = re.sub(r"(?<![a-zA-Z\\])u(?![a-zA-Z])", "Da", unit)  # as the rest of ionlake has it
    return escaped(array.name) + (f" ({unit})" if unit else "")


def _cell(value: Any, null: Any) -> str:
    if np.ndim(value):
        items = [*map(_cell, value, null)]
        while items and np.all(null[len(items) - 1]):  # the padding
            items.pop()
        return ", ".join(f"({item})" if np.ndim(value) > 1 else item for item in items)
    if null:
        return ""
    if value.dtype.kind == "M":
        return re.sub(r"\.?0*$", "", np.datetime_as_string(value, "us"), count=1).replace("T", " ")
    if value.dtype.kind == "b":
        return "true" if value else "false"
    return _number(value) if value.dtype.kind == "f" else escaped(str(value))


def _number(value: Any) -> str:
    """Six significant digits, or all those before the point, or those that the user left."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else r"$-\infty$" if value < 0 else r"$\infty$"
    mantissa, _, exponent = np.format_float_scientific(value, trim="-").partition("e")
    is_plain = -4 <= int(exponent) < 10
    digits = sum(map(str.isdigit, mantissa))
    if digits > (_ROUNDED_DIGITS if value.itemsize == 8 else _DIGITS):
        digits = max(_DIGITS, int(exponent) + 1) if is_plain else _DIGITS
    if is_plain:
        return str(np.format_float_positional(value, digits, fractional=False, trim="-"))
    mantissa, _, exponent = np.format_float_scientific(value, digits - 1, trim="-").partition("e")
    return rf"${mantissa.rstrip('.')}\times10^{{{int(exponent)}}}$"
