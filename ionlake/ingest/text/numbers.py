"""Numbers from text, a whole column at once: the one grammar for CSV files and labelled tables."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

DECIMAL_PATTERN = r"(?i:[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?)"
# Fortran leaves a blank for the exponent's plus, and drops the E before three digits.
_FORTRAN_PATTERN = r"(?i:[+-]?(?:(?:\d+\.?\d*|\.\d+)[ED] \d+|\d*\.\d+[+-]\d{3}))"
NUMBER_PATTERN = rf"{DECIMAL_PATTERN}|{_FORTRAN_PATTERN}|(?i:[+-]?(?:NAN|INF|INFINITY))"
# What may be a number once it is known which mark is for decimals and which for thousands.
LOCAL_NUMBER_PATTERN = "[+\\-\u2212]?[.,]?\\d[\\d.,]*(?:[eEdD][+-]?\\d+)?"


def parse_numbers(text: "pl.Series") -> "pl.Series":
    """Doubles from trimmed text, null where it is no number. NaN and infinities are numbers."""
    values = text.cast(float, strict=False)
    if values.count() == text.count():
        return values
    unread = (values.is_null() & text.is_not_null()).arg_true()
    text = text.gather(unread).str.replace("\u2212", "-", literal=True, n=2)
    text = text.set(~text.str.contains(f"^(?:{NUMBER_PATTERN})$"), None)
    text = text.str.replace(r"[EeDd] |[Dd]", "e").str.replace(r"(\d)([+-]\d{3})$", "${1}e${2}")
    return values.scatter(unread, text.cast(float, strict=False))
